"""Each probe among its alternatives: its figures and its plots."""

from analysis.recording import Recording, Role
from analysis.waveforms import Wave, waveforms
from service.report.blocks import Block, Column, Figure, Note, Paragraph, Section, Table
from service.report.summary import as_plotted
from service.session import details
from service.session.result import Result

_SHARES = (6, 24, 16, 8, 9, 16, 13, 8)
_MOST_PANELS = 12
_MOST_EFFECTS = 30


def each_detail(result: Result, plots: list[Block], *, probes: bool = True) -> Section | None:
    """Without `probes` it does not say which items they were, so that a reader stays blind."""
    if not result.details:
        return None
    rows = details.rows(result)
    # An outside recording has no descriptions.
    left_out = {"Probe": not probes, "Detail": not any(d.description for d in result.details)}
    places = [n for n, heading in enumerate(details.HEADINGS) if not left_out.get(heading)]
    table = Table(
        [Column(details.HEADINGS[n], _SHARES[n], numeric=n > 2) for n in places],
        [[row[n] for n in places] for row in rows],
    )
    blocks: list[Block] = [Paragraph(details.NO_FIGURES)]
    if details.measured(result):
        blocks = [Paragraph(details.sensitivity(result)), table, Note(details.explanation(result))]
    return Section("Each detail", [*blocks, *plots])


def detail_plots(result: Result, recording: Recording) -> list[Block]:
    return [*_effect_plots(result), *row_plots(result, recording)] if result.details else []


def _effect_plots(result: Result) -> list[Block]:
    from service.report.plots import plot_effects

    if not (shown := details.measured(result)):
        return []
    targets = details.target_effect(result)
    caption = "Each probe's effect, with its 95% interval. At 0 it is like its alternatives."
    return [
        Figure(
            plot_effects(shown[n : n + _MOST_EFFECTS], targets),
            caption + " The dashed line is the targets' effect." * bool(targets),
            "Plot of the effects that the table lists",
        )
        for n in range(0, len(shown), _MOST_EFFECTS)
    ]


def row_plots(result: Result, recording: Recording) -> list[Block]:
    from service.report.plots import plot_panels

    recording = as_plotted(result, recording, every_row=True)
    averages = waveforms(recording, result.settings, by="item")
    if averages is None:
        return []
    probe_rows = {item.row for item in recording.items if item.role == "probe"} or {0}
    panels: dict[str, list[tuple[Role, Wave]]] = {}
    for item in recording.items:
        if item.row in probe_rows and item.role != "target" and item.name in averages.waves:
            wave = averages.waves[item.name]
            panels.setdefault(f"Row {item.row + 1}", []).append((item.role, wave))
    titles = list(panels)
    caption = (
        f"Electrode {averages.channel}. Each probe (solid, with its 95% band) beside its own "
        "irrelevants (dotted)."
        if result.items is None
        else f"Electrode {averages.channel}. Each row's leader (solid) and the rest (dotted)."
    )
    pages = (titles[n : n + _MOST_PANELS] for n in range(0, len(titles), _MOST_PANELS))
    return [
        Figure(plot_panels(averages.times_s, {title: panels[title] for title in page}), caption)
        for page in pages
    ]
