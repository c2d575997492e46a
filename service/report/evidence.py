"""The sections that any result has, whether from a session or from an outside recording."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis.adequacy import CAUSE_WORDS
from analysis.findings import Finding
from analysis.methods import METHODS
from analysis.recording import Recording
from service.report.blocks import (
    Block,
    Bullets,
    Column,
    Facts,
    Note,
    Paragraph,
    Section,
    Table,
)
from service.report.each_detail import row_plots
from service.report.names import METHOD_NAMES, QUESTIONS, SEARCH_QUESTIONS, title, with_titles
from service.session.ranking import role_word
from service.session.result import (
    NOT_VALIDATED,
    PLAIN_WORDS,
    Result,
    confidence_text,
    finding_text,
    is_withheld,
    p_text,
)

_FIGURE_WORDS = {"ways": "possible choices of probes"}
_STATUS_WORDS = {"met": "Met", "not-met": "NOT MET", "attested": "Attested"}


def all_warnings(result: Result) -> Section:
    warnings = [with_titles(warning) for warning in result.warnings]
    return Section("Warnings", [Bullets(warnings) if warnings else Paragraph("None.")])


def every_method(result: Result) -> Section:
    names = sorted(result.methods, key=lambda name: name != result.primary)
    questions = QUESTIONS if result.items is None else SEARCH_QUESTIONS
    rows = [
        (
            title(METHOD_NAMES, name) + " (primary)" * (name == result.primary),
            questions.get(name, METHODS[name].summary),
            PLAIN_WORDS[result.methods[name].determination][0]
            + " (absent withheld)" * is_withheld(result.methods[name]),
            finding_text(result.methods[name]),
        )
        for name in names
    ]
    columns = [Column("Method", 20), Column("It asks", 43), Column("Finding", 21)]
    return Section(
        "Every method",
        [
            Table([*columns, Column("Figure", 18)], rows),
            *_withheld(result),
            Note(
                "Only the primary method gives the determination. The others read the same EEG, "
                "so their agreement is no independent confirmation. Percentages stop at 99.9%. "
                "No figure is given where the data were too few or too poor."
            ),
        ],
    )


def _withheld(result: Result) -> list[Block]:
    return [
        Paragraph(f"{title(METHOD_NAMES, name)}, {finding_text(finding)}. {finding.reason}")
        for name, finding in result.methods.items()
        if is_withheld(finding)
    ]


def method_figures(result: Result) -> Section:
    pairs = [
        (
            title(METHOD_NAMES, name),
            " ".join(filter(None, [finding.reason, _further_figures(finding)])),
        )
        for name, finding in result.methods.items()
    ]
    return Section(
        "Further figures, for a second expert", [Facts([(a, b or "None.") for a, b in pairs])]
    )


def _further_figures(finding: Finding) -> str:
    figures = _flattened(finding.model_extra or {}) if finding.adequate else ()
    return "; ".join(
        f"{_label(name)}: {_figure(name, value)}"
        for name, value in figures
        if value not in (None, [], ()) and name != "withheld"
    )


def _label(name: str) -> str:
    return _FIGURE_WORDS.get(name, name).replace("_uv", ", µV").replace("_", " ")


def _figure(name: str, value: object) -> str:
    if not isinstance(value, float):
        return _setting(value)
    kind = name.partition(".")[0]
    if "probabilit" in kind or "confidence" in kind:
        return confidence_text(value)
    if kind in ("p_value", "p_corrected"):
        return p_text(value)
    return f"{value:.3g}"


def item_responses(result: Result, recording: Recording) -> Section:
    rows = [
        (
            str(response.row + 1),
            response.name,
            role_word(result, response.role),
            str(response.kept),
            _measured(response.amplitude_uv, "{:.1f}", ""),
            _measured(response.reaction_ms, "{:.0f}", ""),
        )
        for response in result.responses
    ]
    columns = [
        Column("Row", 7),
        Column("Item", 36),
        Column("Role", 13),
        Column("Clean trials", 14, numeric=True),
        Column("Amplitude, µV", 17, numeric=True),
        Column("Reaction, ms", 16, numeric=True),
    ]
    note = Note(
        f"Amplitudes are {result.settings.amplitude.measure}, of each item's average. An average "
        f"of few trials is noisy. {_part_of_reactions(result)}"
    )
    # A result with details has these plots beside them.
    plots = [] if result.details else row_plots(result, recording)
    return Section("Responses by item", [*plots, Table(columns, rows), note])


def _part_of_reactions(result: Result) -> str:
    if result.primary == "calibrated-combined":
        return "Reaction times counted towards the determination, as the plan chose."
    if result.primary == "imax-screened":
        return "Reaction times chose which alternatives the probe was compared with."
    return "Reaction times gave no determination." + (
        " Slow ones can withhold an absent." * result.settings.rules.safeguards
    )


def trial_counts(result: Result) -> Section:
    rows = [
        (
            role_word(result, role).capitalize(),
            str(count.shown),
            str(count.kept),
            "; ".join(f"{n} for {CAUSE_WORDS[cause]}" for cause, n in count.rejected.items())
            or "None",
        )
        for role, count in result.trials.items()
        if count.shown
    ]
    counts = [Column(heading, numeric=True) for heading in ("Shown", "Kept")]
    blocks: list[Block] = [Table([Column("Role", 1.5), *counts, Column("Rejected", 6)], rows)]
    if result.ica:
        blocks.append(
            Note(
                "Blinks were subtracted by independent component analysis "
                f"({len(result.ica.removed)} of {len(result.ica.matrix)} components), so the "
                "trials kept include some with blinks."
            )
        )
    return Section("Trials", blocks)


def timing(result: Result) -> Section:
    measured = result.timing
    bridged = str(measured.bridged_samples)
    if measured.bridged_samples:
        longest_ms = result.settings.rules.bridged_s * 1000
        bridged += f" of those, filled in across gaps of up to {longest_ms:g} ms"
    pairs = [
        ("Screen timing", "Verified by measurement" if measured.verified else "Not verified"),
        ("Refresh rate", _measured(measured.refresh_hz, "{:.2f} Hz")),
        ("Late frames", _measured(measured.late_frames, "{}")),
        ("Gaps in the EEG", str(measured.gaps)),
        ("Lost samples", _measured(measured.lost_samples, "{}")),
        ("Bridged samples", bridged),
        ("Clock fit residual", _measured(measured.residual_ms, "{:.1f} ms")),
        ("Headset clock drift", _measured(measured.drift_ppm, "{:z.0f} ppm")),
        ("Lag, screen to EEG", _measured(measured.lag_ms, "{:.1f} ms, corrected for")),
        ("Jitter of the lag", _measured(measured.lag_jitter_ms, "{:.1f} ms")),
        ("Steps of the wall clock", str(measured.wall_clock_steps)),
    ]
    return Section("Timing", [Facts(pairs)])


def standards(result: Result) -> Section:
    if not result.standards:
        text = "Not checked: they apply to three-stimulus sessions run on this station."
        return Section("The twenty standards", [Paragraph(text)])
    rows = [
        (
            str(each.number),
            f"{each.text} {with_titles(each.note)}".strip(),
            _STATUS_WORDS[each.status],
        )
        for each in result.standards
    ]
    return Section(
        "The twenty standards",
        [
            Note(
                "Farwell's conditions for a field test. Met: the station checked it. Attested: no "
                "record can show it, and the examiner vouched for it."
            ),
            Table([Column("No.", 6), Column("Standard", 82), Column("Status", 12)], rows),
        ],
    )


def limits() -> Section:
    return Section(
        "Limits of the evidence",
        [
            Bullets(
                [
                    f"{NOT_VALIDATED} Its error rate with real people is unknown.",
                    "An independent replication of the three-stimulus test (Afzali and others "
                    "2023) was right for 29 of 31 people, with one false positive and one "
                    "indeterminate. Independent studies of such tests average about 5% errors.",
                    "A person may recognise a detail from the news, an interview or a rumour. The "
                    "test cannot tell where knowledge came from.",
                    "A detail that is merely more striking than its alternatives can look like "
                    "one that is recognised.",
                    "A person who was there may never have noticed a detail, or may have "
                    "forgotten it.",
                    "Tiredness, inattention and deliberate countermeasures can hide recognition.",
                ]
            )
        ],
    )


def settings_facts(values: Mapping[str, Any]) -> Facts:
    """Single settings first, then one line for each group."""

    def listed(group: Mapping[str, Any]) -> str:
        return "; ".join(f"{name} = {_setting(value)}" for name, value in _flattened(group))

    groups = {name: value for name, value in values.items() if isinstance(value, Mapping)}
    general = {name: value for name, value in values.items() if name not in groups}
    return Facts([(name, listed(group)) for name, group in {"general": general, **groups}.items()])


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", leaf) for inner, leaf in _flattened(value))
        else:
            yield name, value


def _setting(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_setting, value))}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:g}"
    return "unset" if value is None else str(value)


def _measured(value: float | None, form: str, otherwise: str = "Not measured") -> str:
    return otherwise if value is None else form.format(value)
