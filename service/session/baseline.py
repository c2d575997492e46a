"""The reaction times of the practice, which the test's are compared with."""

from collections.abc import Sequence
from itertools import pairwise

from analysis.revisions import Revision
from service.session.entries import Shown

Seconds = tuple[float, ...]


def baseline_and_test_s(steps: Sequence[Shown], rules: Revision) -> tuple[Seconds, Seconds]:
    """Those to neutral items; and, where a trial asks for no press, those that stand for its own.

    A rapid stream is answered afterwards, so there the first question's press is timed.
    """
    times_s: dict[str, list[float]] = {"baseline": [], "practice": [], "trial": []}
    for step, following in pairwise([*steps, Shown(kind="message")]):
        if step.kind not in times_s or (step.kind == "trial" and step.outcome.answers):
            continue
        for answer in (step.outcome.answers or following.outcome.answers)[:1]:
            asked = step.outcome.answers or following.kind == "question"
            if asked and answer.reaction_s is not None and answer.expected != "target":
                times_s[step.kind].append(answer.reaction_s)
    if not rules.practice_is_baseline:
        return tuple(times_s["baseline"]), ()
    return (*times_s["baseline"], *times_s["practice"]), tuple(times_s["trial"])
