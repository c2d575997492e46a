"""`cit analyze`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from analysis.recording import Role
from analysis.settings import AnalysisSettings
from service.analyses.data_set import Typed, analyse_people, check_table, write_table
from service.analyses.provenance import OutsideResult
from service.cli.lists import list_option
from service.cli.options import json_option
from service.cli.output import say
from service.cli.outside import print_contents, print_outside_result, print_people
from service.cli.progress import progress_bar
from service.ground.errors import InputError
from service.protocols.presets import PRESETS, analyses
from service.recordings import Source, find_runs, read_recording
from service.recordings.bids import bids_runs, person_of
from service.recordings.contents import contents_of
from service.settings.config import chosen, merged, parse_assignments, validated

_FILE = click.Path(path_type=Path)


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
@click.option("--eye-ica", is_flag=True, help="Remove blinks by ICA; it needs eight channels.")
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
@click.option("--markers", metavar="NAME", help="The one channel or stream to take markers from.")
@click.option(
    "--trigger-mask",
    metavar="BITS",
    callback=lambda _, __, text: _mask(text),
    help="The trigger lines to heed, such as 255 or 0xFF.",
)
@list_option("--channel-names", "NAMES", "Name the first channels, and leave out the rest.")
@click.option("--eye-channel", metavar="NAME", help="The channel that records blinks.")
@list_option("--exclude", "NAMES", "Channels to leave out.")
@click.option(
    "--scale",
    type=float,
    default=1.0,
    help="Multiply the values, to mend a wrong unit; -1 mends an inverted polarity.",
)
@click.option("--stream", metavar="NAME", help="The EEG stream, where an XDF file has several.")
@click.option(
    "--lag-ms", type=click.FloatRange(-1000, 1000), help="From marker to light, as calibrated."
)
@click.option("--report", type=_FILE, help="Also write the report, as .html or .pdf.")
@click.option("--task", metavar="NAME", help="The task, where a BIDS data set has several.")
@click.option("--table", type=_FILE, help="For a BIDS data set: write everyone's scores as CSV.")
@json_option
def command(recordings: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Analyse recordings made elsewhere; several files are runs of one person.

    With neither --probe nor --search, list their channels and markers. A BIDS data set of several
    people is analysed person by person.
    """
    typed = _typed_codes(options)
    settings = validated(AnalysisSettings, _settings(options), "The analysis options")
    if typed is None:
        with progress_bar("Reading"):
            listings = [contents_of(source) for source in _read(recordings, settings, options)]
        print_contents(listings, as_json)
    elif runs := _study_runs(recordings, options):
        _analyse_study(recordings[0], runs, typed, settings, options, as_json)
    else:
        print_outside_result(_analyse(recordings, typed, settings, options), as_json)


def _analyse(
    recordings: Sequence[Path], typed: Typed, settings: AnalysisSettings, options: dict[str, Any]
) -> OutsideResult:
    # Numba and the report's libraries are slow to import, and a listing needs neither.
    from service.analyses.outside import analyse_runs

    report: Path | None = options["report"]
    if report:
        from service.analyses.report import outside_report
        from service.report import check_suffix, write_report

        check_suffix(report)
    with progress_bar("Reading") as show:
        sources = _read(recordings, settings, options)
        show("Analysing", None)
        result, recording = analyse_runs(sources, typed, settings, lag_ms=options["lag_ms"])
        if report:
            show("Writing the report", None)
            write_report(outside_report(result, recording, sources), report)
    if report:
        say(f"Wrote {report}.")
    return result


def _study_runs(recordings: Sequence[Path], options: dict[str, Any]) -> list[Path]:
    """Return everyone's runs if a data set is to be analysed person by person, else none."""
    folder, *more = recordings
    whole = not more and folder.is_dir() and folder.suffix.lower() != ".mff"
    runs = bids_runs(folder, options["task"]) if whole else []
    if not options["table"]:
        return runs if len(set(map(person_of, runs))) > 1 else []
    if not whole:
        raise InputError("--table is for a BIDS data set. Give its folder, and nothing else.")
    return runs


def _analyse_study(
    folder: Path,
    runs: Sequence[Path],
    typed: Typed,
    settings: AnalysisSettings,
    options: dict[str, Any],
    as_json: bool,
) -> None:
    from service.analyses.outside import analyse_runs

    if options["report"] or options["events"]:
        raise InputError("--report and --events are for one person. Give that person's folder.")
    table: Path | None = options["table"]
    if table:
        check_table(table)

    def analyse(own: Sequence[Path], codes: Typed) -> OutsideResult:
        if not (codes["probe"] or options["search"]):
            raise InputError(
                "No probe is named. Add --probe, or a column 'probe' to participants.tsv."
            )
        codes = {**codes, "probe": []} if options["search"] else codes
        sources = _read(own, settings, options)
        return analyse_runs(sources, codes, settings, lag_ms=options["lag_ms"])[0]

    with progress_bar("Reading") as show:
        people = list(analyse_people(folder, runs, typed, analyse, show))
    if not any(person.result for person in people):
        raise InputError(f"Nobody could be analysed. {people[0].participant}: {people[0].problem}")
    if table:
        write_table(people, table)
    print_people(people, table, as_json)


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
    if not (options["probe"] or options["search"] or options["table"]):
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
        "eye_ica": options["eye_ica"] or None,
        "amplitude": {"measure": "base-to-peak"} if options["base_to_peak"] else None,
    }
    own = parse_assignments(options["assignments"])
    papers = analyses(own.get("revision"))
    return merged(
        chosen(papers, options["preset"], "preset") if options["preset"] else {},
        own,
        {name: value for name, value in named.items() if value is not None},
    )


def _mask(text: str | None) -> int | None:
    if text is None:
        return None
    try:
        mask = int(text, 10 if text.isdecimal() else 0)
    except ValueError:
        mask = 0
    if not 0 < mask < 2**32:
        raise click.BadParameter("give a whole number above 0, such as 255 or 0xFF.")
    return mask


def _read(
    recordings: Sequence[Path], settings: AnalysisSettings, options: dict[str, Any]
) -> list[Source]:
    runs = [run for path in recordings for run in find_runs(path, options["task"])]
    tables = options["events"] or [None] * len(runs)
    if len(tables) != len(runs):
        raise InputError(
            f"There are {len(runs)} runs and {len(tables)} tables of events. "
            "Give --events once for each run, in the same order."
        )
    names = (
        "markers",
        "trigger_mask",
        "channel_names",
        "scale",
        "stream",
        "eye_channel",
        "exclude",
    )
    reading = {name: options[name] for name in names}
    return [
        read_recording(run, events=table, bridge_s=settings.rules.bridged_s, **reading)
        for run, table in zip(runs, tables, strict=True)
    ]
