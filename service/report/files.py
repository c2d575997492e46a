"""Reports of stored sessions, and reports as files."""

from pathlib import Path

from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.report.blocks import Block, Report
from service.report.content import describe
from service.report.html import render_html
from service.report.summary import responses_figure
from service.session.record import Record
from service.session.session import read_record, require_no_withdrawal, stored_result
from service.vault import Vault


def describe_session(vault: Vault, session_id: str) -> Report:
    """Reading the whole journal also checks its chain and seal."""
    require_no_withdrawal(vault, session_id)
    entries = list(vault.entries(session_id))
    record = Record.from_entries(entries)
    result = stored_result(record)
    return describe(result, record.recording(), record=record, journal_hash=entries[-1].hash)


def render_pdf(report: Report) -> bytes:
    # The station imports this module, and leaves the PDF's libraries to its worker.
    from service.report import pdf

    return pdf.render_pdf(report)


def session_report(vault: Vault, session_id: str, *, as_pdf: bool) -> bytes:
    """Make the report, and log that it was made."""
    report = describe_session(vault, session_id)
    content = render_pdf(report) if as_pdf else render_html(report).encode()
    vault.log("reported", session_id)
    return content


def session_figure(vault: Vault, session_id: str) -> Block:
    """The average responses. Reading the whole journal also checks its chain and seal."""
    record = read_record(vault, session_id)
    return responses_figure(stored_result(record), record.recording())


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(
            f"A report is HTML or PDF, and {path} is neither. End it in .html or .pdf."
        )


def write_report(report: Report, path: Path) -> None:
    check_suffix(path)
    is_pdf = path.suffix.lower() == ".pdf"
    write_atomically(path, render_pdf(report) if is_pdf else render_html(report).encode())
