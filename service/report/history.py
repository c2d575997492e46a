"""The sections that only a session has, read from its record."""

from collections.abc import Sequence
from datetime import UTC, datetime

from service.report.blocks import Block, Column, Facts, Heading, Paragraph, Section, Table
from service.session.record import Record
from service.session.result import Result

_EVENT_WORDS = {
    "consent": "Consent recorded",
    "interview": "Interview recorded",
    "start": "Test started",
    "restart": "Test resumed",
    "pause": "Paused",
    "rest": "Rest",
    "resume": "Continued",
    "end": "Ended by the examiner",
    "suspend": "Stopped, to be resumed",
    "note": "Note",
    "withdraw": "Consent withdrawn",
    "stop-key": "Stop key pressed",
    "link-lost": "Headset link lost",
    "screen-lost": "Screen lost",
    "clock-step": "Wall clock stepped",
    "complete": "Last trial shown",
    "result": "Result computed",
}


def moment(wall: datetime | str) -> str:
    when = datetime.fromisoformat(wall) if isinstance(wall, str) else wall
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def identity(record: Record, session_id: str) -> list[tuple[str, str]]:
    started = next((each.wall for each in record.timeline if each.what == "start"), record.created)
    plan = record.plan
    return [
        ("Case", plan.case or "Not given"),
        ("Person tested", plan.subject or "Not given"),
        ("Examiner", ", ".join(dict.fromkeys(run.examiner for run in record.runs))),
        ("Session", f"{session_id}, {moment(started)}"),
        ("Protocol", f"{plan.protocol}, preset {plan.preset}" if plan.preset else plan.protocol),
    ]


def details_tested(record: Record) -> Section:
    rows = [
        (
            str(number),
            row.role,
            row.description,
            row.stimulus.text,
            " | ".join(item.text for item in row.irrelevants),
        )
        for number, row in enumerate(record.design.rows, 1)
    ]
    headings = {"Row": 6, "Role": 8, "Description": 35, "Item": 19, "Its irrelevants": 32}
    return Section("The details tested", [_table(headings, rows)])


def conduct(record: Record, result: Result) -> Section:
    blocks: list[Block] = []
    if record.consent:
        blocks += [Heading("Consent, as recorded"), Paragraph(record.consent.statement)]
    blocks += [Heading("Interview"), *_interview(record)]
    if result.questionnaire:
        answers = list(result.questionnaire.items())
        blocks += [Heading("Closing questions"), _table({"Question": 3, "Answer": 2}, answers)]
    return Section("Conduct of the test", [*blocks, Heading("Events and notes"), timeline(record)])


def timeline(record: Record) -> Table:
    rows = [
        (moment(each.wall), _EVENT_WORDS.get(each.what, each.what), each.examiner or "", each.text)
        for each in record.timeline
    ]
    return _table({"Time": 24, "Event": 22, "Examiner": 18, "Text": 38}, rows)


def _interview(record: Record) -> list[Block]:
    interview = record.interview
    if interview is None:
        return [Paragraph("None was recorded.")]
    removed = [
        (record.plan.rows[each.row].description, each.item or "The whole row", each.reason)
        for each in interview.removals
    ]
    checked = "Yes" if interview.targets_checked else "No"
    facts = Facts([("Targets checked", checked), ("Removals", str(len(removed) or "None"))])
    return [facts, _table({"Row": 3, "Removed": 2, "Reason": 4}, removed)] if removed else [facts]


def _table(shares: dict[str, int], rows: Sequence[Sequence[str]]) -> Table:
    return Table([Column(heading, share) for heading, share in shares.items()], rows)
