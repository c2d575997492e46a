"""EDF and BDF. MNE decodes the samples; it overlooks pauses and most spellings of units."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.channels import site
from service.files.text import keyword
from service.ground.errors import InputError
from service.recordings.biosemi import levels_are_bits, with_amplifier_state
from service.recordings.markers import labelled_marker
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import Source, Trigger, check_values
from service.recordings.timeline import positions_at
from service.recordings.triggers import TRIGGER_CHANNEL
from service.recordings.units import microvolts_per

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# An annotation list: an onset, perhaps a duration, then texts.
_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15([\d.]*))?\x14([^\0]*)\x14\0")
# MNE takes every other unit for volts.
_UNITS_KNOWN_TO_MNE = ("uV", "µV", "mV", "\x83\xcaV")


@dataclass(frozen=True)
class _Header:
    format: str
    labels: list[str]
    units: list[str]
    record_samples: list[int]
    # For each signal: the least and greatest physical value, then the same in digital steps.
    ranges: list[tuple[str, ...]]
    stated_records: int
    record_s: float
    discontinuous: bool

    @property
    def size_bytes(self) -> int:
        return 256 * (1 + len(self.labels))

    @property
    def signal_bytes(self) -> list[int]:
        return [samples * (3 if self.format == "BDF" else 2) for samples in self.record_samples]


def read_edf(path: Path) -> Source:
    header = _header(path)
    records = (path.stat().st_size - header.size_bytes) // sum(header.signal_bytes)
    signals = [row for row, label in enumerate(header.labels) if label not in _ANNOTATIONS]
    fastest = max((header.record_samples[row] for row in signals), default=0)
    check_values(str(path), len(signals), records * fastest)
    # Given an open file, MNE does not hold a BDF that is named .edf against it.
    with quiet_mne() as mne, path.open("rb") as file:
        read = mne.io.read_raw_bdf if header.format == "BDF" else mne.io.read_raw_edf
        raw = read(file, stim_channel=None, preload=True, encoding="latin1")
        units = dict(zip(raw.ch_names, (header.units[row] for row in signals), strict=True))
        source = _in_microvolts(source_from_raw(path, header.format, raw), units)
    if records < header.stated_records:
        note = f"{path} is cut short: it has {records} of its {header.stated_records} records."
        source = source.noting(note)
    content = np.memmap(path, np.uint8, "r", header.size_bytes, (records, sum(header.signal_bytes)))
    parts = np.split(content, np.cumsum(header.signal_bytes)[:-1], axis=1)
    source = _annotated(replace(source, triggers=()), header, parts)
    for row, name in zip(signals, raw.ch_names, strict=True):
        if TRIGGER_CHANNEL.search(name):
            source = _with_trigger(source, name, header, row, parts[row])
    return _without_made_up_samples(source)


def _with_trigger(
    source: Source, name: str, header: _Header, row: int, part: NDArray[np.uint8]
) -> Source:
    """MNE would cut off fractions and high lines, or resample the codes as if they were a wave."""
    width = 3 if header.format == "BDF" else 2
    cells = np.ascontiguousarray(part).reshape(-1, width)
    steps = cells[:, -1].astype(np.int8).astype(np.int64)
    for byte in range(width - 2, -1, -1):
        steps = steps << 8 | cells[:, byte]
    low, high, least, most = (float(text.replace(",", ".")) for text in header.ranges[row])
    gain = (high - low) / (most - least) if most != least and high != low else 1
    values = (steps - least) * gain + low
    samples_each = source.samples / len(steps)
    # BioSemi's status is a word of bits, whatever range the header gives it.
    biosemi = header.format == "BDF" and name.lower() == "status"
    if biosemi and (gain == 1 or levels_are_bits(steps)):
        bits = values.round().astype(np.int64) if gain == 1 else steps
        source = with_amplifier_state(source, bits, samples_each)
        values = (bits & 0xFFFF).astype(np.float64)
    positions = (
        None if samples_each == 1 else np.arange(len(steps), dtype=np.float64) * samples_each
    )
    trigger = Trigger(
        name, values.astype(np.float64), "markervalue" not in keyword(name), positions
    )
    return replace(source, triggers=(*source.triggers, trigger))


def _without_made_up_samples(source: Source) -> Source:
    """Emotiv's recorder flags the samples that it lost and filled in."""
    names = [keyword(name) for name in source.channels]
    if "interpolated" not in names or "counter" not in names:
        return source
    others = {name for name in source.channels if site(name) is None}
    source.data_uv[:, source.data_uv[names.index("interpolated")] > 0.5] = np.nan
    return replace(source, auxiliary=source.auxiliary | others)


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        start = file.read(256).decode("latin1").replace("\0", " ")
        if not start.startswith(("0  ", "\xffBIOSEMI")):
            raise InputError(f"{path} is not an EDF or BDF file. Check that it is the right file.")
        count = int(start[252:256])
        rest = file.read(256 * max(count, 0)).decode("latin1").replace("\0", " ")

    def field(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [rest[at : at + width].strip() for at in starts]

    return _Header(
        "BDF" if start[0] == "\xff" else "EDF",
        labels=field(0, 16),
        units=field(96, 8),
        record_samples=[int(samples) for samples in field(216, 8)],
        ranges=list(zip(*(field(offset, 8) for offset in (104, 112, 120, 128)), strict=True)),
        stated_records=int(start[236:244]),
        record_s=float(start[244:252]),
        discontinuous=start[195:197] == "+D",
    )


def _in_microvolts(source: Source, units: dict[str, str]) -> Source:
    other = set()
    for row, name in enumerate(source.channels):
        if units[name] not in _UNITS_KNOWN_TO_MNE:
            factor = microvolts_per(units[name])
            source.data_uv[row] *= (factor or 1) / 1e6
            if factor is None:
                other.add(name)
    return replace(source, auxiliary=source.auxiliary | other)


def _annotated(source: Source, header: _Header, parts: list[NDArray[np.uint8]]) -> Source:
    """Add the annotations. The first list of each record says when that record starts."""
    rows = [row for row, label in enumerate(header.labels) if label in _ANNOTATIONS]
    if not rows:
        return source
    records = len(parts[0])
    starts_s: list[float] = []
    events: list[tuple[float, float, str]] = []
    for record in range(records):
        lists = _LIST.findall(b"\0".join(bytes(parts[row][record]) for row in rows) + b"\0")
        starts_s.append(float(lists[0][0]) if lists else np.nan)
        for onset, duration, texts in lists:
            found = filter(None, texts.split(b"\x14"))
            events += [(float(onset), float(duration or 0), _decoded(text)) for text in found]
    record_starts_s = np.nan_to_num(starts_s[0]) + np.arange(records) * header.record_s
    if header.discontinuous:
        record_starts_s = np.array(starts_s)
        if not np.all(np.diff(record_starts_s) > 0):
            raise ValueError("its records do not say in order when they start")
    per_record = source.samples // records
    times_s = (record_starts_s[:, None] + np.arange(per_record) / source.rate_hz).ravel()
    pauses = np.abs(np.diff(record_starts_s) - header.record_s) > 0.5 / source.rate_hz
    moments_s = np.array([(onset, onset + length) for onset, length, _ in events]).reshape(-1, 2)
    spans = positions_at(moments_s, times_s, source.rate_hz).tolist()
    noted = []
    for (start, stop), (_, _, text) in zip(spans, events, strict=True):
        # MNE adds the channel to an annotation that is about only one.
        label, _, channel = text.partition("@@")
        noted.append(replace(labelled_marker(start, label, length=stop - start), channel=channel))
    return replace(
        source,
        markers=(*source.markers, *noted),
        breaks=tuple(int(record + 1) * per_record for record in np.flatnonzero(pauses)),
        times_s=times_s,
    )


def _decoded(text: bytes) -> str:
    """The standard asks for UTF-8, and older recorders write Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin1")
