"""What the person really knew, recorded after the result."""

from starlette.responses import Response

from service.console.visit import Visit
from service.ground.errors import InputError
from service.session.session import read_record, stored_result
from service.study.truth import Truth, record_truth, recorded_truths


def truth_page(visit: Visit) -> Response:
    session = visit.session()
    record = read_record(visit.vault, session.id, eeg=False)
    stored_result(record)
    # By name and not by rank, so that the list does not suggest an answer.
    categories = [
        (row.description, sorted(item.text for item in row.items))
        for row in record.design.rows
        if row.role == "unknown"
    ]
    truths = recorded_truths(visit.vault, session.id)
    return visit.page("truth", session=session, categories=categories, truths=truths)


def record(visit: Visit) -> Response:
    session, form = visit.session(), visit.form
    if (answer := form.text("truth")) not in ("present", "absent"):
        raise InputError("Nothing was chosen. Say whether the person knew the details.")
    truth = Truth(
        truth="present" if answer == "present" else "absent",
        group=form.text("group"),
        known=tuple(form.all("known")),
        basis=form.text("basis"),
    )
    record_truth(visit.vault, session.id, truth)
    return visit.go(f"/sessions/{session.id}/truth", "It is recorded. The result is unchanged.")
