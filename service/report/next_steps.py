"""What an examiner can do after a test that gave no answer."""

from collections import Counter
from collections.abc import Iterator

from analysis.recording import Cause
from service.report.blocks import Bullets, Section
from service.session.result import Result, is_withheld

_ELECTRODES = "Refit the headset until every electrode reads good, and ask the person to sit still."
_REMEDIES: dict[Cause, str] = {
    "eye": "Let the person rest their eyes first, and offer a rest whenever blinks rise.",
    "range": _ELECTRODES,
    "flat": _ELECTRODES,
    "railed": _ELECTRODES,
    "gap": "Charge the headset, and bring it nearer to the station.",
    "late-frame": "Have the station's screen checked, since items appeared late.",
    "set-aside": "Go over the targets and the buttons until the practice is nearly faultless.",
}
# A cause is worth a remedy when it took this share of the trials.
_NOTABLE = 0.1


def next_steps(result: Result) -> Section | None:
    """For a session whose result is indeterminate."""
    if result.determination != "indeterminate" or result.session is None:
        return None
    lines = [
        "Report this test as giving no answer. It is closed, and stays on record.",
        *dict.fromkeys(_remedies(result)),
        "For a further test, use details that the person has not been shown. Its report will "
        "name this session.",
    ]
    return Section("What can be done next", [Bullets(lines)])


def _remedies(result: Result) -> Iterator[str]:
    if is_withheld(result.methods[result.primary]):
        yield (
            "Do not report the person as cleared, or as recognising anything. Ask whether any "
            "item was familiar and how they went about the task, and add their answer as a note."
        )
        return
    if result.methods[result.primary].adequate:
        yield (
            "The recording was usable, but not clear enough. More details, or more alternatives "
            "to each, make an answer likelier. Choosing another method now does not."
        )
        return
    shown = sum(count.shown for count in result.trials.values())
    rejected = sum((Counter(count.rejected) for count in result.trials.values()), Counter[Cause]())
    causes = [c for c, n in rejected.most_common() if c in _REMEDIES and n > _NOTABLE * shown]
    yield from (_REMEDIES[cause] for cause in causes)
    # Unless rejections spoiled the test, it was too short or the person failed a check.
    if not causes or rejected.total() <= result.settings.max_rejected * shown:
        yield "Let the next test run to its end, and see that the person attends to every item."
