"""A whole study: everyone in a BIDS data set, and a table of their scores."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import BaseModel

from analysis.errors import AnalysisError
from analysis.recording import ROLES, Role
from service.analyses.provenance import OutsideResult
from service.files.tables import read_table
from service.ground.atomic import write_atomically
from service.ground.errors import InputError, StationError
from service.recordings.bids import person_of

Typed = Mapping[Role, Sequence[str]]

_ID = "participant_id"


class Participant(BaseModel):
    """One has either a `result`, or a `problem` that prevented it."""

    participant: str
    truth: str = ""
    group: str = ""
    result: OutsideResult | None = None
    problem: str | None = None


def analyse_people(
    folder: Path,
    runs: Sequence[Path],
    typed: Typed,
    analyse: Callable[[Sequence[Path], Typed], OutsideResult],
    show: Callable[[str, float], None],
) -> Iterator[Participant]:
    """Analyse each person's runs. One whose files fail is reported, and the rest go on."""
    described = _described(folder)
    # Someone whose recording is missing altogether must not drop out of the study unseen.
    folders = sorted(path.name for path in folder.glob("sub-*") if path.is_dir())
    people = list(dict.fromkeys([*map(person_of, runs), *folders]))
    for number, name in enumerate(people):
        show(name, number / len(people))
        facts = described.get(name, {})
        person = Participant(
            participant=name, truth=facts.get("truth", ""), group=facts.get("group", "")
        )
        own = {role: _codes(facts.get(role, "")) for role in ROLES}
        try:
            if not (own_runs := [run for run in runs if person_of(run) == name]):
                raise InputError(f"{folder / name} holds no recording of this task.")
            person.result = analyse(own_runs, {r: typed.get(r) or own[r] for r in ROLES})
        except (StationError, AnalysisError, OSError, MemoryError) as error:
            person.problem = str(error) or "There was too little memory for this recording."
        except Exception as error:  # Whatever one odd file does, the others' hours are not lost.
            person.problem = f"The analysis failed unexpectedly: {error!r}."
        yield person


def check_table(path: Path) -> None:
    """Refuse a table that could not be written, before the work is done."""
    if path.suffix.lower() not in (".csv", ".tsv") or path.name == "participants.tsv":
        raise InputError(f"The table cannot be {path.name}. Give a name such as scores.csv.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")


def write_table(people: Sequence[Participant], path: Path) -> None:
    """Write one person a row, as `cit evaluate` reads it."""
    rows = [_row(person) for person in people]
    last = ("probes_kept", "irrelevants_kept", "problem", "warnings")
    headings = [*dict.fromkeys(name for row in rows for name in row if name not in last), *last]
    text = io.StringIO()
    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    writer = csv.DictWriter(text, headings, delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(cell) for name, cell in row.items()} for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))


def _described(folder: Path) -> dict[str, dict[str, str]]:
    """What participants.tsv says of each person; it may also give their own probes."""
    path = folder / "participants.tsv"
    if not path.exists():
        return {}
    table = read_table(path, [_ID])
    columns = {n: c for n in ("truth", "group", *ROLES) if (c := table.find(n)) is not None}
    described: dict[str, dict[str, str]] = {}
    id_column = table.column(_ID)
    for line in table.lines:
        if not (label := line.cell(id_column).text.removeprefix("sub-")):
            continue
        facts = {name: text for name, c in columns.items() if (text := line.cell(c).text) != "n/a"}
        if described.setdefault(f"sub-{label}", facts) != facts:
            problem = f"an earlier row says something else of sub-{label}. Keep one of the two."
            raise table.error(line, id_column, problem)
    return described


def _codes(cell: str) -> list[str]:
    return [code.strip() for code in next(csv.reader([cell], skipinitialspace=True), []) if code]


def _row(person: Participant) -> dict[str, str | float | None]:
    row: dict[str, str | float | None] = {
        "subject": person.participant,
        "group": person.group,
        "truth": person.truth,
        "determination": None,
        "primary": None,
        "problem": person.problem,
    }
    if not (result := person.result):
        return row
    for name, finding in result.methods.items():
        heading, score = f"{name}_p", finding.p_value
        if finding.p_value is None:
            heading, score = name, finding.present_probability
        # A figure from inadequate data would be read as a determination.
        if score is not None:
            row[heading] = score if finding.adequate else None
    return row | {
        "determination": result.determination,
        "primary": result.primary,
        "problem": None if result.methods[result.primary].adequate else result.reason,
        "probes_kept": result.trials["probe"].kept,
        "irrelevants_kept": result.trials["irrelevant"].kept,
        "warnings": " ".join(result.warnings),
    }


def _inert(cell: str | float | None) -> str | float | None:
    """A spreadsheet would run text that begins like a formula, also after a semicolon."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r'(^|;)(?=[\s"]*[-+=@])', r"\1'", " ".join(cell.split()))
