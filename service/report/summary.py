"""The first page, for a reader who is no specialist."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.recording import ROLES, Recording, Role
from analysis.waveforms import waveforms
from service.report.blocks import (
    Block,
    Bullets,
    Facts,
    Figure,
    Heading,
    Paragraph,
    Section,
    Verdict,
)
from service.report.names import METHOD_NAMES, title
from service.session import details
from service.session.result import NOT_VALIDATED, Result, finding_text, is_withheld, plain_words

_LABELS: dict[Role, str] = {
    "probe": "Tested details (probes)",
    "target": "Told items (targets)",
    "irrelevant": "Alternatives (irrelevants)",
}
_SEARCH_LABELS: dict[Role, str] = {
    **_LABELS,
    "probe": "The leading items",
    "irrelevant": "The other items",
}


def summary(result: Result, recording: Recording, facts: Sequence[tuple[str, str]]) -> Section:
    return Section(
        "Concealed information test: report",
        [
            Facts(facts),
            Heading("The question"),
            Paragraph(_question(result, recording)),
            verdict(result),
            Heading("What this does and does not mean"),
            meaning(result),
            Heading("The brain responses"),
            responses_figure(result, recording),
        ],
    )


def verdict(result: Result) -> Verdict:
    headline, words = plain_words(result)
    name, finding = title(METHOD_NAMES, result.primary), result.methods[result.primary]
    method = f"Method: {name}, {finding_text(finding)}."
    if is_withheld(finding):
        method = f"Method: {name}. Its own figure, which is no answer: {finding_text(finding)}."
    elif result.determination == "indeterminate":
        method = f"Method: {name}."
    return Verdict(headline, [words, *filter(None, [result.reason]), method])


def meaning(result: Result) -> Bullets:
    lines = [
        "The test is about recognition only. It says nothing of a person's acts or statements.",
        f"It can be wrong. {NOT_VALIDATED} Never rely on this result alone.",
    ]
    finding = result.methods[result.primary]
    if result.determination != "indeterminate":
        exact = (finding.model_extra or {}).get("null") == "item"
        figure = (
            "The percentage says how steadily this recording leans one way."
            if finding.p_value is None
            else "The p-value says how often chance alone gives a response this large"
            + ("." if exact else ", unless the items differ in how striking they are.")
        )
        lines.append(f"{figure} It is not the chance that the result is right or wrong.")
    cautions = {
        "warning": len(result.warnings),
        "unmet standard": sum(standard.status == "not-met" for standard in result.standards),
    }
    if found := [f"{n} {name}{'s' * (n > 1)}" for name, n in cautions.items() if n]:
        lines.append(f"This result comes with {' and '.join(found)}, listed further on.")
    return Bullets(lines)


def responses_figure(result: Result, recording: Recording) -> Block:
    from service.report.plots import plot_roles

    averages = waveforms(as_plotted(result, recording), result.settings)
    if averages is None or not averages.waves:
        return Paragraph("Too few trials were clean to draw the responses.")
    waves = {role: averages.waves[role] for role in ROLES if role in averages.waves}
    labels = _LABELS if result.items is None else _SEARCH_LABELS
    return Figure(
        plot_roles(averages.times_s, waves, labels),
        f"Average voltage at electrode {averages.channel}; shading is the 95% confidence band at "
        "each moment. A recognised item usually gives a larger wave, 0.3 to 0.8 seconds after it "
        "appears. The determination comes from the statistics, not from the look of this plot."
        + " The leaders were picked for being large, so they always look so."
        * bool(result.items),
    )


def as_plotted(result: Result, recording: Recording, *, every_row: bool = False) -> Recording:
    """A search has no probe, so the items that came first are drawn in the probes' place."""
    if not result.categories:
        return recording
    finding = result.methods[result.primary].model_dump()
    leading = finding["named"] or [finding.get("item")]
    if every_row:
        leading = [category.ranking[0] for category in result.categories]
    items = (replace(i, role="probe") if i.name in leading else i for i in recording.items)
    return replace(recording, items=tuple(items))


def _question(result: Result, recording: Recording) -> str:
    if result.items is not None:
        return (
            f"Does this person recognise any of {len(result.items)} items? No item was named "
            "beforehand, so the brain's response to each was compared with that to the rest of "
            "its category."
        )
    probes = sum(item.role == "probe" for item in recording.items)
    tested = "one tested detail" if probes == 1 else f"{probes} tested details"
    question = (
        f"Does this person recognise {tested}? The person was shown "
        f"{'it' if probes == 1 else 'them'} among alternatives, while electrodes on the scalp "
        "recorded the brain's responses."
    )
    if any(item.role == "target" for item in recording.items):
        question += " Items that the person had been told show what recognition looks like."
    if probes > 1:
        question += " The answer is for the details together, and need not hold for every one."
        question += " Each has its own figures further on." * bool(details.measured(result))
    return question
