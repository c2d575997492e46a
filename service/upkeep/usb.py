"""Files on a USB drive."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from service.ground.atomic import PARTIAL, discard
from service.ground.errors import InputError

MOST_LISTED = 200
_DEEPEST = 3
_MOST_LOOKED_AT = 20_000
_SYSTEMS_OWN = ("System Volume Information", "$RECYCLE.BIN", "lost+found")


def files_on(drive: Path, suffixes: Sequence[str]) -> list[str]:
    """Paths within the drive, nearest its top first. Links are not followed."""
    found = itertools.islice(_walk(drive), _MOST_LOOKED_AT)
    names = (str(path.relative_to(drive)) for path in found if path.suffix.lower() in suffixes)
    return list(itertools.islice(filter(str.isprintable, names), MOST_LISTED))


def chosen_file(drive: Path, name: str, suffixes: Sequence[str]) -> Path:
    if name not in files_on(drive, suffixes):
        raise InputError("That file is not on the drive. Choose one from the list.")
    return drive / name


def new_file_on(drive: Path, stem: str, suffix: str) -> Path:
    """A name that is free. Whatever was left half written, when the drive was pulled, goes."""
    for abandoned in drive.glob(PARTIAL):
        discard(abandoned)
    names = (f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
    return next(drive / name for name in names if not os.path.lexists(drive / name))


def _walk(drive: Path) -> Iterator[Path]:
    folders = [drive]
    for _ in range(_DEEPEST):
        level, folders = folders, []
        for path in (p for folder in level if os.access(folder, os.R_OK) for p in _listed(folder)):
            if path.is_dir():
                folders.append(path)
            elif path.is_file():
                yield path


def _listed(folder: Path) -> list[Path]:
    # A Mac leaves a "._" file beside each real one, and Excel a "~$".
    return [
        path
        for path in sorted(itertools.islice(folder.iterdir(), _MOST_LOOKED_AT))
        if not (path.name.startswith((".", "~$")) or path.name in _SYSTEMS_OWN or path.is_symlink())
    ]
