"""How far the probes stand out, under every relabelling. The true labels come first."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.calibrated.relabelling import MAX_WAYS, centred, every_sum, sampled_sums
from analysis.calibrated.scoring import Bank
from analysis.calibrated.shapes import Floats
from analysis.calibrated.trials import Trials
from analysis.settings import AnalysisSettings

# The effect, in standard errors, that the likelihood ratio is tuned to: near the edge of detection.
_TUNED_Z = 3.0
# Two of these multiply to less than the largest float.
_MOST_EXPONENT = 350.0


def mixed_by_item(bank: Bank, trials: Trials, settings: AnalysisSettings) -> Floats:
    """The log likelihood ratio of each choice of probes, averaged over the bank's templates."""
    values, noise = _item_values(bank.scores, trials)
    values *= _TUNED_Z / noise
    rows, chosen = trials.item_row[trials.candidates], trials.item_is_probe[trials.candidates]
    if math.prod(trials.ways_by_row) > MAX_WAYS:
        sums = _sampled(values, rows, chosen, settings)
        return np.asarray(np.log(_ratio(sums) @ bank.weights))
    # The ratio is a product over rows, so two halves of them meet in one matrix product.
    early = rows < np.median(np.unique(rows))
    first, second = (_ratio(every_sum(values[h], rows[h], chosen[h])) for h in (early, ~early))
    return np.asarray(np.log((first * bank.weights) @ second.T).ravel())


def best_by_item(scores: Floats, trials: Trials, settings: AnalysisSettings) -> Floats:
    """The sum over the probes for each choice of them, under its best template."""
    values, _ = _item_values(scores, trials)
    rows, chosen = trials.item_row[trials.candidates], trials.item_is_probe[trials.candidates]
    if math.prod(trials.ways_by_row) <= MAX_WAYS:
        return np.asarray(every_sum(values, rows, chosen).max(axis=1))
    return np.asarray(_sampled(values, rows, chosen, settings).max(axis=1))


def best_by_trial(scores: Floats, trials: Trials, settings: AnalysisSettings) -> Floats:
    """The same for shuffles of the trials' labels."""
    strata, row = trials.strata[trials.compared], trials.row[trials.compared]
    chosen = trials.is_probe[trials.compared]
    probes, others = (np.bincount(row, mask)[row] for mask in (chosen, ~chosen))
    values = centred(scores[trials.compared], strata)
    values *= (1 / np.maximum(probes, 1) + 1 / np.maximum(others, 1))[:, None]
    return np.asarray(_sampled(values, strata, chosen, settings).max(axis=1))


def _item_values(scores: Floats, trials: Trials) -> tuple[Floats, float]:
    """Each candidate's distance from the rest of its row; and the SD of their sum in noise."""
    items = trials.candidates
    rows, chosen = trials.item_row[items], trials.item_is_probe[items]
    shown = trials.item == items[:, None]
    counts = shown.sum(axis=1)
    means = shown @ scores / np.maximum(counts, 1)[:, None]
    # An item with no clean trial stands level with its row, and may still be drawn.
    values = np.zeros_like(means)
    values[counts > 0] = centred(means[counts > 0], rows[counts > 0])
    sizes = np.bincount(rows)[rows]
    probes = np.bincount(rows, chosen)[rows]
    noise = np.sqrt(np.sum(probes / (sizes - probes) / np.maximum(counts, 1)))
    return values * (sizes / (sizes - probes))[:, None], float(noise)


def _ratio(sums: Floats) -> Floats:
    return np.asarray(np.exp(sums.clip(-_MOST_EXPONENT, _MOST_EXPONENT)))


def _sampled(
    values: Floats, strata: NDArray[np.intp], chosen: NDArray[np.bool_], settings: AnalysisSettings
) -> Floats:
    draws = min(settings.draws, MAX_WAYS)
    if not chosen.any():
        return np.zeros((1 + draws, values.shape[1]))
    return sampled_sums(values, strata, np.where(chosen, 0, -1), draws, settings.seed)[:, 0]
