"""What is stored: results, reports and the log."""

from starlette.responses import Response

from service.console.visit import Visit, attachment, local_moment
from service.report import evidence, summary
from service.report.candidates import ranking
from service.report.each_detail import each_detail
from service.report.files import session_figures, session_report
from service.report.history import timeline
from service.report.next_steps import next_steps
from service.session.listing import Listed
from service.session.session import read_record, stored_result, withdrawn_on


def result_page(visit: Visit, session: Listed) -> Response:
    record = read_record(visit.vault, session.id, eeg=False)
    result = stored_result(record)
    if (figures := visit.sign_in.figures.get(session.id)) is None:
        figures = visit.station.worker.run(session_figures, visit.vault, session.id)
        visit.sign_in.figures = {session.id: figures}
    return visit.page(
        "result",
        session=session,
        verdict=summary.verdict(result),
        meaning=summary.meaning(result),
        figure=figures[0],
        each_detail=each_detail(result, figures[1:], probes=False),
        details=result.details,
        ranking=ranking(result),
        next_steps=next_steps(result),
        added=visit.vault.additions.of(session.id, "note"),
        warnings=evidence.all_warnings(result),
        methods=evidence.every_method(result),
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


def log_page(visit: Visit) -> Response:
    return visit.page("log", **visit.paged(visit.vault.read_log()[::-1]))
