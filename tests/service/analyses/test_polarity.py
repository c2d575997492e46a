from dataclasses import replace

import numpy as np
import pytest

from analysis.recording import Montage, Recording
from service.analyses.polarity import count_blinks
from service.recordings import read_recording
from tests.command import cit, cit_json
from tests.service.recordings import scenes
from tests.service.recordings.scenes import scene
from tests.shared import SHARED, needs_shared

QUICK = ["--set", "draws=100", "--set", "fisher.shuffles=100"]


def advice(folder, made, sign, *options):
    path = scenes.brainvision(folder, replace(made, data_uv=sign * made.data_uv))
    warnings = cit_json("analyze", path, "--probe", "3", *options, *QUICK)["warnings"]
    return [warning.rpartition("with ")[2] for warning in warnings if "polarity" in warning]


def test_blinks_that_point_down_name_the_scale_that_turns_them(tmp_path):
    made = scene(repeats=6)
    for at in range(600, 9000, 1100):
        made.data_uv[:, at : at + 80] += np.outer([120, 50, 20], np.hanning(80))
    assert advice(tmp_path, made, 1) == advice(tmp_path, made, -1, "--scale", "-1") == []
    assert advice(tmp_path, made, -1) == ["--scale -1."]
    assert advice(tmp_path, made, 1, "--scale", "-1") == ["--scale 1."]


def test_targets_show_the_polarity_and_the_probe_never_does(tmp_path):
    made = scene(recognised=[5])
    assert advice(tmp_path, made, 1, "--target", "5") == []
    assert advice(tmp_path, made, -1, "--target", "5") == ["--scale -1."]
    assert advice(tmp_path, scene(recognised=[3]), -1, "--target", "5") == []


def test_with_neither_blinks_nor_targets_the_polarity_is_said_to_be_unchecked(tmp_path):
    given = [scenes.brainvision(tmp_path, scene(recognised=[5])), "--probe", "3", *QUICK]
    assert "--scale -1" in " ".join(cit("analyze", *given).stdout.split())
    assert cit_json("analyze", *given)["polarity"] == "unchecked"
    assert cit_json("analyze", *given, "--target", "5")["polarity"] == "upright"


@needs_shared
@pytest.mark.parametrize(
    "name", ["eeglab/eeglab_data.set", "digits/Dod_2015_10.vhdr", "digits/Dod_2015_03.vhdr"]
)
def test_real_blinks_point_up(name):
    source = read_recording(SHARED / "eeg" / name)
    montage = Montage(source.channels, source.rate_hz)
    up, down = count_blinks(Recording(source.data_uv, montage, (), ()))
    assert up >= max(5, 4 * down)
