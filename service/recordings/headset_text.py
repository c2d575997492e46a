"""The text files of muse-lsl, Muse Monitor, the OpenBCI GUI and BrainFlow."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from service.files.text import keyword
from service.ground.errors import InputError
from service.recordings.columns import Columns, is_number, read_columns, to_number
from service.recordings.markers import BY_TYPE, no_stimulus
from service.recordings.recorder_text import is_unicorn, read_emotiv, read_openvibe, read_unicorn
from service.recordings.source import Marker, Source, Trigger, check_values, numbered_channels
from service.recordings.stamped import (
    LEAST_RATE_HZ,
    MARKER_HEADING,
    TIME_HEADING,
    stamped_source,
    with_marker_columns,
)
from service.recordings.timeline import nominal_rate

# BrainFlow names these boards' channels, but their electrodes go wherever the user puts them.
_FREE_PLACEMENT = ("Cyton", "PiEEG", "Ntl")


def read_headset_text(path: Path) -> Source:
    table = read_columns(path)
    if "openbci" in table.preamble.lower() or table.find(r"exgchannel\d+"):
        return _openbci(table)
    if table.find(r"(raw|delta)tp9"):
        return _muse_monitor(table)
    if table.find(r"time\d+hz"):
        return read_openvibe(table)
    if table.find("eegcounter|markervalueint"):
        return read_emotiv(table)
    if is_unicorn(table):
        return read_unicorn(table)
    if table.find(TIME_HEADING):
        return _muse_lsl(table)
    if not table.headings:
        return _brainflow(table)
    raise InputError(
        f"{path} has no column of time stamps, so its sampling rate is unknown. Its headings are "
        f"{', '.join(table.headings[:20])}. Add a column 'timestamps', in seconds."
    )


def _muse_lsl(table: Columns) -> Source:
    time, marks = table.find(TIME_HEADING), table.find(MARKER_HEADING)
    unnamed = table.find(r"|index|unnamed\d+")
    others = [
        column for column in range(len(table.headings)) if column not in time + marks + unnamed
    ]
    signals = list(filter(table.numeric, others))
    stamps, *data = table.numbers([time[0], *signals])
    names = tuple(table.headings[column] for column in signals)
    in_ms = keyword(table.headings[time[0]]).endswith("ms")
    source = stamped_source(
        table, "muse-lsl CSV", np.array(data), names, stamps / (1000 if in_ms else 1)
    )
    return with_marker_columns(source, table, marks)


def _muse_monitor(table: Columns) -> Source:
    signals, time = table.find(r"raw[a-z]+\d+|aux\w+"), table.find(TIME_HEADING)
    if not time or not table.find("rawtp9"):
        raise InputError(
            f"{table.name} is from Muse Monitor, but lacks the TimeStamp or RAW columns. "
            "Record again with raw EEG switched on."
        )
    elements = table.find("elements")
    samples, markers = [], []
    for number, cells in table.rows():
        if "".join(cells[signals[0] : signals[0] + 1]).strip():
            samples.append((number, cells))
        for label in (cells[c].strip() for c in elements if c < len(cells) and cells[c].strip()):
            pressed = re.fullmatch(r"/Marker/(.+)", label)
            position = float(max(len(samples) - 1, 0))
            markers.append(
                Marker(position, pressed[1])
                if pressed
                else no_stimulus(Marker(position, label), BY_TYPE)
            )
    stamps_s = np.array([table.read(number, cells, time[0], _moment) for number, cells in samples])
    if len(samples) < 2 or nominal_rate(stamps_s) < LEAST_RATE_HZ:
        raise InputError(
            f"{table.name} lacks continuous EEG: Muse Monitor saved only about one sample a "
            "second. Set its recording interval to Constant, and record again."
        )
    names = tuple(re.sub("(?i)^raw_", "", table.headings[column]) for column in signals)
    data = table.numbers(signals, iter(samples))
    return replace(
        stamped_source(table, "Muse Monitor", data, names, stamps_s), markers=tuple(markers)
    )


def _openbci(table: Columns) -> Source:
    width = len(table.first_cells)
    signals, time = table.find(r"exgchannel\d+"), table.find("timestamp")
    signals.sort(key=lambda column: int(re.sub(r"\D", "", table.headings[column])))
    index = (table.find("sampleindex") or [0])[0]
    if not signals:
        # Before version 5 there are no headings: an index, EEG, three of motion, then times.
        stated = re.search(r"Number of channels = (\d+)", table.preamble)
        count = int(stated[1]) if stated else 16 if width > 19 else 8 if width > 11 else 4
        signals = list(range(1, count + 1))
        time = [width - 1] if re.fullmatch(r"\d{13}", table.first_cells[-1]) else []
    rate = re.search(r"Sample Rate = (\d+(?:\.\d+)?)", table.preamble)
    if not rate and not time:
        raise InputError(
            f"{table.name} lacks both its sampling rate and time stamps. "
            "Restore the line '%Sample Rate = 250 Hz' at its start, with the right number."
        )
    values = table.numbers([index, *signals, *time[:1]])
    counter, data = values[0], values[1 : len(signals) + 1]
    rate_hz = float(rate[1]) if rate else None
    stamps_s = values[-1] if time else np.arange(len(counter)) / (rate_hz or 1)
    names = numbered_channels(len(signals))
    source = stamped_source(table, "OpenBCI GUI", data, names, stamps_s, rate_hz, counter)
    marks = table.find(MARKER_HEADING)
    return with_marker_columns(source, table, marks)


def _brainflow(table: Columns) -> Source:
    """BrainFlow's files name nothing, so the board is told by its columns and its rate."""
    width = max(column + 1 for column, cell in enumerate(table.first_cells) if cell)
    values = table.numbers(range(width))
    check_values(table.name, *values.shape)
    boards = [
        board
        for board in _eeg_boards(table.name)
        if board["num_rows"] == width and np.nanmedian(values[board["timestamp_channel"]]) > 1e9
    ]
    if not boards:
        raise InputError(
            f"{table.name} has no headings, and its {width} columns fit no BrainFlow board with "
            "time stamps. Add a row of headings: timestamps, each channel's name, and Marker."
        )
    rate_hz = nominal_rate(
        *values[[boards[0]["timestamp_channel"], boards[0]["package_num_channel"]]]
    )
    boards = [b for b in boards if abs(b["sampling_rate"] - rate_hz) < rate_hz / 50] or boards
    board = min(boards, key=lambda board: len(board["eeg_channels"]))
    signals = board["eeg_channels"]
    sites = {b.get("eeg_names") for b in boards if not b["name"].startswith(_FREE_PLACEMENT)}
    named = sites == {board.get("eeg_names")} != {None} and board["sampling_rate"] == rate_hz
    names = tuple(board["eeg_names"].split(",")) if named else numbered_channels(len(signals))
    stamps_s, counter = values[board["timestamp_channel"]], values[board["package_num_channel"]]
    candidates = " or ".join(dict.fromkeys(b["name"] for b in boards))
    return replace(
        stamped_source(table, "BrainFlow", values[signals], names, stamps_s, None, counter),
        triggers=(Trigger("marker", values[board["marker_channel"]], wired=False),),
        simulated=named and board["name"] == "Synthetic",
        notes=(f"{table.name} does not name its board; its columns fit {candidates}.",),
    )


def _eeg_boards(name: str) -> list[dict[str, Any]]:
    try:
        from brainflow.board_shim import BoardIds, BoardShim

        ids = [board.value for board in BoardIds if board.value >= BoardIds.SYNTHETIC_BOARD.value]
        boards = [BoardShim.get_board_descr(board_id) for board_id in ids]
    except (ImportError, OSError) as error:
        raise InputError(
            f"{name} looks like a BrainFlow file, whose columns only BrainFlow knows, and its "
            "library does not load here. Run `cit doctor` for the remedy."
        ) from error
    return [board for board in boards if "eeg_channels" in board]


def _moment(cell: str) -> float:
    if is_number(cell):
        return to_number(cell)
    return datetime.fromisoformat(cell.strip()).replace(tzinfo=UTC).timestamp()
