"""XDF, as Lab Streaming Layer's recorder writes it: several streams, each with its own stamps."""

import io
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.ground.errors import InputError
from service.recordings.markers import labelled_marker
from service.recordings.recorder_text import UNICORN_SITES
from service.recordings.source import Marker, Source, Trigger, check_values, numbered_channels
from service.recordings.timeline import (
    counter_breaks,
    measured_rate,
    positions_at,
    stamped_timeline,
)
from service.recordings.triggers import TRIGGER_CHANNEL
from service.recordings.units import microvolts_per

# The Unicorn's own streamer names no channel.
_UNICORN = (
    *UNICORN_SITES, "AccX", "AccY", "AccZ", "GyroX", "GyroY", "GyroZ",
    "Battery", "Counter", "Valid",
)  # fmt: skip

# A stream with fewer markers says little about its clock.
_FEWEST_STAMPS = 5

Stream = dict[str, Any]


class _Damage(logging.Handler):
    """pyxdf reads on past damage, and only logs it."""

    found = False

    def emit(self, record: logging.LogRecord) -> None:
        self.found |= record.levelno >= logging.ERROR


def read_xdf(path: Path, stream_name: str | None) -> Source:
    streams, damaged = _load(path)
    eeg = _eeg_stream(path, streams, stream_name)
    stamps_s, values = eeg["time_stamps"], eeg["time_series"].T
    check_values(str(path), *values.shape)
    notes = [f"{path} is damaged or cut short; what is whole was read."] if damaged else []
    rate_hz = float(_field(eeg["info"], "nominal_srate"))
    counters = [row for row, each in enumerate(values) if counter_breaks(each) is not None]
    counter = values[counters[0]] if counters else None
    if (measured_hz := measured_rate(stamps_s, counter)) and abs(measured_hz / rate_hz - 1) > 0.02:
        notes.append(
            f"{path} states {rate_hz:g} Hz; its stamps show {measured_hz:.1f} Hz, as used."
        )
        rate_hz = round(measured_hz, 2)
    names, types, units = _describe_channels(eeg)
    (times_s, breaks), lost = stamped_timeline(stamps_s, rate_hz, counter)

    rows = [row for row, name in enumerate(names) if not _is_trigger(name, types[row])]
    triggers = [Trigger(name, values[row]) for row, name in enumerate(names) if row not in rows]
    markers: list[Marker] = []
    clocks = []
    for stream in streams:
        if stream is not eeg:
            positions = positions_at(stream["time_stamps"], times_s, rate_hz)
            sampled = list(_stream_triggers(stream, positions))
            triggers += sampled
            if _holds_markers(stream) and not sampled:
                markers += _stream_markers(stream, positions.tolist())
            if (sampled or _holds_markers(stream)) and len(positions) >= _FEWEST_STAMPS:
                clocks.append(_clock_problem(path, stream, times_s))
    # A stream on the right clock may be all that is needed.
    failed = [problem for problem in clocks if problem and all(clocks)]
    notes += [problem for problem in clocks if problem]
    factors = [microvolts_per(unit) for unit in units]
    eye_channel = next((names[row] for row in rows if types[row] == "eog"), None)
    others = {
        names[row]
        for row in rows
        if row in counters or factors[row] is None or types[row] not in ("", "eeg")
    }
    scales = np.array([[factors[row] or 1] for row in rows], np.float32)
    return Source(
        str(path),
        "XDF",
        values[rows].astype(np.float32) * scales,
        tuple(names[row] for row in rows),
        rate_hz,
        tuple(markers),
        breaks,
        times_s,
        eye_channel=eye_channel,
        auxiliary=frozenset(name for name in others if name != eye_channel),
        notes=tuple(notes),
        triggers=tuple(triggers),
        lost=lost,
        failed_checks=tuple(failed[:1]),
        files=(path,),
    )


def _load(path: Path) -> tuple[list[Stream], bool]:
    import pyxdf

    content = path.read_bytes()
    if not content.startswith(b"XDF:"):
        raise InputError(f"{path} is not an XDF file. Check that it is the right file.")
    whole = _whole_bytes(content)
    damage, logger = _Damage(), logging.getLogger("pyxdf")
    logger.addHandler(damage)
    try:
        # pyxdf's own smoothing draws one line through any loss shorter than 500 samples.
        streams, _ = pyxdf.load_xdf(io.BytesIO(content[:whole]), dejitter_timestamps=False)
    finally:
        logger.removeHandler(damage)
    return [s for s in streams if len(s["time_stamps"])], damage.found or whole < len(content)


def _whole_bytes(content: bytes) -> int:
    """Find where a cut file's last whole chunk ends: pyxdf would invent the rest of a sample."""
    at = 4
    while at < len(content) and (width := content[at]) in (1, 4, 8):
        end = at + 1 + width + int.from_bytes(content[at + 1 : at + 1 + width], "little")
        if end > len(content):
            return at
        at = end
    return len(content)


