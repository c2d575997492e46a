"""From a path to a Source: read the file, then do what every format needs."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.channels import find_channel
from service.ground.errors import InputError
from service.recordings.archives import is_packed, unpacked
from service.recordings.behaviour import judged, with_comments
from service.recordings.bids import find_runs, sidecar, with_sidecars
from service.recordings.bridging import without_holes
from service.recordings.events import with_events
from service.recordings.formats import SUFFIXES, main_file, read_file
from service.recordings.source import Source
from service.recordings.spans import with_bad_spans, with_breaks, with_pauses
from service.recordings.triggers import with_triggers
from service.recordings.twins import without_twins
from service.recordings.units import observed_rail


def read_recording(
    path: Path,
    *,
    events: Path | None = None,
    markers: str | None = None,
    trigger_mask: int | None = None,
    channel_names: Sequence[str] | None = None,
    scale: float = 1.0,
    stream: str | None = None,
    eye_channel: str | None = None,
    exclude: Sequence[str] = (),
    bridge_s: float = 0.0,
) -> Source:
    """Read one run, from its file or from a BIDS folder or an archive that holds only that run.

    Parameters
    ----------
    events
        A table whose markers replace the recording's own.
    markers, trigger_mask
        The one channel or stream to take markers from, and the trigger lines to heed.
    channel_names
        Names for the first channels, in order; any further channels become auxiliary.
    scale
        Multiplies every value, for a file saved in the wrong unit.
    stream
        The name or number of the EEG stream, where an XDF file has several.
    eye_channel, exclude
        The channel that records blinks, and channels to make auxiliary.
    bridge_s
        The longest loss of samples to bridge.
    """
    if not (math.isfinite(scale) and scale != 0):
        raise InputError(f"The scale is {scale}. Give a number other than 0, such as 1e-6.")
    if events and (markers or trigger_mask is not None):
        raise InputError(
            "--events replaces the recording's markers, so it takes neither --markers nor "
            "--trigger-mask. Give one or the other."
        )
    source = with_breaks(_read(path, events, markers, trigger_mask, stream))
    source = with_bad_spans(with_pauses(_stimuli(source)))
    if channel_names:
        source = _renamed(source, channel_names)
    source = _with_choices(replace(source, channels=_unique(source.channels)), eye_channel, exclude)
    with np.errstate(over="ignore"):
        source = replace(source, data_uv=source.data_uv * np.float32(scale), scale=scale)
    source = without_holes(source, bridge_s)
    return replace(source, rail_uv=_rail(source))


def _read(
    path: Path, events: Path | None, markers: str | None, mask: int | None, stream: str | None
) -> Source:
    if is_packed(path):
        with unpacked(path) as folder:
            source = _read(_only_recording(folder), events, markers, mask, stream)
        return replace(
            source,
            name=str(path),
            files=(path, *(file for file in source.files if folder not in file.parents)),
            notes=tuple(note.replace(str(folder), str(path)) for note in source.notes),
        )
    run, *others = find_runs(path)
    if others:
        raise InputError(f"{path} holds {len(others) + 1} runs. Name one, such as {run}.")
    run = main_file(run)
    if markers is None and mask is None:
        events = events or _bids_events(run)
    source = with_sidecars(read_file(run, stream, needs_markers=events is None), run)
    return with_events(source, events) if events else with_triggers(source, markers, mask)


def _only_recording(folder: Path) -> Path:
    """Tables beside a recording, and the data files of a header, are no recordings themselves."""
    found = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in SUFFIXES and path.parent.suffix.lower() != ".mff"
    ]
    for lesser in ((".csv", ".tsv", ".txt"), (".dat",)):
        found = [path for path in found if path.suffix.lower() not in lesser] or found
    found = found or sorted(filter(Path.is_file, folder.rglob("*")))
    if len(found) != 1 or is_packed(found[0]):
        names = ", ".join(path.name for path in found[:5]) or "nothing"
        raise InputError(f"{folder} holds {names}, and not one recording. Unpack it, and name one.")
    return found[0]


def _bids_events(path: Path) -> Path | None:
    table = sidecar(path, "events.tsv")
    # A run with nothing to mark may have a table of headings alone.
    return table if table and len(table.read_bytes().strip().splitlines()) > 1 else None


def _stimuli(source: Source) -> Source:
    """Put the markers in order, and settle which of them are stimuli."""
    ordered = tuple(sorted(source.markers, key=lambda marker: marker.position))
    source = judged(without_twins(with_comments(replace(source, markers=ordered))))
    outside = sum(not -0.5 <= m.position < source.samples - 0.5 for m in source.markers)
    if outside and not source.failed_checks:
        return source.noting(
            f"{outside} of the {len(source.markers)} markers of {source.name} lie outside its "
            "EEG, which may be cut short."
        )
    return source


def _renamed(source: Source, names: Sequence[str]) -> Source:
    if len(names) > len(source.channels) or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            f"{source.name} has {len(source.channels)} channels: {', '.join(source.channels)}. "
            f"Give each at most one name, all different, in that order; {len(names)} were given."
        )
    channels = _unique((*names, *source.channels[len(names) :]))
    renamed = dict(zip(source.channels, channels, strict=True))
    eye_channel = dict(zip(source.channels, names, strict=False)).get(source.eye_channel or "")
    return replace(
        source,
        channels=channels,
        eye_channel=eye_channel,
        auxiliary=frozenset(channels[len(names) :]),
        bad_spans=tuple(s._replace(channel=renamed.get(s.channel, "")) for s in source.bad_spans),
    )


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


def _rail(source: Source) -> float | None:
    rows = [row for row, name in enumerate(source.channels) if name not in source.auxiliary]
    return observed_rail(source.data_uv[rows]) if rows else None
