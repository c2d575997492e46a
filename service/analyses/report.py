"""The report of an outside recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.recording import Recording
from service.analyses.provenance import MARKER_HEADINGS, OutsideResult, marker_rows
from service.recordings.source import Source
from service.report import describe
from service.report.blocks import Column, Facts, Paragraph, Report, Section, Table


def outside_report(result: OutsideResult, recording: Recording, runs: Sequence[Source]) -> Report:
    """A session's report, and then the markers and files that stand in place of its journal."""
    report = describe(result, recording, sources=[Path(run.name).name for run in runs])
    columns = [
        Column(heading, share, numeric=heading == "Count")
        for heading, share in zip(MARKER_HEADINGS, (3, 2, 1, 5), strict=True)
    ]
    hashes = [(Path(file.path).name, file.sha256) for file in result.files]
    added = [
        Section("Markers", [Table(columns, marker_rows(result))]),
        Section("Files read", [Paragraph("Each with its SHA-256 fingerprint."), Facts(hashes)]),
    ]
    return replace(report, details=[*report.details, *added])
