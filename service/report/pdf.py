"""The report as a PDF for archives (PDF/A-3b), made in memory with no browser."""

import io
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from fpdf import FPDF, FontFace
from PIL import Image

from service import __version__
from service.report.blocks import (
    Blanks,
    Block,
    Bullets,
    Facts,
    Figure,
    Heading,
    Note,
    Paragraph,
    Report,
    Section,
    Table,
    Verdict,
)
from service.report.fonts import FAMILY, Typesetter, runs_right_to_left

_INK, _MUTED, _ACCENT = (22, 34, 46), (82, 97, 111), (27, 74, 115)
_TINT, _RULE = (237, 242, 247), (211, 219, 227)
_MARK_INK, _MARK_TINT = (92, 58, 0), (255, 233, 184)
_MARGIN_MM = 18
_BODY_PT, _SMALL_PT = 9.2, 7.8
_LINE_MM_PER_PT = 0.49
# A table row cannot cross a page, so a longer cell goes on in a further row.
LONGEST_CELL = 400
# Stands for the number of pages. It is of private use, which users' text never gets through.
_PAGE_COUNT = "\ue000\ue000"
SPELLED_OUT = "A character that no installed font has is given as [U+its code]."


def render_pdf(report: Report) -> bytes:
    pages = _Pages(report)
    pages.add_page()
    pages.heading(report.summary.title, 17)
    pages.draw_all(report.summary.blocks)
    pages.add_page()
    for section in report.details:
        pages.section_title(section)
        pages.draw_all(section.blocks)
    if pages.typesetter.spelled_out:
        pages.draw(Note(SPELLED_OUT))
    if report.result is not None:
        pages.embed_file(
            bytes=json.dumps(report.result, indent=2).encode(),
            basename="result.json",
            modification_date=pages.creation_date,
            mime_type="application/json",
            associated_file_relationship="Data",
            desc="Every figure of the result",
            compress=True,
        )
    pages.typesetter.name_every_glyph()
    return bytes(pages.output())


