"""Markers from a table beside the recording, such as a BIDS events file."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, get_args

import numpy as np

from analysis.recording import Cause
from service.files.tables import Table, read_table
from service.files.text import keyword
from service.ground.errors import InputError
from service.recordings.markers import BY_WORDS, code_of, has_type, labelled_marker, no_stimulus
from service.recordings.source import Marker, Source
from service.recordings.spans import is_about_the_eeg
from service.recordings.timeline import positions_at

_WHEN = ("onset", "onset_s", "sample", "timestamp")
_REACTION = (
    "response_time", "reaction_time", "reaction_s", "rt",
    "response_time_ms", "reaction_time_ms", "reaction_ms", "rt_ms",
)  # fmt: skip
# Nobody takes this many seconds over one item, or so few milliseconds.
_SLOWEST_S = 20
_WHAT = ("value", "code", "marker", "label", "stimulus", "description", "trial_type", "type")


def with_events(source: Source, path: Path) -> Source:
    """Replace the recording's markers with the table's, but keep its pauses and bad spans."""
    if source.epoch_s:
        raise InputError(
            f"{source.name} is cut into epochs, so the times in {path} do not apply to it. "
            "Give the continuous recording, or no table of events."
        )
    table = _timed(read_table(path, [_WHEN, _WHAT]))
    positions = _positions(table, source)
    if sum(0 <= position < source.samples for position in positions) < len(positions) / 2:
        raise InputError(
            f"Most events in {path} fall outside {source.name}, which lasts "
            f"{source.samples / source.rate_hz:.1f} s. Check that the two belong together, "
            "and that onsets are seconds from the first sample."
        )
    reactions_s, notes = _reactions_s(table)
    columns: dict[str, list[Any]] = {
        "reaction_s": reactions_s,
        "rejected": _causes(table),
        "length": _lengths(table, source),
        "row": _rows(table),
        "channel": _texts(table, table.find("channel")),
    }
    markers = [
        replace(
            _marker(position, *names), origin="events", **dict(zip(columns, cells, strict=True))
        )
        for position, names, *cells in zip(positions, _names(table), *columns.values(), strict=True)
    ]
    kept = filter(is_about_the_eeg, source.markers)
    return replace(
        source,
        markers=(*kept, *markers),
        triggers=(),
        failed_checks=(),
        files=(*source.files, path),
    ).noting(*table.notes, *notes)


def _timed(table: Table) -> Table:
    """BIDS allows an event whose onset is unknown."""
    column = table.column(_WHEN)
    known = [value is not None for value in table.numbers(column, unit="s")]
    if not any(known):
        raise table.error(table.lines[0], column, "no event has a time. Fill in this column.")
    untimed = [str(line.number) for line, ok in zip(table.lines, known, strict=True) if not ok]
    note = f"{table.name}: rows with no time were left out: {', '.join(untimed[:30])}."
    notes = (*table.notes, note) if untimed else table.notes
    return replace(table, lines=tuple(compress(table.lines, known)), notes=notes)


def _positions(table: Table, source: Source) -> list[float]:
    column = table.column(_WHEN)
    heading = keyword(table.headings[column])
    moments = np.array(table.numbers(column, unit="s"), dtype=np.float64)
    if heading == "sample":
        positions = moments
    elif source.times_s is None:
        positions = moments * source.rate_hz
    else:
        origin_s = 0 if heading == "timestamp" else source.times_s[0]
        positions = positions_at(moments + origin_s, source.times_s, source.rate_hz)
    return [float(position) for position in positions]


def _names(table: Table) -> list[tuple[str, str]]:
    """Return each row's label and its trial type."""
    column, kinds = table.column(_WHAT), table.find(("trial_type", "type", "event_type"))
    names = []
    for line in table.lines:
        label = table.typed(line, column)
        kind = "" if kinds in (None, column) else table.typed(line, kinds or 0)
        # Only BIDS' own spelling means "none": NA may be an item.
        label, kind = ("" if text == "n/a" else text for text in (label, kind))
        if not (label or kind) and (noted := table.find("description")) is not None:
            # A span that was marked afterwards has no value, and only a description.
            span = no_stimulus(Marker(0, line.cell(noted).text, length=2), BY_WORDS)
            label = span.label if is_about_the_eeg(span) else ""
        names.append((label or kind or "n/a", kind if label else ""))
    return names


def _causes(table: Table) -> list[Cause | None]:
    """The station's own export says which trials it left out, as for a late frame."""
    column = table.find(("rejected", "bad"))
    causes: dict[str, Cause] = {cause: cause for cause in get_args(Cause)}
    causes |= dict.fromkeys(("1", "true", "yes", "bad", "x", "rejected"), "marked-bad")
    rows = zip(_texts(table, column), _texts(table, table.find("status")), strict=True)
    return [causes.get("bad" if status.lower() == "bad" else text.lower()) for text, status in rows]


def _rows(table: Table) -> list[str]:
    """A row keeps its first spelling, whatever its case further down."""
    spellings: dict[str, str] = {}
    names = map(code_of, _texts(table, table.find("row")))
    return [spellings.setdefault(name.casefold(), name) for name in names]


def _texts(table: Table, column: int | None) -> list[str]:
    texts = ("" if column is None else line.cell(column).text for line in table.lines)
    return ["" if text == "n/a" else text for text in texts]


def _reactions_s(table: Table) -> tuple[list[float | None], tuple[str, ...]]:
    column = table.find(_REACTION)
    if column is None:
        return [None] * len(table.lines), ()
    heading = table.headings[column]
    in_ms = keyword(heading).endswith("ms")
    # Programs write 0 or -1 where there was no press.
    times = [t if t and t > 0 else None for t in table.numbers(column, unit="ms" if in_ms else "s")]
    notes: tuple[str, ...] = ()
    if not in_ms and any(times) and np.median([t for t in times if t]) > _SLOWEST_S:
        in_ms, notes = True, (f"{table.name}: {heading} was read as milliseconds.",)
    return [t and t / (1000 if in_ms else 1) for t in times], notes


def _lengths(table: Table, source: Source) -> list[float]:
    column = table.find(("duration", "duration_s"))
    if column is None:
        return [0.0] * len(table.lines)
    return [(seconds or 0) * source.rate_hz for seconds in table.numbers(column, unit="s")]


def _marker(position: float, label: str, kind: str) -> Marker:
    if label == "n/a":
        return no_stimulus(Marker(position, label), "it has no name")
    # MNE-BIDS keeps the recorder's marker as the trial type, and numbers the values afresh.
    if has_type(kind) or code_of(kind).isdigit():
        return labelled_marker(position, kind)
    return labelled_marker(position, label, kind)