def _field(node: Any, *path: str) -> Any:
    for name in path:
        node = ((node or {}).get(name) or [None])[0]
    return node or ""


def _holds_markers(stream: Stream) -> bool:
    info = stream["info"]
    irregular = float(_field(info, "nominal_srate")) == 0
    return (
        _field(info, "channel_format") == "string"
        or "marker" in _field(info, "type").lower()
        or (irregular and int(_field(info, "channel_count")) == 1)
    )


def _eeg_stream(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    signals = [
        stream
        for stream in streams
        if not _holds_markers(stream) and float(_field(stream["info"], "nominal_srate")) > 0
    ]
    if not signals:
        raise InputError(
            f"{path} has no stream of regularly sampled numbers, so no EEG. "
            "Check that the EEG stream was ticked in the recorder."
        )
    names = [_field(stream["info"], "name") for stream in signals]
    if wanted is None:
        chosen = [s for s in signals if _field(s["info"], "type").lower() in ("eeg", "exg")]
        chosen = chosen or signals
    else:
        numbered = enumerate(zip(signals, names, strict=True), 1)
        chosen = [s for n, (s, name) in numbered if wanted.lower() in (name.lower(), str(n))]
    if len(chosen) != 1:
        listed = ", ".join(f"{number} ({name})" for number, name in enumerate(names, 1))
        raise InputError(f"{path} has the signal streams {listed}. Choose one with --stream.")
    return chosen[0]


def _describe_channels(stream: Stream) -> tuple[tuple[str, ...], list[str], list[str]]:
    count = stream["time_series"].shape[1]
    described = (_field(stream["info"], "desc", "channels") or {}).get("channel") or []
    if len(described) != count:
        described = [None] * count
    names = tuple(
        _field(channel, "label") or _field(channel, "name") or number
        for channel, number in zip(described, numbered_channels(count), strict=True)
    )
    if _field(stream["info"], "name").startswith("UN-") and names == numbered_channels(
        len(_UNICORN)
    ):
        return _UNICORN, ["eeg"] * 8 + ["misc"] * 9, [""] * count
    types = [_field(channel, "type").lower() for channel in described]
    return names, types, [_field(channel, "unit") for channel in described]


def _is_trigger(name: str, kind: str) -> bool:
    return bool(TRIGGER_CHANNEL.search(name)) or kind in ("trigger", "trg", "stim", "marker")


def _stream_triggers(stream: Stream, positions: NDArray[np.float64]) -> Iterator[Trigger]:
    """The channels of codes in another regularly sampled stream."""
    values, name = stream["time_series"], _field(stream["info"], "name")
    if isinstance(values, list) or float(_field(stream["info"], "nominal_srate")) == 0:
        return
    if _holds_markers(stream):
        # Some senders state a rate, and yet send a sample only for each marker.
        if np.mean(np.diff(values[:, 0]) == 0) > 0.5 and measured_rate(stream["time_stamps"]) > 20:
            yield Trigger(name, values[:, 0], False, positions)
        return
    names, types, _ = _describe_channels(stream)
    for column, channel in enumerate(names):
        if _is_trigger(channel, types[column]) or _is_trigger(name, ""):
            yield Trigger(f"{name} {channel}", values[:, column], True, positions)


def _stream_markers(stream: Stream, positions: list[float]) -> Iterator[Marker]:
    values, name = stream["time_series"], _field(stream["info"], "name") or "markers"
    if isinstance(values, list):
        labels = [next((text for text in sample if text.strip()), "") for sample in values]
    else:
        labels = [
            f"{value:.7g}" if value % 1 else f"{value:.0f}" for value in values[:, 0].tolist()
        ]
    for position, label in zip(positions, labels, strict=True):
        if label:
            yield replace(labelled_marker(position, label), origin=name)


def _clock_problem(path: Path, stream: Stream, times_s: NDArray[np.float64]) -> str | None:
    """Streams that were recorded together overlap, unless their stamps count from different zeros.

    EEG that merely began late or ended early leaves no matching room at its other end.
    """
    stamps_s = stream["time_stamps"]
    early_s, late_s = times_s[0] - stamps_s.min(), stamps_s.max() - times_s[-1]
    outside = np.mean((stamps_s < times_s[0]) | (stamps_s > times_s[-1]))
    if outside < 1 and (outside < 0.1 or early_s + late_s > 0):
        return None
    return (
        f"In {path}, the stream {_field(stream['info'], 'name')} and the EEG seem to be stamped by "
        f"different clocks: it begins {abs(early_s):,.0f} s {'before' if early_s > 0 else 'after'} "
        f"the EEG, and {outside:.0%} of it lies outside. Give the onsets, in seconds from the "
        "first sample, with --events."
    )
