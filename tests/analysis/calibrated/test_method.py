import gc
import json
import weakref
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from analysis.calibrated import calibrated, search, stop_early
from analysis.calibrated.allowance import ASSUMPTION
from analysis.calibrated.design import EQUAL_SALIENCE
from analysis.calibrated.scoring import Scorer
from analysis.calibrated.trials import Trials
from analysis.calibrated.waves import Waves
from analysis.recording import Item
from analysis.settings import AnalysisSettings
from tests.analysis.calibrated.recordings import evidence, finding, noise, responding, rows

KNOWING = {"probe": 5, "target": 8}
NAIVE = {"target": 8}


def scorer_of(recording, **settings):
    judged = evidence(recording, **settings)
    return Scorer(Waves(judged), Trials(judged).is_target)


def scores_of(recording):
    return scorer_of(recording).bank().scores


def up_to_round(recording, last):
    return replace(recording, trials=tuple(t for t in recording.trials if t.round <= last))


def with_probes(recording, names):
    items = tuple(
        item
        if item.role == "target"
        else replace(item, role="probe" if item.name in names else "irrelevant")
        for item in recording.items
    )
    return replace(recording, items=items)


def test_a_knowing_person_is_present_and_a_naive_one_absent():
    knowing, naive = (finding(responding(noise(rows()), each)) for each in (KNOWING, NAIVE))
    assert (knowing.determination, knowing.p_value) == ("information-present", 1 / 729)
    assert knowing.probe_share == pytest.approx(5 / 8, abs=0.15)
    assert naive.determination == "information-absent"
    assert (naive.null, naive.ways) == ("item", 729)
    json.dumps(naive.model_dump(), allow_nan=False)


def test_no_eeg_outlives_its_analysis():
    judged = evidence(responding(noise(rows()), NAIVE))
    calibrated(judged)
    samples = weakref.ref(judged.recording.data_uv)
    del judged
    gc.collect()
    assert samples() is None


def test_scores_are_the_same_whichever_items_are_the_probes():
    recording = responding(noise(rows()), KNOWING)
    swapped = with_probes(recording, {"0.1", "1.2", "2.0", "3.1", "4.1", "5.2"})
    assert np.array_equal(scores_of(recording), scores_of(swapped))


@pytest.mark.parametrize("revision", [1, 2])
def test_the_p_value_is_that_of_the_plain_definition(revision):
    recording = responding(noise(rows()), {"probe": 0.5, "target": 8})
    scorer = scorer_of(recording, revision=revision)
    scores = scorer.scores() if revision == 1 else scorer.bank().scores
    shown = np.array([trial.item for trial in recording.trials])
    means = np.array([scores[shown == item].mean(axis=0) for item in range(18)]).reshape(6, 3, -1)

    def statistic(places):
        total = sum(
            row[n] - np.delete(row, n, 0).mean(0) for row, n in zip(means, places, strict=True)
        )
        if revision == 1:
            return total.max()
        # Each of the 18 items has ten trials.
        return np.exp(3 * total / np.sqrt(18 / 2 / 10)) @ chances

    chances = scorer.bank().weights if revision == 2 else None
    statistics = np.array([statistic(places) for places in product(range(3), repeat=6)])
    found = finding(recording, revision=revision)
    assert 0.01 < found.p_value == np.mean(statistics >= statistics[0]) < 0.9


def test_one_striking_probe_does_not_make_a_naive_person_present():
    assert finding(responding(noise(rows()), {"0.0": 40, "target": 8})).p_value > 0.05


def test_a_large_design_is_sampled_and_the_seed_fixes_the_sample():
    recording = responding(noise(rows(probes=12), rounds=2), {"probe": 0.3, "target": 8})
    first, again, other = (finding(recording, seed=seed) for seed in (1, 1, 2))
    assert (first.null, first.ways) == ("item", 3**12)
    assert first == again
    assert 0 < abs(first.p_value - other.p_value) < 0.05


