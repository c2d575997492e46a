"""`cit check`: a stimulus file as the station understands it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from service.cli.options import json_option, with_home
from service.cli.output import console, print_json, print_table, printable
from service.cli.planning import plan_options
from service.files.stimuli import read_stimuli
from service.ground.stimuli import Row, Stimulus, is_search
from service.planning.forecast import Forecast, forecast
from service.planning.language import words_for
from service.planning.review import Review, review
from service.session.plan import Plan, make_plan
from service.settings.home import Home


@click.command()
@click.argument("path", metavar="STIMULI", type=click.Path(path_type=Path))
@plan_options
@json_option
@with_home
def command(home: Home, path: Path, language: str | None, as_json: bool, **options: Any) -> None:
    """Read a stimulus file, print it as understood, and warn of weak designs."""
    stimuli = read_stimuli(path)
    plan = make_plan(stimuli, home.config, words=words_for(home, language), **options)
    found = review(stimuli, plan, home.config.screen)
    expected = forecast(plan)
    used = {row.stimulus for row in plan.rows}
    if not as_json:
        _print_rows(stimuli.rows, used)
        _print_review(plan, found, expected)
        return
    print_json(
        {
            "protocol": plan.protocol,
            "preset": plan.preset,
            "language": plan.words.code,
            "rows": [_as_json(row, row.stimulus in used) for row in stimuli.rows],
            "duration_s": round(found.duration_s),
            "calibrated": {"null": found.null.level, "power": found.power},
            "warnings": [warning.text for warning in found.warnings],
            "notes": list(found.notes),
            "forecast": expected and _forecast_as_json(expected),
        }
    )


def _print_rows(rows: tuple[Row, ...], used: set[Stimulus]) -> None:
    others = "Candidates" if is_search(rows) else "Irrelevants"
    headings = ["Role", "Stimulus", others, "Description", "Set"]
    cells = [
        [
            row.role if row.stimulus in used else f"{row.role} (unused)",
            "" if row.role == "unknown" else _label(row.stimulus),
            " | ".join(map(_label, row.items if row.role == "unknown" else row.irrelevants)),
            row.description,
            row.set,
        ]
        for row in rows
    ]
    columns = len(headings) if any(row.set for row in rows) else len(headings) - 1
    print_table(headings[:columns], [line[:columns] for line in cells])


def _print_review(plan: Plan, found: Review, expected: Forecast | None) -> None:
    roles = [row.role for row in plan.rows]
    irrelevants = sum(len(row.irrelevants) for row in plan.rows)
    counts = (
        f"Probes: {roles.count('probe')}. Targets: {roles.count('target')}. "
        f"Irrelevants: {irrelevants}."
    )
    if categories := roles.count("unknown"):
        counts = (
            f"Categories: {categories}. Candidates: {categories + irrelevants}. "
            f"Targets: {roles.count('target')}."
        )
    lines = [
        f"\nProtocol: {plan.protocol}" + (f", as in {plan.preset}" if plan.preset else ""),
        counts,
        f"Language: {plan.words.name}.",
        f"Duration: about {max(1, round(found.duration_s / 60))} min, plus practice and rests.",
        f"Calibrated test: {found.power}\n",
        *([f"Forecast (simulated): {' '.join(expected.lines)}"] if expected else []),
        *([f"Best change: {expected.best_change}\n"] if expected else []),
        *([f"Warning: {warning.text}" for warning in found.warnings] or ["No warnings."]),
        *(f"Note: {note}" for note in found.notes),
    ]
    for line in lines:
        console().print(printable(line))


def _as_json(row: Row, used: bool) -> dict[str, object]:
    return {
        "role": row.role,
        "stimulus": row.stimulus.text,
        "description": row.description,
        "irrelevants": [item.text for item in row.irrelevants],
        "set": row.set,
        "pictures": [item.text for item in row.items if item.picture],
        "used": used,
    }


def _forecast_as_json(expected: Forecast) -> dict[str, object]:
    return {
        "simulated": True,
        "weak": asdict(expected.weak),
        "strong": asdict(expected.strong),
        "best_change": expected.best_change,
    }


def _label(item: Stimulus) -> str:
    return f"{item.text} (picture)" if item.picture else item.text
