import numpy as np
import pytest

from service.ground.errors import InputError
from service.recordings import read_recording
from service.recordings.markers import labelled_marker
from service.recordings.source import Trigger
from service.recordings.triggers import trigger_markers
from tests.service.files.saving import TABLE_WAYS, text
from tests.service.recordings import writers


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([0, 3, 1, 0, 0, 2], [(1, "3"), (2, "1"), (5, "2")]),
        ([5, 5, 5, 0, 0, 7, 7, 7, 0], [(0, "5"), (5, "7")]),
        ([0, 0, 1, 3, 3, 3, 3, 0, 2, 2, 2], [(3, "3"), (8, "2")]),
        ([0, 1, 1, 1, 9, 9, 9, 1, 1, 1, 0], [(1, "1"), (4, "9")]),
        ([255, 255, 255, 7, 255, 255, 8, 255], [(3, "7"), (6, "8")]),
        ([3, 3, 3, 1, 1, 1, 2, 2, 2], [(0, "3"), (3, "1"), (6, "2")]),
        ([4, 4, 4], []),
    ],
    ids=["adjacent", "held", "settling", "overlap", "idle high", "steps", "constant"],
)
def test_a_trigger_channel_gives_one_marker_for_each_code(levels, expected):
    markers, _ = trigger_markers(Trigger("port", np.array(levels, dtype=float)), 250)
    assert [(marker.position, marker.label) for marker in markers] == expected


@pytest.mark.parametrize(
    "label", ["rt", "R  1", "Response/1", "BAD_blink", "blockStart", "button2", "Comment/knife"]
)
def test_responses_and_housekeeping_are_no_stimuli(label):
    assert not labelled_marker(0, label).stimulus


@pytest.mark.parametrize("label", ["7", "S  7", "square", "Car key", "Badge", "Stimulus/start"])
def test_anything_else_is_a_stimulus(label):
    assert labelled_marker(0, label).stimulus


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return writers.brainvision(tmp_path_factory.mktemp("events"), writers.sample())


def read_with(recording, folder, content):
    (folder / "events.tsv").write_bytes(content)
    return read_recording(recording, events=folder / "events.tsv")


@pytest.mark.parametrize("way", TABLE_WAYS)
def test_an_events_table_replaces_the_markers_however_it_was_saved(recording, tmp_path, way):
    rows = [
        ["onset", "trial_type", "value", "response_time"],
        ["1.5", "probe", "007", "0.45"],
        ["2.125", "response", "NA", "n/a"],
        ["3.001", "target", "Café", "0.5"],
    ]
    markers = read_with(recording, tmp_path, TABLE_WAYS[way](rows)).markers
    assert [(m.position, m.label, m.kind, m.stimulus, m.reaction_s) for m in markers] == [
        (375, "007", "probe", True, 0.45),
        (531.25, "NA", "response", False, None),
        (750.25, "Café", "target", True, 0.5),
    ]


def test_a_recorders_marker_in_the_trial_type_outranks_a_renumbered_value(recording, tmp_path):
    rows = [["sample", "trial_type", "value"], [10, "Stimulus/S  7", 1], [20, "Response/R  1", 2]]
    markers = read_with(recording, tmp_path, text(rows).encode()).markers
    assert [(m.position, m.label, m.stimulus) for m in markers] == [
        (10, "S 7", True),
        (20, "R 1", False),
    ]


def test_an_event_with_no_time_is_left_out_and_told_of(recording, tmp_path):
    source = read_with(recording, tmp_path, b"onset,value\nn/a,1\n2,2\n")
    assert [marker.label for marker in source.markers] == ["2"]
    assert "no time were left out: 2" in source.notes[0]


def test_onsets_in_milliseconds_are_refused(recording, tmp_path):
    with pytest.raises(InputError, match=r"fall outside.*seconds"):
        read_with(recording, tmp_path, b"onset,value\n1500,1\n3000,2\n")
