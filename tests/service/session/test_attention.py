import pytest

from service.protocols.steps import Answer, Outcome
from service.session.attention import accuracy_failures
from service.session.entries import Shown
from service.session.participant import Participant
from tests.sessions import Bench, short_plan

PLAN = short_plan(protocol="complex-trial")


def block(answered=1.0, targets=1.0, others=1.0, trials=350, number=0, rejected=None):
    """Trials with these shares of right presses; every fifth has the target digits."""
    steps = []
    for n in range(trials):
        expected, share = ("other", others) if n % 5 else ("target", targets)
        item = Answer(choice="seen" if n < answered * trials else None)
        digits = Answer(choice=expected if n < share * trials else "wrong", expected=expected)
        outcome = Outcome(answers=(item, digits), rejected=rejected)
        steps.append(Shown(kind="trial", item=n % 7, block=number, outcome=outcome))
    return steps


@pytest.mark.parametrize(
    ("shares", "fault"),
    [
        ({"targets": 0.086, "others": 0.918}, "target digits were answered rightly in 7 of 70"),
        ({"answered": 0.669}, "items were answered in 235 of 350"),
        ({"targets": 0.5, "others": 0.5}, "other digits were answered rightly in 140 of 280"),
    ],
    ids=["Lukács's first exclusion", "his second", "guessing"],
)
def test_someone_who_did_not_do_the_tasks_fails(shares, fault):
    (failure,) = accuracy_failures(PLAN, block() + block(number=1, **shares))
    assert failure.startswith("In block 2")
    assert fault in failure


@pytest.mark.parametrize(
    "steps",
    [
        # Two standard deviations under the mean of the paper's least accurate group.
        block(answered=0.965, targets=0.38, others=0.935),
        block(answered=0, targets=0, others=0, trials=9),
        block() + block(answered=0, targets=0, others=0, rejected="interrupted"),
    ],
    ids=["as poor as the paper kept", "too few to judge", "interrupted"],
)
def test_ordinary_slips_pass(steps):
    assert not list(accuracy_failures(PLAN, steps))


def test_a_session_of_revision_1_is_not_judged():
    analysis = PLAN.analysis.model_copy(update={"revision": 1})
    assert not list(accuracy_failures(PLAN.model_copy(update={"analysis": analysis}), block(0)))


def test_swapped_digit_keys_give_no_determination(vault, tmp_path, monkeypatch):
    press = Participant._key
    monkeypatch.setattr(
        Participant, "_key", lambda *given: {"j": "k", "k": "j"}.get(key := press(*given), key)
    )
    settings = {"repeats": 5, "practice_trials": 0, "analysis": {"draws": 200, "min_trials": 2}}
    plan = short_plan(protocol="complex-trial", settings=settings)
    result = Bench(vault, tmp_path, plan).finish()
    assert {finding.determination for finding in result.methods.values()} == {"indeterminate"}
    assert "other digits were answered rightly" in result.reason
