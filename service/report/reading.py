"""Holding the text of a PDF against the report that it should show.

Only Latin letters, digits and the signs of numbers are compared. The rest, and where lines and
pages break, depend on the fonts of the machine that wrote it.
"""

import dataclasses
import re
import unicodedata
from collections.abc import Iterator, Sequence

from service.report.blocks import Block, Facts, Figure, Report, Table, legible
from service.report.pdf import LONGEST_CELL, SPELLED_OUT

_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}


def first_difference(report: Report, pages: Sequence[str]) -> str | None:
    """None if the pages say all that the report says, in its order, and nothing else."""
    text, mark = "", _bare(report.mark or "")
    for number, page in enumerate(map(_bare, pages), 1):
        footer = _bare(f"{report.footer} Page {number} of {len(pages)}")
        if not (page.startswith(mark) and page.endswith(footer)):
            return f"has another head or foot on page {number}"
        text += page.removeprefix(mark).removesuffix(footer)
    at = 0
    for piece, headings in _pieces(report):
        due = _bare(unicodedata.normalize("NFC", piece))
        # Neither a right-to-left phrase nor a row that was split is read back in its own order.
        plain = piece.isascii() and len(legible(piece)) <= LONGEST_CELL
        arranged = str if plain else sorted
        # A table repeats its headings on each page that it goes on to.
        for repeats in reversed(range(2 if plain else len(pages))):
            whole = headings * repeats + due
            if arranged(text[at : at + len(whole)]) == arranged(whole):
                at += len(whole)
                break
        else:
            return f"does not say '{' '.join(piece.split()):.120}' where it should"
    rest = text[at:].removeprefix(_bare(SPELLED_OUT))
    return f"goes on with '{rest:.80}'" if rest else None


def _pieces(report: Report) -> Iterator[tuple[str, str]]:
    """Each text as it is drawn, with the headings of the table that it is in."""
    for section in (report.summary, *report.details):
        yield section.title, ""
        for block in section.blocks:
            if isinstance(block, Table):
                headings = " ".join(column.heading for column in block.columns)
                yield headings, ""
                yield from ((" ".join(row), _bare(headings)) for row in block.rows)
            else:
                yield from ((text, "") for text in _texts(block))


def _texts(block: Block) -> Iterator[str]:
    if isinstance(block, Facts):
        yield from map(" ".join, block.pairs)
    elif isinstance(block, Figure):
        yield block.caption
    else:
        for value in dataclasses.astuple(block):
            yield from [value] if isinstance(value, str) else value


def _bare(text: str) -> str:
    text = "".join(text.split()).translate(_LIGATURES)
    return re.sub(r"\[U\+[0-9A-F]{4,6}\]|[^A-Za-z0-9.%<=-]", "", text)
