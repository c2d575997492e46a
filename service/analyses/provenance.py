"""What an outside result was made from: the files that were read, and each marker's role."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import BaseModel

from analysis.recording import Role
from service.recordings.contents import MarkerCount, marker_counts
from service.recordings.roles import Code
from service.recordings.source import Source
from service.session.result import Result

MARKER_HEADINGS = ("Marker", "From", "Count", "Role")
_MOST_SHOWN = 60

Polarity = Literal["upright", "inverted", "unchecked"]


class FileRead(BaseModel):
    path: str
    size_bytes: int
    sha256: str


class MarkerRole(MarkerCount):
    """`role` is None for markers that were not used."""

    role: Role | None


class OutsideResult(Result):
    files: list[FileRead]
    markers: list[MarkerRole]
    polarity: Polarity


def files_read(sources: Sequence[Source]) -> list[FileRead]:
    files = []
    for path in dict.fromkeys(path for source in sources for path in source.files):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        files.append(FileRead(path=str(path), size_bytes=path.stat().st_size, sha256=digest))
    return files


def marker_roles(sources: Sequence[Source], roles: Mapping[Code, Role]) -> list[MarkerRole]:
    counts = marker_counts(sources)
    order = [*roles, *(code for code in counts if code not in roles)]
    return [MarkerRole(**dict(counts[code]), role=roles.get(code)) for code in order]


def marker_rows(result: OutsideResult) -> list[tuple[str, str, str, str]]:
    """The markers in words, under MARKER_HEADINGS."""
    rows = [
        (
            m.code[:60]
            + (f" ({m.alias[:40]})" if m.alias else "")
            + (f", row {m.row}" if m.row else ""),
            m.origin[:30],
            str(m.count),
            m.role or (f"no stimulus: {m.why_no_stimulus}" if m.why_no_stimulus else "not named"),
        )
        for m in result.markers[:_MOST_SHOWN]
    ]
    if more := result.markers[_MOST_SHOWN:]:
        rows.append((f"{len(more)} more", "", str(sum(m.count for m in more)), "in the JSON"))
    return rows
