import json
from dataclasses import replace

import numpy as np
import pytest

from analysis.assess import assess, choose_primary
from analysis.epochs import Evidence
from analysis.errors import AnalysisError
from analysis.methods import METHODS
from analysis.recording import Item
from analysis.settings import AnalysisSettings
from analysis.waveforms import waveforms
from tests.analysis.synthetic import bump, probe_rows, record, three_stimulus, with_reactions

MUSE = ("TP9", "AF7", "AF8", "TP10")
CANDIDATES = tuple(Item(str(digit), "irrelevant", 0) for digit in range(1, 7))


def quickly(recording, search=False, **settings):
    settings = AnalysisSettings(draws=2000, fisher={"shuffles": 1000}, **settings)
    assessment = assess(recording, settings, search=search)
    json.dumps(assessment.model_dump(), allow_nan=False)
    return assessment


def said(assessment):
    return {finding.determination for finding in assessment.methods.values()}


def rejecting(recording, cause, chosen):
    trials = (
        replace(t, rejected=cause) if chosen(n, t) else t for n, t in enumerate(recording.trials)
    )
    return replace(recording, trials=tuple(trials))


@pytest.fixture
def knowing():
    return record(three_stimulus(2), {"probe": 12, "target": 12}, repeats=15)


def test_every_method_finds_a_clear_response(knowing):
    assessment = quickly(with_reactions(knowing))
    assert assessment.primary == "correlation-mermer"
    assert set(assessment.methods) == set(METHODS) - {"blind-imax", "calibrated-combined"}
    assert said(assessment) == {"information-present"}
    assert not any("disagree" in w or "countermeasures" in w for w in assessment.warnings)
    assert assessment.trials["probe"].model_dump() == {"shown": 30, "kept": 30, "rejected": {}}
    probe, irrelevant = assessment.responses[:2]
    assert probe.amplitude_uv > 9 > 5 > irrelevant.amplitude_uv
    assert probe.reaction_ms == pytest.approx(500, abs=50)


def test_only_methods_with_targets_say_absent():
    assessment = quickly(record(three_stimulus(2), {"target": 12}))
    absent = {n for n, f in assessment.methods.items() if f.determination == "information-absent"}
    assert absent == {"correlation-mermer", "correlation-p300", "calibrated"}
    assert assessment.methods["amplitude"].determination == "not-detected"
    assert assessment.warnings == []


def test_noise_that_meets_the_criterion_for_absent_is_indeterminate():
    findings = [
        METHODS["correlation-mermer"].run(
            Evidence(
                record(three_stimulus(1), repeats=20, seed=seed, channels=["Pz"]),
                AnalysisSettings(draws=500, absent_at=0.7),
            )
        )
        for seed in range(25)
    ]
    tempting = [finding for finding in findings if finding.present_probability <= 0.3]
    assert len(tempting) >= 5
    assert all("targets got no clear response" in finding.reason for finding in tempting)
    assert "information-absent" not in {finding.determination for finding in findings}


@pytest.mark.parametrize(
    ("value_uv", "words"), [(0, "flat"), (-187_500, "railed"), (np.nan, "lost")]
)
def test_a_dead_headset_is_indeterminate_under_every_method(knowing, value_uv, words):
    knowing.data_uv[:] = value_uv
    assessment = quickly(with_reactions(knowing))
    assert said(assessment) == {"indeterminate"}
    assert "180 of 180 trials were rejected" in assessment.reason
    assert words in assessment.reason
    assert "judged on Pz, EOG" in assessment.reason
    assert waveforms(knowing, AnalysisSettings()).waves == {}


@pytest.mark.parametrize("role", ["probe", "target", "irrelevant"])
def test_a_class_with_no_clean_trial_is_indeterminate(knowing, role):
    assessment = quickly(
        rejecting(knowing, "set-aside", lambda _, t: knowing.items[t.item].role == role)
    )
    assert assessment.determination == "indeterminate"
    assert f"{role} has 0" in assessment.reason


@pytest.mark.parametrize("trials", [0, 1, 7])
@pytest.mark.parametrize(("items", "search"), [(probe_rows(), False), (CANDIDATES, True)])
def test_a_session_that_had_hardly_begun_is_indeterminate(trials, items, search):
    recording = record(items, repeats=2)
    recording = replace(recording, trials=recording.trials[:trials])
    assert said(quickly(recording, search)) == {"indeterminate"}


def test_a_person_who_blinks_on_most_trials_gets_counts_and_no_determination():
    recording = record(probe_rows(irrelevants=1), {"probe": 15}, repeats=75)
    for number, trial in enumerate(recording.trials):
        recording.data_uv[3, trial.sample :][:400] += (
            300 * bump(np.arange(400) / 250) * (number % 3 > 0)
        )
    assessment = quickly(recording)
    assert said(assessment) == {"indeterminate"}
    assert "100 of 150 trials were rejected: 100 for blinks" in assessment.reason
    assert assessment.methods["amplitude"].present_probability > 0.99


@pytest.mark.parametrize("cause", ["set-aside", "interrupted"])
def test_trials_left_out_for_other_reasons_are_no_artifacts(knowing, cause):
    recording = rejecting(knowing, cause, lambda n, _: n < 108)
    assessment = quickly(recording, primary="amplitude", min_trials=10)
    assert assessment.determination == "information-present"
    assert assessment.trials["probe"].rejected == {cause: 18}


