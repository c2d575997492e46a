"""What a bundle holds for each session. All of it is derived from the sealed journal."""

import re
from collections.abc import Sequence
from itertools import chain

from service.exports.bag import Files
from service.exports.bids import bids_files, to_json
from service.exports.disclosure import LINKS, disclosure_files, links_file
from service.exports.journal import journal_files
from service.exports.provenance import provenance
from service.exports.tables import (
    TRIAL_COLUMNS,
    Row,
    code_of,
    summary_row,
    to_csv,
    trial_rows,
)
from service.ground.errors import InputError
from service.report import describe_journal, render_html, render_pdf, sealed_result
from service.session.custody import Custody, read_custody
from service.session.record import Record
from service.session.result import Result
from service.session.session import require_no_withdrawal
from service.vault import Entry, Vault
from service.vault.chain import Seal, sha256

MOST_SESSIONS = 100


def exportable(vault: Vault, sessions: Sequence[str]) -> list[Seal]:
    """Return the seal of each session, once each, or raise InputError before any work is done."""
    ids = list(dict.fromkeys(vault.session(session).id for session in sessions))
    if not 0 < len(ids) <= MOST_SESSIONS:
        raise InputError(f"A bundle holds 1 to {MOST_SESSIONS} sessions. Name that many.")
    seals = []
    for session in ids:
        require_no_withdrawal(vault, session)
        if (seal := vault.seal_of(session)) is None:
            raise InputError(
                f"Session {session} has not finished. Finish it with `cit resume {session}` first."
            )
        seals.append(seal)
    return seals


def payload(vault: Vault, seals: Sequence[Seal]) -> Files:
    summary: list[Row] = []
    extracts = vault.extracts([seal.session for seal in seals])
    for seal, extract in zip(seals, extracts, strict=True):
        custody = read_custody(vault, seal.session, extract)
        entries = list(vault.entries(seal.session))
        record = Record.from_entries(entries)
        result = Result.model_validate(sealed_result(entries))
        summary.append(summary_row(seal.session, record, result, seal.head))
        written = {}
        for name, content in chain(
            _session_files(seal, entries, record, custody),
            disclosure_files(seal.session, extract, custody),
        ):
            written[name] = len(content), sha256(content)
            yield f"{seal.session}/{name}", content
        graph = provenance(record, result, seal, vault.examiner, written)
        yield f"{seal.session}/provenance.jsonld", to_json(graph)
    yield "summary.csv", to_csv(summary)
    yield LINKS, links_file(extracts[0])


def picture_files(record: Record) -> Files:
    """Named by code, since a name that a user typed is no safe name for a file."""
    for number, item in enumerate(record.design.items):
        if item.name in record.pictures:
            suffix = re.search(r"\.[a-z]{3,4}\Z", item.name.lower())
            name = f"pictures/{code_of(number)}{suffix[0] if suffix else ''}"
            yield name, record.pictures[item.name]


def _session_files(seal: Seal, entries: Sequence[Entry], record: Record, custody: Custody) -> Files:
    # The largest files come first, which keeps the peak of memory down.
    yield from journal_files(entries, seal)
    recording = record.recording()
    trials = trial_rows(record, recording)
    yield from bids_files(seal.session, record, recording, trials)
    report = describe_journal(entries, record, recording, custody)
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    yield "report.html", render_html(report).encode()
    yield "report.pdf", render_pdf(report)
    yield "result.json", to_json(sealed_result(entries))
    yield "result.schema.json", to_json(schema | Result.model_json_schema())
    yield "trials.csv", to_csv(trials, TRIAL_COLUMNS)
    yield from picture_files(record)
