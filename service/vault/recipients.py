"""The public keys of those who receive exports, kept by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyrage

from service.ground.errors import InputError
from service.vault.database import Database
from service.vault.keys import Keys
from service.vault.log import add_line
from service.vault.slots import clean_name, folded


@dataclass(frozen=True)
class Recipient:
    name: str
    key: str


class Recipients:
    """Only an owner changes them, since they decide where other examiners' exports go."""

    def __init__(self, database: Database, examiner: str) -> None:
        self._database = database
        self._examiner = examiner
        self._keys = Keys(database, examiner)

    def all(self) -> list[Recipient]:
        with self._database.reading() as db:
            rows = db.execute("SELECT name, key FROM recipients ORDER BY folded")
            return [Recipient(*row) for row in rows]

    def add(self, name: str, key: str) -> None:
        """A kept key is never replaced in passing, since exports would go to someone else."""
        self._keys.require_owner("change recipients")
        name, key = clean_name(name), key.strip()
        parse_recipient(key)
        if _is_key(name):
            raise InputError("That name looks like a key. Give the recipient's name first.")
        with self._database.writing() as db:
            if db.table("recipients").count_where("folded = ?", [folded(name)]):
                raise InputError(f"A recipient is already called '{name}'. Remove that one first.")
            db.execute("INSERT INTO recipients VALUES (?, ?, ?)", (folded(name), name, key))
            add_line(db, self._examiner, "recipient-added", detail={"name": name, "key": key})

    def remove(self, name: str) -> None:
        self._keys.require_owner("change recipients")
        name = clean_name(name)
        with self._database.writing() as db:
            if not db.execute("DELETE FROM recipients WHERE folded = ?", [folded(name)]).rowcount:
                raise InputError(f"No recipient is called '{name}'. Check the list of recipients.")
            add_line(db, self._examiner, "recipient-removed", detail={"name": name})

    def keys_of(self, given: Sequence[str]) -> list[str]:
        """Put its key in place of each kept name."""
        kept = {folded(recipient.name): recipient.key for recipient in self.all()}
        return [kept.get(folded(each), each) for each in given]


def parse_recipient(key: str) -> Any:
    """An age public key, or an SSH one (Ed25519 or RSA)."""
    key = key.strip()
    if "AGE-SECRET-KEY" in key.upper() or "PRIVATE KEY" in key:
        raise InputError("That is a secret key. Give the recipient's public key, age1...")
    kind = pyrage.ssh if key.startswith("ssh-") else pyrage.x25519
    try:
        return kind.Recipient.from_str(key)
    except (pyrage.RecipientError, UnicodeError):
        raise InputError(
            f"{key[:80]!r} is not a public key, nor the name of a kept one. Ask the recipient for "
            "theirs: it begins with age1, ssh-ed25519 or ssh-rsa."
        ) from None


def _is_key(text: str) -> bool:
    return text.lower().startswith(("age1", "ssh-"))
