"""XDF, as Lab Streaming Layer's recorder writes it: several streams, each with its own stamps."""

import io
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from service.ground.errors import InputError
from service.recordings.markers import TRIGGER_CHANNEL, labelled_marker, trigger_markers
from service.recordings.source import Marker, Source, check_values, numbered_channels
from service.recordings.timeline import counter_breaks, fit_timeline, measured_rate, positions_at
from service.recordings.units import microvolts_per

# The Unicorn's own streamer names no channel.
_UNICORN = (
    "Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8", "AccX", "AccY", "AccZ",
    "GyroX", "GyroY", "GyroZ", "Battery", "Counter", "Valid",
)  # fmt: skip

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
    if (measured_hz := measured_rate(stamps_s)) and abs(measured_hz / rate_hz - 1) > 0.02:
        notes.append(
            f"{path} states {rate_hz:g} Hz; its stamps show {measured_hz:.1f} Hz, as used."
        )
        rate_hz = round(measured_hz, 2)
    names, types, units = _describe_channels(eeg)
    counters = {
        row: found for row, v in enumerate(values) if (found := counter_breaks(v)) is not None
    }
    times_s, breaks = fit_timeline(stamps_s, rate_hz, next(iter(counters.values()), None))

    markers: list[Marker] = []
    for stream in streams:
        if stream is not eeg and _holds_markers(stream):
            positions = positions_at(stream["time_stamps"], times_s, rate_hz)
            markers += _stream_markers(stream, positions.tolist())
    triggers = [row for row, name in enumerate(names) if TRIGGER_CHANNEL.search(name)]
    for row in triggers:
        markers += trigger_markers(values[row])
    rows = [row for row in range(len(names)) if row not in triggers]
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


def _stream_markers(stream: Stream, positions: list[float]) -> Iterator[Marker]:
    values = stream["time_series"]
    if isinstance(values, list):
        labels = [next((text for text in sample if text.strip()), "") for sample in values]
    elif float(_field(stream["info"], "nominal_srate")) > 0 and np.mean(values[:, 0] == 0) > 0.5:
        for step in trigger_markers(values[:, 0]):
            yield Marker(positions[int(step.position)], step.label)
        return
    else:
        labels = [
            f"{value:.7g}" if value % 1 else f"{value:.0f}" for value in values[:, 0].tolist()
        ]
    for position, label in zip(positions, labels, strict=True):
        if label:
            yield labelled_marker(position, label)
