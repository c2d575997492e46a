"""Whether the person did the complex trial's two tasks.

It is read from the journal and not decided in the script, so that a block which the examiner
ended early is judged too.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from service.protocols.complex_trial import ComplexTrial
from service.session.entries import Shown
from service.session.plan import Plan

# With fewer, a slip or two would fail an attentive person.
_PRESSES_TO_JUDGE = 10


def accuracy_failures(plan: Plan, steps: Sequence[Shown]) -> Iterator[str]:
    """A sentence for each block and task under its limit. Probes count with the irrelevants."""
    protocol = plan.rules
    if not (isinstance(protocol, ComplexTrial) and plan.analysis.rules.complex_trial_accuracy):
        return
    tasks = {
        None: ("the items were answered", protocol.min_accuracy),
        "target": ("the target digits were answered rightly", protocol.min_target_accuracy),
        "other": ("the other digits were answered rightly", protocol.min_accuracy),
    }
    marks: defaultdict[tuple[int, str | None], list[bool]] = defaultdict(list)
    for step in steps:
        if step.kind == "trial" and step.outcome.rejected != "interrupted":
            for answer in step.outcome.answers:
                marks[step.block, answer.expected].append(answer.correct)
    for (block, task), right in marks.items():
        words, least = tasks[task]
        if len(right) >= _PRESSES_TO_JUDGE and sum(right) / len(right) < least:
            yield (
                f"In block {block + 1}, {words} in {sum(right)} of {len(right)} trials, and "
                f"{least:.0%} are needed, so the attention check failed."
            )
