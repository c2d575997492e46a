"""The files that a header names. Renaming a recording leaves the old names inside it."""

import re
from collections.abc import Sequence
from pathlib import Path

from service.files.text import tidy
from service.ground.errors import InputError


def companion(
    header: Path, named: str, suffixes: Sequence[str], what: str
) -> tuple[Path, tuple[str, ...]]:
    """Return the file, with a note if there was a choice. One that shares the header's name wins.

    The name inside may by now be that of another person's recording.
    """
    name = re.split(r"[/\\]", named.replace("$b", header.stem))[-1]
    endings = [Path(name).suffix, *suffixes] if Path(name).suffix else suffixes
    own = next(filter(None, (beside(header, header.stem + end) for end in endings)), None)
    other = beside(header, name)
    if own and other and not own.samefile(other):
        return own, (
            f"{header} names {other.name} as its {what} file, as it would if it had been renamed. "
            f"{own.name}, which lies beside it under the same name, was read instead.",
        )
    if own:
        return own, ()
    wanted = header.stem + endings[0]
    if other is None:
        raise InputError(
            f"{header} needs its {what} file, {name or wanted}, which is missing. "
            "Copy it into the same folder."
        )
    # A second header for the same samples is named after them, as run_new is and run2 is not.
    derived = re.fullmatch(rf"{re.escape(other.stem)}\D.*", header.stem, re.IGNORECASE)
    if not derived and (owner := beside(header, other.stem + header.suffix)):
        raise InputError(
            f"{header} names {other.name} as its {what} file, but that belongs to {owner.name}, "
            f"and {wanted} is missing. Put the right file beside it as {wanted}."
        )
    return other, (
        f"{header} takes its {what} from {other.name}. Check that they belong together.",
    )


def beside(path: Path, name: str) -> Path | None:
    """Find a file in the same folder, whatever the case of its name."""
    if name and (path.parent / name).is_file():
        return path.parent / name
    wanted = tidy(name).casefold()
    fitting = (p for p in sorted(path.parent.iterdir()) if tidy(p.name).casefold() == wanted)
    return next(filter(Path.is_file, fitting), None)