def test_a_small_design_compares_trials_and_states_its_assumption():
    recording = noise(rows(1, 0, 6), repeats=5)
    found = finding(responding(recording, KNOWING))
    assert (found.determination, found.null) == ("information-present", "trial")
    assert found.assumption == ASSUMPTION
    assert finding(recording, revision=1).assumption == EQUAL_SALIENCE
    assert finding(recording).determination == "not-detected"


def test_differences_between_blocks_are_no_evidence():
    recording = noise(rows(1, 0, 2), repeats=30, rounds=2)
    # Every item gets a response in the first block, which holds most of the probe's trials.
    first = replace(recording, trials=recording.trials[:90])
    data_uv = responding(first, {"probe": 10, "irrelevant": 10}).data_uv
    trials = tuple(
        trial
        for n, trial in enumerate(recording.trials)
        if (trial.item == 0) == (n < 90) or n % 3 == 0
    )
    assert finding(replace(recording, data_uv=data_uv, trials=trials)).p_value > 0.05


def test_several_probes_and_a_target_may_share_one_row():
    roles = ["probe"] * 2 + ["target"] + ["irrelevant"] * 4
    items = tuple(Item(str(n), role, 0) for n, role in enumerate(roles))
    recording = noise(items, repeats=8)
    assert finding(responding(recording, KNOWING)).determination == "information-present"
    assert finding(responding(recording, NAIVE)).determination == "information-absent"


def test_without_a_target_response_nobody_is_absent():
    found = finding(noise(rows()))
    assert found.determination == "indeterminate"
    assert "no clear response to targets" in found.reason


def test_a_late_probe_response_is_not_taken_for_a_small_one():
    recording = responding(noise(rows()), NAIVE, peak_s=0.42, width_s=0.07)
    found = finding(responding(recording, {"probe": 8}, peak_s=0.49, width_s=0.07))
    assert found.probe_share > 0.75


def test_targets_teach_a_negative_response_without_pz():
    channels, field = ("TP9", "AF7", "AF8", "TP10"), {"TP9": -1, "TP10": -1}
    recording = responding(noise(rows(), channels), KNOWING, field, peak_s=0.32, width_s=0.05)
    assert finding(recording).determination == "information-present"


def test_the_other_hand_is_no_target_response():
    recording = noise(rows(), ("Fz", "C3", "Cz", "C4", "Pz"))
    pressed = responding(recording, {"target": 30}, {"C3": 1, "C4": -1}, peak_s=0.6)
    assert np.allclose(scores_of(pressed), scores_of(recording), atol=0.01)
    assert finding(pressed).determination == "indeterminate"


def test_probes_are_found_although_the_targets_are_mostly_a_midline_motor_wave():
    recording = responding(noise(rows()), {"probe": 5, "target": 5})
    recording = responding(recording, {"target": -40}, {"Cz": 1}, peak_s=0.75, width_s=0.06)
    assert finding(recording).determination == "information-present"


def test_flat_railed_wild_missing_and_eye_channels_are_left_out():
    channels = ("Fz", "Cz", "Pz", "P3", "P4", "O1", "O2", "VEOG", "C3")
    recording = responding(noise(rows(), channels), KNOWING)
    recording.data_uv[3:6] = [[0], [-187_500], [np.nan]]
    recording.data_uv[6] *= 100
    found = finding(recording)
    assert (found.determination, found.channels) == ("information-present", ["Fz", "Cz", "Pz"])


def test_a_blink_at_every_probe_on_the_eye_channel_alone_is_no_recognition():
    recording = responding(noise(rows(), ("Pz", "EOG")), {"probe": 50, "target": 50}, {"EOG": 1})
    assert finding(recording).determination == "indeterminate"


@pytest.mark.parametrize("count", [1, 32])
def test_any_number_of_unnamed_channels_will_do(count):
    channels = [f"E{number}" for number in range(count)]
    recording = responding(noise(rows(), channels), {"probe": 10, "target": 10}, {"E0": 1})
    assert finding(recording).determination == "information-present"


def test_a_duplicated_channel_does_no_harm():
    recording = responding(noise(rows()), KNOWING)
    recording.data_uv[1] = recording.data_uv[2]
    assert finding(recording).determination == "information-present"


