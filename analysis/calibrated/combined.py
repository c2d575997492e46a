"""Reaction time as a further score. Like the EEG's, it is blind to which item is the probe."""

import numpy as np

from analysis.calibrated.scoring import Bank
from analysis.calibrated.trials import Trials

# Reaction time says much in one person and nothing in the next, so several weights are tried.
_WEIGHTS = (0.4, 0.15, 1.0)
# A lapse of attention must not count for more than this many SDs.
_LONGEST_Z = 3.0


def with_reactions(bank: Bank, trials: Trials) -> Bank:
    timed = ~trials.is_target & (trials.reaction_s > 0)
    slowness = np.zeros(len(timed))
    if timed.any():
        logs = np.log(trials.reaction_s[timed])
        slowness[timed] = ((logs - logs.mean()) / (logs.std() + 1e-9)).clip(-_LONGEST_Z, _LONGEST_Z)
        # Items differ in reading time, which no number of trials averages away. So the unit is
        # how widely their means vary, and never less than the trials' noise would make it.
        _, which, counts = np.unique(trials.item[timed], return_inverse=True, return_counts=True)
        means = np.bincount(which, slowness[timed]) / counts
        slowness /= max(1, np.sqrt(np.mean(means**2 * counts)))
    scores = [(bank.scores + w * slowness[:, None]) / np.hypot(1, w) for w in _WEIGHTS]
    weights = np.tile(bank.weights, len(_WEIGHTS)) / len(_WEIGHTS)
    return Bank(np.hstack(scores), weights, bank.leading, bank.typical)
