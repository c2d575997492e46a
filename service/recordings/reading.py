"""From a path to a Source: choose the reader, then do what every format needs."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.channels import find_channel
from service.files.text import check_file, tidy
from service.ground.errors import InputError
from service.recordings.bids import find_runs, sidecar, with_sidecars
from service.recordings.brainvision import read_brainvision
from service.recordings.edf import read_edf
from service.recordings.events import with_events
from service.recordings.headset_text import read_headset_text
from service.recordings.markers import code_of, starts_segment
from service.recordings.raw import read_eeglab, read_fif
from service.recordings.source import MAX_RECORDING_BYTES, Source
from service.recordings.units import observed_rail
from service.recordings.xdf import read_xdf

_HEADER_OF = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_FORMATS = (
    "BrainVision (.vhdr), EDF, BDF, XDF, EEGLAB (.set), FIF, a BIDS folder, or the text of "
    "muse-lsl, Muse Monitor, the OpenBCI GUI or BrainFlow (.csv, .tsv, .txt)"
)


def read_recording(
    path: Path,
    *,
    events: Path | None = None,
    channel_names: Sequence[str] | None = None,
    scale: float = 1.0,
    stream: str | None = None,
    eye_channel: str | None = None,
    exclude: Sequence[str] = (),
) -> Source:
    """Read one run, from its file or from a BIDS folder that holds only that run.

    Parameters
    ----------
    events
        A table whose markers replace the recording's own.
    channel_names
        Names for the first channels, in order; any further channels become auxiliary.
    scale
        Multiplies every value, for a file saved in the wrong unit.
    stream
        The name or number of the EEG stream, where an XDF file has several.
    eye_channel, exclude
        The channel that records blinks, and channels to make auxiliary.
    """
    if not (math.isfinite(scale) and scale != 0):
        raise InputError(f"The scale is {scale}. Give a number other than 0, such as 1e-6.")
    path = _one_run(path)
    events = events or _bids_events(path)
    source = with_sidecars(_read(path, stream, with_markers=events is None), path)
    if events is not None:
        source = with_events(source, events)
    if channel_names:
        source = _renamed(source, channel_names)
    source = _with_choices(replace(source, channels=_unique(source.channels)), eye_channel, exclude)
    with np.errstate(over="ignore"):
        source = _without_holes(replace(source, data_uv=source.data_uv * np.float32(scale)))
    return _ordered(replace(source, rail_uv=_rail(source)))


def _one_run(path: Path) -> Path:
    run, *others = find_runs(path)
    if others:
        raise InputError(f"{path} holds {len(others) + 1} runs. Name one, such as {run}.")
    if suffix := _HEADER_OF.get(run.suffix.lower()):
        headers = (run.with_suffix(suffix), run.with_suffix(suffix.upper()))
        if header := next(filter(Path.is_file, headers), None):
            return header
        check_file(run, MAX_RECORDING_BYTES)
        raise InputError(
            f"{run} cannot be read without a header that gives its channels and rate, and "
            f"{headers[0].name} is missing. Copy it into the same folder."
        )
    return run


def _bids_events(path: Path) -> Path | None:
    table = sidecar(path, "events.tsv")
    # A run with nothing to mark may have a table of headings alone.
    return table if table and len(table.read_bytes().strip().splitlines()) > 1 else None


def _read(path: Path, stream: str | None, *, with_markers: bool) -> Source:
    try:
        check_file(path, MAX_RECORDING_BYTES)
        match path.suffix.lower():
            case ".vhdr":
                return read_brainvision(path, with_markers=with_markers)
            case ".edf" | ".bdf":
                return read_edf(path)
            case ".xdf":
                return read_xdf(path, stream)
            case ".set":
                return read_eeglab(path)
            case ".fif":
                return read_fif(path)
            case ".csv" | ".tsv" | ".txt":
                return read_headset_text(path)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{error.filename} may not be read. Check its permissions.") from error
    except Exception as error:  # The libraries meet a damaged file with any exception at all.
        detail = (
            tidy(str(error)).partition(", please report")[0][:160].rstrip(".")
            or type(error).__name__
        )
        raise InputError(
            f"{path} is damaged, cut short, or not the {path.suffix} file that its name says "
            f"({detail}). Copy or export it again."
        ) from error
    raise InputError(f"{path} is not in a format that can be read. Export it as {_FORMATS}.")


def _renamed(source: Source, names: Sequence[str]) -> Source:
    if len(names) > len(source.channels) or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            f"{source.name} has {len(source.channels)} channels: {', '.join(source.channels)}. "
            f"Give each at most one name, all different, in that order; {len(names)} were given."
        )
    channels = _unique((*names, *source.channels[len(names) :]))
    eye_channel = dict(zip(source.channels, names, strict=False)).get(source.eye_channel or "")
    auxiliary = frozenset(channels[len(names) :])
    return replace(source, channels=channels, eye_channel=eye_channel, auxiliary=auxiliary)


def _with_choices(source: Source, eye_channel: str | None, unused: Sequence[str]) -> Source:
    """Apply the user's word on which channel lies near the eyes, and which to leave out."""

    def named(name: str) -> str:
        row = find_channel(source.channels, name)
        if row is None:
            raise InputError(
                f"{source.name} has no channel {name}. Choose from {', '.join(source.channels)}."
            )
        return source.channels[row]

    eye_channel = named(eye_channel) if eye_channel else source.eye_channel
    auxiliary = (source.auxiliary - {eye_channel}) | set(map(named, unused))
    return replace(source, eye_channel=eye_channel, auxiliary=auxiliary)


def _unique(channels: Sequence[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    names = []
    for name in channels:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
    return tuple(names)


def _without_holes(source: Source) -> Source:
    """Make a break of each edge of missing values. A channel that is mostly missing is flat."""
    missing = ~np.isfinite(source.data_uv)
    if not missing.any():
        return source
    dead = missing.mean(axis=1) > 0.5
    source.data_uv[dead] = 0
    source.data_uv[missing] = 0
    used = ~dead & [name not in source.auxiliary for name in source.channels]
    edges = np.flatnonzero(np.diff(missing[used]).any(axis=0)) + 1
    note = f"{source.name} lacks {missing.sum():,} values; trials that touch them are left out."
    return replace(source, breaks=(*source.breaks, *edges.tolist()), notes=(*source.notes, note))


def _rail(source: Source) -> float | None:
    rows = [row for row, name in enumerate(source.channels) if name not in source.auxiliary]
    return observed_rail(source.data_uv[rows]) if rows else None


def _ordered(source: Source) -> Source:
    """Sort markers and breaks, counting once an event that is both an annotation and a trigger."""
    cuts = {math.ceil(round(m.position, 2)) for m in source.markers if starts_segment(m)}
    breaks = sorted(sample for sample in {*source.breaks, *cuts} if 0 < sample < source.samples)
    latest: dict[tuple[str, bool], float] = {}
    markers = []
    for marker in sorted(source.markers, key=lambda marker: marker.position):
        key = code_of(marker.label), marker.stimulus
        if not starts_segment(marker) and marker.position - latest.get(key, -math.inf) > 1:
            markers.append(marker)
            latest[key] = marker.position
    notes = source.notes
    if outside := sum(not -0.5 <= m.position < source.samples - 0.5 for m in markers):
        notes += (
            f"{outside} of the {len(markers)} markers of {source.name} lie outside its EEG, "
            "which may be cut short.",
        )
    return replace(source, markers=tuple(markers), breaks=tuple(breaks), notes=notes)
