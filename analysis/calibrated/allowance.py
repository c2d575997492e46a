"""P-values that allow for items differing in how striking they are.

Shuffling trials takes any item that stands out for a recognised one. Where items cannot be
relabelled, an item's own effect is instead treated as a random draw. How widely such draws spread
is estimated from the other items, and every spread that they leave plausible is averaged over.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

from analysis.calibrated.relabelling import centred
from analysis.calibrated.shapes import Floats

ASSUMPTION = (
    "There were too few items to compare them exactly, so the calibrated test allowed for "
    "differences between items as far as the others showed them. An item that is far more "
    "striking than its alternatives would still pass for a recognised one."
)
# The SD between items, in SDs of a single trial: the values tried, and the median and the SD of
# the logarithm that are expected before any is seen.
_SPREADS = np.geomspace(0.005, 8, 80)
_EXPECTED = (0.15, 0.7)
# A few items stand out a lot, and none stands back as far.
_SKEW = 1.0

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Items:
    """Each item's mean score, in SDs of a single trial. `means` has shape (items, templates)."""

    means: Floats
    counts: Indices
    rows: Indices
    correlation: Floats

    @classmethod
    def of(cls, scores: Floats, shown: Indices, rows: Indices, strata: Indices) -> "Items":
        """From the scores of some trials, the item that each showed, and every item's row."""
        # Without each block's own level, so that a drift cannot favour the items shown late.
        scores = centred(scores, strata)
        counts = np.bincount(shown, minlength=len(rows))
        means = (shown == np.arange(len(rows))[:, None]) @ scores / np.maximum(counts, 1)[:, None]
        residual = scores - means[shown]
        freedom = len(scores) - np.count_nonzero(counts) - len(set(strata)) + len(set(rows[shown]))
        covariance = residual.T @ residual / max(1, freedom)
        noise = np.sqrt(np.diag(covariance))
        noise[noise < 1e-9] = 1
        return cls(means / noise, counts, rows, covariance / np.outer(noise, noise))

    def contrast(self, chosen: Sequence[int], others: Sequence[int]) -> Floats:
        """Weights that give the mean, over rows, of the chosen items less the row's others."""
        weights = np.zeros(len(self.rows))
        for row in np.unique(self.rows[list(chosen)]):
            own, rest = (self._seen(group, row) for group in (chosen, others))
            if own and rest:
                weights[own] += 1 / len(own)
                weights[rest] -= self.counts[rest] / self.counts[rest].sum()
        return weights / max(1, weights[weights > 0].sum())

    def _seen(self, items: Sequence[int], row: int) -> list[int]:
        return [item for item in items if self.rows[item] == row and self.counts[item]]


class Chance:
    """How a contrast varies when nothing is recognised, going by the items `others`."""

    def __init__(self, items: Items, weights: Floats, others: Sequence[int], column: int = 0):
        self.effect = float(weights @ items.means[:, column])
        counts = np.maximum(items.counts, 1)
        variance = weights**2 @ (1 / counts) + _SPREADS**2 * (weights @ weights)
        self._sds = np.sqrt(variance)
        self._skews = np.maximum(_SKEW * _SPREADS**3 * np.sum(weights**3) / variance**1.5, 0.01)
        self._chances = _plausible(items, others, column)

    def tail(self, size: float) -> float:
        """The chance of a contrast this large, by a gamma distribution for each spread."""
        shape = 4 / self._skews**2
        reach = np.maximum(shape + size / self._sds * np.sqrt(shape), 0)
        return float(self._chances @ special.gammaincc(shape, reach))

    def size(self, tail: float) -> float:
        """The contrast that chance exceeds this often."""
        reach = 100 * self._sds.max()
        return float(scipy.optimize.brentq(lambda size: self.tail(size) - tail, -reach, reach))

    def findable(self, alpha: float) -> float:
        """The true effect that reaches `alpha` four times in five."""
        return self.size(alpha) - self.size(0.8)


def best_p(items: Items, weights: Floats, others: Sequence[int]) -> float:
    """The p-value of a contrast under its best template, corrected for that choice.

    The correction is the bound of Hunter 1976 and Worsley 1982: each further template adds the
    chance that it passes while the likest one before it does not.
    """
    if not weights.any():
        return 1.0
    chances = (Chance(items, weights, others, column) for column in range(items.means.shape[1]))
    least = max(min(chance.tail(chance.effect) for chance in chances), 1e-12)
    likest = np.array([row[:n].max() for n, row in enumerate(items.correlation) if n]).clip(0, 1)
    further = 2 * special.owens_t(special.ndtri(least), np.sqrt((1 - likest) / (1 + likest)))
    return float(min(1, least + further.sum()))


def _plausible(items: Items, others: Sequence[int], column: int) -> Floats:
    """The chance of each of the spreads, given how `others` differ within their rows."""
    median, width = _EXPECTED
    log_chances = -0.5 * (np.log(_SPREADS / median) / width) ** 2
    seen = np.array([item for item in others if items.counts[item]], dtype=np.intp)
    for row in np.unique(items.rows[seen]):
        own = seen[items.rows[seen] == row]
        precision = 1 / (_SPREADS[:, None] ** 2 + 1 / items.counts[own])
        means, total = items.means[own, column], precision.sum(axis=1)
        misfit = precision @ means**2 - (precision @ means) ** 2 / total
        log_chances += (np.log(precision).sum(axis=1) - np.log(total) - misfit) / 2
    return np.asarray(special.softmax(log_chances))