def test_a_wave_on_the_mastoids_too_is_subtracted():
    recording = noise(rows(), ("Cz", "Pz", "M1", "M2"))
    everywhere = dict.fromkeys(recording.montage.channels, 1)
    common = responding(recording, KNOWING, everywhere)
    assert np.allclose(scores_of(common), scores_of(recording), atol=0.01)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 8, 30])
@pytest.mark.parametrize("looks", [1, 5])
def test_a_few_trials_are_indeterminate(count, looks):
    recording = responding(noise(rows(1, 1)), KNOWING)
    few = replace(recording, trials=recording.trials[:count])
    for found in (finding(few, looks=looks), search(evidence(few))[0]):
        assert found.determination == "indeterminate"
        assert found.reason
        json.dumps(found.model_dump(), allow_nan=False)
    assert not stop_early(few, AnalysisSettings(looks=looks))


def test_an_item_that_lost_all_its_trials_does_not_spoil_the_test():
    recording = responding(noise(rows()), KNOWING)
    trials = tuple(replace(t, rejected="eye") if t.item == 1 else t for t in recording.trials)
    assert finding(replace(recording, trials=trials)).determination == "information-present"


@pytest.mark.parametrize(
    ("items", "probe_uv"), [(rows(), 1.3), (rows(2, 1, 6), 2.2)], ids=["items", "trials"]
)
def test_the_final_analysis_repeats_the_look_that_stopped_the_session(items, probe_uv):
    recording = responding(noise(items, repeats=4), {"probe": probe_uv, "target": 8})
    settings = AnalysisSettings(looks=5, draws=2000, min_trials=8)
    stops = [stop_early(up_to_round(recording, last), settings) for last in range(4)]
    assert not stops[0]
    last = stops.index(True)
    for analysed in (up_to_round(recording, last), recording):
        found = finding(analysed, looks=5, min_trials=8)
        assert (found.determination, found.look) == ("information-present", last + 1)
        assert found.p_value == finding(up_to_round(recording, last), looks=5, min_trials=8).p_value


def test_a_session_goes_on_without_an_answer_adequate_data_or_planned_looks():
    knowing, naive = (responding(noise(rows(), repeats=4), each) for each in (KNOWING, NAIVE))
    first_round = up_to_round(knowing, 0)
    assert stop_early(first_round, AnalysisSettings(looks=5))
    assert not stop_early(first_round, AnalysisSettings(looks=1))
    assert not stop_early(first_round, AnalysisSettings(looks=5, min_trials=25))
    assert not stop_early(up_to_round(noise(rows(), repeats=4), 3), AnalysisSettings(looks=5))
    assert stop_early(up_to_round(naive, 3), AnalysisSettings(looks=5))
    assert not stop_early(up_to_round(naive, 3), AnalysisSettings(looks=5, revision=1))
    assert finding(naive, looks=5).determination == "information-absent"


def test_a_round_with_no_clean_trial_is_a_look_that_spends_nothing():
    recording = responding(noise(rows(), repeats=4), KNOWING)
    trials = tuple(replace(t, rejected="eye") if t.round == 0 else t for t in recording.trials)
    found = finding(replace(recording, trials=trials), looks=5)
    assert (found.determination, found.look, found.p_value) == ("information-present", 2, 1 / 729)


DIGITS = tuple(Item(str(digit), "irrelevant", 0) for digit in range(1, 10))


def test_a_search_names_the_recognised_item():
    found, figures = search(evidence(responding(noise(DIGITS, repeats=4), {"7": 6})))
    assert (found.determination, found.item) == ("information-present", "7")
    assert [name for name, each in figures.items() if each["p_corrected"] <= 0.05] == ["7"]
    assert all(each["p_corrected"] >= each["p_value"] for each in figures.values())


def test_a_search_of_noise_is_corrected_for_the_number_of_items():
    searches = [search(evidence(noise(DIGITS, rounds=3, seed=n), draws=500))[1] for n in range(60)]
    alone, corrected = (
        np.mean([min(each[kind] for each in figures.values()) <= 0.1 for figures in searches])
        for kind in ("p_value", "p_corrected")
    )
    assert corrected < 0.2
    assert alone > 0.45
