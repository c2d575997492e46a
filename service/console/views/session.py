"""A session's own page, which shows whichever step comes next; consent; and ways to close it."""

from starlette.responses import Response

from service.console.access import IN_TEST
from service.console.guard import is_refresh
from service.console.views import interview, live, planning, records
from service.console.visit import Visit, local_moment
from service.ground.errors import InputError, StationError
from service.languages.words import Words
from service.report.blocks import Block
from service.report.history import before_the_test, timeline
from service.session.listing import Listed
from service.session.session import Session, read_record, require_stage


def current_step(visit: Visit) -> Response:
    session, view = visit.session(), visit.station.view
    if view.session == session.id and view.state in IN_TEST:
        return live.live_page(visit, session, view)
    if is_refresh(visit.request):
        # The live page is over. A result takes too long to draw only to be asked for again.
        return Response(status_code=205)
    if session.stage == "erased":
        return _closed_page(visit, session, [])
    record = read_record(visit.vault, session.id, eeg=False)
    match record.stage:
        case "planned" if obstacles := visit.station.obstacles(record.plan):
            return visit.page("unfit", session=session, obstacles=obstacles)
        case "planned":
            return _consent_page(visit, session, record.plan.words)
        case "consented":
            return interview.interview_page(visit)
        case "ready" if interview.targets_unchecked(record):
            return interview.learn_page(visit, session, record)
        case "withdrawn":
            return _closed_page(visit, session, [])
        case "cancelled":
            return _closed_page(visit, session, before_the_test(record, local_moment))
        # A crash can fall between storing a result and signing it.
        case "finished" if visit.vault.seal_of(session.id):
            return records.result_page(visit, session)
    return visit.page(
        "waiting",
        session=session,
        started=record.stage != "ready",
        complete=record.complete,
        failure=view.failure if view.session == session.id else None,
        timeline=timeline(record, local_moment),
    )


def _consent_page(visit: Visit, session: Listed, words: Words) -> Response:
    # During another person's test the screen is theirs.
    on_screen = visit.station.view.state not in IN_TEST
    if on_screen:
        visit.station.present_consent(words)
    return visit.page("consent", session=session, words=words, on_screen=on_screen)


def _closed_page(visit: Visit, session: Listed, history: list[Block]) -> Response:
    log = visit.vault.read_log(session.id)
    return visit.page("closed", session=session, history=history, log=log)


def consent(visit: Visit) -> Response:
    visit.form.confirmed("agreed", "Tick the box only if the person agrees.")
    with Session.reopen(visit.vault, visit.session().id, visit.station.clock) as session:
        if visit.station.obstacles(session.record().plan):
            raise StationError("The station cannot run this test, so no consent was recorded.")
        session.consent()
    return visit.go(f"/sessions/{session.id}")


def cancel_page(visit: Visit) -> Response:
    session = visit.session()
    require_stage(read_record(visit.vault, session.id, eeg=False), "planned", "consented", "ready")
    return visit.page("cancel", session=session)


def cancel(visit: Visit) -> Response:
    session_id, reason = visit.session().id, visit.form.required("reason", "reason")
    view = visit.station.view
    if (view.session, view.state) == (session_id, "fitting"):
        visit.station.leave()
    with Session.reopen(visit.vault, session_id, visit.station.clock) as session:
        session.cancel(reason)
    if visit.form.text("then") == "again":
        visit.sign_in.notice = "The test is cancelled. This is a copy of its plan."
        return planning.plan_again(visit)
    return visit.go(f"/sessions/{session_id}")


def withdraw_page(visit: Visit) -> Response:
    return visit.page("withdraw", session=visit.session())


def withdraw(visit: Visit) -> Response:
    session_id, choice = visit.session().id, visit.form.text("recording")
    if choice not in ("keep", "erase"):
        raise InputError("Nothing was chosen. Ask whether the session is to be kept or erased.")
    visit.station.withdraw(session_id, erase=choice == "erase")
    return visit.go(f"/sessions/{session_id}", "The withdrawal is recorded.")


def erase_page(visit: Visit) -> Response:
    return visit.page("erase", session=visit.session())


def erase(visit: Visit) -> Response:
    session_id = visit.session().id
    visit.form.confirmed("certain", "Tick the box to erase the session for good.")
    visit.vault.erase(session_id, visit.form.required("reason", "reason"))
    return visit.go(f"/sessions/{session_id}")
