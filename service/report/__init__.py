"""The report of a result. It is described once, and drawn as HTML or as PDF."""

from service.report.content import describe
from service.report.files import (
    check_suffix,
    describe_journal,
    describe_session,
    render_pdf,
    sealed_result,
    write_report,
)
from service.report.html import render_html

__all__ = [
    "check_suffix",
    "describe",
    "describe_journal",
    "describe_session",
    "render_html",
    "render_pdf",
    "sealed_result",
    "write_report",
]
