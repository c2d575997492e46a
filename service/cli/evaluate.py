"""`cit evaluate`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from service.cli.lists import list_option
from service.cli.options import json_option, with_home
from service.cli.output import console, print_json, print_table, printable, say
from service.cli.secrets import open_vault
from service.session.result import SIMULATED
from service.settings.home import Home
from service.study.scores import Scale

if TYPE_CHECKING:
    from service.study.evaluation import Comparison, Criteria, Evaluation, Rate

_FILE = click.Path(path_type=Path)


def _share(_: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """Take 90, 90% and 0.9 alike."""
    if text is None:
        return None
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        value = 0
    share = round(value / 100, 14) if value > 1 or text.endswith("%") else value
    if not 0 < share < 1:
        raise click.BadParameter(f"{text!r} is not between 0 and 100%.", param=option)
    return share


def _criterion(name: str, text: str) -> Callable[[Any], Any]:
    return click.option(name, metavar="LEVEL", callback=_share, help=text)


@click.command()
@click.argument("table_path", metavar="[TABLE]", type=_FILE, required=False)
@click.option("--score", metavar="COLUMN", help="The scores; with --sessions, a method.")
@click.option(
    "--sessions",
    is_flag=True,
    help="Score stored sessions: those in the table's column 'session', or with no "
    "table all that have a recorded truth.",
)
@click.option("--case", metavar="REFERENCE", help="With --sessions and no table: only this case.")
@click.option("--scale", type=click.Choice(get_args(Scale)), help="What the scores are.")
@_criterion("--present-at", "Present from this probability; by default 90%.")
@_criterion("--absent-at", "Absent from this confidence in absent; by default 90%.")
@_criterion("--criterion", "One criterion in place of those two: nobody is indeterminate.")
@_criterion("--alpha", "Present at this p-value or less; by default 0.05.")
@list_option("--group", "NAMES", "Use only these groups, with the controls if they have none.")
@click.option("--group-column", metavar="COLUMN", help="Where the groups are; by default 'group'.")
@click.option("--compare", metavar="COLUMN", help="A second method's scores of the same people.")
@list_option("--compare-groups", "A,B", "Test the difference between two groups' areas.")
@click.option("--plot", type=_FILE, help="Draw the curves, as .png, .svg or .pdf.")
@with_home
@json_option
def command(
    table_path: Path | None, home: Home, plot: Path | None, as_json: bool, **options: Any
) -> None:
    """Study statistics from a table with a 'truth' column, or from stored sessions."""
    # SciPy's statistics take a second to import, which `cit --help` should not wait for.
    from service.study.scoring import Question, score_study

    figures, studies = score_study(table_path, Question(**options), lambda: open_vault(home))
    if plot:
        from service.study.plots import write_plots

        write_plots(studies, plot)
        say(f"Wrote {plot}.")
    if as_json:
        print_json(figures.model_dump(mode="json"))
    else:
        _print_figures(figures)


def _print_figures(figures: "Evaluation") -> None:
    out = console()
    mark = " (simulated)" if figures.simulated else ""
    out.print(printable(f"{figures.score}: {figures.people} people{mark}"), style="bold")
    if figures.overall:
        out.print(_criteria_text(figures.criteria), end="\n\n")
        classes = {"present": figures.present, "absent": figures.absent, "all": figures.overall}
        print_table(
            ("Truth", "Correct", "Errors", "Indeterminate"),
            (
                (name, *map(_rate_text, (each.correct, each.errors, each.indeterminate)))
                for name, each in classes.items()
                if each
            ),
        )
        out.print("In brackets: exact 95% intervals of the share.", end="\n\n")
    if naming := figures.naming:
        if naming.known_named:
            out.print(f"Known candidates that were named: {_rate_text(naming.known_named)}")
        out.print(f"People with a wrong name: {_rate_text(naming.people_with_a_wrong_name)}\n")
    measures = (
        ("Area under the ROC (AUC)", figures.auc, "{:.4f}"),
        ("Its standard error", figures.auc_standard_error, "{:.4f}"),
        ("Median confidence", figures.median_confidence_percent, "{:.1f}%"),
        ("Area between the curves", figures.area_between_curves, "{:.3f}"),
        ("The same, valid determinations only", figures.area_between_curves_valid, "{:.3f}"),
        ("Buffer, criterion-independent", figures.buffer_independent_points, "{:.1f} points"),
        ("Buffer, criterion-dependent", figures.buffer_dependent_points, "{:.1f} points"),
    )
    rows = [(name, form.format(value)) for name, value, form in measures if value is not None]
    if rows:
        print_table(("Measure", "Value"), rows)
    if figures.groups:
        out.print()
        print_table(
            ("Group", "Present", "Absent", "AUC"),
            ((each.group, each.present, each.absent, f"{each.auc:.4f}") for each in figures.groups),
        )
    if figures.comparison:
        _print_comparison(figures.comparison)
    for warning in figures.warnings:
        out.print(printable(f"Warning: {warning}"), soft_wrap=True)
    if figures.simulated:
        out.print(SIMULATED)


def _criteria_text(criteria: "Criteria | None") -> str:
    if criteria is None:
        return "Determinations as the sessions stored them; not-detected counts as absent."
    if criteria.present_at is None:
        return f"Present at p of {criteria.alpha:g} or less; anything else counts as absent."
    absent = f"at {100 - 100 * criteria.absent_at:g}% or less" if criteria.absent_at else "below"
    return f"Present at {100 * criteria.present_at:g}% or more; absent {absent}."


def _rate_text(rate: "Rate") -> str:
    return f"{rate.count} of {rate.of} ({rate.low:.2f}-{rate.high:.2f})"


def _print_comparison(comparison: "Comparison") -> None:
    (first, second), (one, other) = comparison.names, comparison.aucs
    console().print(printable(f"\n{first} (AUC {one:.4f}) against {second} (AUC {other:.4f})"))
    tests = [
        (
            "Hanley-McNeil",
            "z = {:.2f}",
            comparison.hanley_mcneil.z,
            comparison.hanley_mcneil.p_value,
        ),
        ("DeLong", "z = {:.2f}", comparison.delong.z, comparison.delong.p_value),
    ]
    if ranks := comparison.wilcoxon:
        tests.append((f"Wilcoxon, {ranks.pairs} pairs", "W = {:g}", ranks.statistic, ranks.p_value))
    print_table(
        ("Test", "Statistic", "Two-sided p"),
        (
            (name, "no variance", None) if value is None else (name, form.format(value), f"{p:.2g}")
            for name, form, value, p in tests
        ),
    )
