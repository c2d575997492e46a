"""Files and folders that appear whole or not at all, whenever the power is cut."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from service.ground.errors import InputError, StationError

PARTIAL = ".cit-*.partial"


def write_atomically(path: Path, data: bytes) -> None:
    """Create or replace a file that only its owner can read."""
    with staged(path) as draft, new_file(draft) as file:
        file.write(data)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a hidden name at which to build a file or folder, and then rename it to `path`."""
    target = path.resolve()
    if not target.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"{path} is a device or a pipe. Give the name of an ordinary file.")
    draft = target.with_name(PARTIAL.replace("*", secrets.token_hex(8)))
    try:
        yield draft
        for folder, _, _ in os.walk(draft):
            sync_folder(Path(folder))
        draft.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        remedy = (
            "Free some space, or use another drive."
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else "Check the path, its permissions and the drive."
        )
        raise StationError(f"Cannot write {path}: {error.strerror}. {remedy}") from error
    finally:
        discard(draft)


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[BinaryIO]:
    """Write a private file through to the medium, so that reading it back tests the medium."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder, and say so this way.
        if error.errno != errno.EINVAL:
            raise
    finally:
        os.close(descriptor)


def discard(draft: Path) -> None:
    """Remove a draft, if the drive is still there to remove it from."""
    with contextlib.suppress(OSError):
        if draft.is_dir():
            shutil.rmtree(draft)
        else:
            draft.unlink()
