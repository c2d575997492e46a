"""A result, for a reader who is no specialist."""

from typing import Any

import click
from rich.console import Console
from rich.padding import Padding

from analysis.adequacy import CAUSE_WORDS
from service.cli.output import console, make_table, print_json, printable
from service.session import details, ranking
from service.session.result import (
    NOT_VALIDATED,
    SIMULATED,
    Result,
    Timing,
    finding_text,
    is_withheld,
    plain_words,
)

reanalyze_option = click.option(
    "--reanalyze", is_flag=True, help="Also give the newest analysis revision's result."
)


def result_document(result: Result, reanalysis: Result | None = None) -> dict[str, Any]:
    return result.document() | ({"reanalysis": reanalysis.document()} if reanalysis else {})


def print_result(result: Result, as_json: bool, reanalysis: Result | None = None) -> None:
    if as_json:
        print_json(result_document(result, reanalysis))
    elif reanalysis:
        click.echo(f"== Sealed result, revision {result.settings.revision} ==")
        _print_words(result)
        click.echo(
            f"\n== Reanalysis under revision {reanalysis.settings.revision} ==\n"
            "This was not the planned analysis. It is not sealed, and replaces nothing."
        )
        _print_words(reanalysis)
    else:
        _print_words(result)


def _print_words(result: Result) -> None:
    out = console()
    out.width = min(out.width, 100)
    headline, meaning = plain_words(result)
    out.print(headline + (" (simulated)" if result.simulated else ""), style="bold")
    out.print(meaning)
    if result.reason:
        out.print(printable(result.reason))
    out.print()
    methods = (
        (
            name + " *" * (name == result.primary),
            found.determination
            + " (inadequate data)" * (not found.adequate)
            + " (absent withheld)" * is_withheld(found),
            finding_text(found),
        )
        for name, found in result.methods.items()
    )
    out.print(make_table(("Method (* decides)", "Determination", "Figure"), methods))
    for name, found in result.methods.items():
        if is_withheld(found) and name != result.primary:
            out.print(printable(f"{name}, {finding_text(found)}. {found.reason}"))
    _print_search(out, result)
    _print_details(out, result)
    out.print()
    counts = (
        (
            ranking.role_word(result, role),
            c.shown,
            c.kept,
            "\n".join(f"{CAUSE_WORDS[k]}: {n}" for k, n in c.rejected.items()),
        )
        for role, c in result.trials.items()
        if c.shown
    )
    out.print(make_table(("Trials", "Shown", "Kept", "Rejected"), counts))
    out.print()
    if result.session:
        out.print(f"Session {result.session}. {_timing_text(result.timing)}")
    if missed := [str(s.number) for s in result.standards if s.status == "not-met"]:
        out.print(f"Field standards not met or not attested: {', '.join(missed)}.")
    if result.warnings:
        out.print("Warnings:")
    for warning in result.warnings:
        out.print(Padding(printable(warning), (0, 0, 0, 2), expand=False))
    out.print(f"{SIMULATED}\n{NOT_VALIDATED}" if result.simulated else NOT_VALIDATED)


def _print_search(out: Console, result: Result) -> None:
    categories = ranking.ranked_categories(result)
    for category in categories:
        out.print(printable(f"\n{ranking.title(category)}"), style="bold")
        out.print(printable(category.reason))
        out.print(make_table(ranking.HEADINGS, ranking.ranked_rows(result, category)))
    if categories:
        out.print(f"\n{ranking.caution(result)}")


def _print_details(out: Console, result: Result) -> None:
    if not result.details:
        return
    out.print("\nEach detail", style="bold")
    if not details.measured(result):
        out.print(details.NO_FIGURES)
        return
    # A terminal has no room for the descriptions.
    headings, *rows = ((row[0], *row[2:]) for row in (details.HEADINGS, *details.rows(result)))
    out.print(make_table(headings, rows))
    out.print(f"{details.sensitivity(result)}\n{details.explanation(result)}")


def _timing_text(timing: Timing) -> str:
    parts = [f"late frames {timing.late_frames}", f"gaps {timing.gaps}"]
    if timing.bridged_samples:
        parts.append(f"bridged samples {timing.bridged_samples}")
    if timing.residual_ms is not None:
        parts.append(f"fit residual {timing.residual_ms:.1f} ms")
    if timing.drift_ppm is not None:
        parts.append(f"drift {round(timing.drift_ppm)} ppm")
    parts.append("lag unmeasured" if timing.lag_ms is None else f"lag {timing.lag_ms:.0f} ms")
    return f"Timing {'verified' if timing.verified else 'unverified'}: {', '.join(parts)}."
