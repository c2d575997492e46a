"""Each remedy that a message names, followed."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.command import cit, cit_json
from tests.service.files.saving import text
from tests.service.recordings import nuisances, scenes, writers
from tests.service.recordings.scenes import adding, scene

MADE = scene(repeats=6)
QUICK = ["--set", "draws=100", "--set", "fisher.shuffles=100", "--min-trials", "5"]


def events(folder):
    rows = [[at / 250, code] for at, code in MADE.shown]
    (folder / "e.csv").write_text(text([["onset", "value"], *rows]))
    return ["--events", folder / "e.csv"]


def unclear(folder):
    second = [(at + 140, 11 + n * 7 % 5) for n, (at, _) in enumerate(MADE.shown)]
    return [scenes.brainvision(folder, adding(MADE, second))], ["--irrelevant", "1,2,4,5"]


def unclear_in_a_search(folder):
    return [*unclear(folder)[0], "--search"], ["--items", "1,2,3,4,5"]


def more_keys_than_items_in_a_search(folder):
    made = replace(MADE, shown=[(at, min(code, 3)) for at, code in MADE.shown])
    keys = [(at + 110 + n * 13 % 40, 61 + n * 7 % 5) for n, (at, _) in enumerate(made.shown)]
    return [scenes.brainvision(folder, adding(made, keys)), "--search"], ["--items", "1,2,3"]


def a_level_that_is_another_code(folder):
    path = scenes.fif(folder, MADE, [], MADE.port() / 2)
    return [path, "--probe", "2"], ["--irrelevant", "1,3,4,5"]


def all_responses(folder):
    lines = [f"Response,R  {code},{at + 1},1,0" for at, code in MADE.shown]
    return [scenes.brainvision(folder, MADE, lines=lines), "--probe", "R3"], [
        "--irrelevant",
        "R1,R2,R4,R5",
    ]


def two_streams(folder):
    other = [(at + 130, code) for at, code in scene(9, repeats=6).shown]
    return [scenes.xdf(folder, MADE, ("other", other))], ["--markers", "task"]


def two_streams_and_named_items(folder):
    given, remedy = two_streams(folder)
    return [*given, "--irrelevant", "1,2,4,5"], remedy


def no_markers(folder):
    return [scenes.edf(folder, MADE, [])], events(folder)


def codes_on_an_ordinary_channel(folder):
    return [scenes.edf(folder, MADE, [], DC1=(MADE.port(), (0, 10)))], ["--markers", "DC1"]


def other_clock(folder):
    return [scenes.xdf(folder, MADE, shift_s=-5e4)], events(folder)


def levels_for_codes(folder):
    return [scenes.fif(folder, MADE, [], MADE.port() + 2), "--probe", "5"], [
        "--irrelevant",
        "3,4,6,7",
    ]


def wrong_unit_twice(folder):
    path = scenes.fif(folder, replace(MADE, data_uv=MADE.data_uv * 1e-6))
    return [path, "--scale", "-1e3"], ["--scale", "-1e6"]


def several_tasks(folder):
    scenes.bids(folder, MADE), scenes.bids(folder, scene(3, repeats=2), task="rest")
    return [folder], ["--task", "cit"]


def bad_channel(folder):
    path = scenes.bids(folder, MADE)
    (folder / "task-cit_channels.tsv").write_text("name\ttype\tstatus\nPz\tEEG\tbad\n")
    return [path], ["--channel", "Cz"]


def no_eeg_channel(folder):
    path = scenes.bids(folder, MADE)
    (folder / "task-cit_channels.tsv").write_text("name\ttype\nFz\tMISC\nCz\tMISC\nPz\tMISC\n")
    return [path, "--channel", "Oz"], ["--channel-names", "Fz,Cz,Oz"]


def two_signal_streams(folder):
    times_s = MADE.times_s()
    caps = (
        writers.xdf_stream(name, "EEG", 250, times_s, MADE.data_uv.T, writers.CHANNELS)
        for name in ("left", "right")
    )
    onsets, codes = zip(*MADE.shown, strict=True)
    task = writers.xdf_stream("task", "Markers", 0, times_s[list(onsets)], list(map(str, codes)))
    return [writers.xdf_file(folder / "run.xdf", *caps, task)], ["--stream", "2"]


def runs_with_other_channel_names(folder):
    first = scenes.brainvision(folder, replace(MADE, shown=MADE.shown[:15]), "a")
    second = scenes.brainvision(folder, replace(MADE, data_uv=-MADE.data_uv, shown=MADE.shown[15:]))
    second.write_text(re.sub(r"=(Fz|Cz|Pz),", r"=E\1,", second.read_text()))
    return [first, second], ["--channel-names", "Fz,Cz,Pz"]


def short_epochs_for_a_long_method(folder):
    data_uv = np.stack([MADE.data_uv[:, at - 25 : at + 250] for at, _ in MADE.shown], axis=2)
    found = [(26.0 + 275 * n, 0.0, float(code)) for n, (_, code) in enumerate(MADE.shown)]
    path = scenes.eeglab_file(folder / "a.set", data_uv, found, xmin=-0.1, xmax=0.996)
    return [path, "--target", "5"], ["--method", "amplitude"]


@pytest.mark.parametrize(
    "case",
    [
        *(unclear, unclear_in_a_search, all_responses, two_streams, two_streams_and_named_items),
        *(no_markers, codes_on_an_ordinary_channel, other_clock, levels_for_codes),
        *(wrong_unit_twice, several_tasks, bad_channel, no_eeg_channel),
        *(short_epochs_for_a_long_method, more_keys_than_items_in_a_search),
        *(a_level_that_is_another_code, two_signal_streams, runs_with_other_channel_names),
    ],
)
def test_the_option_that_is_advised_gives_all_the_trials(tmp_path, case):
    given, remedy = case(tmp_path)
    given += QUICK + ["--probe", "3"] * {"--probe", "--search"}.isdisjoint(given)
    first = cit("analyze", *given)
    assert first.exit_code == 2 or first.stdout.startswith("Indeterminate")
    assert re.search(f"{remedy[0]}|allows {remedy[1]}", first.stdout + first.stderr)
    result = cit_json("analyze", *given, *remedy)
    assert sum(count["kept"] for count in result["trials"].values()) == len(MADE.shown)


def test_the_scale_that_is_advised_allows_for_the_one_that_was_given(tmp_path):
    given, _ = wrong_unit_twice(tmp_path)
    assert "--scale -1e6." in cit("analyze", *given, "--probe", "3").stderr


def test_a_data_file_that_is_put_where_the_message_says_is_read(tmp_path):
    scenes.brainvision(tmp_path / "kept", MADE, "p1")
    scenes.brainvision(tmp_path, scene(4, repeats=2), "p1")
    header = shutil.copy(tmp_path / "kept/p1.vhdr", tmp_path / "p2.vhdr")
    for _ in ("data", "markers"):
        name = re.search(r"beside it as (p2(\.\w+))\.", cit("analyze", header).stderr)
        shutil.copy(tmp_path / f"kept/p1{name[2]}", tmp_path / name[1])
    assert cit_json("analyze", header)["recordings"][0]["samples"] == MADE.samples


def test_a_mask_reaches_the_trigger_channel_and_a_wrong_one_is_refused(tmp_path):
    made = nuisances.strays(MADE, np.random.default_rng(0))
    path = scenes.bdf(tmp_path, made)
    for mask in ("15", "0x0F", "0b1111"):
        (listed,) = cit_json("analyze", path, "--trigger-mask", mask)["recordings"]
        assert [marker["code"] for marker in listed["markers"]] == list("12345")
    assert "such as 255" in cit("analyze", path, "--trigger-mask", "low").stderr
    plain = writers.brainvision(tmp_path, writers.sample())
    assert "no trigger channel" in cit("analyze", plain, "--trigger-mask", "15").stderr
    assert "one of: Status, Fz" in cit("analyze", path, "--markers", "port").stderr
