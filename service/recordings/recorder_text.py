"""The text files of OpenViBE, EmotivPRO and the Unicorn's recorder."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from service.files.text import is_missing, keyword
from service.ground.errors import InputError
from service.recordings.columns import Columns, to_number
from service.recordings.gdf import with_standard_codes
from service.recordings.markers import labelled_marker
from service.recordings.source import Source
from service.recordings.stamped import (
    MARKER_HEADING,
    TIME_HEADING,
    stamped_source,
    with_marker_columns,
)
from service.recordings.timeline import counter_breaks, positions_at

UNICORN_SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_UNICORN_HZ = 250.0
# With no headings: EEG, six of motion, the battery, a counter, a flag, and perhaps triggers.
_UNICORN_COUNTER = 15


def read_openvibe(table: Columns) -> Source:
    """A row may hold several events, with colons between, and each has its own time."""
    (time,) = table.find(r"time\d+hz")
    ids, dates, durations = (table.find(f"event{what}") for what in ("id", "date", "duration"))
    others = [time, *table.find("epoch|endtime|"), *ids, *dates, *durations]
    signals = [column for column in range(len(table.headings)) if column not in others]
    values = table.numbers([time, *signals])
    stated = re.search(r"\d+(\.\d+)?", table.headings[time])
    names = tuple(table.headings[column] for column in signals)
    rate_hz = float(stated[0]) if stated else None
    source = stamped_source(table, "OpenViBE CSV", values[1:], names, values[0], rate_hz)
    if np.any(np.diff(values[0]) < 0):
        raise InputError(f"{table.name} holds overlapping epochs. Write the continuous signal.")
    events = []
    cells = (table.cells(found[0]) if found else [] for found in (ids, dates, durations))
    for stamp_s, *row in zip_longest(values[0], *cells, fillvalue=""):
        if not is_missing(row[0]):
            for code, date, duration in zip_longest(*(c.split(":") for c in row), fillvalue=""):
                date_s = stamp_s if is_missing(date) else to_number(date)
                events.append((code.strip(), date_s, np.nan_to_num(to_number(duration))))
    positions = positions_at(np.array([date for _, date, _ in events]), values[0], source.rate_hz)
    markers = (
        replace(labelled_marker(at, code, length=length_s * source.rate_hz), origin="Event Id")
        for at, (code, _, length_s) in zip(positions.tolist(), events, strict=True)
    )
    return replace(source, markers=with_standard_codes(tuple(markers)))


def read_emotiv(table: Columns) -> Source:
    signals = table.find(r"eeg(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|\d+)")
    time = table.find("timestamp")
    if not signals or not time:
        raise InputError(
            f"{table.name} is from EmotivPRO, but lacks the Timestamp or the EEG columns. "
            "Export it again with the EEG ticked."
        )
    counter, filled = table.find("eegcounter"), table.find("eeginterpolated")
    values = table.numbers([time[0], *signals, *counter, *filled])
    data = values[1 : len(signals) + 1]
    if filled:
        data = np.where(values[-1] > 0, np.nan, data)  # Lost, and made up by the recorder.
    stated = re.search(r"eeg_(\d+)", table.preamble)
    source = stamped_source(
        table,
        "Emotiv CSV",
        data,
        tuple(table.headings[column][4:] for column in signals),
        values[0],
        float(stated[1]) if stated else None,
        values[len(signals) + 1] if counter else None,
    )
    return with_marker_columns(source, table, table.find("markervalueint|(eeg)?markerhardware"))


def is_unicorn(table: Columns) -> bool:
    if table.headings:
        return len(table.find(r"eeg[1-8]")) == 8 and not table.find(r"eeg(9|0|\d\d)")
    if len(table.first_cells) not in (17, 18, 19):
        return False
    counter, flag, *more = table.numbers(range(_UNICORN_COUNTER, len(table.first_cells)))
    # BrainFlow writes the same columns, and then its time stamps.
    stamped = any(np.nanmedian(column) > 1e9 for column in more)
    counts = len(flag) > 1 and counter_breaks(counter) is not None
    return counts and set(flag) <= {0, 1} and not stamped


def read_unicorn(table: Columns) -> Source:
    """Its recorder writes no time, and a sample that was lost is flagged as not valid."""
    if not table.headings:
        extra = [f"Trigger {n}" for n in range(1, len(table.first_cells) - _UNICORN_COUNTER - 1)]
        named = [*(f"EEG {n}" for n in range(1, 9)), *["other"] * 7, "Counter", "Valid", *extra]
        table = replace(table, headings=tuple(named))
    signals = sorted(table.find(r"eeg[1-8]"), key=lambda column: keyword(table.headings[column]))
    time, counter, valid = (
        table.find(pattern)[:1] for pattern in (TIME_HEADING, "counter|cnt", r"valid\w*")
    )
    values = table.numbers([*signals, *time, *counter, *valid])
    data = np.where(values[-1] == 0, np.nan, values[:8]) if valid else values[:8]
    counted = values[8 + len(time)] if counter else None
    stamps = values[8] if time else np.arange(values.shape[1]) / _UNICORN_HZ
    if time and keyword(table.headings[time[0]]).endswith("ms"):
        stamps = stamps / 1000
    if not time and counted is not None and counter_breaks(counted) is not None:
        stamps = np.cumsum(np.maximum(np.diff(counted, prepend=counted[0]), 1)) / _UNICORN_HZ
    # Eight numbered channels and a time may be any amplifier's.
    ours = bool(valid) or not time
    names = UNICORN_SITES if ours else tuple(table.headings[column] for column in signals)
    rate_hz = _UNICORN_HZ if ours else None
    source = stamped_source(
        table, "Unicorn CSV" if ours else "muse-lsl CSV", data, names, stamps, rate_hz, counted
    )
    if not (time or counter or valid):
        source = source.noting(
            f"{table.name} states no rate or sites, and was read as a Unicorn's: 250 Hz, and "
            f"{', '.join(names)}."
        )
    return with_marker_columns(source, table, table.find(f"{MARKER_HEADING}|status"))
