"""Other people's recordings. None is a concealed information test with known answers."""

import csv
from dataclasses import replace

import numpy as np
from scipy import io, stats

from analysis.artifacts import judge
from analysis.assess import assess
from analysis.epochs import Evidence
from analysis.methods import METHODS
from analysis.recording import Item, Montage, Recording, Trial
from analysis.search import search_items
from analysis.settings import AnalysisSettings
from service.recordings import read_recording
from service.recordings.markers import code_of
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared

EEG = SHARED / "eeg"
PROBE, TARGET, IRRELEVANT = range(3)
ROLES = (Item("probe", "probe", 0), Item("target", "target", 1), Item("other", "irrelevant", 0))


def without_trials(source, items):
    montage = Montage(source.channels, source.rate_hz, source.rail_uv, source.eye_channel)
    return Recording(source.data_uv, montage, items, (), source.breaks)


def digits(name, chosen):
    source, codes = read_recording(EEG / "digits" / name), list("123456789")
    items = tuple(Item(code, "probe" if code == chosen else "irrelevant", 0) for code in codes)
    trials = [
        Trial(codes.index(code_of(marker.label)), round(marker.position))
        for marker in source.markers
        if marker.stimulus and code_of(marker.label) in codes
    ]
    return replace(without_trials(source, items), trials=tuple(trials))


def test_a_pupils_chosen_digit_is_recognised():
    assessment = assess(digits("blatnice20141023_24.vhdr", "1"), AnalysisSettings(min_trials=10))
    assert (assessment.primary, assessment.determination) == ("amplitude", "information-present")


def test_all_eleven_pupils_agree_with_the_reference_figures():
    chosen, firsts = {}, 0
    for row in csv.DictReader((EEG / "digits/truth.csv").read_text().splitlines()):
        recording = digits(row["recording"], None)
        findings, items = search_items(Evidence(recording, AnalysisSettings(draws=5000)))
        chosen[row["recording"]] = items[row["digit"]]["amplitude"]["present_probability"]
        firsts += findings["amplitude"].item == row["digit"]
    assert len(chosen) == 11
    assert sum(share >= 0.9 for share in chosen.values()) in (7, 8)
    assert 6 <= firsts <= 8
    assert min(chosen["blatnice20141023_24.vhdr"], chosen["Tachov_26_3_2015_08.vhdr"]) > 0.99
    assert chosen["Stankov_26_1_2015_12.vhdr"] < 0.4


def test_real_blinks_are_rejected_at_128_hz_and_the_rest_is_kept():
    source = read_recording(EEG / "eeglab/eeglab_data.set")
    montage, settings = without_trials(source, ()).montage, AnalysisSettings()
    forehead_uv = source.data_uv[source.channels.index("FPz")]
    onsets = np.arange(128, source.samples - 256, 64)
    ranges_uv = np.array([np.ptp(forehead_uv[onset - 20 : onset + 220]) for onset in onsets])
    causes = np.array([judge(source.data_uv, onset, montage, settings) for onset in onsets])
    assert (ranges_uv > 220).sum() > 30
    assert set(causes[ranges_uv > 220]) == {"eye"}
    assert np.mean([cause is None for cause in causes[ranges_uv < 120]]) > 0.9


def resting_p_values(each):
    """Random markers on people at rest, so that every p-value is of a true null."""
    settings = AnalysisSettings(fisher={"shuffles": 500}, primary="fisher", min_trials=10)
    generator, p_values = np.random.default_rng(0), []
    for path in sorted((EEG / "resting").glob("*.xdf")):
        source = read_recording(path)
        source = replace(source, data_uv=source.data_uv[[0, 2, 4]], channels=("Fz", "Cz", "Pz"))
        recording = without_trials(source, ROLES)
        for _ in range(each):
            onsets = np.arange(generator.integers(500, 800), source.samples - 500, 300)[:50]
            roles = generator.choice([PROBE, IRRELEVANT], len(onsets))
            trials = tuple(map(Trial, roles.tolist(), onsets.tolist()))
            finding = METHODS["fisher"].run(Evidence(replace(recording, trials=trials), settings))
            p_values.append(finding.p_value)
    return np.array(p_values, dtype=float)


def test_fisher_gives_uniform_p_values_on_people_at_rest():
    p_values = resting_p_values(each=50)
    assert len(p_values) == 150
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert stats.binomtest(int(np.sum(p_values <= 0.05)), 150, 0.05).pvalue > 0.01


