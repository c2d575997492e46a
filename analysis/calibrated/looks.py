"""The test's course: one look at the end, or one after each round."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.calibrated.allowance import Items, best_p
from analysis.calibrated.combined import with_reactions
from analysis.calibrated.design import Null, choose_null
from analysis.calibrated.relabelling import Race
from analysis.calibrated.scoring import Bank, Scorer
from analysis.calibrated.shapes import Floats
from analysis.calibrated.statistics import best_by_item, best_by_trial, mixed_by_item
from analysis.calibrated.trials import Trials
from analysis.calibrated.waves import Waves
from analysis.epochs import Evidence
from analysis.settings import AnalysisSettings


class Sight:
    """The scores of the first trials, as they stood after some round."""

    def __init__(self, waves: Waves, trials: Trials) -> None:
        self.trials = trials
        self._waves = waves

    @cached_property
    def scorer(self) -> Scorer:
        scorer = Scorer(self._waves, self.trials.is_target)
        # They hold the whole recording, which a look that is kept must not keep alive.
        del self._waves
        return scorer

    @cached_property
    def bank(self) -> Bank:
        return self.scorer.bank()

    @cached_property
    def cross_validated(self) -> Floats:
        return self.scorer.cross_validated()

    def items(self, scores: Floats) -> Items:
        """The means of the items that are no targets."""
        trials, pool = self.trials, ~self.trials.is_target
        return Items.of(scores[pool], trials.item[pool], trials.item_row, trials.strata[pool])


@dataclass(frozen=True)
class Look:
    """`p_value` allows for the looks so far, and `alone` is what this look gives by itself."""

    number: int
    sight: Sight
    null: Null
    p_value: float
    alone: float
    may_stop: bool


def sights(evidence: Evidence) -> Iterator[Sight]:
    """One for each look that the recording reaches. The last holds every trial."""
    trials, waves = Trials(evidence), Waves(evidence)
    rounds = 1 + max((trial.round for trial in evidence.recording.trials), default=0)
    for number in range(min(evidence.settings.looks, rounds) - 1):
        yield Sight(waves, trials.first(int(np.sum(trials.round <= number))))
    yield Sight(waves, trials)


class Course:
    """Takes the looks in turn. With `combined`, reaction time counts beside the EEG."""

    def __init__(self, settings: AnalysisSettings, *, combined: bool = False) -> None:
        self._settings, self._combined = settings, combined
        self._race = Race()
        self._taken = 0

    def look(self, sight: Sight) -> Look:
        settings, number = self._settings, self._taken
        self._taken += 1
        null = choose_null(sight.trials.ways_by_row, settings.alpha)
        if null.level == "trial" and settings.rules.item_allowance:
            alone = self._with_allowance(sight)
            p_value = min(1.0, alone / (self._spent(number + 1) - self._spent(number)))
            return Look(number, sight, null, p_value, alone, p_value <= settings.alpha)
        statistics = self._statistics(sight, null)
        # Rounded first, so that 0.29 × 100 is 29.
        allowed = math.floor(round(settings.alpha * len(statistics), 9))
        budget = math.floor(round(allowed * self._spent(number + 1), 9) + 0.5)
        rank, alone_rank = self._race.run(statistics, budget)
        ways = len(statistics)
        return Look(number, sight, null, rank / ways, alone_rank / ways, rank <= budget)

    def _spent(self, looks: int) -> float:
        return float((looks / self._settings.looks) ** self._settings.rules.spending_power)

    def _bank(self, sight: Sight) -> Bank:
        if not sight.scorer.channels:
            return Bank(np.zeros((len(sight.trials.item), 1)), np.ones(1))
        return with_reactions(sight.bank, sight.trials) if self._combined else sight.bank

    def _with_allowance(self, sight: Sight) -> float:
        bank, trials = self._bank(sight), sight.trials
        items = sight.items(bank.scores[:, : bank.leading])
        return best_p(items, items.contrast(trials.probes, trials.irrelevants), trials.irrelevants)

    def _statistics(self, sight: Sight, null: Null) -> Floats:
        settings, trials = self._settings, sight.trials
        if settings.rules.shapes:
            return mixed_by_item(self._bank(sight), trials, settings)
        scores = sight.scorer.scores() if sight.scorer.channels else self._bank(sight).scores
        return (best_by_item if null.level == "item" else best_by_trial)(scores, trials, settings)
