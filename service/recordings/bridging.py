"""A few lost samples are drawn in, where so short a gap cannot matter under the low-pass."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.recordings.levels import runs_of
from service.recordings.source import Source, Span

# Beyond this share of a recording, too much of each trial would be drawn and not measured.
_MOST_BRIDGED = 0.1


def without_holes(source: Source, longest_s: float) -> Source:
    """Bridge lost samples and missing values up to `longest_s`; longer gaps are breaks.

    A channel that is mostly missing becomes flat.
    """
    longest = int(longest_s * source.rate_hz + 1e-6)
    short = [(at, count) for at, count in source.lost if count <= longest]
    if sum(count for _, count in short) > _MOST_BRIDGED * source.samples:
        short = []
    source = _opened(source, short) if short else source
    missing = ~np.isfinite(source.data_uv)
    if not missing.any():
        return source
    data_uv = source.data_uv
    dead = missing.mean(axis=1) > 0.5
    data_uv[dead], missing[dead] = 0, False
    used = np.array([name not in source.auxiliary for name in source.channels])
    lacking = missing[used].any(axis=0)
    if lacking.mean() <= _MOST_BRIDGED:
        for row in np.flatnonzero(missing.any(axis=1)):
            _draw_in(data_uv[row], missing[row], longest, source.breaks)
    data_uv[missing] = 0
    left = missing[used].any(axis=0)
    notes = []
    if drawn := int(np.sum(lacking & ~left)):
        notes.append(
            f"{source.name}: {drawn:,} lost samples ({drawn / source.samples:.1%}), in gaps of "
            f"{longest_s * 1000:g} ms or less, were bridged by straight lines."
        )
    if left.any():
        notes.append(
            f"{source.name} lacks {missing[used].sum():,} values; trials that touch them are "
            "left out."
        )
    if names := [name for name, gone in zip(source.channels, dead & used, strict=True) if gone]:
        notes.append(f"{source.name} lacks most values of {', '.join(names)}.")
    edges = np.flatnonzero(np.diff(missing[used]).any(axis=0)) + 1
    return replace(source, breaks=tuple(sorted({*source.breaks, *edges.tolist()}))).noting(*notes)


def _opened(source: Source, losses: list[tuple[int, int]]) -> Source:
    """Put missing values where the samples were lost, and move all that follows."""
    steps = np.ones(source.samples, dtype=np.intp)
    for at, count in losses:
        steps[at] += count
    old, new = np.arange(source.samples, dtype=np.float64), np.cumsum(steps) - 1
    shifts = new - old

    def moved(position: float) -> float:
        return position + float(np.interp(position, old, shifts))

    data_uv = np.full((len(source.channels), new[-1] + 1), np.nan, dtype=np.float32)
    data_uv[:, new] = source.data_uv
    closed = {at for at, _ in losses}
    times_s = source.times_s
    return replace(
        source,
        data_uv=data_uv,
        markers=tuple(replace(m, position=moved(m.position)) for m in source.markers),
        breaks=tuple(int(new[at]) for at in source.breaks if at not in closed),
        lost=tuple((int(new[at]), count) for at, count in source.lost if at not in closed),
        bad_spans=tuple(Span(moved(a), moved(b), channel) for a, b, channel in source.bad_spans),
        times_s=None if times_s is None else np.interp(np.arange(new[-1] + 1), new, times_s),
    )


def _draw_in(
    wave_uv: NDArray[np.float32], missing: NDArray[np.bool_], longest: int, breaks: tuple[int, ...]
) -> None:
    """Fill the short holes of one channel in place, and strike them from `missing`."""
    starts, lengths = runs_of(missing)
    edges = np.array([0, *breaks, len(wave_uv)])
    at_edge = np.searchsorted(edges, starts) < np.searchsorted(edges, starts + lengths, "right")
    drawn = np.repeat(missing[starts] & (lengths <= longest) & ~at_edge, lengths)
    known = np.flatnonzero(~missing)
    wave_uv[drawn] = np.interp(np.flatnonzero(drawn), known, wave_uv[known])
    missing[drawn] = False
