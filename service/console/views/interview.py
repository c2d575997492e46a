"""The interview, and the learning of targets. Nothing sent from here can tell which is a probe.

So every page is drawn from the plan and the answers, never from the rows that remain.
"""

import math
import random
import textwrap
from dataclasses import dataclass

from starlette.responses import Response

from display.screen import Slide
from service.console.forms import Form
from service.console.visit import Visit
from service.ground.errors import InputError
from service.ground.stimuli import Stimulus
from service.protocols.rsvp import Rsvp
from service.protocols.three_stimulus import ThreeStimulus
from service.report.pictures import sheet
from service.session.entries import Action, Removal
from service.session.listing import Listed
from service.session.record import Record
from service.session.session import MAX_NOTE_CHARACTERS, Session, read_record, require_stage
from service.session.standards import ATTESTABLE, STANDARDS

# That the person was told the targets, and knows them: the check itself shows both.
_SHOWN_BY_THE_CHECK = (4, 9)
_TO_ATTEST = {n: STANDARDS[n] for n in ATTESTABLE if n not in _SHOWN_BY_THE_CHECK}
_LONGEST_REASON = 500
_SHOWN_PX = 400


@dataclass(frozen=True)
class Question:
    """A row as a page may know it. A form names an item by its place in `items`.

    `removed` holds the reasons on record, by item; None stands for the whole row.
    """

    number: int
    description: str
    items: list[Stimulus]
    target: Stimulus | None
    removed: dict[str | None, str]


def _questions(record: Record, purpose: str) -> list[Question]:
    removals = record.interview.removals if record.interview else ()
    questions = []
    for number, row in enumerate(record.plan.rows):
        target = row.stimulus if row.role == "target" else None
        # A rapid stream resists countermeasures only while its irrelevants are unknown.
        is_secret = record.plan.protocol == Rsvp.name and not target
        # Sorted first, so that the order would be the same whichever item were the probe.
        items = [] if is_secret else sorted(row.items, key=lambda item: item.text)
        random.Random(f"{purpose} {record.plan.seed} {number}").shuffle(items)
        removed = {each.item: each.reason for each in removals if each.row == number}
        questions.append(Question(number, row.description, items, target, removed))
    return questions


def _target_questions(record: Record) -> list[Question]:
    questions = []
    for each in _questions(record, "check"):
        items = [item for item in each.items if item.text not in each.removed]
        is_gone = None in each.removed or len(items) < min(2, len(each.items))
        if each.target in items and not is_gone:
            questions.append(Question(each.number, each.description, items, each.target, {}))
    return questions


def targets_unchecked(record: Record) -> bool:
    checked = record.interview and record.interview.targets_checked
    return bool(_target_questions(record)) and not checked


def interview_page(visit: Visit) -> Response:
    session = visit.session()
    record = read_record(visit.vault, session.id, eeg=False)
    require_stage(record, "consented", "ready")
    # Answers that have been given are taken down, whatever has happened to the station since.
    if not visit.form.fields and (obstacles := visit.station.obstacles(record.plan)):
        return visit.page("unfit", session=session, obstacles=obstacles)
    return visit.page(
        "interview",
        session=session,
        plan=record.plan,
        questions=_questions(record, "interview"),
        pictures=record.pictures,
    )


def record_interview(visit: Visit) -> Response:
    session_id = visit.session().id
    with Session.reopen(visit.vault, session_id, visit.station.clock) as session:
        record = session.record()
        require_stage(record, "consented", "ready")
        questions = _questions(record, "interview")
        if not visit.form.text("show"):
            session.interview([each for q in questions for each in _removals(q, visit.form)])
            return visit.go(f"/sessions/{session_id}")
        _show_pictures(visit, session, record, questions)
    return interview_page(visit)


def _removals(question: Question, form: Form) -> list[Removal]:
    marks = form.all(f"remove-{question.number}")
    names: list[str | None] = [None] * ("row" in marks)
    names += [item.text for place, item in enumerate(question.items) if str(place) in marks]
    if not names:
        return []
    label = f"reason for removing something from row {question.number + 1}"
    reason = form.required(f"reason-{question.number}", label, longest=_LONGEST_REASON)
    return [Removal(row=question.number, item=name, reason=reason) for name in names]


def _show_pictures(
    visit: Visit, session: Session, record: Record, questions: list[Question]
) -> None:
    """A row's pictures appear together and at one size, so that none is seen more than another."""
    asked = [each for each in questions if str(each.number) == visit.form.text("show")]
    pictures = {
        place: record.pictures[item.text]
        for each in asked
        for place, item in enumerate(each.items, 1)
        if item.picture
    }
    if not pictures:
        raise InputError("That row has no pictures. Use the page's buttons.")
    columns = math.ceil(math.sqrt(len(pictures)))
    shown = sheet(pictures, _SHOWN_PX, columns, dark=True)
    visit.station.present(Slide(picture="row"), {"row": shown})
    text = asked[0].description
    session.act(Action(action="pictures-shown", examiner=visit.vault.examiner, text=text))


def _to_learn(record: Record) -> list[Question]:
    return [
        Question(each.number, each.description, [each.target], each.target, {})
        for each in _target_questions(record)
        if each.target
    ]


def learn_page(visit: Visit, session: Listed, record: Record) -> Response:
    return visit.page(
        "learn",
        session=session,
        words=record.plan.words,
        questions=_to_learn(record),
        pictures=record.pictures,
    )


def show_target(visit: Visit) -> Response:
    with Session.reopen(visit.vault, visit.session().id, visit.station.clock) as session:
        record = session.record()
        require_stage(record, "ready")
        _show_pictures(visit, session, record, _to_learn(record))
    return learn_page(visit, visit.session(), record)


def check_page(visit: Visit) -> Response:
    session = visit.session()
    record = read_record(visit.vault, session.id, eeg=False)
    require_stage(record, "ready")
    if not visit.form.fields:
        # A target that was being learnt would answer the check.
        visit.station.dismiss()
    return visit.page(
        "check",
        session=session,
        words=record.plan.words,
        questions=_target_questions(record),
        pictures=record.pictures,
        standards=_TO_ATTEST if record.plan.protocol == ThreeStimulus.name else {},
    )


def check_targets(visit: Visit) -> Response:
    session_id = visit.session().id
    with Session.reopen(visit.vault, session_id, visit.station.clock) as session:
        record = session.record()
        require_stage(record, "ready")
        if not visit.form.text("show"):
            _record_check(visit.form, session, _target_questions(record))
            return visit.go(f"/sessions/{session_id}")
        _show_pictures(visit, session, record, _target_questions(record))
    return check_page(visit)


def _record_check(form: Form, session: Session, questions: list[Question]) -> None:
    answers = {each.number: form.text(f"answer-{each.number}") for each in questions}
    if not all(answers.values()):
        raise InputError("A row has no answer. Mark what the person says for every one.")
    wrong = [each for each in questions if answers[each.number] != _place_of_target(each)]
    if missed := ", ".join(f"'{each.description}'" for each in wrong):
        text = textwrap.shorten(f"Not known: {missed}", MAX_NOTE_CHARACTERS)
        session.act(Action(action="targets-missed", examiner=session.vault.examiner, text=text))
        raise InputError(
            f"The target was not chosen for {missed}. That is on the record. "
            "Go over the targets again, then repeat the check."
        )
    attested = [number for number in _TO_ATTEST if str(number) in form.all("attest")]
    session.interview(attested=[*attested, *_SHOWN_BY_THE_CHECK], targets_checked=True)


def _place_of_target(question: Question) -> str:
    return str([item == question.target for item in question.items].index(True))
