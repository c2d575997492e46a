"""The sections that say whether this was the only test, and what was added to it afterwards."""

from typing import Any

from service.report.blocks import Block, Column, Facts, Note, Paragraph, Section, Table
from service.report.history import moment
from service.session.custody import Custody
from service.session.record import Record
from service.vault import Addition

_KIND_WORDS = {"note": "Note", "ground-truth": "What the person knew"}
_FIELD_WORDS = {"text": "", "truth": "Knowledge ", "known": "Known: "}


def in_brief(custody: Custody, record: Record) -> tuple[str, str]:
    """A line for the first page."""
    count = len(custody.others)
    if not record.plan.subject.strip():
        return "Other sessions", "Unknown, since this session names no person"
    if not count:
        return "Other sessions", "None of this person in this case, on this station"
    return "Other sessions", f"{count} of this person in this case, listed further on"


def other_sessions(custody: Custody, record: Record) -> Section:
    blocks: list[Block] = [
        Paragraph(
            f"This is session number {custody.number} of this station. {_found(custody, record)}"
        )
    ]
    if custody.others:
        columns = [Column("Number", 2), Column("Session", 3), Column("Created", 5)]
        rows = [
            (str(other.number), other.session, moment(other.created), other.fate.capitalize())
            for other in custody.others
        ]
        blocks.append(Table([*columns, Column("What became of it", 7)], rows))
    blocks += map(Paragraph, cautions(custody))
    facts = [
        ("Station's fingerprint", custody.fingerprint),
        ("Station's log", f"{custody.log_lines} lines"),
        ("Head of the log", custody.log_head),
    ]
    note = (
        "Sessions are matched by the case and person as they were typed. Tests on another station, "
        "or after this report was made, are not shown. Get the fingerprint from the station's "
        "owner too: a forged report would show the forger's."
    )
    return Section("Other sessions", [*blocks, Facts(facts), Note(note)])


def cautions(custody: Custody) -> list[str]:
    """What limits the list of other sessions."""
    lines = [
        f"The station's records were restored from a backup at {moment(wall)}. A session made "
        "between that backup and then is not known to it."
        for wall in custody.restored
    ]
    if custody.upgraded:
        lines.append(
            f"The station has numbered its sessions and signed its log since "
            f"{moment(custody.upgraded)}. Earlier ones were taken as they were found."
        )
    if custody.unattributed:
        lines.append(f"Sessions erased before then, of people unknown: {custody.unattributed}.")
    return lines


def additions(custody: Custody) -> Section | None:
    if not custody.additions:
        return None
    columns = [Column("Time", 24), Column("Addition", 20), Column("Examiner", 18)]
    rows = [
        (moment(each.wall), _KIND_WORDS.get(each.kind, each.kind), each.examiner, _words(each))
        for each in custody.additions
    ]
    note = Note("Each was signed when it was added. None has any part in the result.")
    return Section("Added after the result", [Table([*columns, Column("Text", 40)], rows), note])


def _found(custody: Custody, record: Record) -> str:
    if not record.plan.subject.strip():
        return "It names no person, so other sessions of the same person cannot be found."
    if custody.others:
        return "The station has these other sessions of the same person in the same case."
    return "The station has no other session of the same person in the same case."


def _words(addition: Addition) -> str:
    def words(name: str, value: Any) -> str:
        label = _FIELD_WORDS.get(name, f"{name.capitalize()}: ")
        return label + (", ".join(map(str, value)) if isinstance(value, list) else str(value))

    return "; ".join(words(*field) for field in addition.body.items() if field[1] not in ("", []))
