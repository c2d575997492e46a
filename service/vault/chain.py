"""The hash chain of a journal, and the seal on its head.

An entry is one line of JSON, kept byte for byte as it was written. Its hash is the SHA-256 of
that line, so checking a chain never depends on how some later library would print a number.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from service.ground.errors import StationError

SEAL_NAMESPACE = "cit-station-journal"


class BrokenChainError(StationError):
    """An entry is missing, out of place or altered."""


@dataclass(frozen=True)
class Entry:
    """`seq` counts from 0, `time_s` is on the monotonic clock, and `line` is what was hashed."""

    seq: int
    kind: str
    time_s: float
    wall: datetime
    body: dict[str, Any]
    blob: bytes = field(repr=False)
    hash: str
    line: str = field(default="", repr=False)


class Place(NamedTuple):
    """A session's number, and where the log stood once its sealing had been logged."""

    number: int
    log_lines: int
    log_head: str


@dataclass(frozen=True)
class Seal:
    """The station's signature on the head of a chain. One of format 1 has no `place`."""

    session: str
    entries: int
    head: str
    signature: str = ""
    place: Place | None = None

    @property
    def statement(self) -> bytes:
        """What is signed."""
        journal = f"session {self.session}\nentries {self.entries}\nhead {self.head}\n"
        if self.place is None:
            return f"cit-station journal 1\n{journal}".encode()
        place = "number {}\nlog-lines {}\nlog-head {}\n".format(*self.place)
        return f"cit-station journal 2\n{journal}{place}".encode()


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def origin(session: str) -> str:
    """What the first entry links to, which ties a chain to its session."""
    return sha256(session.encode())


def to_json(value: object) -> str:
    """Strict JSON: a number that is not finite becomes null, and never costs an entry."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    except ValueError:
        return to_json(json.loads(json.dumps(value), parse_constant=lambda _: None))


def write_line(
    seq: int,
    kind: str,
    time_s: float,
    wall: datetime,
    body: dict[str, Any],
    blob: bytes,
    previous: str,
) -> str:
    fields = {"seq": seq, "kind": kind, "time_s": time_s, "wall": wall.isoformat(), "body": body}
    if blob:
        fields |= {"blob_bytes": len(blob), "blob_sha256": sha256(blob)}
    return to_json(fields | {"previous": previous})


def read_line(line: str, blob: bytes) -> Entry:
    return _entry(json.loads(line), line, blob)


def read_chain(session: str, rows: Iterable[tuple[str, bytes]]) -> Iterator[Entry]:
    """Yield the entries of (line, blob) rows, checking every link. Raises BrokenChainError."""
    previous = origin(session)
    for seq, (line, blob) in enumerate(rows):
        try:
            fields = json.loads(line)
            entry = _entry(fields, line, blob)
            linked = entry.seq == seq and fields["previous"] == previous
            whole = fields.get("blob_sha256") == (sha256(blob) if blob else None)
        except (ValueError, KeyError, TypeError, RecursionError):
            linked = whole = False
        if not (linked and whole):
            raise BrokenChainError(
                f"The journal of session {session} is broken at entry {seq}: it has been "
                "altered or damaged. Use a backup or an earlier export."
            )
        previous = entry.hash
        yield entry


def _entry(fields: dict[str, Any], line: str, blob: bytes) -> Entry:
    wall = datetime.fromisoformat(fields["wall"])
    digest = sha256(line.encode())
    return Entry(
        fields["seq"], fields["kind"], fields["time_s"], wall, fields["body"], blob, digest, line
    )
