"""The station's languages: the shipped catalogs, with the owner's own laid over them."""

import hashlib
import json
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from service.files.text import read_bytes
from service.ground.errors import InputError
from service.languages.codes import general_code, language_code, language_name
from service.languages.drawing import drawing_problem
from service.languages.messages import PLACEHOLDER, Text
from service.languages.po import LIMIT_BYTES, format_po, parse_po
from service.languages.words import Approval, Words

SHIPPED = Path(__file__).with_name("catalogs")
Standing = Literal["original", "model-translated", "unreviewed", "approved"]
_STANDING_WORDS: dict[Standing, str] = {
    "original": "Original",
    "model-translated": "Model-translated, unreviewed",
    "unreviewed": "Unreviewed",
    "approved": "Approved",
}


@dataclass(frozen=True)
class Catalog:
    """`english` holds the station's English texts. With `damage`, the owner's file is unread."""

    code: str
    shipped: dict[Text, str]
    own: dict[Text, str]
    english: dict[Text, str]
    last_approval: Approval | None = None
    damage: str | None = None

    @property
    def name(self) -> str:
        return language_name(self.code)

    @property
    def texts(self) -> dict[Text, str]:
        return self.shipped | self.own

    @property
    def missing(self) -> list[Text]:
        return [text for text in Text if text not in self.own and text not in self.shipped]

    @property
    def changed(self) -> list[Text]:
        """The texts that are the owner's and not the shipped ones."""
        return [text for text, words in self.own.items() if words != self.shipped.get(text)]

    @property
    def sha256(self) -> str:
        pairs = sorted((text.english, words) for text, words in self.texts.items())
        return hashlib.sha256(json.dumps(pairs).encode()).hexdigest()

    @property
    def approval(self) -> Approval | None:
        """An approval lapses when any text changes, or an upgrade brings a new one."""
        last = self.last_approval
        return last if last and last.sha256 == self.sha256 and not self.missing else None

    @property
    def standing(self) -> Standing:
        if self.approval:
            return "approved"
        if self.is_english:
            return "original"
        return "model-translated" if len(self.changed) < len(self.texts) else "unreviewed"

    @property
    def standing_words(self) -> str:
        return _STANDING_WORDS[self.standing]

    @property
    def is_english(self) -> bool:
        return general_code(self.code) == "en"

    @property
    def right_to_left(self) -> bool:
        """By the letters themselves, which also serves languages that the locale data lack."""
        letters = PLACEHOLDER.sub("", "".join(self.texts.values()))
        kinds = Counter(map(unicodedata.bidirectional, letters))
        return kinds["R"] + kinds["AL"] > kinds["L"]

    @property
    def problem(self) -> str | None:
        """Why no test can be given in this language."""
        if self.damage:
            return self.damage
        if missing := self.missing:
            return (
                f"{self.name} lacks {len(missing)} of the {len(Text)} texts, such as "
                f"'{excerpt(missing[0])}'. Translate them, or choose another language."
            )
        return drawing_problem(self.name, self.texts.values())

    @property
    def cautions(self) -> tuple[str, ...]:
        cautions = []
        if self.standing in ("model-translated", "unreviewed"):
            made = "model-translated and " * (self.standing == "model-translated")
            cautions.append(
                f"The consent statement and instructions in {self.name} are {made}unreviewed: "
                "nobody who reads the language has approved them on this station."
            )
        if Text.CONSENT not in self.changed and self.english[Text.CONSENT] != Text.CONSENT.english:
            cautions.append(
                f"This station's own consent statement has no version in {self.name}, so the "
                "standard statement is used."
            )
        return tuple(cautions)

    def words(self) -> Words:
        """Raises InputError if no test can be given in this language."""
        if problem := self.problem:
            raise InputError(problem)
        own_consent = Text.CONSENT in self.changed
        english = self.texts if self.is_english else self.english
        return Words(
            code=self.code,
            name=self.name,
            right_to_left=self.right_to_left,
            texts={text.name: self.texts[text] for text in Text},
            consent_in_english=english[Text.CONSENT] if own_consent else Text.CONSENT.english,
            own_consent=own_consent,
            approval=self.approval,
            cautions=self.cautions,
        )

    def as_po(self, texts: dict[Text, str] | None = None) -> bytes:
        if self.damage and texts is None:
            raise InputError(self.damage)
        comment = f"What the tested person reads, in {self.name}. Keep what is in braces as it is."
        return format_po(self.code, self.texts if texts is None else texts, comment, self.english)


class Catalogs:
    """The owner's are `CODE.po` in the home's `languages`, each with `CODE.approval.json`."""

    def __init__(self, home: Path) -> None:
        self.folder = home / "languages"

    def codes(self) -> list[str]:
        others = {*_files(SHIPPED), *_files(self.folder)} - {"en"}
        return ["en", *sorted(others, key=language_name)]

    def all(self) -> list[Catalog]:
        return [self.get(code) for code in self.codes()]

    def find(self, typed: str, *, or_new: bool = False) -> Catalog:
        """A language that the station has; `es-MX` finds `es` unless it has its own catalog."""
        codes = self.codes()
        by_name = {language_name(code).casefold(): code for code in codes}
        typed = by_name.get(typed.strip().casefold(), typed)
        if or_new:
            return self.get(typed)
        with suppress(InputError):
            code = language_code(typed)
            for each in (code, general_code(code)):
                if each in codes:
                    return self.get(each)
        choices = ", ".join(f"{code} ({language_name(code)})" for code in codes)
        raise InputError(
            f"This station has no language '{typed[:40]}'. Add a catalog for it, or choose from: "
            f"{choices}."
        )

    def get(self, typed: str) -> Catalog:
        """Any language, even one that has no texts yet."""
        code = language_code(typed)
        own, damage = self._own(code)
        english = _shipped("en") | (own if code == "en" else self._own("en")[0])
        return Catalog(code, _shipped(general_code(code)), own, english, self._last(code), damage)

    def own_file(self, code: str) -> Path:
        return _files(self.folder).get(code, self.folder / f"{code}.po")

    def approval_file(self, code: str) -> Path:
        return self.folder / f"{code}.approval.json"

    def _own(self, code: str) -> tuple[dict[Text, str], str | None]:
        path = self.own_file(code)
        try:
            return _read(path) if path.exists() else {}, None
        except InputError as error:
            return {}, str(error)

    def _last(self, code: str) -> Approval | None:
        try:
            return Approval.model_validate_json(self.approval_file(code).read_bytes())
        except (OSError, ValidationError):
            return None


def excerpt(text: Text) -> str:
    """Enough of the English to tell which text is meant."""
    english = " ".join(text.english.split())
    return english if len(english) <= 50 else f"{english[:49]}…"


def _files(folder: Path) -> dict[str, Path]:
    files = {}
    for path in sorted(folder.glob("*.po")):
        with suppress(InputError):
            files[language_code(path.stem)] = path
    return files


def _read(path: Path) -> dict[Text, str]:
    return parse_po(path.name, read_bytes(path, LIMIT_BYTES)).texts


@cache
def _shipped(code: str) -> dict[Text, str]:
    if code == "en":
        return {text: text.english for text in Text}
    path = _files(SHIPPED).get(code)
    return _read(path) if path else {}
