"""Adding, listing and removing key slots, in an order that is safe to interrupt.

A slot works once its file exists, and until its row says that it was removed. The row is written
first in both cases, so no slot ever works without a line in the log.
"""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from service.ground.atomic import sync_folder, write_atomically
from service.ground.errors import InputError
from service.vault import slots
from service.vault.chain import sha256
from service.vault.database import Database
from service.vault.locks import Lock
from service.vault.log import add_line, now


@dataclass(frozen=True)
class Slot:
    """`usable` is False if the slot's file has been damaged."""

    name: str
    kind: slots.Kind
    created: datetime
    usable: bool
    file: str


class Keys:
    """With `replace`, a new slot takes over from the one of the same name."""

    def __init__(self, database: Database, key: bytes, examiner: str) -> None:
        self._database = database
        self._folder = database.path.with_name("keys")
        self._key = key
        self._examiner = examiner

    def all(self) -> list[Slot]:
        with self._database.reading() as db:
            rows = list(db.query("SELECT * FROM slots WHERE removed IS NULL ORDER BY rowid"))
        return [
            Slot(
                row["name"],
                row["kind"],
                datetime.fromisoformat(row["created"]),
                sha256(path.read_bytes()) == row["sha256"],
                row["file"],
            )
            for row in rows
            if (path := self._folder / row["file"]).is_file()
        ]

    def add_passphrase(
        self, name: str, passphrase: str, *, replace: bool = False, cost: int = slots.COST
    ) -> None:
        name = self._free_name(name, replace)
        wrapped = slots.wrap_with_passphrase(self._key, name, passphrase, cost)
        self._add(name, "passphrase", *wrapped, replace)

    def add_recovery_key(self, name: str = "recovery", *, replace: bool = False) -> str:
        """Return the key, which is stored nowhere."""
        name = self._free_name(name, replace)
        identity = slots.new_identity()
        self._add(name, "recovery", *slots.wrap_with_identity(self._key, name, identity), replace)
        return identity

    def add_key_file(self, name: str, path: Path, *, replace: bool = False) -> None:
        name = self._free_name(name, replace)
        if path.exists():
            raise InputError(f"{path} already exists. Name a new file for the key.")
        if path.resolve().is_relative_to(self._folder.resolve().parents[1]):
            raise InputError(
                "A key file in the station's folder would be stolen with it. "
                "Put it on removable media."
            )
        identity = slots.new_identity()
        write_atomically(path, f"# Unlocks a cit-station vault.\n{identity}\n".encode())
        self._add(name, "key-file", *slots.wrap_with_identity(self._key, name, identity), replace)

    def remove(self, name: str) -> None:
        with self._lock():
            named = self._named(name)
            if not named:
                raise InputError(f"No key slot is called '{name}'. `cit keys list` names them.")
            if not any(slot.usable and slot not in named for slot in self.all()):
                raise InputError(
                    f"'{name}' is the last key slot that opens the vault. Add another first."
                )
            self._retire(named)

    def is_removed(self, file: str) -> bool:
        """Also destroys the files of removed slots, which an interruption may have left."""
        with self._database.reading() as db:
            removed = [name for (name,) in db.execute("SELECT file FROM slots WHERE removed > ''")]
        for name in removed:
            _shred(self._folder / name)
        return file in removed

    def _named(self, name: str) -> list[Slot]:
        return [slot for slot in self.all() if slots.folded(slot.name) == slots.folded(name)]

    def _free_name(self, name: str, replace: bool) -> str:
        if self._named(name) and not replace:
            raise InputError(
                f"A key slot is already called '{name}'. Choose another name, or replace it."
            )
        return slots.clean_name(name)

    def _add(self, name: str, kind: slots.Kind, file: str, content: bytes, replace: bool) -> None:
        with self._lock():
            self._free_name(name, replace)
            replaced = self._named(name)
            with self._database.writing() as db:
                db.execute(
                    "INSERT INTO slots VALUES (?, ?, ?, ?, ?, NULL)",
                    (file, name, kind, now(), sha256(content)),
                )
                add_line(db, self._examiner, "key-added", detail={"name": name, "kind": kind})
            write_atomically(self._folder / file, content)
            self._retire(replaced)

    def _retire(self, old: list[Slot]) -> None:
        for slot in old:
            with self._database.writing() as db:
                db.execute("UPDATE slots SET removed = ? WHERE file = ?", (now(), slot.file))
                detail = {"name": slot.name, "kind": slot.kind}
                add_line(db, self._examiner, "key-removed", detail=detail)
            _shred(self._folder / slot.file)

    def _lock(self) -> Lock:
        refusal = "Another program is changing the key slots. Try again when it has finished."
        return Lock(self._folder.with_name("locks") / "keys", refusal, patience_s=10)


def _shred(path: Path) -> None:
    try:
        with path.open("r+b") as file:
            file.write(bytes(path.stat().st_size))
            file.flush()
            os.fsync(file.fileno())
        path.unlink()
    except FileNotFoundError:
        return
    sync_folder(path.parent)
