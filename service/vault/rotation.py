"""Changing the database's key, safely under a kill or a power cut at any moment.

A copy under the new key is written first, and then the slots that open it. One rename puts the
copy in place. Before it, whatever is found is thrown away; after it, the new slots are moved in.
Neither needs a secret, so whoever comes next can do it.
"""

import contextlib
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from service.ground.atomic import PARTIAL, discard, sync_folder, write_atomically
from service.ground.errors import StationError
from service.vault import slots
from service.vault.chain import sha256
from service.vault.database import Database
from service.vault.log import add_line

_COPY = "next.db"
_SLOTS = "next-keys"
# Hashes of earlier keys, by which a slot from before a rotation is told from damage.
_RETIRED = "retired"


def rotate(database: Database, holders: Mapping[str, tuple[str, str]], examiner: str) -> None:
    """`holders` gives the name and public key of each slot that is to stay, by its file."""
    folder, key = database.path.parent, secrets.token_bytes(32)
    files = {
        file: slots.wrap(slots.Unlocked(file, name, key, recipient))
        for file, (name, recipient) in holders.items()
    }
    retired = f"{_retired(folder)}{sha256(database.key)}\n"
    try:
        settle(folder)
        with contextlib.closing(database.copy_under(folder / _COPY, key)) as copy:
            with copy.writing() as db:
                for file, content in files.items():
                    db.execute(
                        "UPDATE slots SET sha256 = ? WHERE file = ?", (sha256(content), file)
                    )
                db.execute("UPDATE station SET rotation_due = 0")
                add_line(db, examiner, "key-rotated")
            copy.check_pages()
            copy.let_go()
        (folder / _SLOTS).mkdir(mode=0o700)
        for file, content in (files | {_RETIRED: retired.encode()}).items():
            write_atomically(folder / _SLOTS / file, content)
        database.replace_with(folder / _COPY, key)
    finally:
        settle(folder)


def require_room(database: Database) -> None:
    needed = 2 * database.path.stat().st_size
    if shutil.disk_usage(database.path.parent).free < needed:
        raise StationError(
            f"Changing the vault's key needs {needed / 1e6:,.1f} MB of free space for a moment. "
            "Free some, and try again."
        )


def unsettled(folder: Path) -> bool:
    return (folder / _SLOTS).exists() or (folder / _COPY).exists()


def settle(folder: Path) -> None:
    """Undo or complete a rotation. Only call this while none can be running."""
    if not unsettled(folder):
        return
    sync_folder(folder)
    if not (folder / _COPY).exists():
        for path in sorted((folder / _SLOTS).iterdir()):
            if not path.match(PARTIAL):
                write_atomically(folder / "keys" / path.name, path.read_bytes())
    # The slots go first: found without the copy, they would be taken for the vault's own.
    if (folder / _SLOTS).exists():
        shutil.rmtree(folder / _SLOTS)
    sync_folder(folder)
    for path in sorted(folder.glob(f"{_COPY}*"), reverse=True):
        discard(path)
        sync_folder(folder)


def is_retired(folder: Path, key: bytes) -> bool:
    return sha256(key) in _retired(folder)


def _retired(folder: Path) -> str:
    path = folder / "keys" / _RETIRED
    return path.read_text("ascii", "ignore") if path.exists() else ""
