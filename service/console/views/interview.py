"""The interview, and the learning of targets. Nothing sent from here can tell which is a probe."""

import random
from dataclasses import dataclass

from starlette.responses import Response

from service.console.forms import Form
from service.console.visit import Visit
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus
from service.protocols.three_stimulus import ThreeStimulus
from service.session.entries import Removal
from service.session.listing import Listed
from service.session.record import Record
from service.session.session import Session, read_record, require_stage
from service.session.standards import ATTESTABLE, STANDARDS

# That the person was told the targets, and knows them: the check itself shows both.
_SHOWN_BY_THE_CHECK = (4, 9)
_TO_ATTEST = {n: STANDARDS[n] for n in ATTESTABLE if n not in _SHOWN_BY_THE_CHECK}
_LONGEST_REASON = 500


@dataclass(frozen=True)
class Question:
    """A row as a page may know it. A form names an item by its place in `items`."""

    number: int
    description: str
    items: list[Stimulus]
    target: Stimulus | None


def _questions(rows: tuple[Row, ...], purpose: str, record: Record) -> list[Question]:
    questions = []
    for number, row in enumerate(rows):
        # Sorted first, so that the order would be the same whichever item were the probe.
        items = sorted(row.items, key=lambda item: item.text)
        random.Random(f"{purpose} {record.plan.seed} {number}").shuffle(items)
        target = row.stimulus if row.role == "target" else None
        questions.append(Question(number, row.description, items, target))
    return questions


def _interview_questions(record: Record) -> list[Question]:
    return _questions(record.plan.rows, "interview", record)


def _target_questions(record: Record) -> list[Question]:
    return [each for each in _questions(record.design.rows, "check", record) if each.target]


def targets_unchecked(record: Record) -> bool:
    checked = record.interview and record.interview.targets_checked
    return bool(_target_questions(record)) and not checked


def interview_page(visit: Visit) -> Response:
    session = visit.session()
    record = read_record(visit.vault, session.id, eeg=False)
    require_stage(record, "consented", "ready")
    return visit.page(
        "interview",
        session=session,
        questions=_interview_questions(record),
        pictures=record.pictures,
        form=visit.form if visit.error else _earlier_answers(record),
    )


def _earlier_answers(record: Record) -> Form:
    form, questions = Form(), _interview_questions(record)
    for removal in record.interview.removals if record.interview else ():
        texts = [item.text for item in questions[removal.row].items]
        mark = str(texts.index(removal.item)) if removal.item else "row"
        form.fields.setdefault(f"remove-{removal.row}", []).append(mark)
        form.fields[f"reason-{removal.row}"] = [removal.reason]
    return form


def record_interview(visit: Visit) -> Response:
    session_id = visit.session().id
    with Session.reopen(visit.vault, session_id, visit.station.clock) as session:
        record = session.record()
        require_stage(record, "consented", "ready")
        removals = [each for q in _interview_questions(record) for each in _removals(q, visit.form)]
        try:
            session.interview(removals)
        except InputError as error:
            cause = str(error).partition(". ")[0]
            raise InputError(
                f"Too little would remain. {cause}. Plan a new test with other stimuli."
            ) from error
    return visit.go(f"/sessions/{session_id}")


def _removals(question: Question, form: Form) -> list[Removal]:
    marks = form.all(f"remove-{question.number}")
    names: list[str | None] = [None] * ("row" in marks)
    names += [item.text for place, item in enumerate(question.items) if str(place) in marks]
    if not names:
        return []
    label = f"reason for removing something from row {question.number + 1}"
    reason = form.required(f"reason-{question.number}", label, longest=_LONGEST_REASON)
    return [Removal(row=question.number, item=name, reason=reason) for name in names]


def learn_page(visit: Visit, session: Listed, record: Record) -> Response:
    return visit.page(
        "learn",
        session=session,
        questions=_target_questions(record),
        pictures=record.pictures,
        probes=sum(row.role == "probe" for row in record.design.rows),
        planned_probes=sum(row.role == "probe" for row in record.plan.rows),
    )


def check_page(visit: Visit) -> Response:
    session = visit.session()
    record = read_record(visit.vault, session.id, eeg=False)
    require_stage(record, "ready")
    return visit.page(
        "check",
        session=session,
        questions=_target_questions(record),
        pictures=record.pictures,
        standards=_TO_ATTEST if record.plan.protocol == ThreeStimulus.name else {},
    )


def check_targets(visit: Visit) -> Response:
    form, session_id = visit.form, visit.session().id
    with Session.reopen(visit.vault, session_id, visit.station.clock) as session:
        record = session.record()
        require_stage(record, "ready")
        assert record.interview is not None
        missed = [
            f"'{each.description}'"
            for each in _target_questions(record)
            if form.text(f"answer-{each.number}") != _place_of_target(each)
        ]
        if missed:
            raise InputError(
                f"The target was not chosen for {', '.join(missed)}. "
                "Go over the targets again, then repeat the check."
            )
        attested = [number for number in _TO_ATTEST if str(number) in form.all("attest")]
        attested += _SHOWN_BY_THE_CHECK
        session.interview(record.interview.removals, attested, targets_checked=True)
    return visit.go(f"/sessions/{session_id}")


def _place_of_target(question: Question) -> str:
    return str([item == question.target for item in question.items].index(True))
