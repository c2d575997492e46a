"""EEGLAB's data sets. MNE reads the samples; it loses late events and the marks on epochs."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from service.ground.errors import InputError
from service.recordings.companions import companion
from service.recordings.epoched import as_epochs
from service.recordings.markers import has_type, labelled_marker, typed_marker
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import Marker, Source
from service.recordings.spans import marks_bad, starts_segment

Struct = dict[str, Any]

_REJECTIONS = ("rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal")


def read_eeglab(path: Path) -> Source:
    with tempfile.TemporaryDirectory() as folder, quiet_mne() as mne:
        fields = _fields(path)
        # Alone in a folder, under the names that MNE expects, it can reach no other data file.
        link = Path(folder) / "run.set"
        link.symlink_to(path.resolve())
        files = [path]
        notes: tuple[str, ...] = ()
        if named := fields["data"]:
            data_file, notes = companion(path, named, (".fdt",), "data")
            link.with_suffix(".fdt").symlink_to(data_file.resolve())
            files.append(data_file)
            if Path(named).is_absolute() and Path(named).exists() and notes:
                raise InputError(
                    f"{path} names {named} as its data file, though {data_file.name} lies beside "
                    "it. Save the data set again from EEGLAB."
                )
        epoched = int(fields.get("trials", 1)) > 1
        if epoched:
            # MNE's own events fail on numeric types, and need not be those at time 0.
            plain = np.array([[number, 0, 1] for number in range(int(fields["trials"]))])
            raw = mne.read_epochs_eeglab(link, plain, {"epoch": 1}, uint16_codec="latin1")
        else:
            raw = mne.io.read_raw_eeglab(link, uint16_codec="latin1")
        source = replace(source_from_raw(path, "EEGLAB", raw), files=tuple(files), notes=notes)
    events = [e for e in _structs(fields.get("event")) if _number(e.get("latency")) is not None]
    if epoched:
        return _epochs(source, raw.times, events, fields)
    return replace(source, markers=tuple(map(_marker, events)))


def _fields(path: Path) -> Struct:
    """Read the data set's fields. `data` is the name of its data file, or empty."""
    from pymatreader import read_mat

    # SciPy's reader can crash on a damaged MATLAB file, so another process tries it first.
    attempt = [sys.executable, "-I", "-c", "import sys, scipy.io; scipy.io.loadmat(sys.argv[1])"]
    if subprocess.run([*attempt, path.resolve()], capture_output=True, check=False).returncode < 0:
        raise ValueError("its MATLAB structure is broken")
    content = read_mat(path, uint16_codec="latin1")
    if "ALLEEG" in content:
        raise InputError(f"{path} holds several data sets. Save the one to analyse on its own.")
    fields: Struct = content.get("EEG", content)
    return fields | {"data": fields["data"] if isinstance(fields["data"], str) else ""}


def _structs(array: Any) -> Iterator[Struct]:
    """MATLAB's array of structures arrives as one structure of lists, unless it has one element."""
    if isinstance(array, list):
        yield from (each for each in array if isinstance(each, dict))
    elif isinstance(array, dict) and "latency" in array:
        if np.ndim(np.array(array["latency"], dtype=object)) == 0:
            yield array
        else:
            count = len(array["latency"])
            names = [n for n, v in array.items() if hasattr(v, "__len__") and len(v) == count]
            yield from ({name: array[name][row] for name in names} for row in range(count))


def _number(value: Any) -> float | None:
    numeric = np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"
    return float(np.asarray(value).item()) if numeric and np.isfinite(value) else None


def _text(value: Any) -> str:
    number = _number(value)
    return f"{number:.12g}" if number is not None else value if isinstance(value, str) else ""


def _marker(event: Struct) -> Marker:
    position, length = (_number(event["latency"]) or 0) - 1, _number(event.get("duration")) or 0
    label, kind = _text(event.get("type")), _text(event.get("code"))
    # What was imported from BrainVision keeps the marker's type as its code.
    if has_type(f"{kind}/"):
        return typed_marker(position, kind, label, length)
    return labelled_marker(position, label or "n/a", length=length)


def _epochs(source: Source, times_s: Any, events: list[Struct], fields: Struct) -> Source:
    length, zero = len(times_s), int(np.abs(times_s).argmin())
    count = source.samples // length
    bad = np.zeros(count, dtype=np.bool_)
    rejections = fields.get("reject")
    for name in _REJECTIONS if isinstance(rejections, dict) else ():
        if np.size(marks := (rejections or {}).get(name, ())) == count:
            bad |= np.ravel(marks).astype(bool)
    originals = [_number(event.get("latency")) for event in _structs(fields.get("urevent"))]
    markers: list[list[Marker]] = [[] for _ in range(count)]
    moments_s = np.full(count, np.nan)
    for event, marker in zip(events, map(_marker, events), strict=True):
        epoch, sample = divmod(round(marker.position), length)
        if not 0 <= epoch < count:
            continue
        if marks_bad(marker) or starts_segment(marker):
            bad[epoch] = True
        elif abs(sample - zero) <= 1:
            markers[epoch].append(marker)
            if 0 < (number := _number(event.get("urevent")) or 0) <= len(originals):
                moments_s[epoch] = (originals[int(number) - 1] or np.nan) / source.rate_hz
    return as_epochs(source, times_s, markers, bad.tolist(), moments_s)
