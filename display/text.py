"""One line of text as pixels, and whether a text can be shown at all.

Shaping, bidirectional order and font fallback are done by the HarfBuzz and Raqm inside
matplotlib's wheel. SDL's own text shows the digits of an Arabic phrase backwards.
"""

import unicodedata
from dataclasses import dataclass
from itertools import filterfalse

from matplotlib.font_manager import get_font
from matplotlib.ft2font import FT2Font, LoadFlags
from PIL import Image

from display.fonts import drawable, fonts_for, letters_of
from display.screen import Look
from display.settings import ScreenSettings

# The share of the screen's width that an item may fill.
ITEM_WIDTH = 0.96
_MAX_ITEM_LETTERS = 500
_MEASURING_EM_PX = 100
# The width of a letter in ems: exact for DejaVu Sans Mono, typical for DejaVu Sans.
MONO_LETTER_EM = 0.602
_SANS_LETTER_EM = 0.55


@dataclass(frozen=True)
class Line:
    """The ink of a line, with its top left corner measured from the start of the baseline."""

    ink: Image.Image
    left_px: int
    top_px: int


def draw_line(text: str, em_px: float, *, monospace: bool = False) -> Line:
    font = _lay_out(text, em_px, monospace)
    font.draw_glyphs_to_bitmap()
    ink = Image.fromarray(font.get_image().copy())
    ascent = font.get_width_height()[1] - font.get_descent()
    return Line(ink, round(font.get_bitmap_offset()[0] / 64), -round(ascent / 64) - 1)


def line_width_px(text: str, em_px: float, *, monospace: bool = False) -> float:
    return _lay_out(text, em_px, monospace).get_width_height()[0] / 64


def item_em(look: Look, settings: ScreenSettings) -> float:
    """The font size that gives letters their visual angle, as a share of the screen's width."""
    letter_em = MONO_LETTER_EM if look.monospace else _SANS_LETTER_EM
    return settings.share_of_width(look.letter_deg) / letter_em


def problem_with(text: str, look: Look, settings: ScreenSettings) -> str | None:
    """Say why `text` cannot be an item on this screen, as words to follow the item's name."""
    if len(text) > _MAX_ITEM_LETTERS:
        return f"has {len(text):,} characters and is wider than the screen. Shorten it."
    if problem := problem_with_letters(text):
        return problem
    ink = draw_line(text, _MEASURING_EM_PX, monospace=look.monospace).ink
    if ink.getbbox() is None:
        return "has nothing visible in it. Type it again."
    share = ink.width / _MEASURING_EM_PX * item_em(look, settings)
    if share > ITEM_WIDTH:
        return (
            f"is too wide: it needs {share * settings.width_cm:.1f} cm, and "
            f"{ITEM_WIDTH * settings.width_cm:.1f} cm fit on the screen. Shorten it, or correct "
            "the screen's width and distance in the settings."
        )
    return None


def problem_with_letters(text: str) -> str | None:
    """Say which character of a line cannot be drawn, as words to follow the line's name."""
    for letter in filterfalse(drawable, letters_of(text)):
        name = ", ".join(f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in letter[:3])
        if unicodedata.category(letter[0])[0] in "CZ":
            return f"holds a line break or a special character ({name}). Type it again without."
        return (
            f"has a character that no installed font can draw ({name}). Install a font for it, "
            "such as Debian's fonts-noto-core or fonts-noto-cjk, or use a picture."
        )
    return None


def _lay_out(text: str, em_px: float, monospace: bool) -> FT2Font:
    font = get_font(fonts_for(text, monospace=monospace))
    font.set_size(em_px, 72)
    # Without hinting, widths scale exactly, so what is checked at one size holds at another.
    font.set_text(text, flags=LoadFlags.NO_HINTING)
    return font
