"""Forgeries signed with the station's own key. Each must fail, and be named."""

import io
import json
from dataclasses import replace

import pypdf
import pytest
from pypdf.annotations import FreeText

from service.exports import verify
from service.report import describe_journal, render_html, render_pdf
from service.report.blocks import Bullets, Table, Verdict
from service.session.custody import custody_of
from service.session.record import Record
from service.session.result import PLAIN_WORDS
from service.vault.history import Extract
from tests.service.exports.forging import failure, rewrite_journal, sign_again


def trials(entries, role=None):
    items = Record.from_entries(entries).design.items
    steps = [e for e in entries if e.kind == "step" and e.body["kind"] == "trial"]
    return [step for step in steps if role in (None, items[step.body["item"]].role)]


def clean(entries, role):
    return [step for step in trials(entries, role) if not step.body["outcome"]["rejected"]]


def drop_a_trial(entries):
    entries.remove(clean(entries, "probe")[3])


def drop_the_last_trial(entries):
    entries.remove(trials(entries)[-1])


def rejecting(cause):
    return lambda entries: clean(entries, "probe")[-3].body["outcome"].update(rejected=cause)


def keep_a_blink(entries):
    step = next(e for e in trials(entries) if e.body["outcome"]["rejected"] == "eye")
    step.body["outcome"]["rejected"] = None


def swapping(*kinds):
    def swap(entries):
        for entry in entries:
            if entry.kind in kinds:
                row = next(row for row in entry.body["rows"] if row["role"] == "probe")
                row["stimulus"], row["irrelevants"][0] = row["irrelevants"][0], row["stimulus"]

    return swap


def swap_and_renumber(entries):
    """The schedule is blind to the probe, so this journal agrees with itself."""
    first = next(
        i for i, e in enumerate(Record.from_entries(entries).design.items) if e.role == "probe"
    )
    for step in trials(entries):
        step.body["item"] = {first: first + 1, first + 1: first}.get(
            step.body["item"], step.body["item"]
        )
    swapping("plan", "interview")(entries)


def change_the_results_primary(entries):
    entries[-1].body["primary"] = "amplitude"


def change_the_plans_primary_too(entries):
    change_the_results_primary(entries)
    entries[0].body["analysis"]["primary"] = entries[-1].body["settings"]["primary"] = "amplitude"


def change_the_seed(entries):
    entries[0].body["seed"] += 1


def interview_afterwards(entries):
    entries.insert(-1, next(entry for entry in entries if entry.kind == "interview"))


def drop_the_consent(entries):
    entries.remove(next(entry for entry in entries if entry.kind == "consent"))


@pytest.mark.parametrize(
    ("forgery", "name"),
    [
        (drop_a_trial, "a trial was dropped"),
        (drop_the_last_trial, "trials were dropped"),
        (rejecting("eye"), "is falsely rejected for blinks"),
        (rejecting("late-frame"), "is falsely rejected for late frames"),
        (rejecting("interrupted"), "is falsely rejected as interrupted"),
        (keep_a_blink, "is falsely kept"),
        (swapping("interview"), "items or their roles are not those"),
        (swapping("plan", "interview"), "roles were changed"),
        (swap_and_renumber, "the plan, with its roles"),
        (change_the_results_primary, "primary method"),
        (change_the_plans_primary_too, "primary method"),
        (change_the_seed, "not the seed's"),
        (interview_afterwards, "changed after the test began"),
        (drop_the_consent, "No consent"),
    ],
)
def test_a_rewritten_journal(bundle, station, forgery, name):
    rewrite_journal(bundle, station.vault, station.session, forgery)
    assert name in failure(bundle)


def test_a_new_session_cannot_pass_for_one_from_before_the_signed_log(bundle, station):
    rewrite_journal(bundle, station.vault, station.session, lambda _: None, place=None)
    assert "has a seal of format 1" in failure(bundle)


@pytest.fixture(scope="module")
def report(pristine, station):
    """As the bundle's own two were drawn from."""
    given = json.loads((pristine / "data" / station.session / "history.json").read_text())
    links = (pristine / "data/log-links.txt").read_text().splitlines()
    extract = Extract(station.vault.signer.public_key, links, given["person"], given["lines"])
    entries = list(station.vault.entries(station.session))
    record, custody = Record.from_entries(entries), custody_of(station.session, extract, [])
    return describe_journal(entries, record, record.recording(), custody)


def changed(report, kind, change):
    def section(each):
        return replace(each, blocks=[change(b) if isinstance(b, kind) else b for b in each.blocks])

    return replace(report, summary=section(report.summary), details=[*map(section, report.details)])


def another_verdict(report):
    headline = next(h for d, (h, _) in PLAIN_WORDS.items() if d != report.result["determination"])
    return changed(report, Verdict, lambda verdict: replace(verdict, headline=headline))


def another_figure(report):
    return changed(report, Verdict, lambda v: replace(v, lines=[*v.lines[:-1], "p = 0.0987"]))


def no_figure(report):
    return changed(report, Verdict, lambda verdict: replace(verdict, lines=verdict.lines[:-1]))


def another_count(report):
    def change(table):
        rows = [(r[0], r[1], "3", r[3]) if r[0] == "Probe" else r for r in table.rows]
        return replace(table, rows=rows)

    return changed(report, Table, change)


def a_caution_left_out(report):
    return changed(report, Bullets, lambda bullets: Bullets(bullets.lines[1:]))


@pytest.mark.parametrize(
    ("forgery", "file", "same_software", "name"),
    [
        (another_verdict, "report.pdf", True, "report.pdf does not say"),
        (a_caution_left_out, "report.pdf", True, "report.pdf does not say 'The test is about"),
        (another_count, "report.html", True, "report.html says '3'"),
        (another_verdict, "report.pdf", False, "report.pdf does not say"),
        (another_count, "report.pdf", False, "report.pdf says that 3 of"),
        (another_figure, "report.html", False, "report.html says 'p = 0.0987'"),
        (no_figure, "report.pdf", False, "report.pdf does not say '9"),
        (lambda r: replace(r, mark=None), "report.pdf", False, "that the EEG was simulated"),
        (lambda r: replace(r, result={}), "report.pdf", False, "another result attached"),
    ],
)
def test_a_report_that_says_otherwise(
    bundle, station, report, monkeypatch, forgery, file, same_software, name
):
    forged = forgery(report)
    content = render_pdf(forged) if file == "report.pdf" else render_html(forged).encode()
    (bundle / "data" / station.session / file).write_bytes(content)
    sign_again(bundle, station.session, station.vault.signer)
    if not same_software:
        monkeypatch.setattr(verify, "build_digest", lambda: "another")
    assert name in failure(bundle)


def test_a_note_laid_over_the_pdf(bundle, station):
    path = bundle / "data" / station.session / "report.pdf"
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(path.read_bytes()))
    writer.add_annotation(0, FreeText(text="Absent", rect=(50, 550, 300, 650)))
    writer.write(path)
    sign_again(bundle, station.session, station.vault.signer)
    assert "no PDF that a station wrote" in failure(bundle)
