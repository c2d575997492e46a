"""What a result shows of each detail, in the words that the terminal, console and report share."""

from analysis.findings import Detail
from service.session.result import Result, p_text

HEADINGS = (
    "Row", "Detail", "Probe", "Clean trials", "Effect", "95% interval", "Corrected", "Could find",
)  # fmt: skip
NO_FIGURES = "The data were too few or too poor to give a figure for any detail."
# An average of fewer trials is at the mercy of one of them.
_LEAST_TRIALS = 3


def measured(result: Result) -> list[Detail]:
    """The details whose figures may be shown. They are the calibrated test's."""
    findings = [result.methods.get(name) for name in (result.primary, "calibrated")]
    if not all(finding and finding.adequate for finding in findings):
        return []
    return [d for d in result.details if d.effect is not None and d.kept >= _LEAST_TRIALS]


def rows(result: Result) -> list[tuple[str, ...]]:
    shown = measured(result)
    return [
        (
            str(detail.row + 1),
            detail.description,
            detail.item,
            str(detail.kept),
            *(_figures(detail) if detail in shown else ("", "", "no figure", "")),
        )
        for detail in result.details
    ]


def _figures(detail: Detail) -> tuple[str, ...]:
    assert detail.interval is not None
    assert detail.p_corrected is not None
    low, high = detail.interval
    return (
        f"{detail.effect:z.2f}",
        f"{low:z.2f} to {high:z.2f}",
        p_text(detail.p_corrected),
        f"{detail.smallest_findable:.2f}",
    )


def target_effect(result: Result) -> float | None:
    """None unless the targets got a clear response."""
    return _calibrated(result, "target_effect")


def _calibrated(result: Result, figure: str) -> float | None:
    value = (result.methods["calibrated"].model_extra or {}).get(figure)
    return None if value is None else float(value)


def sensitivity(result: Result) -> str:
    """How small a response the test could have found. For a result with measured details."""
    targets, together = target_effect(result), _calibrated(result, "smallest_findable")

    def sized(effect: float) -> str:
        share = f" ({effect / targets:.1f} times the targets')" if targets else ""
        return f"{effect:.2f}{share}"

    if targets:
        scale = f"The items that the person had been told (targets) had an effect of {targets:.2f}."
    elif result.trials["target"].shown:
        scale = "The response to the targets was too weak, or too seldom seen, to give a scale."
    else:
        scale = "This test had no targets to show how large this person's recognition is."
    alone = sized(max(detail.smallest_findable or 0 for detail in measured(result)))
    found = f"an effect of {alone} would have stood out"
    if len(result.details) > 1:
        found = f"an effect of {alone} in any one detail would have stood out"
        if together:
            found += f", and so would one of {sized(together)} that all the details shared"
    return f"{scale} Four times in five, {found}. A smaller response could well have been missed."


def explanation(result: Result) -> str:
    lines = [
        "An effect is how much larger the brain's response to a probe was than to its "
        "alternatives, where 1 is the usual scatter of single trials. “Could find” is the effect "
        "that would stand out four times in five, with a small p."
    ]
    if (count := len(result.details)) > 1:
        lines.append(f"The p is corrected for there being {count} details.")
    if result.settings.looks > 1:
        lines.append(
            "These figures do not allow for the test's stopping once its answer was clear, which "
            "can exaggerate them."
        )
    return " ".join([*lines, "All are the calibrated test's figures, and none is a determination."])
