"""Which markers are stimuli, and how often each stimulus counts."""

from dataclasses import replace

import numpy as np
import pytest

from service.ground.errors import InputError
from service.recordings import Source, read_recording
from service.recordings.behaviour import judged
from service.recordings.markers import labelled_marker
from service.recordings.twins import without_twins
from tests.service.recordings import nuisances, scenes
from tests.service.recordings.outcomes import trials_of
from tests.service.recordings.scenes import adding, scene

MADE = scene(repeats=8)
WORDS = {1: "Bad news", 2: "Dead end", 3: "Bus stop", 4: "Roof hatch", 5: "Church yard"}


def judge(events):
    markers = tuple(labelled_marker(at, str(label)) for at, label in sorted(events))
    source = judged(without_twins(Source("run", "", np.zeros((1, 1)), ("Pz",), 250, markers)))
    return [(m.position, m.label) for m in source.markers if m.stimulus], source.doubts


def named(events):
    return [(at, str(code)) for at, code in events]


@pytest.mark.parametrize("pace", [(33, 34), (300, 300), (275, 325), (250, 750)])
@pytest.mark.parametrize(
    "codes", [(1, 2, 3, 4, 5), (1, 1, 1, 1, 3), (1, 1, 1, 1, 3, 5), range(1, 25)], ids=len
)
def test_a_clean_series_is_left_alone_whatever_its_design(pace, codes):
    for seed in range(3):
        shown = scene(seed, 120 // len(codes), codes, pace).shown
        rested = [(at + 3000 * (n // 30), code) for n, (at, code) in enumerate(shown)]
        assert judge(named(rested)) == (named(rested), ())


def test_items_in_a_fixed_order_or_each_shown_once_are_left_alone():
    for label in (lambda n: n % 4, lambda n: "knife" if n % 5 == 2 else f"picture {n}"):
        shown = [(at, str(label(n))) for n, (at, _) in enumerate(MADE.shown)]
        assert judge(shown) == (shown, ())


@pytest.mark.parametrize("nuisance", nuisances.NUISANCES)
def test_markers_that_are_no_stimuli_are_told_by_their_timing(nuisance):
    made = nuisance(scene(repeats=24), np.random.default_rng(0))
    assert made.extras
    assert judge(named(made.events)) == (named(made.shown), ())


def test_a_marker_at_the_start_of_each_block_is_no_item():
    shown = [(at + 2500 * (n // 10), code) for n, (at, code) in enumerate(scene(repeats=24).shown)]
    starts = [(at - 300, 99) for at, _ in shown[::10]]
    assert judge(named(shown + starts)) == (named(shown), ())


@pytest.mark.parametrize("beat", [250, 500])
def test_a_pulse_that_keeps_its_own_beat_is_no_item_and_a_regular_probe_is_one(beat):
    shown = scene(repeats=24, pace=(375, 375)).shown
    pulses = [(at, 77) for at in range(803, shown[-1][0], beat)]
    assert judge(named(shown + pulses)) == (named(shown), ())
    regular = named((at, 9 if n % 5 == 0 else code) for n, (at, code) in enumerate(shown))
    assert judge(regular) == (regular, ())


def test_a_target_is_never_taken_for_the_press_that_follows_it():
    for seed in range(6):
        made = scene(seed, 24, pace=(250, 750))
        presses = [(at + 110 + n % 40, 96) for n, (at, c) in enumerate(made.shown) if c == 5]
        stimuli, doubts = judge(named(made.shown + presses[2:]))
        assert doubts or stimuli == named(made.shown)


def test_an_item_that_comes_again_soon_in_a_rapid_stream_counts_again():
    for seed in range(4):
        random = np.random.default_rng(seed)
        order = np.concatenate([random.permutation(6) for _ in range(25)]).tolist()
        shown = named((33 * n + 750 * (n // 15), code) for n, code in enumerate(order))
        assert judge(shown) == (shown, ())


def test_a_named_item_after_which_the_series_waits_is_used(tmp_path):
    made = scene(repeats=6, codes=(1, 1, 1, 1, 2, 3), pace=(500, 500))
    steps = np.cumsum([500 if code == 3 else 300 for _, code in made.shown])
    onsets = np.r_[0, steps[:-1]] + 500
    made = replace(
        made, shown=[(int(at), c) for at, (_, c) in zip(onsets, made.shown, strict=True)]
    )
    assert trials_of(scenes.brainvision(tmp_path, made)) == made.trials()


def test_an_item_with_a_housekeeping_word_is_an_item_and_its_fixation_is_not():
    shown = [(at, WORDS[code]) for at, code in MADE.shown]
    assert judge(shown + [(at - 80, "fixation") for at, _ in shown]) == (shown, ())


@pytest.mark.parametrize(
    "extras",
    [
        [(at + 140, 11 + n * 7 % 5) for n, (at, _) in enumerate(MADE.shown)],
        [(at + 90, 1 + n // 3 % 2) for n, (at, _) in enumerate(MADE.shown)],
    ],
    ids=["a second stimulus", "keys with the items' codes"],
)
def test_what_stays_unclear_gives_no_trials_until_the_items_are_named(tmp_path, extras):
    path = scenes.brainvision(tmp_path, adding(MADE, extras))
    with pytest.raises(InputError, match=r"unclear which markers.*--irrelevant"):
        trials_of(path)
    expected = [trial for trial in MADE.trials() if trial[1] in "345"]
    assert trials_of(path, irrelevant=["4", "5"]) == expected


def test_an_empty_trial_among_the_items_is_not_guessed_at():
    shown = [(at, "blank" if code == 1 else str(code)) for at, code in MADE.shown]
    assert "'blank' comes as an item does" in judge(shown)[1][0]


def test_a_probe_that_is_no_stimulus_is_compared_with_nothing_unasked(tmp_path):
    path = scenes.brainvision(tmp_path, nuisances.fixations(MADE, np.random.default_rng(0)))
    with pytest.raises(InputError, match="'32' does not seem to be a stimulus"):
        trials_of(path, probe="32")


@pytest.mark.parametrize("name", ["Keyboard", "inputs"])
def test_keys_in_their_own_stream_are_no_items_even_with_the_items_codes(tmp_path, name):
    keys = [(at + 100 + n % 30, 1 + n // 3 % 2) for n, (at, _) in enumerate(MADE.shown)]
    assert trials_of(scenes.xdf(tmp_path, MADE, (name, keys))) == MADE.trials()


@pytest.mark.parametrize("kind", ["Comment,{}", "Comment,Stimulus/S  {}", "Event,{}"])
def test_markers_that_are_all_comments_are_stimuli(tmp_path, kind):
    lines = [f"{kind.format(code)},{at + 1},0,0" for at, code in MADE.shown]
    lines += ["Comment,block start,300,0,0"]
    assert trials_of(scenes.brainvision(tmp_path, MADE, lines=lines)) == MADE.trials()


@pytest.mark.parametrize("lag", [0, 1, 4, 10, 40, 75, 125])
def test_a_code_that_is_sent_twice_counts_once(lag):
    twice = named(MADE.shown + [(at + lag, code) for at, code in MADE.shown])
    assert judge(twice) == (named(MADE.shown), ())


def test_a_code_that_is_sent_twice_now_and_then_counts_once():
    twice = named(MADE.shown + [(at + 20, code) for at, code in MADE.shown[::7]])
    assert judge(twice) == (named(MADE.shown), ())


@pytest.mark.parametrize("lag", [-40, -3, 0, 12, 100])
def test_the_wire_outranks_the_program_and_the_result_says_so(tmp_path, lag):
    notes = [(at + lag + n % 3, 0, str(code)) for n, (at, code) in enumerate(MADE.shown)]
    path = scenes.fif(tmp_path, MADE, notes, MADE.port())
    assert trials_of(path) == MADE.trials()
    assert "wired trigger" in read_recording(path).notes[0]


def test_a_pulse_that_the_wire_missed_is_taken_from_the_program(tmp_path):
    notes = [(at - 10, 0, WORDS[code] if code > 3 else f"item {code}") for at, code in MADE.shown]
    port = replace(MADE, shown=MADE.shown[:7] + MADE.shown[8:]).port()
    assert trials_of(scenes.fif(tmp_path, MADE, notes, port), probe="item 3") == MADE.trials()


def test_the_programs_words_choose_the_wires_codes_even_words_like_stop(tmp_path):
    notes = [(at - 10, 0, WORDS[code]) for at, code in MADE.shown]
    assert trials_of(scenes.fif(tmp_path, MADE, notes, MADE.port()), "bus stop") == MADE.trials()


def test_a_light_sensor_gives_the_moment_and_the_program_the_item(tmp_path):
    notes = [(at - 15 - n % 4, 0, str(code)) for n, (at, code) in enumerate(MADE.shown)]
    assert trials_of(scenes.fif(tmp_path, MADE, notes, np.sign(MADE.port()))) == MADE.trials()
