import dataclasses
import html
import re
import subprocess
import unicodedata

import pytest

from analysis.assess import assess
from analysis.settings import AnalysisSettings
from service.ground.clock import VirtualClock
from service.report import describe, describe_session, fonts, render_html, render_pdf
from service.report.blocks import Column, Facts, Paragraph, Report, Section, Table
from service.report.names import METHOD_NAMES, with_titles
from service.session.result import NOT_VALIDATED, PLAIN_WORDS, SIMULATED, Result
from service.session.session import Session, read_record
from tests.command import cit
from tests.sessions import finished_session, short_plan
from tests.vaults import home_options, make_vault

FORBIDDEN = r"\b(guilt\w*|innocen\w*|lie[sd]?|liar|lying|truth\w*|decept\w*|honest\w*)\b"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "home"
    with make_vault(folder) as vault:
        session = finished_session(vault, folder, case="2026/17 <b>&", subject="S-04")
        yield folder, vault, session


@pytest.fixture(scope="module")
def record(home):
    return read_record(*home[1:])


@pytest.fixture(scope="module")
def report(home):
    return describe_session(*home[1:])


@pytest.fixture(scope="module")
def pages(report):
    return pdf_pages(report)


def pdf_pages(report):
    command = ["pdftotext", "-raw", "-", "-"]
    done = subprocess.run(command, input=render_pdf(report), capture_output=True, check=True)
    assert done.stderr == b""
    return [" ".join(page.split()) for page in done.stdout.decode().split("\f")[:-1]]


def html_words(report):
    body = render_html(report).partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def report_of(*blocks):
    return Report(Section("Title", blocks), [Section("More", [Paragraph("End")])], "Foot", None)


def test_the_first_page_is_whole_for_a_lay_reader(record, pages):
    headline, meaning = PLAIN_WORDS[record.result.determination]
    for words in (
        "2026/17 <b>&",
        "recognise 6 tested details?",
        headline,
        meaning,
        "95% confidence",
    ):
        assert words in pages[0]
    assert "Every method" not in pages[0]


def test_every_page_says_simulated_and_not_validated(pages):
    assert len(pages) > 3
    for number, page in enumerate(pages, 1):
        assert SIMULATED in page
        assert NOT_VALIDATED in page
        assert re.search(rf"Page {number} of ?{len(pages)}", page)


def test_both_forms_hold_all_the_evidence(home, record, report, pages):
    _, vault, session = home
    result = record.result
    expected = [
        *(METHOD_NAMES[name].title.split()[-1] for name in result.methods),
        *map(with_titles, result.warnings),
        *(standard.text for standard in result.standards),
        *(
            f"{each.name} {each.role} {each.kept} {each.amplitude_uv:.1f}"
            for each in result.responses
        ),
        *(f"{role.capitalize()} {n.shown} {n.kept}" for role, n in result.trials.items()),
        record.consent.statement,
        "Late frames 0",
        "draws = 2000",
        "item_ms = 400",
        "Limits of the evidence",
        f"cit-station {result.version}",
        vault.seal_of(session).head,
    ]
    for words in (" ".join(pages), html_words(report)):
        squeezed = words.replace(" ", "")
        assert [each for each in expected if each.replace(" ", "") not in squeezed] == []


def test_the_html_loads_and_runs_nothing(report):
    page = render_html(report)
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="(.*?)"', page))
    assert not re.search(r"<script|<b>|url\(|@import", page)


def test_it_never_speaks_of_guilt_or_lying(report):
    said = " ".join([html_words(report), *(" ".join(words) for words in PLAIN_WORDS.values())])
    assert re.findall(FORBIDDEN, said, re.IGNORECASE) == []


