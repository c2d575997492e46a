"""Each method against its plain definition, on data that keep it far from 0% and 100%."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.epochs import Evidence
from analysis.methods import METHODS
from analysis.settings import AnalysisSettings
from tests.analysis import plain
from tests.analysis.synthetic import probe_rows, record, three_stimulus, with_reactions

SETTINGS = AnalysisSettings(draws=20_000)
DRAWS = 2000


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def waves_of(evidence, band, channels=("Pz",)):
    epochs = evidence.epochs(band, channels, (0, 1.8))
    data_uv = epochs.data_uv.astype(float).squeeze()
    return lambda *items: data_uv[np.isin(epochs.item, items)]


def assert_same_share(found, expected):
    assert 0.03 < expected < 0.97
    assert found == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / DRAWS))


def run(name, recording, **settings):
    return METHODS[name].run(Evidence(recording, AnalysisSettings(draws=20_000, **settings)))


@pytest.mark.parametrize(
    ("name", "end_s"), [("correlation-mermer", 1.5), ("correlation-p300", 0.9)]
)
def test_correlation_matches_its_definition(name, end_s, generator):
    evidence = Evidence(record(three_stimulus(1), {"probe": 4, "target": 7}), SETTINGS)
    waves = waves_of(evidence, SETTINGS.correlation.band)
    expected = plain.correlation(
        [waves(0), waves(3), waves(1, 2, 4, 5)], 0.3, end_s, DRAWS, generator
    )
    finding = METHODS[name].run(evidence)
    assert_same_share(finding.present_probability, expected)
    assert finding.monte_carlo_error == pytest.approx(
        np.sqrt(expected * (1 - expected) / 20_000), 0.15
    )


@pytest.mark.parametrize(
    ("name", "measure", "plain_measure", "band"),
    [
        ("amplitude", "peak-to-peak", plain.peak_to_peak, SETTINGS.amplitude.band),
        ("amplitude", "base-to-peak", plain.base_to_peak, SETTINGS.amplitude.band),
        ("comparison", "peak-to-peak", plain.swing, SETTINGS.correlation.band),
    ],
)
def test_probe_against_all_matches_its_definition(name, measure, plain_measure, band, generator):
    recording = record(probe_rows(), {"probe": 1.5})
    waves = waves_of(Evidence(recording, SETTINGS), band)
    expected = plain.share_larger(waves(0), waves(1, 2, 3, 4), plain_measure, DRAWS, generator)
    finding = run(name, recording, amplitude={"measure": measure})
    assert_same_share(finding.present_probability, expected)
    assert finding.probe_uv == pytest.approx(plain_measure(waves(0).mean(axis=0)), abs=1e-3)


def test_the_imax_family_matches_its_definitions(generator):
    recording = record(probe_rows(irrelevants=3), {"probe": 6, "a1": 8, "a2": 4})
    recording = with_reactions(recording, {"a1": 0.2, "probe": 0.02, "a0": 0.02})
    waves = waves_of(Evidence(recording, SETTINGS), SETTINGS.amplitude.band)

    def share(one, other):
        return plain.share_larger(waves(one), waves(other), plain.peak_to_peak, DRAWS, generator)

    shares = [share(0, other) for other in (1, 2, 3)]
    imax, screened, blind = (run(n, recording) for n in ("imax", "imax-screened", "blind-imax"))
    assert_same_share(imax.present_probability, min(shares))
    assert_same_share(screened.present_probability, min(shares[1:]))
    assert (imax.against, screened.passed_over) == (["a1"], ["a1"])
    order = np.argsort([-plain.peak_to_peak(waves(item).mean(axis=0)) for item in range(4)])
    assert_same_share(blind.present_probability, share(*order[:2]))
    assert blind.largest == [f"a{order[0]}"]


def test_imax_pools_the_first_irrelevants_of_several_rows_and_then_the_second(generator):
    recording = record(three_stimulus(2), {"probe": 5, "second 0": 8}, repeats=12)
    waves = waves_of(Evidence(recording, SETTINGS), SETTINGS.amplitude.band)
    finding = run("imax", recording)
    expected = plain.share_larger(waves(0, 6), waves(2, 8), plain.peak_to_peak, DRAWS, generator)
    assert_same_share(finding.present_probability, expected)
    assert finding.against == ["irrelevant 2"]


def test_averaged_rows_score_each_probe_against_its_own_irrelevants(generator):
    recording = record(probe_rows(2, 2), {"a0": 12, "b0": 20, "b1": 20, "b2": 20})
    waves = waves_of(Evidence(recording, SETTINGS), SETTINGS.amplitude.band)
    shares = [
        plain.share_larger(
            waves(probe), waves(probe + 1, probe + 2), plain.peak_to_peak, DRAWS, generator
        )
        for probe in (0, 3)
    ]
    finding = run("amplitude", recording, average_rows=True)
    assert_same_share(finding.present_probability, np.mean(shares))


def test_fisher_matches_its_definition(generator):
    recording = record(probe_rows(irrelevants=2), {"probe": 2, "a2": 30})
    waves = waves_of(Evidence(recording, SETTINGS), SETTINGS.fisher.band, ("Fz", "Cz", "Pz"))
    expected, by_site = plain.fisher(waves(0), waves(1), DRAWS, generator)
    finding = run("fisher", recording)
    assert_same_share(finding.p_value, expected)
    assert list(finding.site_p_values.values()) == pytest.approx(by_site, abs=0.04)


def test_fisher_never_reports_a_p_value_of_zero():
    recording = record(probe_rows(irrelevants=1), {"probe": 30})
    finding = run("fisher", replace(recording, trials=recording.trials[:-1]))
    assert finding.site_p_values["Pz"] == 1e-4
    assert 1e-4 <= finding.p_value < 0.01


def test_fisher_takes_one_irrelevant_for_each_probe_when_they_share_a_row():
    recording = record(probe_rows(3, 1), {"probe": 6}, repeats=10)
    one_row = replace(recording, items=tuple(replace(item, row=0) for item in recording.items))
    assert run("fisher", one_row) == run("fisher", recording)
    assert run("fisher", one_row).adequate


def test_imax_screened_decides_nothing_when_every_irrelevant_is_slow():
    recording = with_reactions(record(probe_rows(), {"probe": 12}), {"a0": -0.2})
    finding = run("imax-screened", recording)
    assert finding.determination == "indeterminate"
    assert "none is left" in finding.reason


def test_blind_imax_does_not_call_a_striking_irrelevant_recognition():
    finding = run("blind-imax", record(probe_rows(), {"a2": 15}))
    assert (finding.determination, finding.largest) == ("indeterminate", ["a2"])
    assert finding.present_probability > 0.99


@pytest.mark.parametrize(
    ("responses_uv", "determination", "at_50", "valid"),
    [
        ({"probe": 12}, "information-present", "information-present", True),
        ({"probe": 11, "irrelevant": 10}, "not-detected", "information-present", False),
        ({"irrelevant": 12}, "not-detected", "not-detected", True),
    ],
)
def test_comparison_marks_a_reading_under_half_confidence(
    responses_uv, determination, at_50, valid
):
    finding = run("comparison", record(probe_rows(), responses_uv))
    assert (finding.determination, finding.reading_at_50) == (determination, at_50)
    assert finding.valid is valid is (finding.confidence >= 0.5)


def test_the_criterion_for_absent_is_a_setting():
    recording = record(three_stimulus(1), {"probe": 9.5, "target": 20})
    strict, lenient = (run("correlation-mermer", recording, absent_at=at) for at in (0.9, 0.7))
    assert 0.1 < strict.present_probability < 0.3
    assert "withheld" not in strict.model_dump()
    # The criterion is met, but a probe with half of the target's response stands out.
    assert (lenient.determination, lenient.withheld) == ("indeterminate", "information-absent")


def test_comparison_can_draw_each_class_at_its_own_count(generator):
    recording = record(probe_rows(irrelevants=2))
    waves = waves_of(Evidence(recording, SETTINGS), SETTINGS.correlation.band)
    probes, others = (
        np.array([plain.swing(generator.choice(w, len(w)).mean(axis=0)) for _ in range(DRAWS)])
        for w in (waves(0), waves(1, 2))
    )
    finding = run("comparison", recording, comparison={"counts": "own"})
    assert_same_share(finding.present_probability, np.mean(probes > others))
    assert finding.present_probability > run("comparison", recording).present_probability + 0.1
    assert "noise alone" in finding.note


@pytest.mark.parametrize(
    ("blocks", "settings", "criterion"),
    [
        (1, {}, 0.9),
        (2, {}, 0.9),
        (3, {}, 0.75),
        (1, {"revision": 1}, 0.75),
        (1, {"amplitude": {"blind_at": 0.8}}, 0.8),
        (1, {"amplitude": {"blind_at": 0.8, "blind_block_at": 0.95}}, 0.95),
    ],
)
def test_blind_imax_keeps_75_percent_for_the_mean_of_three_blocks(blocks, settings, criterion):
    recording = record(probe_rows(blocks, 1), repeats=4)
    assert run("blind-imax", recording, average_rows=True, **settings).criterion == criterion
