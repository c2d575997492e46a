"""An owner's changes to what the person reads. Each goes into the vault's log."""

from collections.abc import Mapping
from datetime import date
from pathlib import PurePath

from service.files.text import decode, tidy
from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.languages.catalogs import Catalog, Catalogs, excerpt
from service.languages.codes import general_code, language_code, language_name
from service.languages.messages import Text
from service.languages.po import checked, parse_po
from service.languages.words import Approval
from service.vault import Vault


def correct(catalogs: Catalogs, vault: Vault, code: str, texts: Mapping[Text, str]) -> Catalog:
    """Change these texts, or begin a language with them. A blank one is as shipped again."""
    vault.keys.require_owner("change what the person reads")
    before = catalogs.get(code)
    if before.damage and set(texts) != set(Text):
        # The rest of that file would be lost.
        raise InputError(f"{before.damage} Or discard this station's changes to {before.name}.")
    own = dict(before.own)
    for text, given in texts.items():
        if given.strip():
            own[text] = checked(text, given, f"For '{excerpt(text)}'")
        else:
            own.pop(text, None)
    if before.shipped | own == before.texts and not before.damage:
        return before
    _store(
        catalogs, before, {t: words for t, words in own.items() if words != before.shipped.get(t)}
    )
    return _logged(catalogs, vault, "language-changed", before.code)


def add_file(
    catalogs: Catalogs, vault: Vault, name: str, content: bytes, code: str | None = None
) -> tuple[Catalog, tuple[str, ...]]:
    """Lay a PO file over its language. Returns that, and notes on what was left out."""
    file = parse_po(name, content)
    if not file.texts:
        raise InputError(
            " ".join([f"{name} translates none of the station's texts.", *file.notes])
            + " Start from the station's own file, and fill in each msgstr."
        )
    stated = language_code(file.language) if file.language else None
    code = language_code(code or stated or _code_in_name(name))
    if stated and general_code(stated) != general_code(code):
        raise InputError(
            f"{name} says that it is in {language_name(stated)}, not {language_name(code)}. "
            "Choose the right file, or correct its line 'Language:'."
        )
    return correct(catalogs, vault, code, file.texts), file.notes


def set_consent(catalogs: Catalogs, vault: Vault, code: str, name: str, content: bytes) -> Catalog:
    statement = checked(Text.CONSENT, decode(name, content).content, name)
    return correct(catalogs, vault, catalogs.find(code).code, {Text.CONSENT: statement})


def approve(
    catalogs: Catalogs, vault: Vault, code: str, reviewer: str, *, sha256: str | None = None
) -> Catalog:
    """Approve the texts as they stand; with `sha256`, only if they are the ones that were read."""
    vault.keys.require_owner("approve a language")
    catalog, reviewer = catalogs.find(code), tidy(reviewer)
    if problem := catalog.problem:
        raise InputError(problem)
    if sha256 not in (None, catalog.sha256):
        raise InputError("The texts have changed since you opened them. Read them again.")
    if not 0 < len(reviewer) <= 200:
        raise InputError("Name the reader who checked the texts, in 200 characters or fewer.")
    # A whole copy, so that an upgrade cannot change what was approved.
    _store(catalogs, catalog, catalog.texts)
    approval = Approval(
        examiner=vault.examiner, reviewer=reviewer, day=date.today(), sha256=catalog.sha256
    )
    write_atomically(catalogs.approval_file(catalog.code), approval.model_dump_json().encode())
    return _logged(catalogs, vault, "language-approved", catalog.code, reviewer=reviewer)


def discard(catalogs: Catalogs, vault: Vault, code: str) -> Catalog:
    """Drop the owner's texts and approval. A language that was not shipped is then gone."""
    vault.keys.require_owner("change what the person reads")
    code = catalogs.find(code).code
    catalogs.approval_file(code).unlink(missing_ok=True)
    catalogs.own_file(code).unlink(missing_ok=True)
    return _logged(catalogs, vault, "language-changes-discarded", code)


def _code_in_name(name: str) -> str:
    try:
        return language_code(PurePath(name).stem)
    except InputError:
        raise InputError(
            f"{name} does not say which language it is in. Name it after the language's code, "
            "such as sw.po for Swahili."
        ) from None


def _store(catalogs: Catalogs, catalog: Catalog, texts: dict[Text, str]) -> None:
    catalogs.folder.mkdir(exist_ok=True)
    write_atomically(catalogs.own_file(catalog.code), catalog.as_po(texts))


def _logged(catalogs: Catalogs, vault: Vault, action: str, code: str, **detail: str) -> Catalog:
    catalog = catalogs.get(code)
    vault.log(action, detail={"language": catalog.name, "sha256": catalog.sha256, **detail})
    return catalog
