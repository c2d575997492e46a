"""What a report is made of. HTML, PDF and the console all draw these same blocks."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Note:
    """Small print."""

    text: str


@dataclass(frozen=True)
class Verdict:
    headline: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Pairs of a label and its value."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Column:
    """`share` is its width relative to the other columns', where the page is of fixed width."""

    heading: str
    share: float = 1
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Figure:
    png: bytes
    caption: str
    alt: str = "Plot of averaged waveforms"


@dataclass(frozen=True)
class Blanks:
    """Lines to be filled in by hand."""

    labels: Sequence[str]


Block = Heading | Paragraph | Note | Verdict | Bullets | Facts | Table | Figure | Blanks


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    """`summary` is the first page. `mark` and `footer` stand on every page.

    `result` is the JSON that is attached to a PDF.
    """

    summary: Section
    details: Sequence[Section]
    footer: str
    mark: str | None
    result: dict[str, Any] | None = None


# Controls, private use and surrogates; and the marks that force a direction.
_UNPRINTABLE = {"Cc", "Co", "Cs"}
_OVERRIDES = {"LRO", "RLO", "LRE", "RLE", "PDF", "LRI", "RLI", "FSI", "PDI"}


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def legible(text: str) -> str:
    """Spell out the characters that would draw nothing, or turn their neighbours around."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(
        code_point(character) if _is_hidden(character) else character
        for character in text.replace("\r\n", "\n").replace("\t", " ")
    )


def _is_hidden(character: str) -> bool:
    return character != "\n" and (
        unicodedata.category(character) in _UNPRINTABLE
        or unicodedata.bidirectional(character) in _OVERRIDES
    )
