import itertools
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from display.screen import ScreenInfo
from service.ground.errors import InputError
from service.protocols.protocol import Design
from service.protocols.rsvp import Rsvp
from tests.service.protocols.play import as_seen, kept, play, row, seeds, steps, swapped

FILE = [row("probe", "Martin", "Trevor", "Joe"), row("target", "Edward", "Philip", "Howard")]
ROWS = Rsvp().select(FILE)
CRITICAL = {"MARTIN", "TREVOR", "JOE", "EDWARD"}
POOL = Rsvp().distractor_pool(ROWS, ())
SHORT = Rsvp(repeats=6)


def words(stream):
    return [slide.text.strip("#+") for slide in stream.slides[1:16]]


def in_common(first, second):
    return len(set(enumerate(first)) & set(enumerate(second)))


@settings(max_examples=8)
@given(seeds, st.sampled_from([0, 0.1]))
def test_streams_keep_the_published_rules(seed, rejected):
    streams = kept(play(Rsvp(), Design(ROWS, seed, POOL), rejected))
    assert Counter(words(s)[s.critical - 1] for s in streams) == dict.fromkeys(CRITICAL, 50)
    assert Counter(stream.block for stream in streams) == {0: 68, 1: 68, 2: 64}
    assert {stream.critical for stream in streams} == set(range(5, 11))
    for stream in streams:
        assert [slide.duration_s for slide in stream.slides[:17]] == [0.8] + [0.1] * 16
        assert {len(slide.text) for slide in stream.slides[:16]} == {8}
        assert stream.slides[16].text in ("-----", "=====")
        assert len(set(words(stream))) == 15
        assert len(CRITICAL & set(words(stream))) == 1
        for before, word in itertools.pairwise(["", *words(stream)]):
            if word not in CRITICAL:
                assert in_common(before, word) < 2
                assert all(in_common(word, item) < 3 for item in CRITICAL)


@settings(max_examples=10)
@given(seeds, st.integers(0, 1), st.sampled_from([0, 0.3]))
def test_swapping_the_probe_with_an_irrelevant_changes_only_labels(seed, place, rejected):
    rows = (swapped(ROWS[0], place), ROWS[1])
    after = play(SHORT, Design(rows, seed, SHORT.distractor_pool(rows, ())), rejected)
    assert as_seen(after) == as_seen(play(SHORT, Design(ROWS, seed, POOL), rejected))


def test_each_stream_is_followed_by_both_questions():
    played = [step for step, _ in play(SHORT, Design(ROWS, 0, POOL))]
    trials = [n for n, step in enumerate(played) if step.kind == "trial"]
    assert len(trials) == 24
    for stream, marker, target in (played[n : n + 3] for n in trials):
        assert marker.prompts[0].expected == stream.slides[16].text
        assert (target.prompts[0].expected == "Yes") == ("EDWARD" in words(stream))


def test_the_closing_questions_rate_the_four_items_and_one_that_was_never_shown():
    played = play(SHORT, Design(ROWS, 0, POOL))
    closing = steps(played, "questionnaire")
    assert [bool(step.prompts[0].choices) for step in closing] == [False] * 5 + [True] * 5
    (control,) = {step.text.split()[-1].rstrip("?") for step in closing[5:]} - CRITICAL
    assert all(control not in words(step) for step, _ in played if step.timed)


def test_wrong_end_markers_are_warned_of():
    played = play(SHORT, Design(ROWS, 0, POOL), wrong=lambda step: step.kind == "question")
    assert "end markers" in steps(played, "warning")[0].text


@pytest.mark.parametrize(("hz", "fit"), [(60, True), (59.94, True), (75, True), (24, False)])
def test_a_refresh_that_cannot_give_the_item_time_is_refused(hz, fit):
    assert (Rsvp().screen_problem(ScreenInfo("screen", 800, 600, hz)) is None) == fit


def test_the_examiners_distractors_replace_the_first_names():
    given = [word.lower() for word in POOL[::40]]
    pool = SHORT.distractor_pool(ROWS, [*given, "Marta", "Bartholomew", "joe", ""])
    assert pool == POOL[::40]
    assert all(
        set(words(s)) <= {*pool, *CRITICAL} for s in kept(play(SHORT, Design(ROWS, 0, pool)))
    )


@pytest.mark.parametrize("given", [POOL[:500:50], [f"AB{n}" for n in range(100)]])
def test_too_few_or_too_similar_distractors_are_refused(given):
    with pytest.raises(InputError, match="distractors"):
        SHORT.distractor_pool(ROWS, given)


def test_a_long_word_is_refused():
    with pytest.raises(InputError, match="at most 7 letters"):
        SHORT.select([row("probe", "Benjamin", "Al", "Bo"), FILE[1]])


def test_mixed_case_changes_how_words_look_and_nothing_else():
    design = Design(ROWS, 3, POOL)
    capitals, mixed = (play(Rsvp(repeats=6, capitals=on), design) for on in (True, False))
    assert all(word.istitle() for stream in kept(mixed) for word in words(stream))
    assert [[word.upper() for word in words(stream)] for stream in kept(mixed)] == [
        words(stream) for stream in kept(capitals)
    ]
    asked = [step.prompts for step in steps(mixed, "question")]
    assert asked == [step.prompts for step in steps(capitals, "question")]
    assert steps(mixed, "briefing")[-1].slides[0].text.endswith("Edward")
    assert "How often did you see Martin?" in [s.text for s in steps(mixed, "questionnaire")]
