"""Compressed recordings, unpacked into a private folder for as long as they are being read."""

import bz2
import contextlib
import gzip
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from service.files.text import MB, check_file
from service.ground.errors import InputError
from service.recordings.source import MAX_RECORDING_BYTES

_OPENERS: dict[str, Callable[[Path], Any]] = {
    ".gz": gzip.open,
    ".xdfz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
_MOST_MEMBERS = 5000


def is_packed(path: Path) -> bool:
    return path.suffix.lower() in (*_OPENERS, ".zip", ".tar", ".tgz") and not path.is_dir()


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield a folder with the content. Messages about it name the packed file in its place."""
    check_file(path, MAX_RECORDING_BYTES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            _unpack(path, folder)
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            tarfile.TarError,
            zipfile.BadZipFile,
        ) as error:
            raise InputError(
                f"{path} cannot be unpacked ({str(error)[:100]}). Copy it again, or unpack it "
                "yourself and give its content."
            ) from error
        try:
            yield folder
        except InputError as error:
            raise InputError(str(error).replace(name, str(path))) from error


def _unpack(path: Path, folder: Path) -> None:
    room = MAX_RECORDING_BYTES
    for number, (name, content) in enumerate(_members(path)):
        # Whatever a name says, its file stays inside the folder.
        parts = [p for p in PurePosixPath(name.replace("\\", "/")).parts if p not in ("/", "..")]
        if not parts or parts[0] == "__MACOSX" or parts[-1].startswith("._"):
            continue
        target = folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with content, target.open("wb") as file:
            while room >= 0 and (block := content.read(MB)):
                room -= file.write(block)
        if room < 0 or number >= _MOST_MEMBERS:
            raise InputError(
                f"{path} unpacks to more than {MAX_RECORDING_BYTES / MB:,.0f} MB or "
                f"{_MOST_MEMBERS:,} files, the limit. Unpack it yourself, and give its content."
            )


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            yield from ((i.filename, archive.open(i)) for i in archive.infolist() if not i.is_dir())
    elif suffix in (".tar", ".tgz") or path.stem.lower().endswith(".tar"):
        with tarfile.open(path) as tape:
            for member in tape:
                if member.isfile() and (content := tape.extractfile(member)):
                    yield member.name, content
    else:
        yield path.stem + ".xdf" * (suffix == ".xdfz"), _OPENERS[suffix](path)
