"""Adding, listing and removing key slots, in an order that is safe to interrupt.

A slot works once its file exists, and until its row says that it was removed. The row is written
first in both cases, so no slot ever works without a line in the log.
"""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from service.ground.atomic import sync_folder, write_atomically
from service.ground.errors import InputError
from service.vault import rotation, slots
from service.vault.chain import sha256
from service.vault.database import Database
from service.vault.locks import Lock
from service.vault.log import add_line, now


@dataclass(frozen=True)
class Slot:
    """`usable` is False if the slot's file has been damaged.

    A slot of format 1 has no `recipient`, its public key, until it has been used once.
    """

    name: str
    kind: slots.Kind
    created: datetime
    usable: bool
    file: str
    owner: bool
    recipient: str | None


class Keys:
    """With `replace`, a new slot takes over from the one of the same name.

    Only an owner changes keys, though anyone may replace their own passphrase. Unless `owner` says
    otherwise, a replacement inherits it, and a new slot is an owner's if it is no passphrase.
    """

    def __init__(self, database: Database, examiner: str) -> None:
        self._database = database
        self._folder = database.path.with_name("keys")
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
                bool(row["owner"]),
                row["recipient"],
            )
            for row in rows
            if (path := self._folder / row["file"]).is_file()
        ]

    @property
    def is_owner(self) -> bool:
        """Whether the examiner who opened the vault is one, as whoever is creating it is."""
        return not self.all() or any(slot.owner for slot in self._named(self._examiner))

    def require_owner(self, doing: str) -> None:
        if not self.is_owner:
            raise InputError(f"Only an owner of this station may {doing}. Ask one to do it.")

    def add_first(self, passphrase: str, cost: int) -> str:
        """Give a new vault its two owners, and return the recovery key."""
        name, recovery_key = self._examiner, self.add_recovery_key()
        self._free_name(name, replace=False)
        self._add(name, "passphrase", *slots.for_passphrase(name, passphrase, cost), False, True)
        return recovery_key

    def add_passphrase(
        self,
        name: str,
        passphrase: str,
        *,
        replace: bool = False,
        owner: bool | None = None,
        cost: int = slots.COST,
    ) -> None:
        own = [slot.kind for slot in self._named(name) if slot in self._named(self._examiner)]
        if not ("passphrase" in own and owner is None):
            self.require_owner("change keys")
        name = self._free_name(name, replace)
        self._add(name, "passphrase", *slots.for_passphrase(name, passphrase, cost), replace, owner)

    def add_recovery_key(
        self, name: str = "recovery", *, replace: bool = False, owner: bool | None = None
    ) -> str:
        """Return the key, which is stored nowhere."""
        self.require_owner("change keys")
        name = self._free_name(name, replace)
        identity = slots.new_identity()
        self._add(name, "recovery", *slots.for_identity(identity), replace, owner)
        return identity

    def add_key_file(
        self, name: str, path: Path, *, replace: bool = False, owner: bool | None = None
    ) -> None:
        self.require_owner("change keys")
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
        self._add(name, "key-file", *slots.for_identity(identity), replace, owner)

    def set_owner(self, name: str, owner: bool) -> None:
        self.require_owner("change keys")
        with keys_lock(self._folder.parent):
            named = self._existing(name)
            if not owner:
                self._require_another_owner(name)
            with self._database.writing() as db:
                for slot in named:
                    db.execute("UPDATE slots SET owner = ? WHERE file = ?", (owner, slot.file))
                action = "owner-added" if owner else "owner-removed"
                add_line(db, self._examiner, action, detail={"name": named[0].name})

    def remove(self, name: str, *, rotate: bool = False) -> None:
        """With `rotate`, not even a copy of the slot or of the key in it opens the vault again."""
        self.require_owner("change keys")
        with keys_lock(self._folder.parent):
            named = self._existing(name)
            if not any(slot.usable and slot not in named for slot in self.all()):
                raise InputError(
                    f"'{name}' is the last key slot that opens the vault. Add another first."
                )
            self._require_another_owner(name)
            with self._rotating(named) if rotate else contextlib.nullcontext():
                self._retire(named, rotation_due=rotate)

    def rotate(self) -> None:
        """Give the database a new key. Every slot goes on working, with the secret that it had."""
        self.require_owner("change keys")
        with keys_lock(self._folder.parent), self._rotating([]):
            pass

    @property
    def rotation_due(self) -> bool:
        """Whether a removal that was to rotate the key has been cut short."""
        with self._database.reading() as db:
            return bool(db.execute("SELECT rotation_due FROM station").fetchone()[0])

    def catch_up(self, used: slots.Unlocked) -> None:
        """Learn the public key of the slot just `used`, and complete a rotation that is due."""
        if any(slot.file == used.file and slot.recipient != used.recipient for slot in self.all()):
            with self._database.writing() as db:
                db.table("slots").update(used.file, {"recipient": used.recipient})
        if self.rotation_due:
            with keys_lock(self._folder.parent), self._rotating([]):
                pass

    @contextlib.contextmanager
    def _rotating(self, leaving: list[Slot]) -> Iterator[None]:
        """Rotate after the body, which runs only once nothing is known to stand in the way."""
        staying = [slot for slot in self.all() if slot not in leaving]
        if unknown := [f"'{slot.name}'" for slot in staying if slot.recipient is None]:
            raise InputError(
                f"A new key would lock out {' and '.join(unknown)}, not used since this station "
                "was upgraded. Sign in once with each, or replace or remove it. Nothing has "
                "been changed."
            )
        rotation.require_room(self._database)
        with self._database.alone():
            yield
            holders = {slot.file: (slot.name, slot.recipient or "") for slot in staying}
            rotation.rotate(self._database, holders, self._examiner)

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

    def _existing(self, name: str) -> list[Slot]:
        if not (named := self._named(name)):
            raise InputError(f"No key slot is called '{name}'. Check the list of keys.")
        return named

    def _require_another_owner(self, name: str) -> None:
        named = self._named(name)
        if not any(slot.owner and slot.usable and slot not in named for slot in self.all()):
            raise InputError(f"'{name}' is the station's last owner. Make another one first.")

    def _add(
        self,
        name: str,
        kind: slots.Kind,
        file: str,
        recipient: str,
        replace: bool,
        owner: bool | None,
    ) -> None:
        with keys_lock(self._folder.parent):
            self._free_name(name, replace)
            replaced = self._named(name)
            if owner is None:
                owner = replaced[-1].owner if replaced else kind != "passphrase"
            if replaced and not owner:
                self._require_another_owner(name)
            content = slots.wrap(slots.Unlocked(file, name, self._database.key, recipient))
            with self._database.writing() as db:
                db.execute(
                    "INSERT INTO slots VALUES (?, ?, ?, ?, ?, NULL, ?, ?)",
                    (file, name, kind, now(), sha256(content), owner, recipient),
                )
                detail = {"name": name, "kind": kind, "owner": owner}
                add_line(db, self._examiner, "key-added", detail=detail)
            write_atomically(self._folder / file, content)
            self._retire(replaced)

    def _retire(self, old: list[Slot], *, rotation_due: bool = False) -> None:
        with self._database.writing() as db:
            for slot in old:
                db.execute("UPDATE slots SET removed = ? WHERE file = ?", (now(), slot.file))
                detail = {"name": slot.name, "kind": slot.kind}
                add_line(db, self._examiner, "key-removed", detail=detail)
            if rotation_due:
                db.execute("UPDATE station SET rotation_due = 1")
        for slot in old:
            _shred(self._folder / slot.file)


def keys_lock(folder: Path) -> Lock:
    refusal = "Another program is changing the key slots. Try again when it has finished."
    return Lock(folder / "locks" / "keys", refusal, patience_s=10)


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
