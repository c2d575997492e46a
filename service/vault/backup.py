"""A backup is a zip of the database and its key slots, each as encrypted as it is at home."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from service.ground.atomic import discard, new_file, staged
from service.ground.errors import InputError, StationError
from service.vault.history import RESTORED
from service.vault.vault import DATABASE, Vault, new_vault_folder

_LABEL = "cit-station-backup-1"
_NOTE = "An encrypted backup of a cit-station vault. `cit restore` reads it.\n"
_SLOT = re.compile(r"keys/[\w-]{1,100}\.age", re.ASCII)
_MOST_FILES = 1000


def write_backup(vault: Vault, path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")
    keys = vault.database.path.with_name("keys")
    with staged(path) as draft:
        needed = 2 * vault.database.path.stat().st_size
        if shutil.disk_usage(draft.parent).free < needed:
            raise StationError(
                f"Writing {path} needs {needed / 1e6:,.1f} MB of free space, half of it only for "
                "a moment. Free some, or use another drive."
            )
        scratch = draft.with_suffix(".copy.partial")
        try:
            scratch.mkdir(mode=0o700)
            vault.database.copy_to(scratch / DATABASE)
            with (
                new_file(draft) as file,
                zipfile.ZipFile(file, "w", strict_timestamps=False) as out,
            ):
                out.writestr(zipfile.ZipInfo(_LABEL), _NOTE)
                for slot in vault.keys.all():
                    out.write(keys / slot.file, f"keys/{slot.file}")
                out.write(scratch / DATABASE, DATABASE)
        finally:
            discard(scratch)
        if not _reads_back(draft):
            raise StationError(f"{path} did not read back as it was written. Use another drive.")
    vault.log("backed-up")


def open_backup(vault: Vault) -> BinaryIO:
    """Return a backup to read from. It has no name on the disk, and is gone once it is closed."""
    with tempfile.TemporaryDirectory(".partial", ".cit-", vault.database.path.parent) as folder:
        write_backup(vault, Path(folder, "backup"))
        return Path(folder, "backup").open("rb")


def restore_backup(path: Path, home: Path, ask_secret: Callable[[], str]) -> int:
    """Make the backup the vault of a home that has none. Returns how many sessions it holds."""
    try:
        with zipfile.ZipFile(path) as backup:
            members = _members(backup, path)
            with new_vault_folder(home) as draft:
                if sum(member.file_size for member in members) > shutil.disk_usage(draft).free:
                    raise StationError(f"The disk of {home} has no room for {path}. Free some.")
                secret = ask_secret()
                (draft / "keys").mkdir(mode=0o700)
                for member in members:
                    with backup.open(member) as source, new_file(draft / member.filename) as target:
                        shutil.copyfileobj(source, target)
                with Vault.unlock(draft, secret) as vault:
                    vault.database.check_pages()
                    vault.log(RESTORED)
                    return len(vault.sessions())
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, cut short or not a backup. Choose another, made by a station."
        ) from error


def _members(backup: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    """Only names of the expected shapes are ever unpacked."""
    names = set(backup.namelist())
    if _LABEL not in names and any(name.startswith(_LABEL[:-1]) for name in names):
        raise InputError(f"{path} was made by a later version. Upgrade cit-station.")
    if not {_LABEL, DATABASE} <= names or len(names) > _MOST_FILES:
        raise zipfile.BadZipFile
    return [backup.getinfo(name) for name in names if name == DATABASE or _SLOT.fullmatch(name)]


def _reads_back(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as backup:
            return backup.testzip() is None
    except zipfile.BadZipFile:
        return False
