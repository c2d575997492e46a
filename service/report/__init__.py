"""The report of a result. It is described once, and drawn as HTML or as PDF."""

from service.report.content import describe
from service.report.files import check_suffix, describe_session, render_pdf, write_report
from service.report.html import render_html

__all__ = [
    "check_suffix",
    "describe",
    "describe_session",
    "render_html",
    "render_pdf",
    "write_report",
]
