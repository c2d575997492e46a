from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given, settings

from service.files.stimuli import read_stimuli
from service.ground.errors import InputError
from service.protocols.lineup import Lineup
from service.protocols.protocol import Design
from service.session.plan import make_plan
from service.settings.config import Config
from tests.service.protocols.play import as_seen, kept, play, row, seeds, steps, swapped
from tests.shared import SHARED, needs_shared

SHORT = Lineup(longest_min=8, practice_trials=6)
PROBES = tuple(row("probe", f"p{n}", *(f"i{n}{m}" for m in range(4))) for n in range(6))
ROWS = (*PROBES, *(row("target", f"t{n}") for n in range(3)))


def test_a_round_shows_every_item_equally_often():
    trials = kept(play(SHORT, Design(ROWS)))
    assert set(Counter((step.round, step.item) for step in trials).values()) == {3}
    assert len(trials) == 2 * 3 * 33


def test_a_rows_items_come_together_in_any_order_which_keeps_the_probes_apart():
    design = Design(ROWS)
    shown = [design.items[step.item] for step in kept(play(Lineup(practice_trials=0), design))]
    others = [item for item in shown if item.role != "target"]
    runs = [others[start : start + 5] for start in range(0, len(others), 5)]
    assert all(len({item.row for item in run}) == 1 and len(set(run)) == 5 for run in runs)
    places = Counter([item.role for item in run].index("probe") for run in runs)
    assert min(places[place] for place in range(5)) > len(runs) / 10
    # At random, one probe in five would directly follow another.
    following = sum(a.role == b.role == "probe" for a, b in pairwise(shown))
    assert following < len(runs) / 10


def test_the_whole_test_with_its_pauses_for_blinking_takes_36_minutes_at_most():
    played = play(Lineup(practice_trials=0), Design(ROWS))
    shown_s = sum(slide.duration_s or 0 for step, _ in played for slide in step.slides)
    assert shown_s == pytest.approx(Lineup().duration_s(ROWS), rel=0.01)
    assert 33 * 60 < shown_s < 36 * 60
    assert sum(step.slides[0].text == "Blink" for step in steps(played, "message")) == 50


@settings(max_examples=10)
@given(seeds)
def test_the_schedule_cannot_tell_a_probe_from_its_alternatives(seed):
    other = (*(swapped(each, n % 4) for n, each in enumerate(PROBES)), *ROWS[6:])
    one, two = (as_seen(play(SHORT, Design(rows, seed), rejected=0.2)) for rows in (ROWS, other))
    assert one == two


def test_it_stops_after_the_round_in_which_the_answer_is_sure():
    played = play(SHORT, Design(ROWS, early_stopping=True), stop=True)
    assert {step.round for step in kept(played)} == {0}


def test_someone_who_presses_one_button_for_everything_fails_the_attention_check():
    played = play(SHORT, Design(ROWS), wrong=lambda step: step.prompts[0].expected == "target")
    assert (len(steps(played, "set-aside")), len(steps(played, "failed-check"))) == (3, 1)


def test_a_targets_irrelevants_are_left_out_and_thin_designs_refused():
    assert Lineup().select([*PROBES, row("target", "t", "x", "y")])[-1].irrelevants == ()
    with pytest.raises(InputError, match="4 or more probes, and there are 3"):
        Lineup().select(ROWS[3:])
    with pytest.raises(InputError, match="4 to 8 irrelevants"):
        Lineup().select([*ROWS, row("probe", "p", "x", "y")])
    with pytest.raises(InputError, match="needs a target"):
        Lineup().select(PROBES)


@needs_shared
def test_it_looks_after_each_round_only_under_a_method_that_allows_for_that():
    stimuli = read_stimuli(SHARED / "stimuli/lineup.csv")
    plan = make_plan(stimuli, Config(), protocol="lineup")
    assert (plan.analysis.primary, plan.early_stopping, plan.analysis.looks) == (
        "calibrated",
        True,
        10,
    )
    for choice in ({"method": "amplitude"}, {"settings": {"stop_when_sure": False}}):
        plan = make_plan(stimuli, Config(), protocol="lineup", **choice)
        assert (plan.early_stopping, plan.analysis.looks) == (False, 1)