@pytest.mark.parametrize("search", [False, True])
def test_an_outside_recording_has_a_report_and_no_figure_claims_certainty(record, search):
    recording = record.recording()
    settings = AnalysisSettings(draws=200, min_trials=3)
    result = Result(**dict(assess(recording, settings, search=search)), settings=settings)
    certain = result.methods["amplitude"].adding(
        present_probability=1.0, confidence=1.0, adequate=True
    )
    result.methods["amplitude"] = certain
    words = html_words(describe(result, recording, sources=["run1.vhdr", "run2.vhdr"]))
    assert "run1.vhdr, run2.vhdr" in words
    assert "99.9% for present" in words
    assert ("Each item against the rest" in words) == search
    assert not re.search(rf"100\.0%|Journal hash|{SIMULATED}", words)


def test_a_recording_with_no_clean_trial_still_has_a_report(record):
    recording = record.recording()
    dead = dataclasses.replace(recording, data_uv=recording.data_uv * 0, screened=False)
    settings = AnalysisSettings(draws=200)
    first, *_ = pdf_pages(describe(Result(**dict(assess(dead, settings)), settings=settings), dead))
    assert "Indeterminate" in first
    assert "Too few trials were clean to draw" in first


@pytest.mark.parametrize(
    "text",
    ["<script>x</script> &amp;", "**bold** __x__ [a](b) {nb}", r"$\frac{1}{0$ {{7*7}}", "Ωμέγα Ёж"],
)
def test_users_text_stays_text(text):
    report = report_of(Paragraph(text), Facts([("a", text)]), Table([Column("b")], [[text]]))
    assert pdf_pages(report)[0].count(text) == 3
    assert html_words(report).count(text) == 3


@pytest.mark.parametrize("text", ["شارع 123", "The row شارع 123 is odd"])
def test_arabic_runs_right_to_left_and_its_digits_left_to_right(text):
    pdf = render_pdf(report_of(Table([Column("Item")], [[text]])))
    boxes = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=pdf, capture_output=True).stdout
    words = re.sub("[\u200e\u200f]", "", boxes.decode())
    lefts = {word: float(x) for x, word in re.findall(r'xMin="(.*?)".*>(.+)</word', words)}
    arabic = next(word for word in lefts if not word.isascii())
    assert lefts["123"] < lefts[arabic]
    # The reader lists the letters as they lie, from the left.
    assert unicodedata.normalize("NFKC", arabic) == "شارع"[::-1]


def test_a_script_is_drawn_from_an_installed_font_or_else_spelled_out(monkeypatch):
    report = report_of(Paragraph("ጤና \u202eabc\x07"))
    assert "ጤና [U+202E]abc[U+0007]" in pdf_pages(report)[0]
    assert "ጤና [U+202E]abc[U+0007]" in html_words(report)
    monkeypatch.setattr(fonts, "_installed", list)
    first, last = pdf_pages(report)
    assert "[U+1324][U+1293]" in first
    assert "no installed font" in last


def test_a_note_longer_than_a_page_is_all_there():
    note = "word " * 1500 + "\n" * 200 + "x" * 2000
    words = "".join(pdf_pages(report_of(Table([Column("a", 3), Column("b")], [["", note]]))))
    assert (words.count("word"), words.count("x")) == (1500, 2000)


def test_the_command_writes_by_suffix_and_is_logged(home, tmp_path):
    folder, vault, session = home
    for name, beginning in (("r.PDF", b"%PDF"), ("r.html", b"<!doctype html>")):
        outcome = cit("report", session[:4], "--out", tmp_path / name, *home_options(folder))
        assert outcome.exit_code == 0
        assert (tmp_path / name).read_bytes().startswith(beginning)
    assert [line.action for line in vault.read_log(session)].count("reported") == 2


def test_the_command_refuses_what_it_cannot_report_and_writes_nothing(home, tmp_path):
    folder, vault, session = home
    with Session.create(vault, short_plan(), {}, VirtualClock()) as unfinished:
        pass
    for session_id, name, code, words in (
        (session, "r.docx", 2, "End it in .html or .pdf"),
        ("aaa", "r.pdf", 2, "no session"),
        (unfinished.id, "r.pdf", 1, "has not finished"),
    ):
        outcome = cit("report", session_id, "--out", tmp_path / name, *home_options(folder))
        assert (outcome.exit_code, words in outcome.stderr) == (code, True)
    assert list(tmp_path.iterdir()) == []