def test_too_few_trials_or_a_failed_check_keep_the_figures_and_lose_the_determination(knowing):
    assert quickly(knowing, min_trials=30).determination == "information-present"
    few = quickly(knowing, min_trials=31)
    failed = quickly(replace(knowing, failed_checks=("The attention check was failed.",)))
    assert said(few) == said(failed) == {"indeterminate"}
    assert not any(finding.adequate for finding in few.methods.values())
    assert few.methods["amplitude"].present_probability > 0.99
    assert failed.reason == "The attention check was failed."


def test_a_bad_electrode_costs_only_the_methods_that_read_it(knowing):
    knowing.data_uv[1] = -187_500
    assessment = quickly(knowing)
    assert assessment.determination == "information-present"
    assert assessment.methods["calibrated"].determination == "information-present"
    assert assessment.methods["fisher"].determination == "indeterminate"
    assert any(warning.endswith("on Cz.") for warning in assessment.warnings)


def test_present_against_not_detected_is_a_disagreement():
    assessment = quickly(record(probe_rows(irrelevants=6), {"probe": 12, "a3": 14}))
    assert (assessment.primary, assessment.determination) == ("amplitude", "information-present")
    assert any("disagree" in w and "not-detected by imax" in w for w in assessment.warnings)


def test_overlapping_one_second_epochs_run_only_the_methods_that_fit():
    limits = {"measure": "peak", "eeg_uv": 50, "eye_uv": 200, "before_s": 0.5, "after_s": 1.0}
    recording = record(three_stimulus(1), {"probe": 10, "target": 10}, repeats=40, every_s=0.7)
    assessment = quickly(recording, primary="fisher", limits=limits)
    assert set(assessment.methods) == {"fisher", "calibrated"}
    assert (
        "correlation-p300" in quickly(recording, primary="correlation-p300", limits=limits).methods
    )
    assert assessment.determination == "information-present"
    assert assessment.responses[0].amplitude_uv > assessment.responses[1].amplitude_uv
    with pytest.raises(AnalysisError, match=r"amplitude needs epochs of 1\.3 s"):
        quickly(recording, primary="amplitude", limits=limits)


def test_without_pz_the_user_must_choose_a_channel_or_the_calibrated_test():
    recording = record(probe_rows(), {"probe": 12}, channels=MUSE)
    with pytest.raises(AnalysisError, match=r"missed more often.*--channel with one of TP9"):
        quickly(recording)
    assert set(quickly(recording, primary="calibrated").methods) == {"calibrated"}
    chosen = quickly(recording, channel="tp10")
    assert chosen.determination == "information-present"
    assert "fisher" not in chosen.methods
    assert any("instead of Pz" in warning for warning in chosen.warnings)


@pytest.mark.parametrize(
    ("items", "settings", "message"),
    [
        (probe_rows(), {"primary": "best"}, "'best' is no method. Choose from correlation-mermer"),
        (probe_rows(), {"primary": "correlation-p300"}, "needs targets. This test allows amp"),
        (probe_rows(), {"channel": "Oz"}, "no channel Oz. Choose from Fz"),
        (probe_rows(), {"channel": "Oz", "primary": "calibrated"}, "no channel Oz"),
        (three_stimulus(), {"primary": "blind-imax"}, "one probe at a time"),
        (probe_rows(irrelevants=0), {}, "needs a probe and an irrelevant"),
    ],
)
def test_an_impossible_plan_is_refused_before_any_trial(knowing, items, settings, message):
    with pytest.raises(AnalysisError, match=message):
        choose_primary(knowing.montage, items, AnalysisSettings(**settings))


@pytest.mark.parametrize("primary", [None, "amplitude", "blind-imax"])
def test_a_search_names_the_recognised_item(primary):
    assessment = quickly(record(CANDIDATES, {"4": 10}), search=True, primary=primary)
    assert (assessment.primary, assessment.determination) == (
        primary or "calibrated",
        "information-present",
    )
    assert '"4"' in assessment.reason
    assert list(assessment.items) == list("123456")
    assert assessment.items["4"]["amplitude"]["present_probability"] > 0.99
    assert assessment.items["4"]["calibrated"]["p_corrected"] < 0.01


def test_a_search_allows_for_having_tried_every_item():
    assessment = quickly(record(CANDIDATES, {"4": 3}), search=True, primary="amplitude")
    assert assessment.methods["amplitude"].present_probability > 0.9
    assert assessment.determination == "not-detected"


def signs(recording):
    return [warning for warning in quickly(recording).warnings if "countermeasures" in warning]


def test_slow_presses_are_a_warning_and_decide_nothing(knowing):
    practised = replace(knowing, baseline_reactions_s=(0.5,) * 35)
    assert signs(with_reactions(practised, usual_s=0.51)) == []
    slow = with_reactions(practised, usual_s=0.7)
    assert "slower than in the practice run" in signs(slow)[0]
    assert quickly(slow).methods["amplitude"] == quickly(knowing).methods["amplitude"]


def test_single_slow_irrelevants_are_named():
    (sign,) = signs(with_reactions(record(probe_rows(irrelevants=6)), {"a2": 0.2, "a5": 0.2}))
    assert [f'"a{place}"' in sign for place in range(1, 7)] == [0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(("peak_s", "warned"), [(0.9, True), (0.7, False)])
def test_a_late_frontal_wave_is_told_from_the_tail_of_a_p300(peak_s, warned):
    recording = record(probe_rows(), {"probe": 15}, shape=lambda times_s: bump(times_s, peak_s))
    assert any("near 900 ms at Fz and Cz" in sign for sign in signs(recording)) is warned
