"""BioSemi's status word: sixteen trigger lines, and above them the amplifier's own state."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.recordings.levels import runs_of
from service.recordings.source import Source, Span

_NEW_EPOCH = 1 << 16
_CMS_IN_RANGE = 1 << 20


def levels_are_bits(steps: NDArray[np.int64]) -> bool:
    """Other programs write a Status whose codes are spread over all 24 bits by a scale."""
    return len(np.unique(steps >> 16 & ~((_NEW_EPOCH | _CMS_IN_RANGE) >> 16))) <= 2


def with_amplifier_state(source: Source, bits: NDArray[np.int64], samples_each: float) -> Source:
    """One bit is raised for a moment after each pause; another drops while the reference is off."""
    resumed = [start for start, stop in _stretches(bits & _NEW_EPOCH != 0) if stop < len(bits)]
    in_range = bits & _CMS_IN_RANGE != 0
    adrift = _stretches(~in_range) if in_range.any() else []
    return replace(
        source,
        breaks=(*source.breaks, *(round(start * samples_each) for start in resumed)),
        bad_spans=tuple(Span(start * samples_each, stop * samples_each) for start, stop in adrift),
    )


def _stretches(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    runs = zip(*runs_of(flags), strict=True)
    return [(int(start), int(start + length)) for start, length in runs if flags[start]]
