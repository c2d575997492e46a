import itertools
import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.ground.errors import InputError
from service.ground.stimuli import Stimulus
from service.protocols.complex_trial import STRINGS, ComplexTrial, is_patterned
from service.protocols.protocol import Design
from tests.service.protocols.play import as_seen, kept, play, row, seeds, steps, swapped

ROW = row("probe", "d", *"abcefg")
SHORT = ComplexTrial(repeats=5)


@settings(max_examples=10)
@given(seeds, st.integers(4, 8), st.sampled_from([0, 0.1]))
def test_every_item_is_paired_equally_often_with_every_string(seed, irrelevants, rejected):
    design = Design((row("probe", "p", *"abcdefgh"[:irrelevants]),), seed)
    played = play(ComplexTrial(), design, rejected)
    pairs = Counter((t.slides[1].text, t.slides[3].text) for t in kept(played))
    assert len(pairs) == (irrelevants + 1) * 5
    assert set(pairs.values()) == {10}
    assert [len(steps(played, kind)) for kind in ("question", "baseline")] == [9, 35]
    assert not steps(played, "warning")
    for trial in kept(played):
        baseline, item, first, string, second = (slide.duration_s for slide in trial.slides)
        assert (baseline, item, string) == (0.1, 0.3, 0.3)
        assert 1.4 <= first <= 1.7
        assert 2.1 <= second <= 2.4
        assert (trial.prompts[1].expected == "target") == (trial.slides[3].text == STRINGS[0])


@settings(max_examples=25)
@given(seeds, st.integers(0, 5), st.sampled_from([0, 0.2, 0.9]))
def test_swapping_the_probe_with_an_irrelevant_changes_only_labels(seed, place, rejected):
    before = play(SHORT, Design((ROW,), seed), rejected)
    after = play(SHORT, Design((swapped(ROW, place),), seed), rejected)
    assert as_seen(after) == as_seen(before)


def test_a_recall_check_asks_for_the_item_just_shown():
    played = [step for step, _ in play(SHORT, Design((ROW,)))]
    checks = [pair for pair in itertools.pairwise(played) if pair[1].kind == "question"]
    assert len(checks) == 9
    assert all(ask.prompts[0].expected == trial.slides[1].text for trial, ask in checks)


def test_pictures_are_recalled_without_showing_their_file_names():
    pictures = [Stimulus(text=f"{n}.png", picture=True) for n in range(5)]
    design = Design(
        (ROW.model_copy(update={"stimulus": pictures[0], "irrelevants": pictures[1:]}),)
    )
    played = [step for step, _ in play(SHORT, design)]
    checks = [pair for pair in itertools.pairwise(played) if pair[1].kind == "question"]
    for trial, ask in checks:
        same = ask.slides[1].picture == trial.slides[1].picture
        assert ask.prompts[0].expected == ("Yes" if same else "No")
    assert {ask.prompts[0].expected for _, ask in checks} == {"Yes", "No"}
    assert all("png" not in slide.text for step in played for slide in step.slides)


@pytest.mark.parametrize(("errors", "failures"), [(2, 0), (3, 1)])
def test_more_than_two_wrong_recalls_fail_the_attention_check(errors, failures):
    left = iter(range(errors))

    def wrong(step):
        return step.kind == "question" and next(left, None) is not None

    assert len(steps(play(SHORT, Design((ROW,)), wrong=wrong), "failed-check")) == failures


def test_several_probes_make_several_blocks():
    design = Design((ROW, row("probe", "p", *"qrst")))
    played = play(SHORT, design)
    assert Counter((t.block, design.items[t.item].row) for t in kept(played)) == {
        (0, 0): 35,
        (1, 1): 25,
    }
    assert len(steps(played, "rest")) == 1


@pytest.mark.parametrize(
    "choose",
    [
        lambda n, item: "a",
        lambda n, item: "asdfg"[n % 5],
        lambda n, item: "asdfgfds"[n % 8],
        lambda n, item: "asdfgas"[item],
    ],
    ids=["one key", "in turn", "to and fro", "by item"],
)
def test_patterned_keys_are_noticed(choose):
    items = random.Random(0).choices(range(7), k=350)
    assert is_patterned([(item, choose(n, item)) for n, item in enumerate(items)])


@pytest.mark.parametrize("count", [3, 9])
def test_a_row_needs_four_to_eight_irrelevants(count):
    with pytest.raises(InputError, match="4 to 8"):
        SHORT.select([row("probe", "p", *"abcdefghi"[:count])])
