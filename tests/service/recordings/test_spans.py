"""Bad spans, pauses and lost samples, however they are spelled."""

from dataclasses import replace

import numpy as np
import pytest

from service.recordings import Source, read_recording
from service.recordings.markers import labelled_marker
from service.recordings.spans import marks_bad, starts_segment, with_bad_spans
from tests.service.files.saving import text
from tests.service.recordings import scenes, writers
from tests.service.recordings.outcomes import trials_of
from tests.service.recordings.scenes import AFTER, BEFORE, scene

CLEAN = scene(repeats=5)
FIFTH = CLEAN.shown[5][0]
MADE = replace(CLEAN, bad=[(FIFTH + 100, FIFTH + 700)])


@pytest.mark.parametrize(
    "label",
    [
        *("BAD", "BAD_", "BAD_blink", "bad_muscle", "BAD blink", "bad segment", "badBlink"),
        *("Bad Interval/Userdefined", "Bad Interval/", "Comment/BAD_manual", "Artefact"),
        *("muscle artifact", "artifact: eye", "reject", "Rejected trial", "artifact_start"),
        *("Artefakt", "start_bad", "End of artifact"),
    ],
)
def test_these_mark_bad_data(label):
    assert marks_bad(labelled_marker(0, label))


@pytest.mark.parametrize("label", ["Badge", "Stolen artifact", "Stimulus/Bad Homburg", "7"])
def test_these_do_not(label):
    assert not marks_bad(labelled_marker(0, label))


@pytest.mark.parametrize(
    "label",
    [
        *("boundary", "Boundary", "-99", "-99.0", "32766", "BAD boundary", "EDGE boundary"),
        *("New Segment/", "Comment/New Segment/", "BAD_ACQ_SKIP", "DC Correction/", "epoc"),
        *("Recording paused", "Comment/LostSamples: 12", "-88", "Stop Recording", "data gap"),
    ],
)
def test_these_mark_a_break(label):
    assert starts_segment(labelled_marker(0, label))


@pytest.mark.parametrize(
    ("start", "stop", "left_out"),
    [
        (AFTER - 1, AFTER, True),
        (AFTER, AFTER + 1, False),
        (-60, 1 - BEFORE, True),
        (-60, -BEFORE, False),
    ],
)
def test_a_trial_is_left_out_if_one_of_its_samples_is_bad(tmp_path, start, stop, left_out):
    path = scenes.brainvision(tmp_path, replace(CLEAN, bad=[(FIFTH + start, FIFTH + stop)]))
    assert trials_of(path)[5][2] != left_out


@pytest.mark.parametrize("label", ["eye blink", "Muscle", "Comment/Movement", "excluded"])
def test_a_span_that_is_named_after_its_cause_is_bad(tmp_path, label):
    assert trials_of(scenes.fif(tmp_path, MADE, MADE.notes(bad=label))) == MADE.trials()


@pytest.mark.parametrize("word", ["Muscle", "Gap"])
def test_an_item_that_is_named_like_a_fault_or_a_pause_is_an_item(tmp_path, word):
    made = scene(repeats=8)
    notes = [(at, 75, word if code == 1 else f"item {code}") for at, code in made.shown]
    found = trials_of(scenes.fif(tmp_path, made, notes), probe="item 3")
    assert [(at, usable) for at, _, usable in found] == [(at, True) for at, _ in made.shown]


def test_a_pause_is_the_recorders_unless_the_stimuli_rest_as_well(tmp_path):
    paused = replace(CLEAN, pauses=[FIFTH + 200])
    assert trials_of(scenes.edf(tmp_path, paused, paused.notes(pause="Pause"))) == paused.trials()
    rested = replace(CLEAN, shown=CLEAN.shown[:6] + CLEAN.shown[11:])
    notes = [*rested.notes(), (FIFTH + 200, 0, "Pause")]
    assert trials_of(scenes.edf(tmp_path, rested, notes)) == rested.trials()


def test_a_span_that_lacks_its_start_or_its_end_runs_to_the_edge_of_the_file():
    marks = {100: "BAD_x end", 300: "BAD_x start", 400: "BAD_x end", 800: "BAD_x start"}
    markers = tuple(labelled_marker(at, label) for at, label in marks.items())
    source = with_bad_spans(Source("run", "", np.zeros((1, 1000)), ("Pz",), 250, markers))
    assert [span[:2] for span in source.bad_spans] == [(0, 101), (300, 401), (800, 1000)]