def speller(name):
    content = io.loadmat(EEG / "speller" / name)
    flashes, montage = content["trig"].ravel(), Montage(("Pz",), float(content["fs"].item()))
    recording = Recording(content["y"].T[3:4].astype(np.float32), montage, ROLES, ())
    return recording, np.flatnonzero(flashes == 1), np.flatnonzero(flashes == -1)


def muse(person):
    runs = [read_recording(path) for path in sorted((EEG / "muse" / person).glob("*.csv"))]
    starts = np.cumsum([0] + [run.samples for run in runs[:-1]])
    onsets = {"1": [], "2": []}
    for start, run in zip(starts, runs, strict=True):
        for marker in run.markers:
            onsets[marker.label].append(start + round(marker.position))
    recording = replace(
        without_trials(runs[0], ROLES),
        data_uv=np.hstack([run.data_uv for run in runs]),
        breaks=tuple(starts[1:]),
    )
    return recording, np.array(onsets["2"]), np.array(onsets["1"])


def stand_ins(recording, rare, frequent, present, repeats, channel="Pz"):
    """Half the rare trials play targets; the probes are the other half, or frequent trials."""
    generator, findings = np.random.default_rng(0), {"correlation-mermer": [], "amplitude": []}
    for _ in range(repeats):
        rare, frequent, half = (
            generator.permutation(rare),
            generator.permutation(frequent),
            len(rare) // 2,
        )
        probes = rare[half : 2 * half] if present else frequent[-half:]
        classes = [probes, rare[:half], frequent[: 4 * half]]
        trials = [
            Trial(role, int(onset)) for role, onsets in enumerate(classes) for onset in onsets
        ]
        settings = AnalysisSettings(draws=2000, channel=channel)
        evidence = Evidence(replace(recording, trials=tuple(trials)), settings)
        for name, found in findings.items():
            found.append(METHODS[name].run(evidence).present_probability)
    return findings


def separation(people, repeats, channel):
    """For each method: the share found at 90%, the share falsely found, and the AUC."""
    drawn = {
        present: [stand_ins(*person, present, repeats, channel) for person in people]
        for present in (True, False)
    }
    figures = {}
    for name in drawn[True][0]:
        knowing, naive = (np.ravel([each[name] for each in side]) for side in drawn.values())
        auc = stats.mannwhitneyu(knowing, naive).statistic / (len(knowing) * len(naive))
        figures[name] = np.mean(knowing >= 0.9), np.mean(naive >= 0.9), auc
    return figures


def test_speller_stand_ins_are_in_line_with_the_reference():
    """The reference, on five people: 38%, 0% and 0.995; and for amplitude 58%, 4% and 0.86."""
    figures = separation([speller("S1.mat"), speller("S2.mat")], 8, "Pz")
    for name, most_false, least_auc in [("correlation-mermer", 0, 0.85), ("amplitude", 0.2, 0.65)]:
        found, false, auc = figures[name]
        assert found >= 0.3
        assert false <= most_false
        assert auc >= least_auc


def test_muse_stand_ins_are_in_line_with_the_reference():
    """The reference, on nine sessions: 21%, 0% and 0.87. Amplitude is near chance without Pz."""
    figures = separation([muse("subject1-session1"), muse("subject3-session1")], 4, "TP10")
    found, false, auc = figures["correlation-mermer"]
    assert found >= 0.2
    assert false == 0
    assert auc >= 0.75
    assert figures["amplitude"][1] <= 0.25


def comparisons_at_rest(each):
    """For random markers at rest, one probe to four irrelevants: how often `comparison` is met."""
    generator, met = np.random.default_rng(0), {"equal": 0, "own": 0}
    for path in sorted((EEG / "resting").glob("*.xdf")):
        source = read_recording(path)
        recording = without_trials(
            replace(source, data_uv=source.data_uv[[4]], channels=("Pz",)), ROLES
        )
        for _ in range(each):
            onsets = np.arange(generator.integers(500, 1000), source.samples - 500, 500)
            roles = generator.permutation(np.where(np.arange(len(onsets)) % 5, IRRELEVANT, PROBE))
            marked = replace(recording, trials=tuple(map(Trial, roles.tolist(), onsets.tolist())))
            for counts in met:
                settings = AnalysisSettings(draws=500, comparison={"counts": counts})
                finding = METHODS["comparison"].run(Evidence(marked, settings))
                met[counts] += finding.present_probability >= 0.9
    return met


def test_drawing_each_class_at_its_own_count_finds_responses_in_people_at_rest():
    met = comparisons_at_rest(each=6)
    assert met["own"] >= 9 > 3 >= met["equal"]
