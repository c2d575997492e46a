"""Pictures that a stimulus file names."""

import io
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from service.files.text import MB, check_size, read_bytes, tidy
from service.ground.errors import InputError

MAX_PICTURE_BYTES = 20 * MB
MAX_PICTURE_SIDE_PX = 8192
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP")
# The last few cannot be shown. They count as pictures so that they are refused, not spelt out.
_SUFFIXES = (
    ".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".tif", ".tiff", ".svg", ".heic", ".avif",
)  # fmt: skip


def names_picture(text: str) -> bool:
    return text.lower().endswith(_SUFFIXES)


def picture_beside(folder: Path, name: str) -> bytes:
    """Read a picture from `folder` or a folder within it, and from nowhere else."""
    path = folder
    for part in _parts(name):
        beside = (entry.name for entry in path.iterdir()) if path.is_dir() else ()
        path /= _closest(part, beside, name)
    if not path.resolve().is_relative_to(folder.resolve()):
        raise _outside(name)
    return read_bytes(path, MAX_PICTURE_BYTES)


def picture_among(uploads: Mapping[str, bytes], name: str) -> bytes:
    """Find a picture among uploaded files, whose names a browser sends without their folders."""
    parts = _parts(name)
    return uploads[name] if name in uploads else uploads[_closest(parts[-1], uploads, name)]


def check_picture(name: str, content: bytes) -> None:
    """Refuse what is not a whole picture of a usable size."""
    from PIL import Image

    check_size(name, len(content), MAX_PICTURE_BYTES)
    too_large = InputError(
        f"{name} is past the limit of {MAX_PICTURE_SIDE_PX} pixels a side. Scale it down."
    )
    try:
        with warnings.catch_warnings():
            # Pillow warns of huge pictures and of odd metadata; our own limit is the stricter.
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(content), formats=_FORMATS) as picture:
                if max(picture.size) > MAX_PICTURE_SIDE_PX:
                    raise too_large
                picture.load()
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{name} is damaged, or is not a PNG, JPEG, BMP, GIF or WebP picture. "
            "Save it again as PNG or JPEG."
        ) from error


def _parts(name: str) -> tuple[str, ...]:
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or path.parts[0].endswith(":"):
        raise _outside(name)
    return path.parts


def _outside(name: str) -> InputError:
    return InputError(
        f"the picture {name!r} is outside the stimulus file's folder. "
        "Copy it there, and give only its name."
    )


def _closest(part: str, available: Iterable[str], name: str) -> str:
    """Match as Windows and macOS do, where the file was probably tried: in any case or form."""
    alike = [other for other in available if tidy(other).casefold() == part.casefold()]
    if part in alike:
        return part
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"{name!r} may be {alike[0]!r} or {alike[1]!r}. Type the exact name.")
    raise InputError(f"the picture {name!r} is missing. Put it beside the stimulus file.")
