"""Whether a bundle's two reports say what its journal says.

The software that wrote a report can write it again, and then every word must agree. Other
software words it differently, so it can only find the figures and check those.
"""

import base64
import html
import io
import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pypdf
from PIL import Image

from analysis.findings import Finding
from service.exports.bag import BundleError
from service.report import render_html
from service.report.blocks import Figure, Report
from service.report.reading import first_difference
from service.session.result import PLAIN_WORDS, confidence_text, finding_text, p_text

_PICTURE = re.compile(r"(?<=data:image/png;base64,)[A-Za-z0-9+/=]+")
_FIGURE = re.compile(r"\d+\.\d% for present|\bp [=<] \d+(?:\.\d+)?(?:e-\d+)?")
_COUNTS = re.compile(r"\b(Probe|Target|Irrelevant) (\d+) (\d+) (?:None|\d+ for)\b")
_RESPONSE = re.compile(r"(probe|target|irrelevant) (\d+) (-?\d+\.\d)\b")
_MOST_PDF_BYTES = 200 * 2**20
# Rounding may shade the edge of a line differently, but not move it.
_SHADES, _MOST_MOVED = 48, 0.0002


@dataclass(frozen=True)
class Reports:
    """The two files, read."""

    page: str
    pdf: pypdf.PdfReader
    pdf_pages: list[str]

    @classmethod
    def read(cls, session: str, page: bytes, pdf: bytes) -> "Reports":
        logging.getLogger("pypdf").setLevel(logging.CRITICAL)
        unreadable = BundleError(f"report.pdf of session {session} is no PDF that a station wrote.")
        if len(pdf) > _MOST_PDF_BYTES:
            raise unreadable
        try:
            reader = pypdf.PdfReader(io.BytesIO(pdf), strict=True)
            pages = [each.extract_text() for each in reader.pages]
        except (pypdf.errors.PyPdfError, ValueError, LookupError, TypeError) as error:
            raise unreadable from error
        # An annotation could lie over the text, and no station writes one.
        if not pages or any(each.get("/Annots") for each in reader.pages):
            raise unreadable
        return cls(page.decode(), reader, pages)

    def attached(self, name: str) -> list[bytes]:
        return list(self.pdf.attachments.get(name, []))

    def misworded(self, report: Report) -> Iterator[str]:
        """How each differs from `report`, which the software that wrote them has made again."""
        if difference := first_difference(report, self.pdf_pages):
            yield f"report.pdf {difference}"
        found, due = (_PICTURE.sub("", page) for page in (self.page, render_html(report)))
        for line, due_line in zip(found.split("\n"), [*due.split("\n"), ""], strict=False):
            if line != due_line:
                yield f"report.html says '{_words(line):.80}' in place of '{_words(due_line):.80}'"
                return
        if found != due:
            yield "report.html is cut short"

    def misquoted(
        self, result: dict[str, Any], named: Mapping[str, str], bodies: Sequence[object]
    ) -> Iterator[str]:
        """Which figures are not the result's, and which of the `named` identifiers are missing.

        Any text in `bodies` may be quoted.
        """
        texts = (leaf for leaf in _leaves(list(bodies)) if isinstance(leaf, str))
        quoted = " ".join(" ".join(texts).split())
        body = self.page.partition("<body>")[2]
        forms = {
            "report.pdf": (self.pdf_pages[0], "\n".join(self.pdf_pages)),
            "report.html": (_words(body.partition("</section>")[0]), _words(body)),
        }
        for name, (first, whole) in forms.items():
            first, whole = (" ".join(text.split()) for text in (first, whole))
            problems = chain(
                _wrong_verdict(first, result, quoted), _wrong_figures(whole, result, quoted)
            )
            unbroken = whole.replace(" ", "")
            yield from (f"{name} does not name {named[x]}" for x in named if x not in unbroken)
            yield from (f"{name} {problem}" for problem in problems)

    def draw(self, report: Report) -> bool:
        """Whether both hold the plots of `report`. Another plotting library draws others."""
        blocks = (block for each in (report.summary, *report.details) for block in each.blocks)
        due = [Image.open(io.BytesIO(b.png)) for b in blocks if isinstance(b, Figure)]
        in_page = [Image.open(io.BytesIO(base64.b64decode(p))) for p in _PICTURE.findall(self.page)]
        in_pdf = [each.image for page in self.pdf.pages for each in page.images]
        return all(
            len(found) == len(due) and all(any(_alike(a, b) for a in found) for b in due)
            for found in (in_page, in_pdf)
        )


def _wrong_verdict(first: str, result: dict[str, Any], quoted: str) -> Iterator[str]:
    primary = result["methods"][result["primary"]]
    for determination, (headline, _) in PLAIN_WORDS.items():
        if determination == result["determination"] and headline not in first:
            yield f"does not say '{headline}'"
        elif (
            determination != result["determination"]
            and headline in first
            and headline not in quoted
        ):
            yield f"says '{headline}'"
    yield from _foreign_figures(first, result | {"methods": primary}, quoted)
    figure = finding_text(Finding.model_validate(primary))
    if result["determination"] != "indeterminate" and figure not in first:
        yield f"does not say '{figure}'"


def _foreign_figures(text: str, result: dict[str, Any], quoted: str) -> Iterator[str]:
    known = {*_printed(result), *_FIGURE.findall(quoted)}
    return (f"says '{each}'" for each in _FIGURE.findall(text) if each not in known)


def _wrong_figures(whole: str, result: dict[str, Any], quoted: str) -> Iterator[str]:
    yield from _foreign_figures(whole, result, quoted)
    if result["simulated"] and "Simulated:" not in whole:
        yield "does not say that the EEG was simulated"
    for role, shown, kept in sorted({*_COUNTS.findall(whole)} - {*_COUNTS.findall(quoted)}):
        count = result["trials"][role.lower()]
        if (int(shown), int(kept)) != (count["shown"], count["kept"]):
            yield f"says that {kept} of {shown} {role.lower()} trials were kept"
    responses = Counter(
        (each["role"], str(each["kept"]), f"{each['amplitude_uv']:.1f}")
        for each in result["responses"]
        if each["amplitude_uv"] is not None
    )
    for role, kept, amplitude in Counter(_RESPONSE.findall(whole)) - responses:
        if f"{role} {kept} {amplitude}" not in quoted:
            yield f"gives a {role} {amplitude} µV from {kept} trials"


def _printed(result: dict[str, Any]) -> Iterator[str]:
    """Each probability of a result, in both forms that a report may give it."""
    for value in _leaves(result):
        if isinstance(value, float) and 0 <= value <= 1:
            yield f"{confidence_text(value)} for present"
            yield p_text(value)


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _leaves(inner)
    else:
        yield value


def _words(markup: str) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def _alike(one: Image.Image | None, other: Image.Image) -> bool:
    if one is None or one.size != other.size:
        return False
    first, second = (np.asarray(image.convert("RGB"), np.int16) for image in (one, other))
    return bool((abs(first - second) > _SHADES).mean() <= _MOST_MOVED)
