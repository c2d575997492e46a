"""EDF and BDF. MNE decodes the samples; it overlooks pauses and most spellings of units."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from service.ground.errors import InputError
from service.recordings.markers import labelled_marker
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import Source, check_values
from service.recordings.timeline import positions_at
from service.recordings.units import microvolts_per

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# An annotation list: an onset, perhaps a duration, then texts.
_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)\x14\0")
# MNE takes every other unit for volts.
_UNITS_KNOWN_TO_MNE = ("uV", "µV", "mV", "\x83\xcaV")


@dataclass(frozen=True)
class _Header:
    format: str
    labels: list[str]
    units: list[str]
    record_samples: list[int]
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
        raw = read(file, preload=True, encoding="latin1")
        units = dict(zip(raw.ch_names, (header.units[row] for row in signals), strict=True))
        source = _in_microvolts(source_from_raw(path, header.format, raw), units)
    if records < header.stated_records:
        note = f"{path} is cut short: it has {records} of its {header.stated_records} records."
        source = replace(source, notes=(*source.notes, note))
    return _annotated(source, path, header, records)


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


def _annotated(source: Source, path: Path, header: _Header, records: int) -> Source:
    """Add the annotations. The first list of each record says when that record starts."""
    edges = np.cumsum([0, *header.signal_bytes])
    rows = [row for row, label in enumerate(header.labels) if label in _ANNOTATIONS]
    if not rows:
        return source
    content = np.memmap(path, np.uint8, "r", header.size_bytes, (records, int(edges[-1])))
    starts_s: list[float] = []
    events: list[tuple[float, str]] = []
    for record in content:
        lists = _LIST.findall(
            b"\0".join(bytes(record[edges[r] : edges[r + 1]]) for r in rows) + b"\0"
        )
        starts_s.append(float(lists[0][0]) if lists else np.nan)
        for onset, texts in lists:
            events += [(float(onset), _decoded(text)) for text in texts.split(b"\x14") if text]
    record_starts_s = np.nan_to_num(starts_s[0]) + np.arange(records) * header.record_s
    if header.discontinuous:
        record_starts_s = np.array(starts_s)
        if not np.all(np.diff(record_starts_s) > 0):
            raise ValueError("its records do not say in order when they start")
    per_record = source.samples // records
    times_s = (record_starts_s[:, None] + np.arange(per_record) / source.rate_hz).ravel()
    pauses = np.abs(np.diff(record_starts_s) - header.record_s) > 0.5 / source.rate_hz
    positions = positions_at(np.array([onset for onset, _ in events]), times_s, source.rate_hz)
    noted = map(labelled_marker, positions.tolist(), (text for _, text in events))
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
