"""`cit languages`"""

from pathlib import Path

import click

from service.cli.options import HOME_OPTION, PASSPHRASE_OPTION, json_option, with_home
from service.cli.output import print_json, print_table, printable, say
from service.cli.secrets import open_vault
from service.files.text import read_bytes
from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.languages.catalogs import Catalog, Catalogs
from service.languages.messages import Text
from service.languages.po import LIMIT_BYTES
from service.settings.home import Home
from service.upkeep import languages

_FILE = click.Path(path_type=Path)


@click.group("languages")
@HOME_OPTION
@PASSPHRASE_OPTION
def command(home: Path | None, passphrase_file: Path | None) -> None:
    """List, correct, add and approve the languages that the tested person reads."""


@command.command("list")
@json_option
@with_home
def list_languages(home: Home, as_json: bool) -> None:
    """List the languages, and say why any cannot be used."""
    catalogs = Catalogs(home.folder).all()
    if as_json:
        print_json({"languages": [_describe(catalog) for catalog in catalogs]})
        return
    rows = [
        (
            each.code,
            each.name,
            "Cannot be used" if each.problem else each.standing_words,
            "Your own" if Text.CONSENT in each.changed else "Standard",
        )
        for each in catalogs
    ]
    print_table(("Code", "Language", "Texts", "Consent statement"), rows)
    for problem in filter(None, (each.problem for each in catalogs)):
        say(problem)


@command.command("export")
@click.argument("code")
@click.argument("path", metavar="FILE", type=_FILE)
@json_option
@with_home
def export(home: Home, code: str, path: Path, as_json: bool) -> None:
    """Write a language as a gettext .po file; for a new CODE, one to be filled in."""
    catalogs = Catalogs(home.folder)
    catalog = catalogs.find(code, or_new=True)
    if path.exists():
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")
    write_atomically(path, catalog.as_po())
    if as_json:
        print_json(_describe(catalog))
    else:
        click.echo(printable(f"Wrote {catalog.name} to {path}. `cit languages add` reads it back."))


@command.command("add")
@click.argument("path", metavar="FILE", type=_FILE)
@click.option("--language", "code", metavar="CODE", help="Its language, if it does not say.")
@json_option
@with_home
def add(home: Home, path: Path, code: str | None, as_json: bool) -> None:
    """Add a language from a gettext .po file, or correct one with it."""
    content = read_bytes(path, LIMIT_BYTES)
    with open_vault(home) as vault:
        catalog, notes = languages.add_file(Catalogs(home.folder), vault, path.name, content, code)
    for note in notes:
        say(f"Warning: {note}")
    _report(catalog, as_json)


@command.command("consent")
@click.argument("code")
@click.argument("path", metavar="FILE", type=_FILE)
@json_option
@with_home
def consent(home: Home, code: str, path: Path, as_json: bool) -> None:
    """Make a text file the consent statement of a language."""
    content = read_bytes(path, LIMIT_BYTES)
    with open_vault(home) as vault:
        catalog = languages.set_consent(Catalogs(home.folder), vault, code, path.name, content)
    _report(catalog, as_json)


@command.command("approve")
@click.argument("code")
@click.option("--reviewer", metavar="NAME", help="Who read the texts, if not you.")
@json_option
@with_home
def approve(home: Home, code: str, reviewer: str | None, as_json: bool) -> None:
    """Record that a reader of the language has checked its texts as they stand."""
    with open_vault(home) as vault:
        catalog = languages.approve(Catalogs(home.folder), vault, code, reviewer or vault.examiner)
    _report(catalog, as_json)


@command.command("discard")
@click.argument("code")
@json_option
@with_home
def discard(home: Home, code: str, as_json: bool) -> None:
    """Delete your own texts of a language, and its approval."""
    with open_vault(home) as vault:
        catalog = languages.discard(Catalogs(home.folder), vault, code)
    if as_json or catalog.code in Catalogs(home.folder).codes():
        _report(catalog, as_json)
    else:
        click.echo(f"{catalog.name} is removed.")


def _report(catalog: Catalog, as_json: bool) -> None:
    if as_json:
        print_json(_describe(catalog))
        return
    standing = catalog.standing_words.lower()
    click.echo(f"{catalog.name}: {standing}. Texts of your own: {len(catalog.changed)}.")
    if problem := catalog.problem:
        say(f"Warning: {problem}")


def _describe(catalog: Catalog) -> dict[str, object]:
    approval = catalog.approval
    return {
        "code": catalog.code,
        "name": catalog.name,
        "standing": catalog.standing,
        "approval": approval.model_dump(mode="json") if approval else None,
        "own_texts": len(catalog.changed),
        "own_consent": Text.CONSENT in catalog.changed,
        "problem": catalog.problem,
    }
