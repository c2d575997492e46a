"""A bag as a folder or as a zip. A zip is read where it lies, and never unpacked."""

import contextlib
import os
import stat
import time
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import BinaryIO

from service.exports.bag import DECLARATION, MANIFEST, TAG_MANIFEST, Bag, BundleError, Files
from service.ground.atomic import new_file
from service.ground.errors import InputError

MOST_FILES = 5_000
MOST_FILE_BYTES = 2**30
MOST_BYTES = 16 * 2**30
_LANDMARKS = (DECLARATION, MANIFEST, TAG_MANIFEST)
_ZIP_ERRORS = (
    zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError,
)  # fmt: skip


def write_folder(files: Files, folder: Path) -> None:
    folder.mkdir(mode=0o700)
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with new_file(folder / name) as file:
            file.write(content)


def write_zip(files: Files, file: BinaryIO, top: str) -> None:
    """The bag goes in one folder called `top`, so that it unpacks tidily."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files:
            # A board with no clock battery can believe it is 1970, which a zip cannot say.
            member = zipfile.ZipInfo(f"{top}/{name}", max(time.gmtime()[:6], (1980, 1, 1, 0, 0, 0)))
            member.external_attr = (stat.S_IFREG | 0o600) << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)


def folder_bag(folder: Path) -> Bag:
    """`folder` may also be one that holds nothing but the bag, as unzipping leaves it."""
    inside = list(folder.iterdir())
    if len(inside) == 1 and (inside[0] / DECLARATION).is_file():
        folder = inside[0]
    if not any((folder / name).exists() for name in _LANDMARKS):
        raise _no_bundle()
    sizes = {}
    for parent, folders, files in os.walk(folder, onerror=_reraise):
        for path in (Path(parent, name) for name in folders + files):
            status, name = path.lstat(), path.relative_to(folder).as_posix()
            if stat.S_ISREG(status.st_mode):
                sizes[name] = status.st_size
            elif not stat.S_ISDIR(status.st_mode):
                raise BundleError(f"{name!a} is a link or a device, and no file that was signed.")
        _check_limits(sizes)
    return Bag(sizes, lambda name: (folder / name).read_bytes())


@contextlib.contextmanager
def zip_bag(file: BinaryIO) -> Iterator[Bag]:
    try:
        archive = zipfile.ZipFile(file)
    except _ZIP_ERRORS as error:
        raise BundleError("The zip is damaged or cut short.") from error
    with archive:
        members = _members(archive)

        def read(name: str) -> bytes:
            try:
                # Asking for the declared size keeps a member that lies about it from inflating.
                with archive.open(members[name]) as member:
                    return member.read(members[name].file_size + 1)
            except _ZIP_ERRORS as error:
                raise BundleError(f"{name!a} is damaged inside the zip.") from error

        yield Bag({name: member.file_size for name, member in members.items()}, read)


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    _check_limits({str(n): member.file_size for n, member in enumerate(archive.infolist())})
    members = {}
    for member in archive.infolist():
        name = member.filename
        path = PureWindowsPath(name)
        if path.anchor or ".." in path.parts or stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(
                f"The zip would unpack {name!a} outside its own folder. Do not unpack it: "
                "ask the sender for a new export."
            )
        if name in members:
            raise BundleError(f"The zip holds two files called {name!a}.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("The zip uses an unusual compression. Unpack it and give the folder.")
        if not name.endswith("/") or member.file_size:
            members[name] = member
    landmarks = [name for name in members if PurePosixPath(name).name in _LANDMARKS]
    if not landmarks:
        raise _no_bundle()
    top, slash, _ = min(landmarks, key=lambda name: name.count("/")).rpartition("/")
    # A file beside the bag's folder gets a name that no manifest lists.
    return {
        name.removeprefix(top + slash) if name.startswith(top + slash) else f"../{name}": member
        for name, member in members.items()
    }


def _check_limits(sizes: dict[str, int]) -> None:
    too_large = max(sizes.values(), default=0) > MOST_FILE_BYTES or sum(sizes.values()) > MOST_BYTES
    if len(sizes) > MOST_FILES or too_large:
        raise InputError(
            f"A bundle unpacks to at most {MOST_FILES:,} files and {MOST_BYTES >> 30} GiB, with no "
            f"file over {MOST_FILE_BYTES >> 30} GiB. This one is larger: export fewer sessions."
        )


def _no_bundle() -> InputError:
    return InputError(
        f"That holds no {DECLARATION}, so it is no bundle. Give what `cit export` wrote."
    )


def _reraise(error: OSError) -> None:
    raise error
