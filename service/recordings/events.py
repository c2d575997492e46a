"""Markers from a table beside the recording, such as a BIDS events file."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import get_args

import numpy as np

from analysis.recording import Cause
from service.files.tables import Table, read_table
from service.files.text import keyword
from service.ground.errors import InputError
from service.recordings.markers import code_of, has_type, labelled_marker, starts_segment
from service.recordings.source import Marker, Source
from service.recordings.timeline import positions_at

_WHEN = ("onset", "onset_s", "sample", "timestamp")
_WHAT = ("value", "code", "marker", "label", "stimulus", "description", "trial_type", "type")


def with_events(source: Source, path: Path) -> Source:
    """Replace the recording's markers with those of the table, but keep its segments."""
    table = _timed(read_table(path, [_WHEN, _WHAT]))
    positions = _positions(table, source)
    if sum(0 <= position < source.samples for position in positions) < len(positions) / 2:
        raise InputError(
            f"Most events in {path} fall outside {source.name}, which lasts "
            f"{source.samples / source.rate_hz:.1f} s. Check that the two belong together, "
            "and that onsets are seconds from the first sample."
        )
    reaction = table.find("response_time")
    reactions_s = [None] * len(positions) if reaction is None else table.numbers(reaction, unit="s")
    rows = zip(positions, _names(table), reactions_s, _causes(table), strict=True)
    markers = [
        replace(_marker(position, *names), reaction_s=reaction_s, rejected=cause)
        for position, names, reaction_s, cause in rows
    ]
    segments = filter(starts_segment, source.markers)
    return replace(source, markers=(*segments, *markers), notes=(*source.notes, *table.notes))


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
    column, kinds = table.column(_WHAT), table.find(("trial_type", "type"))
    names = []
    for line in table.lines:
        label = table.typed(line, column)
        kind = "" if kinds in (None, column) else table.typed(line, kinds or 0)
        # Only BIDS' own spelling means "none": NA may be an item.
        label, kind = ("" if text == "n/a" else text for text in (label, kind))
        names.append((label or kind or "n/a", kind if label else ""))
    return names


def _causes(table: Table) -> list[Cause | None]:
    """The station's own export says which trials it left out, as for a late frame."""
    column = table.find("rejected")
    causes: dict[str, Cause] = {cause: cause for cause in get_args(Cause)}
    return [None if column is None else causes.get(n.cell(column).text) for n in table.lines]


def _marker(position: float, label: str, kind: str) -> Marker:
    if label == "n/a":
        return Marker(position, label, stimulus=False)
    # MNE-BIDS keeps the recorder's marker as the trial type, and numbers the values afresh.
    if has_type(kind) or code_of(kind).isdigit():
        return labelled_marker(position, kind)
    return labelled_marker(position, label, kind)
