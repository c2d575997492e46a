"""The labels of the kept trials, as arrays."""

import copy
import math

import numpy as np

from analysis.epochs import Evidence

NO_CHANNEL = "No EEG channel was clean in enough of the trials. Refit the headset and test again."
_OF_TRIALS = ("item", "round", "row", "is_probe", "is_target", "strata", "compared", "reaction_s")


class Trials:
    """Attributes that start with `item_` have one entry an item; most others, one a kept trial.

    Attributes
    ----------
    strata
        Trials that may exchange labels: those of one row in one block. Numbered in the order of
        the rounds, so a later round adds strata and renumbers none.
    candidates
        The items that could have been the probe: probes and the irrelevants of their rows.
    ways_by_row
        For each of those rows, the ways to choose its probes.
    compared
        Whether a trial shows one of the candidates.
    """

    def __init__(self, evidence: Evidence) -> None:
        items = evidence.recording.items
        self.item_row = np.array([item.row for item in items], dtype=np.intp)
        self.item_is_probe = np.array([item.role == "probe" for item in items], dtype=np.bool_)
        self.item_is_target = np.array([item.role == "target" for item in items], dtype=np.bool_)

        self.item = np.array([trial.item for trial in evidence.kept], dtype=np.intp)
        self.round = np.array([trial.round for trial in evidence.kept], dtype=np.intp)
        self.row = self.item_row[self.item]
        self.is_probe = self.item_is_probe[self.item]
        self.is_target = self.item_is_target[self.item]
        blocks = np.array([trial.block for trial in evidence.kept], dtype=np.intp)
        keys = np.stack([self.round, blocks, self.row], axis=1)
        self.strata = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)

        candidate = np.zeros(len(items), dtype=np.bool_)
        self.ways_by_row = []
        for row in np.unique(self.item_row[self.item_is_probe]):
            members = (self.item_row == row) & ~self.item_is_target
            ways = math.comb(int(members.sum()), int(self.item_is_probe[members].sum()))
            if ways > 1:
                candidate |= members
                self.ways_by_row.append(ways)
        self.candidates = np.flatnonzero(candidate)
        self.compared = candidate[self.item]
        self.reaction_s = np.array([trial.reaction_s or 0.0 for trial in evidence.kept])
        self.probes, self.irrelevants = evidence.items("probe"), evidence.items("irrelevant")

    def first(self, count: int) -> "Trials":
        """The same for the first `count` trials."""
        part = copy.copy(self)
        for name in _OF_TRIALS:
            setattr(part, name, getattr(self, name)[:count])
        return part
