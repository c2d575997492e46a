"""Fonts for the PDF, so that text in any script is drawn rightly or spelled out, never boxed."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import matplotlib
from fpdf import FPDF
from fpdf.fonts import TTFFont
from matplotlib import font_manager, ft2font

from service.report.blocks import code_point, legible

FAMILY = "dejavu"
_BUNDLED = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_REGULAR, _BOLD = _BUNDLED / "DejaVuSans.ttf", _BUNDLED / "DejaVuSans-Bold.ttf"
# Scripts whose letters stand left to right, one glyph each, and need no slow shaping.
_PLAIN_SCRIPTS = ("LATIN", "GREEK", "CYRILLIC", "MICRO")
_LEFT_MARK, _RIGHT_MARK = "\u200e", "\u200f"
_WORD_JOINER = 0x2060
# Bidirectional classes as: Left, Right, Digit, Separator in a number; the rest are Neutral.
_KINDS = {"L": "L", "R": "R", "AL": "R", "EN": "D", "AN": "D", "CS": "S", "ES": "S"}


class Typesetter:
    """Gives a PDF the fonts and the shaping that its next text needs."""

    def __init__(self, pdf: FPDF) -> None:
        self._pdf = pdf
        self._fallbacks: list[Path] = []
        self.spelled_out = False
        pdf.add_font(FAMILY, "", _REGULAR)
        pdf.add_font(FAMILY, "B", _BOLD)

    def prepare(self, texts: Sequence[str]) -> list[str]:
        """Return the texts as they can be drawn."""
        texts = [legible(unicodedata.normalize("NFC", text)) for text in texts]
        unusual = sorted({each for text in texts for each in text if not each.isascii()})
        # Letters first, so that their font draws the signs too: Mongolian has a Chinese full stop.
        unusual.sort(key=lambda each: not each.isalpha())
        missing = {ord(each): code_point(each) for each in unusual if not self._load_for(each)}
        self.spelled_out |= bool(missing)
        self._pdf.set_text_shaping(any(map(_needs_shaping, unusual)))
        return [
            "\n".join(map(_with_numbers_in_place, text.translate(missing).split("\n")))
            for text in texts
        ]

    def name_every_glyph(self) -> None:
        """Call this last. A syllable's letters all go to its first glyph, and a reader of the
        text would take each further one for whichever character has its number.
        """
        for font in self._pdf.fonts.values():
            assert isinstance(font, TTFFont)
            for glyph, _ in font.subset.items():
                if glyph and glyph.unicode == ():
                    glyph.unicode = (_WORD_JOINER,)

    def _load_for(self, character: str) -> bool:
        if any(ord(character) in _coverage(path) for path in (_REGULAR, *self._fallbacks)):
            return True
        path = next((path for path in _installed() if ord(character) in _coverage(path)), None)
        if path is None:
            return False
        self._pdf.add_font(f"fallback{len(self._fallbacks)}x", "", path)
        self._fallbacks.append(path)
        names = [f"fallback{number}x" for number in range(len(self._fallbacks))]
        self._pdf.set_fallback_fonts(names, exact_match=False)
        if _needs_shaping(character):
            self._hand_over(_script(character), path)
        return True

    def _hand_over(self, script: str, path: Path) -> None:
        """Letters of two fonts do not join, so the fuller font takes the whole script."""
        font = self._pdf.fonts[FAMILY]
        assert isinstance(font, TTFFont)
        for code in _coverage(path):
            if _script(chr(code)) == script:
                font.cmap.pop(code, None)


def runs_right_to_left(text: str) -> bool:
    kinds = (_KINDS.get(unicodedata.bidirectional(each)) for each in text)
    return next((kind for kind in kinds if kind in ("L", "R")), "L") == "R"


def _with_numbers_in_place(line: str) -> str:
    """fpdf2 misplaces a number in a right-to-left phrase within a left-to-right line.

    So such a phrase is cut at its numbers, and the pieces are put in the order they are to lie in.
    """
    if line.isascii():
        return line
    kinds = "".join(_KINDS.get(unicodedata.bidirectional(each), "N") for each in line)
    if not re.match("[^LR]*L", kinds):
        return line
    for phrase in reversed(list(re.finditer("R[^L]*[RD]", kinds))):
        if "D" not in phrase[0]:
            continue
        text, pieces = line[phrase.start() : phrase.end()], []
        for piece in re.finditer("(D+(?:SD+)*)|[^D]+", phrase[0]):
            mark = _LEFT_MARK if piece[1] else _RIGHT_MARK
            pieces.append(mark + text[piece.start() : piece.end()] + mark)
        line = line[: phrase.start()] + "".join(reversed(pieces)) + line[phrase.end() :]
    return line


def _script(character: str) -> str:
    return unicodedata.name(character, "").partition(" ")[0]


def _needs_shaping(character: str) -> bool:
    if unicodedata.bidirectional(character) in ("R", "AL", "AN"):
        return True
    is_writing = unicodedata.category(character)[0] in "LM"
    return is_writing and _script(character) not in _PLAIN_SCRIPTS


@cache
def _installed() -> list[Path]:
    """The machine's fonts, those that look most like the report's own first."""
    paths = map(Path, font_manager.findSystemFonts())
    # A "last resort" font has a box for every character.
    usable = (path for path in paths if "lastresort" not in path.name.lower())
    return sorted(usable, key=lambda p: ("Regular" not in p.name, "Sans" not in p.name, p.name))


@cache
def _coverage(path: Path) -> frozenset[int]:
    try:
        font = ft2font.FT2Font(str(path))
    except (OSError, RuntimeError):
        return frozenset()
    is_outline = font.scalable and ft2font.FaceFlags.COLOR not in font.face_flags
    return frozenset(font.get_charmap()) if is_outline else frozenset()
