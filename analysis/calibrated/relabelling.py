"""Sums under every relabelling, or a sample of them, and their course through the looks.

In each array of sums, the first row belongs to the true labels.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis.calibrated.shapes import Floats
from analysis.draws import stream_key

# Up to this many relabellings are enumerated, and no more than this are drawn.
MAX_WAYS = 100_000
# Statistics this close are equal: the same scores, added in another order.
TIE = 1e-9

Indices = NDArray[np.intp]


def centred(values: Floats, strata: Indices) -> Floats:
    """The values, of shape (units, columns), less the mean of each unit's stratum."""
    _, which, counts = np.unique(strata, return_inverse=True, return_counts=True)
    totals = np.zeros((len(counts), values.shape[1]))
    np.add.at(totals, which, values)
    return np.asarray(values - (totals / counts[:, None])[which])


def every_sum(values: Floats, strata: Indices, chosen: NDArray[np.bool_]) -> Floats:
    """The sum of the chosen units' values, for every way to choose as many in each stratum."""
    sums = np.zeros((1, values.shape[1]))
    for stratum in np.unique(strata):
        inside = strata == stratum
        members = [*np.flatnonzero(inside & chosen), *np.flatnonzero(inside & ~chosen)]
        ways = list(combinations(members, np.sum(inside & chosen)))
        sums = (sums[:, None] + values[ways].sum(axis=1)).reshape(-1, values.shape[1])
    return sums


def sampled_sums(values: Floats, strata: Indices, labels: Indices, draws: int, seed: int) -> Floats:
    """Each label's sum as the labels are shuffled within strata; a label of -1 is not summed.

    Returns shape (1 + draws, labels, columns). A stratum's shuffles do not depend on the strata
    numbered after it, so every look of a session follows the same relabellings.
    """
    from analysis.kernels import shuffle_labels

    order = np.lexsort((labels < 0, strata))
    ends = np.searchsorted(strata[order], strata[order], side="right")
    places = np.flatnonzero(labels[order] >= 0)
    sums = np.zeros((1 + draws, labels.max() + 1, values.shape[1]))
    key = stream_key(seed, "calibrated")
    shuffle_labels(values, order, places, ends[places], labels[order][places], key, sums)
    return sums


class Race:
    """Takes every relabelling through the looks.

    A relabelling's rank at a look counts those that stopped earlier and those still going that
    score at least as high. It stops when its rank is within that look's budget, so no more than
    the budget ever stop. Rank over relabellings is the p-value of the stagewise ordering.
    """

    def __init__(self) -> None:
        self._stopped: Indices = np.empty(0, dtype=np.intp)

    def run(self, statistics: Floats, budget: int) -> tuple[int, int]:
        """The true labelling's rank at this look; and its rank if there had been no other."""
        scores = statistics.copy()
        scores[self._stopped] = np.inf
        # Whatever ties with the best one outside the budget stays outside it too.
        floor = np.partition(scores, -1 - budget)[-1 - budget]
        self._stopped = np.flatnonzero(scores - TIE > floor)
        return int(np.sum(scores >= scores[0] - TIE)), int(
            np.sum(statistics >= statistics[0] - TIE)
        )