class _Pages(FPDF):
    def __init__(self, report: Report) -> None:
        super().__init__(format="A4", enforce_compliance="PDF/A-3B")
        self.report = report
        self.typesetter = Typesetter(self)
        self.alias_nb_pages(_PAGE_COUNT)
        self.set_margins(_MARGIN_MM, 19 if report.mark else 16)
        self.set_auto_page_break(True, 19)
        self.set_title(report.summary.title)
        self.set_creator(f"cit-station {__version__}")
        self.set_lang("en")
        self.c_margin = 0

    def header(self) -> None:
        if self.report.mark:
            self.pen(8.5, _MARK_INK, bold=True)
            self.set_fill_color(_MARK_TINT)
            self.set_y(9)
            self.cell(self.epw, 6.5, self.report.mark, align="C", fill=True)
            self.set_y(self.t_margin)

    def footer(self) -> None:
        self.pen(7, _MUTED)
        self.set_y(-14)
        self.cell(self.epw - 22, 4, self.report.footer)
        self.cell(22, 4, f"Page {self.page_no()} of {_PAGE_COUNT}")

    def _render_styled_text_line(self, *arguments: Any, **options: Any) -> bool:
        # When a line begins in a fallback font, fpdf2 sets the main one for that line alone, and
        # goes on as if it had for the page. The next lines would be drawn with other glyphs.
        if self.current_font and not self.current_font_is_set_on_page:
            self._out(self._set_font_for_page(self.current_font, self.font_size_pt))
        return super()._render_styled_text_line(*arguments, **options)

    def pen(self, size_pt: float, colour: tuple[int, int, int], *, bold: bool = False) -> None:
        self.set_font(FAMILY, "B" if bold else "", size_pt)
        self.set_text_color(colour)

    def lines(self, text: str, *, indent_mm: float = 0, gap_mm: float = 1.2) -> None:
        [text] = self.typesetter.prepare([text])
        self.set_x(self.l_margin + indent_mm)
        height_mm = self.font_size_pt * _LINE_MM_PER_PT
        align = "R" if runs_right_to_left(text) else "L"
        self.multi_cell(self.epw - indent_mm, height_mm, text, align=align, new_x="LMARGIN")
        self.ln(gap_mm)

    def heading(self, text: str, size_pt: float) -> None:
        if self.will_page_break(32):
            self.add_page()
        elif self.y > self.t_margin:
            self.ln(size_pt * 0.25)
        self.pen(size_pt, _INK, bold=True)
        self.lines(text, gap_mm=size_pt * 0.08)

    def section_title(self, section: Section) -> None:
        first = section.blocks[0]
        needed_mm = 50.0
        if isinstance(first, Figure):
            with Image.open(io.BytesIO(first.png)) as image:
                needed_mm = 25 + self.epw * image.height / image.width
        if self.will_page_break(needed_mm):
            self.add_page()
        elif self.y > self.t_margin:
            self.ln(2)
        self.start_section(section.title)
        self.heading(section.title, 12.5)
        self.set_draw_color(_INK)
        self.line(self.l_margin, self.y, self.l_margin + self.epw, self.y)
        self.ln(2.5)

    def draw_all(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self.draw(block)

    def draw(self, block: Block) -> None:
        self.pen(_BODY_PT, _INK)
        match block:
            case Heading(text):
                self.heading(text, 10)
            case Paragraph(text):
                self.lines(text)
            case Note(text):
                self.pen(_SMALL_PT, _MUTED)
                self.lines(text)
            case Bullets(lines):
                for line in lines:
                    self.cell(4, _BODY_PT * _LINE_MM_PER_PT, "•")
                    self.lines(line, indent_mm=4, gap_mm=0.7)
            case Verdict():
                self.verdict(block)
            case Facts():
                self.facts(block)
            case Table():
                self.grid(block)
            case Figure(png, caption):
                self.image(io.BytesIO(png), w=self.epw, alt_text=caption)
                self.draw(Note(caption))
            case Blanks(labels):
                self.blanks(labels)

    def blanks(self, labels: Sequence[str]) -> None:
        self.ln(14)
        self.pen(_SMALL_PT, _MUTED)
        self.set_draw_color(_INK)
        for label in labels:
            self.cell((self.epw + 8) / len(labels) - 8, 5, label, border="T")
            self.set_x(self.x + 8)
        self.ln(7)

    def verdict(self, block: Verdict) -> None:
        text = "\n".join(self.typesetter.prepare(block.lines))
        line_mm, width_mm = _BODY_PT * _LINE_MM_PER_PT, self.epw - 10
        text_mm = self.multi_cell(width_mm, line_mm, text, dry_run=True, output="HEIGHT")
        assert isinstance(text_mm, float)
        top_mm, height_mm = self.y + 1, text_mm + 14
        for colour, wide_mm in ((_TINT, self.epw), (_ACCENT, 1.4)):
            self.set_fill_color(colour)
            self.rect(self.l_margin, top_mm, wide_mm, height_mm, style="F")
        self.pen(15, _ACCENT, bold=True)
        self.set_xy(self.l_margin + 5.5, top_mm + 3)
        self.cell(width_mm, 8, block.headline, new_x="LEFT", new_y="NEXT")
        self.pen(_BODY_PT, _INK)
        self.multi_cell(width_mm, line_mm, text, align="L")
        self.set_y(top_mm + height_mm + 1)

    def facts(self, block: Facts) -> None:
        self.pen(8.6, _INK)
        with self.table(
            col_widths=(27, 73),
            first_row_as_headings=False,
            borders_layout="NONE",
            text_align="LEFT",
            v_align="TOP",
            line_height=4.2,
            padding=(0.25, 2, 0.25, 0),
        ) as table:
            for label, value in self.fitted(block.pairs):
                row = table.row()
                row.cell(label, style=FontFace(color=_MUTED))
                row.cell(value)
        self.ln(1)

    def grid(self, block: Table) -> None:
        self.pen(_SMALL_PT, _INK)
        self.set_draw_color(_RULE)
        self.set_fill_color(255)
        with self.table(
            col_widths=[column.share for column in block.columns],
            text_align=["RIGHT" if column.numeric else "LEFT" for column in block.columns],
            headings_style=FontFace(emphasis="BOLD", fill_color=_TINT),
            borders_layout="HORIZONTAL_LINES",
            v_align="TOP",
            line_height=3.8,
            padding=(0.8, 1.4),
        ) as table:
            for cells in self.fitted([[column.heading for column in block.columns], *block.rows]):
                table.row(cells)
        self.ln(2)

    def fitted(self, rows: Sequence[Sequence[str]]) -> Iterator[Sequence[str]]:
        cells = iter(self.typesetter.prepare([cell for row in rows for cell in row]))
        for row in rows:
            pieces = [_pieces(next(cells)) for _ in row]
            yield from zip_longest(*pieces, fillvalue="")


def _pieces(cell: str) -> list[str]:
    pieces = textwrap.wrap(cell, LONGEST_CELL) or [""]
    for place in range(len(pieces) - 1):
        # A character that is spelled out stays whole.
        if cut := re.search(r"\[(U\+?[0-9A-F]*)?\Z", pieces[place]):
            pieces[place : place + 2] = pieces[place][: cut.start()], cut[0] + pieces[place + 1]
    return pieces
