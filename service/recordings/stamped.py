"""What the readers of text recordings share: time stamps, and columns of markers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from service.files.text import is_missing, keyword, tidy
from service.ground.errors import InputError
from service.recordings.columns import Columns, is_number, to_number
from service.recordings.markers import labelled_marker
from service.recordings.source import Source, Trigger, check_values
from service.recordings.timeline import nominal_rate, stamped_timeline

LEAST_RATE_HZ = 20
MARKER_HEADING = r"markers?(\d*|channel)|stim|trig(gers?)?\d*|events?"
TIME_HEADING = r"(unix|lsl)?time(stamps?)?(s|ms)?"


def stamped_source(
    table: Columns,
    format_name: str,
    data: NDArray[np.float64],
    names: tuple[str, ...],
    stamps: NDArray[np.float64],
    rate_hz: float | None = None,
    counter: NDArray[np.float64] | None = None,
) -> Source:
    check_values(table.name, len(names), len(stamps))
    if not np.isfinite(stamps).all():
        sample = int(np.flatnonzero(~np.isfinite(stamps))[0]) + 1
        raise InputError(
            f"{table.name}: sample {sample} has no time stamp. Mend or remove its row."
        )
    # Only milliseconds since 1970 are this large.
    stamps_s = stamps / 1000 if np.median(stamps) > 1e11 else stamps
    rate_hz = rate_hz or nominal_rate(stamps_s, counter)
    if rate_hz < LEAST_RATE_HZ:
        raise InputError(
            f"{table.name}: its time stamps give {rate_hz:g} samples a second, too few for EEG. "
            "They may have been rounded; if they are milliseconds, head the column 'time_ms'."
        )
    (times_s, breaks), lost = stamped_timeline(stamps_s, rate_hz, counter)
    return Source(
        table.name,
        format_name,
        data.astype(np.float32),
        names,
        rate_hz,
        breaks=breaks,
        times_s=times_s,
        lost=lost,
        files=(Path(table.name),),
    )


def with_marker_columns(source: Source, table: Columns, columns: list[int]) -> Source:
    """A column of numbers is a trigger channel; in one of words, each word is a marker."""
    markers, triggers = list(source.markers), list(source.triggers)
    for column in columns:
        name = table.headings[column]
        wired = any(word in keyword(name) for word in ("trig", "hardware"))
        cells = [cell.strip("[]' ") for cell in table.cells(column)]
        empty = {cell for cell in set(cells) if is_missing(cell)}
        if all(map(is_number, set(cells) - empty)):
            triggers.append(Trigger(name, np.array([to_number(cell) for cell in cells]), wired))
            continue
        markers += (
            replace(labelled_marker(float(sample), tidy(cell)), origin=name)
            for sample, cell in enumerate(cells)
            if cell not in (*empty, "0", "0.0") and (sample == 0 or cell != cells[sample - 1])
        )
    return replace(source, markers=tuple(markers), triggers=tuple(triggers))
