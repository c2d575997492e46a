import hashlib
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from service.session.result import Result
from tests.command import cit, cit_json
from tests.service.files.saving import text
from tests.service.recordings import scenes, writers
from tests.service.recordings.writers import RATE_HZ, Sample, sample
from tests.sessions import finished_session
from tests.shared import SHARED, needs_shared
from tests.vaults import home_options, make_vault

QUICK = ["--set", "draws=2000", "--set", "fisher.shuffles=200"]
MADE = sample(24, recognised=(2,))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    presses = [{"onset": at + 100, "description": 2, "type": "Response"} for at, _ in MADE.events]
    return writers.brainvision(tmp_path_factory.mktemp("analyze"), MADE, more=presses)


def analyze(*arguments):
    return cit_json("analyze", *arguments, *QUICK)


def refusal(*arguments):
    outcome = cit("analyze", *arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    return outcome.stderr


def roles(result):
    return {response["name"]: response["role"] for response in result["responses"]}


def test_the_recognised_item_is_present_and_another_is_not_detected(run):
    result = analyze(run, "--probe", "2")
    assert Result.model_validate(result).session is None
    assert (result["primary"], result["determination"]) == ("amplitude", "information-present")
    assert [count["shown"] for count in result["trials"].values()] == [24, 0, 72]
    assert analyze(run, "--probe", "1")["determination"] == "not-detected"


@pytest.mark.parametrize("code", ["2", "S  2", "s2", "002", "Stimulus/S  2"])
def test_a_code_means_its_stimulus_and_the_other_stimuli_are_irrelevant(run, code):
    expected = {"2": "probe", "1": "irrelevant", "3": "irrelevant", "4": "irrelevant"}
    assert roles(analyze(run, "--probe", code)) == expected


def test_targets_bring_the_correlation_method_and_named_irrelevants_leave_out_the_rest(run):
    result = analyze(run, "--probe", "1", "--target", "2", "--irrelevant", "4")
    assert roles(result) == {"1": "probe", "2": "target", "4": "irrelevant"}
    assert result["primary"] == "correlation-mermer"


def test_a_search_finds_the_item_among_those_named(run):
    result = analyze(run, "--search", "--items", "1, 2", "--items", "3")
    corrected = {name: each["calibrated"]["p_corrected"] for name, each in result["items"].items()}
    assert list(corrected) == ["1", "2", "3"]
    assert corrected["2"] < 0.01 < min(corrected["1"], corrected["3"])


def test_options_reach_the_settings_over_a_preset(run):
    options = "--preset lukacs-2016 --method imax --channel cz --seed 5 --min-trials 30"
    more = "--base-to-peak --eye-regression --set limits.eeg_uv=200"
    result = analyze(run, "--probe", "2", *options.split(), *more.split())
    settings = result["settings"]
    assert (result["primary"], result["determination"]) == ("imax", "indeterminate")
    assert (settings["channel"], settings["seed"], settings["eye_regression"]) == ("cz", 5, True)
    assert settings["limits"]["eeg_uv"] == 200
    assert settings["amplitude"]["measure"] == "base-to-peak"
    assert settings["amplitude"]["peak_s"] == [0.5, 0.8]


def test_runs_in_any_format_and_channel_order_add_up(tmp_path):
    first, second = (sample(12, seed, recognised=(2,)) for seed in (1, 2))
    second.data_uv[:2] = 0
    turned = Sample(second.data_uv[::-1], second.events)
    paths = (
        writers.edf(tmp_path, first),
        writers.brainvision(tmp_path, turned, channels=["Pz", "a", "b"]),
    )
    result = analyze(*paths, "--probe", "2")
    assert (result["determination"], result["trials"]["probe"]["kept"]) == (
        "information-present",
        24,
    )
    assert "left out: Cz, Fz, a, b" in result["warnings"][0]


def test_trials_at_and_past_the_end_of_the_data_are_dropped_and_counted(tmp_path):
    path = writers.brainvision(tmp_path, MADE)
    data = path.with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[: 12 * (MADE.events[-2][0] + RATE_HZ // 5)])
    counts = analyze(path, "--probe", "2")["trials"].values()
    assert sum(count["rejected"].get("incomplete", 0) for count in counts) == 2


def test_a_wrong_unit_gives_no_result_until_it_is_rescaled(run, tmp_path):
    path = writers.brainvision(tmp_path, Sample(MADE.data_uv * 1e-6, MADE.events))
    assert "--scale 1e6" in refusal(path, "--probe", "2")
    assert analyze(path, "--probe", "2", "--scale", "1e6")["determination"] == "information-present"


def test_a_lag_moves_the_onsets(run, tmp_path):
    early = Sample(MADE.data_uv, [(at - 20, code) for at, code in MADE.events])
    late = analyze(writers.brainvision(tmp_path, early), "--probe", "2", "--lag-ms", "80")
    assert late["responses"] == analyze(run, "--probe", "2")["responses"]


def test_an_events_table_names_items_by_word_or_by_trial_type(run, tmp_path):
    words = {1: "Saw", 2: "Knife, red", 3: "Axe", 4: "Stop sign"}
    rows = [[at / RATE_HZ, words[code]] for at, code in MADE.events]
    (tmp_path / "e.csv").write_text(text([["onset", "value"], *rows]))
    result = analyze(run, "--events", tmp_path / "e.csv", "--probe", '"knife, red"')
    others = dict.fromkeys(("Axe", "Saw", "Stop sign"), "irrelevant")
    assert roles(result) == {"Knife, red": "probe", **others}

    rows = [[at / RATE_HZ, code, "old" if code < 3 else "new"] for at, code in MADE.events]
    (tmp_path / "e.csv").write_text(text([["onset", "value", "trial_type"], *rows]))
    result = analyze(run, "--events", tmp_path / "e.csv", "--probe", "old")
    assert roles(result) == {"1": "probe", "2": "probe", "3": "irrelevant", "4": "irrelevant"}


def test_a_stimulus_with_two_markers_is_not_compared_with_itself(run, tmp_path):
    rows = [[at / RATE_HZ, label] for at, code in MADE.events for label in (code, "shown")]
    (tmp_path / "e.csv").write_text(text([["onset", "value"], *rows]))
    options = [run, "--events", tmp_path / "e.csv", "--probe", "2"]
    assert analyze(*options)["trials"]["irrelevant"]["shown"] == 72
    assert "same moment" in refusal(*options, "--irrelevant", "1,3,4,shown")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--probe 9", "no marker '9'. The markers are: 1 (24 times), 2 (24 times)"),
        ("--probe 1 --target 1", "both probe and target. Give each marker one role. The markers"),
        ("--probe 1,2 --irrelevant 2,3", "both probe and irrelevant"),
        ("--probe 1,2,3,4", "No other stimulus marker"),
        ("--probe ,", "it is empty"),
        ("--probe 1 --search", "neither --probe"),
        ("--items 1", "belongs to --search"),
        ("--probe 1 --channel Oz", "Choose from Fz, Cz, Pz"),
        ("--probe 1 --exclude Pz", "Pz is marked as bad"),
        ("--probe 1 --eye-channel Fp1", "no channel Fp1"),
        ("--probe 1 --method best", "Choose from"),
        ("--probe 1 --min-trials 0", "min_trials"),
        ("--probe 1 --set limit=3", "Did you mean 'limits'"),
        ("--probe 1 --scale 0", "other than 0"),
        ("--probe 1 --lag-ms nan", "--lag-ms"),
        ("--probe 1 --events a --events b", "once for each run"),
        ("--probe 1 --report out.doc", "out.doc"),
    ],
)
def test_a_wrong_option_gets_one_message(run, options, message):
    assert message in refusal(run, *options.split())


def test_the_same_run_twice_is_refused(run):
    assert "same EEG" in refusal(run, run, "--probe", "2")


def test_without_a_probe_the_channels_and_markers_are_listed(run):
    (listed,) = cit_json("analyze", run)["recordings"]
    assert listed["channels"] == ["Fz", "Cz", "Pz"]
    assert [(m["code"], m["count"], m["stimulus"]) for m in listed["markers"]] == [
        *((code, 24, True) for code in "1234"),
        ("R 2", 96, False),
    ]
    assert "EEG: Fz, Cz, Pz" in cit("analyze", run).stdout


def test_a_report_is_written_and_no_home_is_made(run, tmp_path):
    report = tmp_path / "report.html"
    cit_json(
        "--home", tmp_path / "home", "analyze", run, "--probe", "2", "--report", report, *QUICK
    )
    assert "Information present" in report.read_text("utf-8")
    assert hashlib.sha256(run.read_bytes()).hexdigest() in report.read_text("utf-8")
    assert list(tmp_path.iterdir()) == [report]


def test_the_stations_own_export_reads_back_to_the_same_result(tmp_path):
    with make_vault(tmp_path / "home") as vault:
        session = finished_session(vault, tmp_path / "home")
    home = home_options(tmp_path / "home")
    assert cit("export", session, "--out", tmp_path / "bag", *home).exit_code == 0
    stored = cit_json("show", session, *home)
    result = analyze(tmp_path / "bag", "--probe", "probe", "--target", "target")
    assert result["simulated"]
    assert result["trials"] == stored["trials"]
    assert result["determination"] == stored["determination"]
    assert len(result["details"]) == len(stored["details"])
    assert result["methods"]["calibrated"]["null"] == stored["methods"]["calibrated"]["null"]
    amplitudes = [sorted(r["amplitude_uv"] for r in each["responses"]) for each in (result, stored)]
    np.testing.assert_allclose(*amplitudes, atol=0.01)


@needs_shared
def test_a_real_recognised_digit_is_present():
    path = SHARED / "eeg/digits/blatnice20141023_24.vhdr"
    result = cit_json("analyze", path, "--probe", "1", "--min-trials", "10")
    assert result["determination"] == "information-present"


@needs_shared
@pytest.mark.parametrize("name", ["", "sub-01_ses-01_task-p300_run-01_eeg.vhdr"])
def test_the_faulty_recording_gives_its_causes_and_no_determination(name):
    message = refusal(SHARED / "eeg/faulty" / name, "--probe", "2", "--channel", "CH1")
    assert "a million times too large" in message
    assert "CH4, CH5, CH6" in message


@needs_shared
def test_real_unnamed_channels_can_be_named_and_given_events(tmp_path):
    rows = [[5 + 2 * n, n % 3] for n in range(70)]
    (tmp_path / "e.csv").write_text(text([["onset", "value"], *rows]))
    path = SHARED / "eeg/resting/6_resting_open_2024-06-06_16-14-38_10.xdf"
    options = [path, "--events", tmp_path / "e.csv", "--probe", "1"]
    assert "no channel Pz" in refusal(*options)
    result = analyze(*options, "--channel-names", "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8")
    assert result["trials"]["probe"]["shown"] == 23
    assert result["trials"]["probe"]["kept"] > 11


def test_the_command_starts_without_any_readers_library():
    heavy = {"mne", "mffpy", "numba", "pymatreader", "pyxdf", "scipy"}
    code = "import sys, service.cli.analyze; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert heavy.isdisjoint(loaded.stdout.split())


def test_a_result_names_each_markers_role_and_hashes_each_file(run):
    result = analyze(run, "--probe", "2", "--target", "4", "--irrelevant", "1")
    assert [(m["code"], m["count"], m["role"]) for m in result["markers"]] == [
        ("2", 24, "probe"),
        ("4", 24, "target"),
        ("1", 24, "irrelevant"),
        ("3", 24, None),
        ("R 2", 96, None),
    ]
    files = {str(p): hashlib.sha256(p.read_bytes()).hexdigest() for p in run.parent.iterdir()}
    assert {file["path"]: file["sha256"] for file in result["files"]} == files
    printed = cit("analyze", run, "--probe", "2", *QUICK).stdout
    assert f"{files[str(run)]}  {run}" in printed
    assert "no stimulus: its type says so" in printed


def test_artifacts_that_are_marked_cannot_make_a_naive_person_present(tmp_path):
    made = scenes.scene(repeats=24, pace=(520, 540), recognised=[3])
    bad = [(at + 75, at + 175) for at, code in made.shown if code == 3]
    result = analyze(scenes.brainvision(tmp_path, replace(made, bad=bad)), "--probe", "3")
    assert result["determination"] == "indeterminate"
    assert result["trials"]["probe"] == {"shown": 24, "kept": 0, "rejected": {"marked-bad": 24}}


def test_a_few_lost_samples_spoil_no_trial(tmp_path):
    rows = writers.muse_lsl_rows(MADE)
    kept = [row for n, row in enumerate(rows) if n % 100 not in (40, 41) or row[-1] != "0"]
    (tmp_path / "run.csv").write_text(text(kept))
    result = analyze(tmp_path / "run.csv", "--probe", "2")
    assert (result["determination"], result["trials"]["probe"]["kept"]) == (
        "information-present",
        24,
    )
    assert "(2.0%)" in result["warnings"][0]


def test_rows_in_an_events_table_bring_the_test_among_items(tmp_path):
    made = scenes.scene(repeats=8, codes=range(20), recognised=(0, 5, 10, 15))
    path = scenes.brainvision(tmp_path, made)
    # Each row reuses the codes 0 to 4, and 0 is its probe.
    rows = [[at / RATE_HZ, code % 5, f"detail {code // 5}", 400 + code] for at, code in made.shown]

    rows[-1][2] = rows[-1][2].upper()

    def table(*more):
        (tmp_path / "e.csv").write_text(text([["onset", "value", "Row", "RT (ms)"], *rows, *more]))
        return path, "--events", tmp_path / "e.csv", "--probe", "0", "--method", "calibrated"

    result = analyze(*table())
    probes = [r for r in result["responses"] if r["role"] == "probe"]
    assert [(r["name"], r["row"], r["reaction_ms"]) for r in probes] == [
        (f"0 (row detail {row})", row, pytest.approx(400 + 5 * row)) for row in range(4)
    ]
    # The probes lead in all four rows of five, which is one of 625 ways.
    assert result["methods"]["calibrated"]["p_value"] == pytest.approx(1 / 625)
    assert [(d["row"], d["description"], d["kept"]) for d in result["details"]] == [
        (row, f"detail {row}", 8) for row in range(4)
    ]
    assert all(detail["p_corrected"] < 0.05 for detail in result["details"])
    assert "no row for the probe '0'" in refusal(*table([1, 0, "", ""]), "--irrelevant", "1")
    assert "no irrelevant in its row" in refusal(*table([1, 0, "new", ""]), "--irrelevant", "1")


def test_the_usual_short_epochs_are_analysed_and_shorter_ones_refused(tmp_path):
    made = scenes.scene(repeats=24, recognised=[2])

    def epochs(after):
        data_uv = np.stack([made.data_uv[:, at - 50 : at + after] for at, _ in made.shown], axis=2)
        data_uv += 3000 * (np.arange(len(made.shown)) % 3)  # No baseline was taken off.
        found = [(51.0 + (50 + after) * n, 0.0, 1.0 * c) for n, (_, c) in enumerate(made.shown)]
        end_s = (after - 1) / RATE_HZ
        return scenes.eeglab_file(tmp_path / "a.set", data_uv, found, xmin=-0.2, xmax=end_s)

    result = analyze(epochs(200), "--probe", "2")
    assert result["trials"]["probe"]["kept"] == 24
    for method in ("amplitude", "calibrated"):
        assert result["methods"][method]["determination"] == "information-present"
    assert any("measured from the baseline" in warning for warning in result["warnings"])
    assert "cut epochs from -0.2 to 1.8 s" in refusal(epochs(190), "--probe", "2")
