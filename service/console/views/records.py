"""What is stored: results, reports, exports and the log."""

from starlette.responses import Response

from service.console.visit import Visit, attachment, local_moment
from service.exports import export_bytes
from service.ground.errors import InputError
from service.report import evidence, summary
from service.report.candidates import ranking
from service.report.files import session_figure, session_report
from service.report.history import timeline
from service.report.next_steps import next_steps
from service.session.listing import Listed, list_sessions
from service.session.session import read_record, stored_result, withdrawn_on

# An export is built in memory, so that its plain form never reaches the disk.
_MOST_EXPORTED = 3


def result_page(visit: Visit, session: Listed) -> Response:
    record = read_record(visit.vault, session.id, eeg=False)
    result = stored_result(record)
    if (figure := visit.sign_in.figure.get(session.id)) is None:
        figure = visit.station.worker.run(session_figure, visit.vault, session.id)
        visit.sign_in.figure = {session.id: figure}
    return visit.page(
        "result",
        session=session,
        verdict=summary.verdict(result),
        meaning=summary.meaning(result),
        figure=figure,
        ranking=ranking(result),
        next_steps=next_steps(result),
        added=visit.vault.additions.of(session.id, "note"),
        sections=[evidence.all_warnings(result), evidence.every_method(result)],
        folded=[evidence.trial_counts(result), evidence.timing(result)],
        standards=evidence.standards(result),
        unmet=sum(standard.status == "not-met" for standard in result.standards),
        timeline=timeline(record, local_moment),
        log=visit.vault.read_log(session.id),
        withdrawn=withdrawn_on(visit.vault, session.id),
    )


def report_html(visit: Visit) -> Response:
    return _report(visit, "html", "text/html")


def report_pdf(visit: Visit) -> Response:
    return _report(visit, "pdf", "application/pdf")


def _report(visit: Visit, suffix: str, kind: str) -> Response:
    session_id, as_pdf = visit.session().id, suffix == "pdf"
    content = visit.station.worker.run(session_report, visit.vault, session_id, as_pdf=as_pdf)
    return Response(content, headers=attachment(f"report-{session_id}.{suffix}"), media_type=kind)


def export_page(visit: Visit) -> Response:
    offered = "\n".join(visit.station.home.config.console.export_to)
    recipients = visit.form.text("recipients") if visit.error else offered
    return visit.page("export", sessions=_chosen(visit), recipients=recipients)


def export(visit: Visit) -> Response:
    visit.require_no_test("exporting")
    ids = [session.id for session in _chosen(visit)]
    lines = map(str.strip, visit.form.text("recipients").splitlines())
    recipients = [line for line in lines if line and not line.startswith("#")]
    if visit.form.text("protection") == "none":
        recipients = []
    elif not recipients:
        raise InputError("No recipient was given. Paste their public key, which begins with age1.")
    name = f"{ids[0] if len(ids) == 1 else 'sessions'}.zip" + ".age" * bool(recipients)
    content = visit.station.worker.run(export_bytes, visit.vault, ids, recipients)
    return Response(content, headers=attachment(name), media_type="application/octet-stream")


def _chosen(visit: Visit) -> list[Listed]:
    ids = visit.form.all("session") or visit.request.query_params.getlist("session")
    sessions = [each for each in list_sessions(visit.vault) if each.id in ids]
    if not 0 < len(sessions) <= _MOST_EXPORTED:
        raise InputError(
            f"{len(sessions)} sessions were chosen. Tick 1 to {_MOST_EXPORTED} in the list; "
            "`cit export` takes any number."
        )
    if any(each.stage != "finished" for each in sessions):
        raise InputError("Only a finished test can be exported. Choose one with a result.")
    return sessions


def log_page(visit: Visit) -> Response:
    return visit.page("log", **visit.paged(visit.vault.read_log()[::-1]))
