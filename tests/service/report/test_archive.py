"""The PDF as an archive document, and reading its text back."""

import io
import json
import re
import subprocess

import pypdf
import pytest

from service.report import fonts, render_pdf
from service.report.blocks import Bullets, Column, Facts, Paragraph, Report, Section, Table
from service.report.reading import first_difference

HARD = (
    "Café office fi ﬁ Ωμέγα Ёж", "شارع 123 and 45.6 شارع 7", "רחוב 12 abc",
    "किताब 3 क्षत्रिय", "中文 9 字" * 40,
    "ጤና \u202eabc\x07\u200d", "😀 ok e\u0301\u0323 q\u0301", "word " * 200 + "x" * 900,
    "(a) \\ [U+41]\n\t-1", "",
)  # fmt: skip


def report_of(texts, result=None):
    rows = [[text, str(number), text] for number, text in enumerate(texts)]
    table = Table([Column("Item", 3), Column("No."), Column("Again", 3)], rows)
    blocks = [*map(Paragraph, texts), Bullets(texts), Facts([("Label", t) for t in texts]), table]
    return Report(
        Section("Title", [Paragraph("First")]), [Section("More", blocks)], "Foot", "Mark", result
    )


def pages_of(report):
    return [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(render_pdf(report))).pages]


def test_it_declares_pdf_a_embeds_every_font_and_carries_the_result(tmp_path):
    path = tmp_path / "report.pdf"
    path.write_bytes(render_pdf(report_of(HARD[:4], {"determination": "indeterminate"})))

    def poppler(*command):
        return subprocess.check_output([*command, path], cwd=tmp_path, text=True)

    metadata = poppler("pdfinfo", "-meta")
    assert "<pdfaid:part>3<" in metadata
    assert "<pdfaid:conformance>B<" in metadata
    listed = poppler("pdffonts").splitlines()[2:]
    assert len(listed) > 2
    assert all(line.split()[-5] == "yes" for line in listed)
    poppler("pdfdetach", "-saveall")
    assert json.loads((tmp_path / "result.json").read_text()) == {"determination": "indeterminate"}
    catalog = pypdf.PdfReader(path).root_object
    assert catalog["/OutputIntents"][0]["/S"] == "/GTS_PDFA1"
    assert catalog["/AF"][0]["/AFRelationship"] == "/Data"


@pytest.mark.parametrize("installed", [True, False], ids=["with fonts", "without"])
def test_any_script_reads_back_as_the_report_that_it_is(monkeypatch, installed):
    if not installed:
        monkeypatch.setattr(fonts, "_installed", list)
    pages = pages_of(report_of(HARD))
    assert first_difference(report_of(HARD), pages) is None
    other = [text.replace("45.6", "45.7") for text in HARD]
    assert "45.7" in first_difference(report_of(other), pages)


def test_lines_after_one_in_another_font_and_joined_syllables_read_back():
    report = report_of(["中文\nSecond line", "कि चि स्ति क्रि रि र्डिं मि लि धि"])
    pages = pages_of(report)
    assert first_difference(report, pages) is None
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", "".join(pages))


def test_a_long_table_reads_back_and_no_page_can_be_added_or_lost():
    report = report_of([f"Item {number}" for number in range(60)])
    pages = pages_of(report)
    assert first_difference(report, pages) is None
    assert first_difference(report, pages[:-1])
    pages[-1] = pages[-1].replace("Foot", "Disregard it. Foot")
    assert "Disregard" in first_difference(report, pages)
