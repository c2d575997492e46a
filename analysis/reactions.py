"""Reaction times. Only `calibrated-combined` finds recognition in them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.epochs import Evidence


def reactions_s(evidence: Evidence, items: Sequence[int]) -> NDArray[np.float64]:
    """The reaction times of the kept trials of `items` in which a button was pressed."""
    wanted = set(items)
    return np.array(
        [t.reaction_s for t in evidence.kept if t.item in wanted and t.reaction_s is not None]
    )


def greater_p(ones: NDArray[np.floating], others: NDArray[np.floating]) -> float:
    """The one-sided p-value of Welch's test that `ones` have the larger mean."""
    if min(len(ones), len(others)) < 2:
        return 1.0
    variances = np.array([np.var(each, ddof=1) / len(each) for each in (ones, others)], dtype=float)
    difference = float(ones.mean() - others.mean())
    if variances.sum() < 1e-18:
        return 0.0 if difference > 1e-9 else 1.0
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(ones) - 1, len(others) - 1])
    return float(special.stdtr(freedom, -difference / np.sqrt(variances.sum())))
