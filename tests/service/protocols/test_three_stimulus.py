from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.ground.errors import InputError
from service.protocols.protocol import Design
from service.protocols.three_stimulus import ThreeStimulus
from tests.service.protocols.play import as_seen, kept, play, row, seeds, steps, swapped


def groups(count, targets=None):
    rows = [row("probe", f"p{n}", f"a{n}", f"z{n}") for n in range(count)]
    return (*rows, *(row("target", f"t{n}", f"b{n}", f"y{n}") for n in range(targets or count)))


SHORT = ThreeStimulus(min_probe_trials=24)


@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 0.1]))
def test_a_block_keeps_each_of_its_18_items_four_times_and_sets_take_turns(seed, rejected):
    design = Design(groups(6), seed)
    trials = kept(play(ThreeStimulus(), design, rejected))
    blocks = [Counter(t.item for t in trials if t.block == block) for block in range(10)]
    assert len(trials) == 720
    assert all(len(block) == 18 and set(block.values()) == {4} for block in blocks)
    assert all(blocks[n] == blocks[n % 2] for n in range(10))
    assert not blocks[0].keys() & blocks[1].keys()
    assert Counter(design.items[t.item].role for t in trials)["probe"] == 120
    assert all(t.round == t.block // 2 for t in trials)


@settings(max_examples=25)
@given(seeds, st.integers(0, 5), st.integers(0, 1), st.sampled_from([0, 0.2, 0.9]))
def test_swapping_a_probe_with_its_irrelevant_changes_only_labels(seed, number, place, rejected):
    rows = list(groups(6))
    before = play(SHORT, Design(tuple(rows), seed), rejected)
    rows[number] = swapped(rows[number], place)
    assert as_seen(play(SHORT, Design(tuple(rows), seed), rejected)) == as_seen(before)


@settings(max_examples=25)
@given(st.integers(1, 10), st.integers(1, 10))
def test_any_numbers_of_probes_and_targets_give_sets_with_both(probes, targets):
    rows = groups(probes, targets)
    sets = ThreeStimulus().sets(rows)
    assert all({rows[n].role for n in members} == {"probe", "target"} for members in sets)
    assert {n for members in sets for n in members} == set(range(len(rows)))
    assert sorted(n for members in sets for n in members if n < probes) == list(range(probes))


def test_the_seed_decides_the_order():
    orders = [[t.item for t in kept(play(SHORT, Design(groups(6), seed)))] for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]


def test_a_trial_is_an_x_the_item_and_a_blank():
    slides = kept(play(SHORT, Design(groups(6))))[0].slides
    assert [slide.duration_s for slide in slides] == [1.0, 0.4, 1.6]
    assert (slides[0].text, slides[2].text) == ("X", "")
    assert ThreeStimulus().duration_s(groups(6)) == 36 * 60


def test_no_message_names_a_probe_and_briefings_name_the_targets():
    played = play(SHORT, Design(groups(6)))
    prose = " ".join(s.text for step, _ in played for s in step.slides if s.style == "message")
    assert all(f"p{n}" not in prose and f"t{n}" in prose for n in range(6))
    assert [len(steps(played, kind)) for kind in ("briefing", "rest", "practice")] == [3, 1, 36]


@pytest.mark.parametrize("answer", ["target", "other"])
def test_a_block_under_80_percent_is_set_aside_and_run_again(answer):
    def wrong(step):
        return step.kind == "trial" and step.block == 0 and step.prompts[0].expected == answer

    played = play(SHORT, Design(groups(6)), wrong=wrong)
    items = [{t.item for t in kept(played) if t.block == block} for block in range(3)]
    assert [step.block for step in steps(played, "set-aside")] == [0]
    assert items[0] == items[1] != items[2]


def test_ten_of_twelve_targets_pass_and_nine_do_not():
    def set_aside(errors):
        left = iter(range(errors))

        def wrong(step):
            is_target = step.kind == "trial" and step.prompts[0].expected == "target"
            return is_target and next(left, None) is not None

        return len(steps(play(SHORT, Design(groups(6)), wrong=wrong), "set-aside"))

    assert (set_aside(2), set_aside(3)) == (0, 1)


def test_someone_who_never_presses_rightly_fails_the_attention_check():
    played = play(SHORT, Design(groups(6)), wrong=lambda step: step.kind == "trial")
    assert len(kept(played)) == 3 * 72
    assert played[-1][0].kind == "failed-check"


def test_replacements_are_capped_and_then_a_rest_is_asked_for():
    played = play(SHORT, Design(groups(6)), rejected=1)
    assert len(steps(played, "trial")) == 2 * (72 + 24)
    assert len(steps(played, "warning")) == 2
    assert sum(step.slides[0].title == "Please take a rest" for step in steps(played, "rest")) == 2


def test_interrupted_trials_are_always_shown_again():
    played = play(SHORT, Design(groups(6)), rejected=0.6, cause="interrupted")
    assert len(kept(played)) == 144


def test_early_stopping_looks_only_between_rounds():
    design = Design(groups(6), early_stopping=True)
    assert len(steps(play(ThreeStimulus(), design), "look")) == 4
    assert len(kept(play(ThreeStimulus(), design, stop=True))) == 144
    assert len(kept(play(ThreeStimulus(), Design(groups(6)), stop=True))) == 720


def test_the_set_column_decides_the_sets():
    rows = [r.model_copy(update={"set": name}) for r, name in zip(groups(2), "ABBA", strict=True)]
    assert ThreeStimulus().sets(rows) == [[0, 3], [1, 2]]
    with pytest.raises(InputError, match="Set 'A' has no target"):
        ThreeStimulus().select(rows[:3])


def test_rows_without_a_target_or_with_one_irrelevant_are_refused():
    with pytest.raises(InputError, match="needs a target"):
        ThreeStimulus().select(groups(2)[:2])
    with pytest.raises(InputError, match="has 1"):
        ThreeStimulus().select((*groups(2), row("probe", "q", "r")))
