"""Reports of stored sessions, and reports as files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.recording import Recording
from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.report.blocks import Block, Report
from service.report.content import describe
from service.report.each_detail import detail_plots
from service.report.html import render_html
from service.report.summary import responses_figure
from service.session.custody import Custody, read_custody
from service.session.record import Record
from service.session.session import read_record, require_no_withdrawal, stored_result
from service.vault import Entry, Vault


def describe_session(vault: Vault, session_id: str) -> Report:
    """Reading the whole journal also checks its chain and seal."""
    require_no_withdrawal(vault, session_id)
    entries = list(vault.entries(session_id))
    record = Record.from_entries(entries)
    stored_result(record)
    return describe_journal(entries, record, record.recording(), read_custody(vault, session_id))


def describe_journal(
    entries: Sequence[Entry], record: Record, recording: Recording, custody: Custody
) -> Report:
    """`cit verify` comes through here too, so a report depends on nothing else."""
    result, head = stored_result(record), entries[-1].hash
    report = describe(result, recording, record=record, journal_hash=head, custody=custody)
    return replace(report, result=sealed_result(entries))


def sealed_result(entries: Sequence[Entry]) -> dict[str, Any]:
    """The result as it was sealed, without any field that a later version has added."""
    return [entry.body for entry in entries if entry.kind == "result"][-1]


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


def session_figures(vault: Vault, session_id: str) -> list[Block]:
    """The average responses, then each detail's. Reading the journal checks its chain and seal."""
    record = read_record(vault, session_id)
    result, recording = stored_result(record), record.recording()
    return [responses_figure(result, recording), *detail_plots(result, recording)]


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(
            f"A report is HTML or PDF, and {path} is neither. End it in .html or .pdf."
        )


def write_report(report: Report, path: Path) -> None:
    check_suffix(path)
    is_pdf = path.suffix.lower() == ".pdf"
    write_atomically(path, render_pdf(report) if is_pdf else render_html(report).encode())
