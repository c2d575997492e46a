"""An absent is withheld when in doubt, and each detail has a result of its own."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.calibrated import calibrated_combined, details
from analysis.countermeasures import countermeasure_signs
from analysis.methods import METHODS
from tests.analysis.calibrated.recordings import evidence, finding, noise, responding, rows

ABSENT = "information-absent"
CLEARING = ("calibrated", "correlation-mermer", "correlation-p300")
LINEUP = rows(irrelevants=4)


@pytest.fixture(scope="module")
def naive():
    return responding(noise(rows()), {"target": 10})


def pressing(recording, slower_s, seed=0, sd_s=0.1):
    """Give each trial a press, slower for the roles and names in `slower_s`."""
    rng = np.random.default_rng(seed)

    def pressed(trial):
        item = recording.items[trial.item]
        lag_s = slower_s.get(item.name, slower_s.get(item.role, 0))
        return replace(trial, reaction_s=0.55 + lag_s + rng.normal(0, sd_s))

    return replace(recording, trials=tuple(map(pressed, recording.trials)))


@pytest.mark.parametrize("method", CLEARING)
def test_no_method_clears_when_one_probe_stands_out(method, naive):
    assert METHODS[method].run(evidence(naive)).determination == ABSENT
    knowing_one = responding(naive, {"2.0": 8})
    assert METHODS[method].run(evidence(knowing_one, revision=1)).determination == ABSENT
    found = METHODS[method].run(evidence(knowing_one))
    assert (found.determination, found.withheld) == ("indeterminate", ABSENT)
    assert '"2.0" stands out' in found.reason
    assert found.p_value or found.present_probability < 0.1


@pytest.mark.parametrize("method", CLEARING)
def test_no_method_clears_after_a_countermeasure_sign_or_in_a_rapid_stream(method, naive):
    slowed = replace(pressing(naive, {}), baseline_reactions_s=(0.44, 0.46) * 20)
    assert "slower than in the practice" in METHODS[method].run(evidence(slowed)).reason
    assert "rapid stream" in METHODS[method].run(evidence(naive, rapid_stream=True)).reason


@pytest.mark.parametrize("method", CLEARING)
def test_no_method_clears_when_covert_responses_hide_the_probes(method):
    countered = {f"{row}.{place}": 5 for row in range(6) for place in (1, 2)}
    recording = responding(noise(LINEUP), {"target": 10, "probe": 2.5} | countered)
    assert METHODS[method].run(evidence(recording, revision=1)).determination == ABSENT
    assert "Some alternatives got a marked" in METHODS[method].run(evidence(recording)).reason


@pytest.mark.parametrize(("lag_s", "least", "most"), [(0, 0, 1), (0.035, 6, 20), (0.053, 10, 20)])
def test_slowing_as_small_as_a_practised_countermeasures_is_a_sign(lag_s, least, most):
    """Lukács's design: six irrelevants of 50 trials, three of them countered.

    About half are caught: more would also catch words that merely differ in reading time.
    """
    block = noise(rows(1, 0, 6), ("Pz",), repeats=10)
    lags_s = dict.fromkeys(("0.1", "0.3", "0.4"), lag_s)
    signs = [countermeasure_signs(evidence(pressing(block, lags_s, n, 0.07))) for n in range(20)]
    assert least <= sum(map(bool, signs)) <= most


def test_the_same_slowing_of_every_press_is_caught_against_the_baseline():
    block = noise(rows(1, 0, 6), ("Pz",), repeats=10)

    def caught(lag_s, seed):
        baseline_s = np.random.default_rng([seed, 1]).normal(0.55, 0.07, 48)
        pressed = pressing(block, dict.fromkeys(("probe", "irrelevant"), lag_s), seed, 0.07)
        signs = countermeasure_signs(
            evidence(replace(pressed, baseline_reactions_s=(*baseline_s,)))
        )
        return any("practice" in sign for sign in signs)

    none, least, most = (sum(caught(lag, n) for n in range(20)) for lag in (0, 0.035, 0.053))
    assert none <= 1 and least >= 10 and most >= 18


def test_each_detail_has_an_effect_an_interval_and_a_p_value_corrected_over_the_rows():
    found = details(evidence(responding(noise(LINEUP), {"1.0": 6, "4.0": 6, "target": 8})))
    assert [(each.row, each.item, each.kept) for each in found] == [
        (row, f"{row}.0", 10) for row in range(6)
    ]
    assert [each.row for each in found if each.p_corrected <= 0.01] == [1, 4]
    for each in found:
        assert each.interval[0] < each.effect < each.interval[1]
        assert each.p_corrected == min(1, 6 * each.p_value)


@pytest.mark.parametrize("targets", [0, 3])
def test_two_clear_details_are_named_and_never_pass_for_no_recognition(targets):
    items = rows(4, targets, 4)
    found = finding(responding(noise(items), {"0.0": 12, "1.0": 12, "2.0": -3, "target": 8}))
    assert found.determination == "indeterminate"
    assert '"0.0" and "1.0" stands out' in found.reason


def test_intervals_cover_the_truth_and_the_smallest_findable_response_is_found():
    found = [details(evidence(responding(noise(LINEUP, seed=n), {"target": 8}))) for n in range(12)]
    assert np.mean([d.interval[0] < 0 < d.interval[1] for each in found for d in each]) > 0.88

    # Effects are linear in the response, so one large response gives the scale.
    plain = responding(noise(LINEUP), {"target": 8})
    small, large = finding(plain), finding(responding(plain, {"probe": 2}))
    height_uv = 2 * small.smallest_findable / (large.effect - small.effect)
    people = [
        responding(noise(LINEUP, seed=n), {"probe": height_uv, "target": 8}) for n in range(20)
    ]
    assert 12 <= sum(finding(each).p_value <= 0.01 for each in people) < 20


def test_an_uneven_row_does_not_make_its_one_probe_present():
    def present(seed, revision):
        heights_uv = np.random.default_rng(seed).normal(0, 1.2, 7)
        uneven = {f"0.{place}": height for place, height in enumerate(heights_uv)}
        recording = responding(noise(rows(1, 0, 6), ("Pz",), repeats=10, seed=seed), uneven)
        return finding(recording, revision=revision).p_value <= 0.01

    assert sum(present(seed, 1) for seed in range(40)) >= 4
    assert sum(present(seed, 2) for seed in range(40)) <= 1


def test_reaction_time_counts_only_in_the_method_that_was_chosen_for_it():
    slow_at_probes = pressing(responding(noise(LINEUP), {"target": 8}), {"probe": 0.15})
    assert finding(slow_at_probes).p_value > 0.05
    assert METHODS["calibrated-combined"].obstacle(evidence(slow_at_probes))
    assert calibrated_combined(evidence(slow_at_probes)).determination == "information-present"


def test_items_that_are_slow_to_read_do_not_make_the_combined_test_present():
    recording = responding(noise(LINEUP, ("Pz",)), {"target": 8})

    def p_value(seed):
        lags_s = np.random.default_rng(seed).normal(0, 0.06, len(LINEUP))
        by_name = {item.name: lag_s for item, lag_s in zip(LINEUP, lags_s, strict=True)}
        return calibrated_combined(evidence(pressing(recording, by_name, seed))).p_value

    assert sum(p_value(seed) <= 0.05 for seed in range(30)) <= 4
