"""`cit analyze`."""

import math
from pathlib import Path
from typing import Any

import click

from analysis.recording import Role
from analysis.settings import AnalysisSettings
from service.cli.lists import list_option
from service.cli.options import json_option
from service.cli.output import console, print_json, print_table, printable, say
from service.cli.progress import progress_bar
from service.cli.results import print_result
from service.ground.errors import InputError
from service.protocols.presets import PRESETS
from service.recordings import Source, find_runs, read_recording
from service.recordings.contents import Contents, contents_of
from service.session.result import Result
from service.settings.config import chosen, merged, parse_assignments, validated

_FILE = click.Path(path_type=Path)
_MOST_MARKERS_SHOWN = 60


@click.command()
@click.argument("recordings", metavar="RECORDING...", nargs=-1, required=True, type=_FILE)
@list_option("--probe", "CODES", "The probes' markers; 7 matches 'S  7'.")
@list_option("--target", "CODES", "The targets' markers.")
@list_option("--irrelevant", "CODES", "The irrelevants' markers; by default all other stimuli.")
@click.option("--search", is_flag=True, help="No known probe: test each item against the rest.")
@list_option("--items", "CODES", "The markers to search among; by default all stimuli.")
@click.option("--method", metavar="NAME", help="The method that gives the determination.")
@click.option("--channel", metavar="NAME", help="The channel to read in place of Pz.")
@click.option("--seed", type=int, help="The seed of the resampling.")
@click.option("--min-trials", type=int, help="Clean trials needed in each class; by default 20.")
@click.option("--eye-regression", is_flag=True, help="Subtract the eye channel's share.")
@click.option("--base-to-peak", is_flag=True, help="Measure amplitudes from the baseline.")
@click.option("--preset", metavar="NAME", help=f"A paper's analysis: {', '.join(PRESETS)}.")
@click.option(
    "--set",
    "assignments",
    metavar="NAME=VALUE",
    multiple=True,
    help="Any analysis setting, such as limits.eeg_uv=200.",
)
@click.option("--events", type=_FILE, multiple=True, help="A table of markers; one for each run.")
@list_option("--channel-names", "NAMES", "Name the first channels, and leave out the rest.")
@click.option("--eye-channel", metavar="NAME", help="The channel that records blinks.")
@list_option("--exclude", "NAMES", "Channels to leave out.")
@click.option("--scale", type=float, default=1.0, help="Multiply the values, to mend a wrong unit.")
@click.option("--stream", metavar="NAME", help="The EEG stream, where an XDF file has several.")
@click.option(
    "--lag-ms", type=click.FloatRange(-1000, 1000), help="From marker to light, as calibrated."
)
@click.option("--report", type=_FILE, help="Also write the report, as .html or .pdf.")
@json_option
def command(recordings: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Analyse recordings made elsewhere; several files are runs of one person.

    With neither --probe nor --search, list their channels and markers.
    """
    typed = _typed_codes(options)
    if typed is None:
        with progress_bar("Reading"):
            listings = [contents_of(source) for source in _read(recordings, options)]
        _print_contents(listings, as_json)
    else:
        print_result(_analyse(recordings, typed, options), as_json)


def _analyse(
    recordings: tuple[Path, ...], typed: dict[Role, list[str]], options: dict[str, Any]
) -> Result:
    # Numba and the report's libraries are slow to import, and a listing needs neither.
    from service.analyses.outside import analyse_runs

    report: Path | None = options["report"]
    if report:
        from service.report import check_suffix, describe, write_report

        check_suffix(report)
    settings = validated(AnalysisSettings, _settings(options), "The analysis options")
    with progress_bar("Reading") as show:
        sources = _read(recordings, options)
        show("Analysing", None)
        if "mains_hz" not in settings.model_fields_set and sources[0].mains_hz in (50, 60):
            settings = settings.model_copy(update={"mains_hz": sources[0].mains_hz})
        result, recording = analyse_runs(sources, typed, settings, lag_ms=options["lag_ms"])
        if report:
            show("Writing the report", None)
            names = [Path(source.name).name for source in sources]
            write_report(describe(result, recording, sources=names), report)
    if report:
        say(f"Wrote {report}.")
    return result


def _typed_codes(options: dict[str, Any]) -> dict[Role, list[str]] | None:
    """Return the codes by role, or None if the files are only to be listed."""
    if options["search"] and (options["probe"] or options["irrelevant"]):
        raise InputError(
            "--search is for when the probe is unknown, so it takes neither --probe nor "
            "--irrelevant. Name the markers to search among with --items."
        )
    if options["items"] and not options["search"]:
        raise InputError("--items belongs to --search. Add that, or use --irrelevant.")
    if math.isnan(options["lag_ms"] or 0):
        raise InputError("--lag-ms is not a number. Give milliseconds, such as 68.")
    if not (options["probe"] or options["search"]):
        if options["report"]:
            raise InputError("A report needs a result. Add --probe or --search.")
        return None
    irrelevants = options["irrelevant"] or options["items"]
    return {"probe": options["probe"], "target": options["target"], "irrelevant": irrelevants}


def _settings(options: dict[str, Any]) -> dict[str, Any]:
    named = {
        "primary": options["method"],
        "channel": options["channel"],
        "seed": options["seed"],
        "min_trials": options["min_trials"],
        "eye_regression": options["eye_regression"] or None,
        "amplitude": {"measure": "base-to-peak"} if options["base_to_peak"] else None,
    }
    return merged(
        chosen(PRESETS, options["preset"], "preset").analysis if options["preset"] else {},
        parse_assignments(options["assignments"]),
        {name: value for name, value in named.items() if value is not None},
    )


def _read(recordings: tuple[Path, ...], options: dict[str, Any]) -> list[Source]:
    runs = [run for path in recordings for run in find_runs(path)]
    tables = options["events"] or [None] * len(runs)
    if len(tables) != len(runs):
        raise InputError(
            f"There are {len(runs)} runs and {len(tables)} tables of events. "
            "Give --events once for each run, in the same order."
        )
    names = ("channel_names", "scale", "stream", "eye_channel", "exclude")
    reading = {name: options[name] for name in names}
    return [
        read_recording(run, events=table, **reading)
        for run, table in zip(runs, tables, strict=True)
    ]


def _print_contents(listings: list[Contents], as_json: bool) -> None:
    if as_json:
        print_json({"format": 1, "recordings": [each.model_dump() for each in listings]})
        return
    out = console()
    for each in listings:
        out.print(printable(each.file), style="bold", soft_wrap=True)
        stretches = f" in {each.breaks + 1} stretches" if each.breaks else ""
        out.print(f"{each.file_format}, {each.rate_hz:g} Hz, {each.duration_s:.1f} s{stretches}")
        titles = {"eeg": "EEG", "eye": "Eyes", "reference": "Reference", "unused": "Not used"}
        for use, title in titles.items():
            if names := [name for name in each.channels if each.uses[name] == use]:
                out.print(printable(f"{title}: {', '.join(names)}"))
        out.print()
        rows = [
            (m.code[:60], m.label[:60], m.kind[:30], m.count, "yes" if m.stimulus else "no")
            for m in each.markers[:_MOST_MARKERS_SHOWN]
        ]
        if rows:
            print_table(("Code", "Marker", "Type", "Count", "Stimulus"), rows)
        else:
            out.print("No markers. Give them in a table with --events.")
        if len(each.markers) > len(rows):
            out.print(f"... and {len(each.markers) - len(rows)} more; --json lists them all.")
        for warning in each.warnings:
            out.print(printable(f"Warning: {warning}"), soft_wrap=True)
        out.print()
    say("To analyse, add --probe CODES, or --search if the probe is unknown.")
