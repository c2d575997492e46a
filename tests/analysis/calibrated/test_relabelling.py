from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from analysis.calibrated.design import Null, choose_null
from analysis.calibrated.relabelling import Race, every_sum, sampled_sums

# Each unit's value is a bit of its own, so a sum tells which units were chosen.
BITS = 2.0 ** np.arange(7)[:, None]
STRATA = np.array([0, 1, 0, 1, 0, 1, 1])
CHOSEN = np.array([0, 1, 1, 0, 0, 0, 1], dtype=bool)
POSSIBLE = {
    one + sum(two)
    for one, two in product(BITS[STRATA == 0, 0], combinations(BITS[STRATA == 1, 0], 2))
}


@pytest.mark.parametrize(
    ("sizes", "alpha", "null"),
    [
        ([3] * 6, 0.01, Null("item", 729)),
        ([3] * 5, 0.01, Null("item", 243)),
        ([200], 0.01, Null("item", 200)),
        ([199], 0.01, Null("trial", 199)),
        ([3] * 4, 0.01, Null("trial", 81)),
        ([3] * 4, 0.05, Null("item", 81)),
        ([3] * 6, 0.001, Null("trial", 729)),
    ],
)
def test_items_are_relabelled_when_their_ways_reach_half_of_alpha(sizes, alpha, null):
    assert choose_null(sizes, alpha) == null


def test_enumeration_gives_every_way_once_and_the_true_one_first():
    sums = every_sum(BITS, STRATA, CHOSEN)[:, 0]
    assert sorted(sums) == sorted(POSSIBLE)
    assert sums[0] == BITS[CHOSEN].sum()


def test_sampling_draws_every_way_equally_often_and_independently():
    sums = sampled_sums(BITS, STRATA, np.where(CHOSEN, 0, -1), 40_000, 1)[:, 0, 0]
    assert sums[0] == BITS[CHOSEN].sum()
    assert set(sums) == POSSIBLE
    pairs = Counter(zip(sums[1::2], sums[2::2], strict=True))
    assert len(pairs) == len(POSSIBLE) ** 2
    assert stats.chisquare(list(pairs.values())).pvalue > 0.001


def test_later_strata_leave_the_shuffles_of_earlier_ones_alone():
    labels, first = np.where(CHOSEN, 0, -1), STRATA == 0
    alone = sampled_sums(BITS[first], STRATA[first], labels[first], 200, 1)
    assert np.array_equal(sampled_sums(BITS * first[:, None], STRATA, labels, 200, 1), alone)


def follow_looks(statistics, budgets):
    race = Race()
    for look, budget in enumerate(budgets):
        rank, _ = race.run(statistics[:, look], budget)
        if rank <= budget:
            break
    return look, rank


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_whichever_relabelling_is_true_the_looks_keep_to_their_budgets(decimals):
    statistics = np.random.default_rng(0).normal(size=(243, 5)).cumsum(axis=1).round(decimals)
    budgets = [1, 3, 4, 5, 7]
    looks, ranks = np.transpose(
        [follow_looks(np.roll(statistics, -true, axis=0), budgets) for true in range(243)]
    )
    for look, budget in enumerate(budgets):
        assert np.sum((looks <= look) & (ranks <= budget)) <= budget
    # The rank is a valid p-value at every level, and without ties it wastes nothing.
    assert np.all(np.sort(ranks) >= np.arange(1, 244))
    assert decimals < 8 or sorted(ranks) == list(range(1, 244))
