"""Passphrases and keys, from a prompt or a file, and opening the vault with them."""

import codecs
import os
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from service.cli.options import given_path
from service.cli.output import say
from service.files.text import MB, read_text
from service.ground.errors import InputError
from service.settings.home import Home
from service.vault import Vault, WrongSecretError

DEFAULT_EXAMINER = "examiner"
_MOST_SECRET_BYTES = 16_384
_SHORT_PASSPHRASE = 12
_TRIES = 3
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def open_vault(home: Home) -> Vault:
    Vault.require(home.folder)
    if given_path("passphrase_file") is None:
        for _ in range(_TRIES - 1):
            try:
                return Vault.open(home.folder, given_secret())
            except WrongSecretError as error:
                say(str(error))
    return Vault.open(home.folder, given_secret())


def open_or_create_vault(home: Home) -> Vault:
    if Vault.exists(home.folder):
        return open_vault(home)
    passphrase = new_passphrase(given_path("passphrase_file"), "--passphrase-file")
    vault, recovery_key = Vault.create(home.folder, DEFAULT_EXAMINER, passphrase)
    say(f"Created a vault in {home.folder}.\n{recovery_notice(recovery_key)}")
    return vault


def given_secret() -> str:
    path = given_path("passphrase_file")
    if path is not None:
        return read_secret(path)
    return _ask("Passphrase or recovery key", "--passphrase-file", confirm=False)


def new_passphrase(path: Path | None, option: str) -> str:
    """Read it from `path`, or ask twice. `option` is how the user would have given a file."""
    passphrase = read_secret(path) if path else _ask("New passphrase", option, confirm=True)
    if 0 < len(passphrase.strip()) < _SHORT_PASSPHRASE:
        say("Warning: a thief could guess so short a passphrase. Use four or more unrelated words.")
    return passphrase


def recovery_notice(recovery_key: str) -> str:
    return (
        f"Recovery key, shown only this once:\n\n    {recovery_key}\n\n"
        "Keep it away from the station. It opens the vault and its backups without a passphrase."
    )


def read_secret(path: Path) -> str:
    """Read a passphrase or key, in whichever encoding an editor or a shell saved it."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_SECRET_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > _MOST_SECRET_BYTES:
        raise InputError(f"{path} is too large to hold a passphrase or key. Check the path.")
    secret = _decode(content)
    if not secret.strip():
        raise InputError(f"{path} is empty. Put the passphrase or key in it.")
    return secret


def given_keys(values: Iterable[str]) -> list[str]:
    """Each value is a public key, or a file with one on each line that is not a comment."""
    keys = []
    for value in values:
        # Unlike Path's, this test takes a key that is too long to be a file's name.
        if not os.path.exists(value):  # noqa: PTH110
            keys.append(value)
            continue
        lines = map(str.strip, read_text(Path(value), MB).content.splitlines())
        listed = [line for line in lines if line and not line.startswith("#")]
        if not listed:
            raise InputError(f"{value} holds no key. Check that it is the right file.")
        keys += listed
    return keys


def _decode(content: bytes) -> str:
    """Unlike the reader of other text, this refuses nothing, and so never quotes a secret."""
    encodings = [name for marks, name in _MARKS if content.startswith(marks)]
    if b"\0" in content:
        big_endian = content[::2].count(0) > content[1::2].count(0)
        encodings.append("utf-16-be" if big_endian else "utf-16-le")
    for encoding in (*encodings, "utf-8-sig", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def _ask(prompt: str, option: str, *, confirm: bool) -> str:
    if not sys.stdin.isatty():
        raise InputError(f"There is no terminal to ask for a passphrase at. Give {option}.")
    return str(click.prompt(prompt, hide_input=True, confirmation_prompt=confirm, err=True))