@pytest.mark.parametrize("heading", ["trial_type", "value"])
def test_an_events_table_may_hold_the_spans_and_pauses(tmp_path, heading):
    made = replace(MADE, pauses=[CLEAN.shown[15][0] + 100])
    rows = [
        [
            at / 250,
            n / 250,
            *([label, 9 if n else label] if heading == "trial_type" else ["n/a", label]),
        ]
        for at, n, label in made.notes()
    ]
    (tmp_path / "e.csv").write_text(text([["onset", "duration", "trial_type", "value"], *rows]))
    assert (
        trials_of(scenes.brainvision(tmp_path, CLEAN), events=tmp_path / "e.csv") == made.trials()
    )


def test_a_span_on_one_channel_counts_only_while_that_channel_is_used(tmp_path):
    lines = [f"Stimulus,S  {code},{at + 1},1,0" for at, code in MADE.shown]
    path = scenes.brainvision(tmp_path, MADE, lines=[*lines, f"Bad Interval,,{FIFTH + 101},600,2"])
    assert trials_of(path) == MADE.trials()
    assert trials_of(path, exclude=["Cz"]) == CLEAN.trials()
    path = scenes.brainvision(tmp_path, MADE, lines=[*lines, f"Bad Interval,,1,{MADE.samples},2"])
    assert read_recording(path).eeg().channels == ("Fz", "Pz")


def test_the_filling_of_a_skip_is_no_eeg(tmp_path):
    path = scenes.edf(tmp_path, MADE, MADE.notes(bad="BAD_ACQ_SKIP"))
    assert read_recording(path).breaks == MADE.bad[0]
    assert trials_of(path) == MADE.trials()


def lossy(folder, write):
    """Lose one or two samples here and there, 2% in all, but none that carries a marker."""
    random = np.random.default_rng(2)
    lost = np.repeat(random.random(CLEAN.samples // 5) < 1 / 15, 5)
    lost &= np.isin(np.arange(CLEAN.samples) % 10, (1, 6, 7)) & (CLEAN.port() == 0)
    if write is scenes.xdf:
        times_s, onsets = CLEAN.times_s(), [at for at, _ in CLEAN.shown]
        eeg = times_s[~lost], CLEAN.data_uv.T[~lost], writers.CHANNELS
        cues = times_s[onsets], [str(code) for _, code in CLEAN.shown]
        streams = writers.xdf_stream("a", "EEG", 250, *eeg), writers.xdf_stream("b", "", 0, *cues)
        return writers.xdf_file(folder / "a.xdf", *streams), lost
    path = write(folder, CLEAN)
    lines = path.read_text().splitlines()
    kept = np.array(lines[-CLEAN.samples :])[~lost]
    path.write_text("\n".join([*lines[: -CLEAN.samples], *kept]) + "\n")
    return path, lost


def openbci(folder, made):
    return writers.openbci(folder, writers.Sample(made.data_uv, made.shown))


@pytest.mark.parametrize("write", [scenes.xdf, scenes.muse_lsl, scenes.unicorn, openbci])
def test_scattered_losses_are_bridged_and_counted_and_move_no_onset(tmp_path, write):
    path, lost = lossy(tmp_path, write)
    assert 0.015 < lost.mean() < 0.025
    source = read_recording(path, bridge_s=0.016)
    assert (source.rate_hz, source.breaks) == (250, ())
    assert [(round(m.position), int(m.label)) for m in source.markers] == CLEAN.shown
    np.testing.assert_allclose(source.data_uv[0, ~lost], CLEAN.data_uv[0, ~lost], atol=0.01)
    assert f"{lost.sum()} lost samples" in source.notes[0]


def test_a_short_hole_is_a_straight_line_and_a_longer_one_a_break(tmp_path):
    path = scenes.muse_lsl(tmp_path, replace(CLEAN, bad=[(100, 104), (200, 205)]))
    source = read_recording(path, bridge_s=0.016)
    assert source.breaks == (200, 205)
    line_uv = np.linspace(*CLEAN.data_uv[0, [99, 104]], 6)
    np.testing.assert_allclose(source.data_uv[0, 99:105], line_uv, atol=1e-4)
