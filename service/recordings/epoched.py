"""Recordings that are already cut into epochs. These lie end to end, with a break between each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.ground.errors import InputError
from service.recordings.source import Marker, Source, Span


def as_epochs(
    source: Source,
    times_s: NDArray[np.float64],
    markers: Sequence[Sequence[Marker]],
    bad: Sequence[bool],
    moments_s: NDArray[np.float64] | None,
) -> Source:
    """`markers` holds those at each epoch's time 0; `moments_s`, when that was in the recording."""
    length, zero = len(times_s), int(np.abs(times_s).argmin())
    if not times_s[0] <= 0 <= times_s[-1]:
        raise InputError(
            f"The epochs of {source.name} run from {times_s[0]:g} to {times_s[-1]:g} s, so they "
            "lack the stimulus. Give the continuous recording."
        )
    starts = range(0, source.samples, length)
    placed = (
        replace(marker, position=float(start + zero), length=0.0)
        for start, found in zip(starts, markers, strict=True)
        for marker in found
    )
    in_order = moments_s is not None and bool(np.all(np.diff(moments_s) >= 0))
    return replace(
        source,
        format=f"{source.format} epochs",
        markers=tuple(placed),
        triggers=(),
        breaks=tuple(starts[1:]),
        bad_spans=tuple(Span(at, at + length) for at, b in zip(starts, bad, strict=True) if b),
        times_s=np.add.outer(moments_s, times_s).ravel()
        if moments_s is not None and in_order
        else None,
        epoch_s=(zero / source.rate_hz, (length - zero) / source.rate_hz),
    ).noting(
        f"{source.name} was cut into epochs before it came here. Whatever was filtered, "
        "corrected or dropped then cannot be checked."
    )
