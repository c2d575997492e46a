"""What `cit analyze` prints: a recording's contents, its result, or a study's."""

from collections.abc import Sequence
from pathlib import Path

from service.analyses.data_set import Participant
from service.analyses.provenance import MARKER_HEADINGS, OutsideResult, marker_rows
from service.cli.output import console, print_json, print_table, printable, say
from service.recordings.contents import Contents
from service.session.result import NOT_VALIDATED, SIMULATED, finding_text

_MOST_MARKERS_SHOWN = 60


def print_outside_result(result: OutsideResult, as_json: bool) -> None:
    # This brings in SciPy, which a listing does not need.
    from service.cli.results import print_result

    print_result(result, as_json)
    if as_json:
        return
    out = console()
    if result.polarity == "unchecked":
        out.print(
            "Neither blinks nor targets show which way up the EEG is. If it was saved or wired "
            "with negative up, analyse it with --scale -1."
        )
    out.print()
    print_table(MARKER_HEADINGS, marker_rows(result))
    out.print("\nFiles read, with their SHA-256:")
    for file in result.files:
        out.print(printable(f"{file.sha256}  {file.path}"), soft_wrap=True)


def print_people(people: Sequence[Participant], table: Path | None, as_json: bool) -> None:
    if as_json:
        print_json({"format": 1, "participants": [p.model_dump(mode="json") for p in people]})
    else:
        _print_study(people)
    if table is None:
        say("To keep the scores for cit evaluate, add --table scores.csv.")
    elif all(person.truth for person in people):
        say(f"Wrote {table}.")
    else:
        say(f"Wrote {table}. Fill in its column 'truth' before you give it to cit evaluate.")


def _print_study(people: Sequence[Participant]) -> None:
    out = console()
    rows = [
        (p.participant, r.determination, r.primary, finding_text(r.methods[r.primary]))
        if (r := p.result)
        else (p.participant, "not analysed", "", "")
        for p in people
    ]
    print_table(("Participant", "Determination", "Method", "Figure"), rows)
    out.print()
    remarks: dict[str, list[str]] = {}
    for person in people:
        found = [person.result.reason, *person.result.warnings] if person.result else []
        for remark in filter(None, [person.problem, *found]):
            remarks.setdefault(remark, []).append(person.participant)
    for remark, names in remarks.items():
        who = "Everyone" if len(names) == len(people) > 1 else ", ".join(names)
        out.print(printable(f"{who}: {remark}"), soft_wrap=True)
    if any(person.result and person.result.simulated for person in people):
        out.print(SIMULATED)
    out.print(NOT_VALIDATED)


def print_contents(listings: list[Contents], as_json: bool) -> None:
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
            (
                m.code[:60] + (f" or {m.alias[:40]}" if m.alias else ""),
                m.label[:60],
                m.kind[:30],
                m.origin[:30],
                m.count,
                "yes" if m.stimulus else f"no: {m.why_no_stimulus}",
            )
            for m in each.markers[:_MOST_MARKERS_SHOWN]
        ]
        if rows:
            print_table(("Code", "Marker", "Type", "From", "Count", "Stimulus"), rows)
        else:
            out.print("No markers. Give them in a table with --events.")
        if len(each.markers) > len(rows):
            out.print(f"... and {len(each.markers) - len(rows)} more; --json lists them all.")
        for warning in each.warnings:
            out.print(printable(f"Warning: {warning}"), soft_wrap=True)
        out.print()
    say("To analyse, add --probe CODES, or --search if the probe is unknown.")
