"""The search among candidates in several categories."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.assess import assess
from analysis.calibrated.allowance import Items
from analysis.calibrated.unknown_probe import with_allowance
from analysis.settings import AnalysisSettings
from tests.analysis.synthetic import probe_rows, record

CANDIDATES = tuple(replace(item, role="irrelevant") for item in probe_rows(3, 4))
KNOWN = {"a3": 25, "c1": 25}


def searched(recording, **settings):
    return assess(recording, AnalysisSettings(draws=2000, **settings), search=True)


@pytest.fixture(scope="module")
def knowing():
    return record(CANDIDATES, KNOWN, repeats=20, every_s=2, rate_hz=100)


@pytest.mark.parametrize("primary", ["calibrated", "amplitude", "blind-imax"])
def test_each_category_names_its_own_candidate_or_says_that_none_stands_out(knowing, primary):
    found = searched(knowing, primary=primary)
    assert found.determination == "information-present"
    assert [category.named for category in found.categories] == [["a3"], [], ["c1"]]
    assert [category.ranking[0] for category in found.categories[::2]] == ["a3", "c1"]
    assert found.categories[1].reason == "No item stands out."
    assert '"a3" and "c1"' in found.reason


def test_ranks_run_within_a_category_and_the_correction_over_all(knowing):
    found = searched(knowing)
    for category in found.categories:
        figures = [found.items[name]["calibrated"] for name in category.ranking]
        assert [each["rank"] for each in figures] == [1, 2, 3, 4, 5]
        assert [each["p_value"] for each in figures] == sorted(each["p_value"] for each in figures)
        tied = [each["effect"] for each in figures if each["p_value"] == 1]
        assert tied == sorted(tied, reverse=True)
    leader = found.items[found.categories[1].ranking[0]]["calibrated"]
    # Corrected for its own five alone, it would be at most five times as large.
    assert leader["p_corrected"] > min(0.9, 6 * leader["p_value"])


def test_a_category_whose_items_are_all_striking_names_none():
    striking = {item.name: 25 for item in CANDIDATES if item.row == 1}
    found = searched(record(CANDIDATES, striking, repeats=20, every_s=2, rate_hz=100))
    assert {finding.determination for finding in found.methods.values()} == {"not-detected"}
    assert found.reason.startswith("No item stands out.")
    assert all(not category.named for category in found.categories)


def test_nothing_is_named_on_inadequate_data(knowing):
    found = searched(replace(knowing, failed_checks=("The attention check failed.",)))
    assert (found.determination, found.reason) == ("indeterminate", "The attention check failed.")
    assert all(not each.named and "inadequate" in each.reason for each in found.categories)


def test_a_candidate_with_few_clean_trials_is_neither_named_nor_passed_over_in_silence(knowing):
    lost = {"c1": 12, "b2": 20}
    trials = []
    for trial in knowing.trials:
        name = CANDIDATES[trial.item].name
        lost[name] = lost.get(name, 0) - 1
        trials.append(replace(trial, rejected="eye") if lost[name] >= 0 else trial)
    found = searched(replace(knowing, trials=tuple(trials)))
    assert [category.named for category in found.categories] == [["a3"], [], []]
    assert 'too few clean trials of "c1"' in found.categories[2].reason
    assert found.categories[1].ranking[-1] == "b2"
    assert found.items["b2"]["calibrated"]["rank"] is None


def corrected(effects, rng):
    """For three rows of six, whose items have these true effects and 48 trials each."""
    means = effects + rng.standard_normal(18) / np.sqrt(48)
    items = Items(means[:, None], np.full(18, 48), np.arange(18) // 6, np.ones((1, 1)))
    return with_allowance(items, np.arange(18))[1]


def test_answers_known_in_every_category_do_not_hide_each_other():
    known = np.arange(18) % 6 == 0
    one, every = (
        [corrected(effects, np.random.default_rng(seed))[0] <= 0.01 for seed in range(60)]
        for effects in (np.eye(18)[0], known * 1.0)
    )
    assert sum(one) >= 30
    assert sum(every) >= 0.8 * sum(one)


def test_uneven_candidates_are_seldom_named():
    rng = np.random.default_rng(0)
    uneven = (0.2 * (rng.gamma(4, size=18) - 4) / 2 for _ in range(300))
    # Without the allowance about half of these searches name a candidate.
    assert sum(corrected(effects, rng).min() <= 0.01 for effects in uneven) <= 8
