"""The sections that only a session has, read from its record."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from service.ground.stimuli import is_search
from service.languages.words import Words
from service.report.blocks import (
    Blanks,
    Block,
    Column,
    Facts,
    Figure,
    Heading,
    Note,
    Paragraph,
    Section,
    Table,
)
from service.report.names import protocol_words
from service.report.pictures import sheet
from service.session.record import Record
from service.session.result import Result

_EVENT_WORDS = {
    "consent": "Consent recorded",
    "interview": "Interview recorded",
    "pictures-shown": "Pictures shown to the person",
    "targets-missed": "Target check failed",
    "targets-known": "Target check passed",
    "cancel": "Cancelled",
    "start": "Test started",
    "broke-off": "Broke off",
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
    "clock-step": "The station's clock was set",
    "complete": "Last trial shown",
    "result": "Result computed",
}
_PICTURE_PX = 224
_PICTURES_A_LINE = 5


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
        ("Protocol", protocol_words(plan)),
        *([("Language", _language(plan.words))] if plan.words.code != "en" else []),
    ]


def _language(words: Words) -> str:
    if approval := words.approval:
        return (
            f"{words.name}, read by {approval.reviewer} and approved by {approval.examiner} "
            f"on {approval.day}"
        )
    return words.name + ", not approved" * bool(words.cautions)


def details_tested(record: Record) -> Section:
    rows = [
        (
            str(number),
            row.role,
            row.description,
            "" if row.role == "unknown" else row.stimulus.text,
            " | ".join(item.text for item in row.items[row.role != "unknown" :]),
        )
        for number, row in enumerate(record.design.rows, 1)
    ]
    others = "Candidates" if is_search(record.design.rows) else "Its irrelevants"
    headings = {"Row": 6, "Role": 10, "Description": 33, "Item": 19, others: 32}
    return Section("The details tested", [_table(headings, rows), *_pictures(record)])


def _pictures(record: Record) -> Iterator[Figure]:
    for number, row in enumerate(record.design.rows, 1):
        shown = dict(enumerate((item for item in row.items if item.picture), 1))
        if not shown:
            continue
        pictures = {place: record.pictures[item.text] for place, item in shown.items()}
        names = (
            f"{place}: {item.text}"
            + f" (the {row.role})" * (item == row.stimulus and row.role != "unknown")
            for place, item in shown.items()
        )
        yield Figure(
            sheet(pictures, _PICTURE_PX, _PICTURES_A_LINE, dark=False),
            f"Row {number}. {'; '.join(names)}.",
            f"The pictures of row {number}",
        )


def conduct(record: Record, result: Result) -> Section:
    blocks: list[Block] = []
    if record.consent:
        blocks += [Heading("Consent, as recorded"), Paragraph(record.consent.statement)]
        if gloss := record.plan.words.consent_gloss:
            blocks.append(Note(gloss))
    blocks += [Heading("Interview"), *_interview(record)]
    if result.questionnaire:
        answers = list(result.questionnaire.items())
        blocks += [Heading("Closing questions"), _table({"Question": 3, "Answer": 2}, answers)]
    return Section("Conduct of the test", [*blocks, Heading("Events and notes"), timeline(record)])


def before_the_test(record: Record, clock: Callable[[datetime], str]) -> list[Block]:
    """What a cancelled session holds."""
    return [Heading("Interview"), *_interview(record), Heading("Events"), timeline(record, clock)]


def signature() -> Section:
    text = "I conducted this test as it is recorded here, and have read this report."
    blanks = Blanks(["Examiner's name", "Signature", "Place and date"])
    return Section("Examiner's signature", [Paragraph(text), blanks])


def timeline(record: Record, clock: Callable[[datetime], str] = moment) -> Table:
    rows = [
        (clock(each.wall), _EVENT_WORDS.get(each.what, each.what), each.examiner or "", each.text)
        for each in record.timeline
    ]
    return _table({"Time": 24, "Event": 22, "Examiner": 18, "Text": 38}, rows)


def _interview(record: Record) -> list[Block]:
    """Every answer ever recorded. A journal may hold some that a later interview left out."""
    if (last := record.interview) is None:
        return [Paragraph("None was recorded.")]
    final = {(each.row, each.item) for each in last.removals}
    answers = [
        (
            record.plan.rows[each.row].description,
            each.item or "The whole row",
            each.reason,
            "Removed" if (each.row, each.item) in final else "TAKEN BACK by the examiner",
        )
        for each in dict.fromkeys(r for interview in record.interviews for r in interview.removals)
    ]
    checked = "Yes" if last.targets_checked else "No"
    if failures := record.count("targets-missed"):
        checked += f"; {failures} failed check{'s' * (failures > 1)}, listed with the events"
    facts = Facts([("Targets checked", checked), ("Removals", str(len(answers) or "None"))])
    columns = {"Row": 3, "Named": 2, "Reason": 4, "Outcome": 2}
    return [facts, _table(columns, answers)] if answers else [facts]


def _table(shares: dict[str, int], rows: Sequence[Sequence[str]]) -> Table:
    return Table([Column(heading, share) for heading, share in shares.items()], rows)
