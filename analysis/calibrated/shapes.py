"""What recognition looks like at Pz, as the templates that a trial is scored with."""

import numpy as np
from numpy.typing import NDArray

from analysis.revisions import Shape

Floats = NDArray[np.float64]

# People differ, so plain P3bs stand beside the fitted shapes: each peak time in each width.
_PEAKS_S = np.arange(0.33, 0.7, 0.04)
_WIDTHS = (0.17, 0.24, 0.32)
_PEAK_PRIOR_S = (0.49, 0.1)


def bump(times_s: Floats, centre_s: Floats | float, width_s: Floats | float) -> Floats:
    """A Gaussian of height 1."""
    return np.asarray(np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2))


def fitted(times_s: Floats, shape: Shape) -> Floats:
    """A P3b of height 1, with a dip before it and a trough after it."""
    dip = shape.dip * bump(times_s, shape.dip_s, 0.045)
    trough = shape.trough * bump(times_s, shape.trough_s, 0.2)
    return bump(times_s, shape.peak_s, shape.width_s) - dip - trough


def plain(times_s: Floats, peaks_s: Floats, width: float = 0.22) -> Floats:
    """For each peak time a wave of height 1, broader the later it is, and its late trough."""
    peak_s = peaks_s[:, None]
    return bump(times_s, peak_s, width * peak_s) - 0.3 * bump(times_s, peak_s + 0.6, 0.2)


def plain_family(times_s: Floats) -> tuple[Floats, Floats]:
    """Shape (waves, times); and how likely each is beforehand."""
    chances = np.tile(bump(_PEAKS_S, *_PEAK_PRIOR_S), len(_WIDTHS))
    return np.vstack(
        [plain(times_s, _PEAKS_S, width) for width in _WIDTHS]
    ), chances / chances.sum()
