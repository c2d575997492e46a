"""The tables of a bundle, in which users' text stays text when a spreadsheet opens them."""

import csv
import io
import json
import re
from collections.abc import Sequence

from analysis.recording import ROLES, Recording
from service.session.record import Record
from service.session.result import Result
from service.vault import LogLine

Cell = str | int | float | None
Row = dict[str, Cell]

_FORMULA = re.compile(r"^[\s\"]*[-=+@]")

TRIAL_COLUMNS = (
    "trial", "block", "round", "code", "item", "role", "row", "sample", "onset_s", "duration_s",
    "late_s", "rejected", "key", "correct", "reaction_s",
)  # fmt: skip


def code_of(item: int) -> int:
    """An item's marker code: its place in the stimulus file, counted from one."""
    return item + 1


def trial_rows(record: Record, recording: Recording) -> list[Row]:
    rows = []
    searched = {number for number, row in enumerate(record.design.rows) if row.role == "unknown"}
    for number, (trial, step) in enumerate(zip(recording.trials, record.trial_steps, strict=True)):
        item = recording.items[trial.item]
        answers, shown_s = step.outcome.answers, step.onsets_s[step.critical :]
        onset_s = None if trial.sample is None else trial.sample / recording.montage.rate_hz
        cells = (
            number + 1,
            trial.block,
            trial.round,
            code_of(trial.item),
            item.name,
            "unknown" if item.row in searched else item.role,
            item.row,
            trial.sample,
            _rounded(onset_s),
            _rounded(shown_s[1] - shown_s[0]) if len(shown_s) > 1 else None,
            _rounded(step.late_s[step.critical]),
            trial.rejected,
            answers[0].key if answers else None,
            int(all(answer.correct for answer in answers)) if answers else None,
            _rounded(trial.reaction_s),
        )
        rows.append(dict(zip(TRIAL_COLUMNS, cells, strict=True)))
    return rows


def summary_row(session: str, record: Record, result: Result, head: str) -> Row:
    row: Row = {
        "session": session,
        "created": record.created.isoformat(timespec="seconds"),
        "case": record.plan.case,
        "subject": record.plan.subject,
        "protocol": record.plan.protocol,
        "simulated": "yes" if result.simulated else "no",
        "primary": result.primary,
        "determination": result.determination,
        "journal_sha256": head,
    }
    for role in ROLES:
        row[f"{role}_kept"] = result.trials[role].kept if role in result.trials else 0
    for name, finding in result.methods.items():
        figures = finding.model_dump(include={"determination", "present_probability", "p_value"})
        row |= {f"{name}_{label}": value for label, value in figures.items() if value is not None}
    return row


def log_rows(lines: Sequence[LogLine]) -> list[Row]:
    return [
        {
            "time": line.wall.isoformat(),
            "examiner": line.examiner,
            "action": line.action,
            "detail": json.dumps(line.detail) if line.detail else None,
        }
        for line in lines
    ]


def to_csv(rows: Sequence[Row], columns: Sequence[str] = ()) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    return _write(rows, columns, "", ",").encode("utf-8-sig", errors="replace")


def to_tsv(rows: Sequence[Row], columns: Sequence[str] = ()) -> bytes:
    """As BIDS wants it."""
    return _write(rows, columns, "n/a", "\t").encode(errors="replace")


def tables_agree(stored: bytes, fresh: bytes, delimiter: str) -> bool:
    """Columns that only `fresh` has are passed over, since a later version may add some."""
    old, new = (
        list(csv.DictReader(io.StringIO(table.decode("utf-8-sig")), delimiter=delimiter))
        for table in (stored, fresh)
    )
    return len(old) == len(new) and all(
        was.items() <= now.items() for was, now in zip(old, new, strict=True)
    )


def _write(rows: Sequence[Row], columns: Sequence[str], missing: str, delimiter: str) -> str:
    columns = columns or list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow(_inert(row.get(name), missing) for name in columns)
    return text.getvalue()


def _inert(cell: Cell, missing: str) -> Cell:
    if not isinstance(cell, str):
        return missing if cell is None else cell
    # Some spreadsheets split a line at semicolons, so a formula could begin after one too.
    parts = " ".join(cell.split()).split(";")
    return ";".join(_FORMULA.sub(r"'\g<0>", part) for part in parts) or missing


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 6)
