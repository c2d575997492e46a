"""Which installed fonts can draw a text.

Coverage is read from each font's character map, since a missing letter is drawn as a box and
raises nothing.
"""

import unicodedata
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FaceFlags, FT2Font, StyleFlags

# matplotlib ships these, so Latin, Greek and Cyrillic look the same on every machine.
_SHIPPED = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_SANS = str(_SHIPPED / "DejaVuSans.ttf")
_MONO = str(_SHIPPED / "DejaVuSansMono.ttf")

# Controls, surrogates and line separators have no picture; a private-use one differs by font.
_NEVER_DRAWN = {"Cc", "Cs", "Co", "Zl", "Zp"}
# A direction override shows letters and digits backwards.
_OVERRIDES = "\u202d\u202e"


def letters_of(text: str) -> list[str]:
    """Split a text into letters, each with its marks: the pieces that one font must draw."""
    letters: list[str] = []
    for character in text:
        if letters and (unicodedata.category(character)[0] == "M" or _invisible(character)):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


def never_drawn(character: str) -> bool:
    return character in _OVERRIDES or unicodedata.category(character) in _NEVER_DRAWN


@lru_cache(maxsize=4096)
def drawable(letter: str) -> bool:
    if any(map(never_drawn, letter)):
        return False
    return _covers(_SANS, letter) or any(_covers(font, letter) for font in _candidates())


def fonts_for(text: str, *, monospace: bool) -> list[str]:
    """Return font files that together cover a drawable text, in order of preference."""
    fonts = [_MONO if monospace else _SANS]
    lacking = {letter for letter in letters_of(text) if not _covers(fonts[0], letter)}
    while lacking:
        offers = Counter(font for letter in lacking for font in _fonts_with(letter))
        if not offers:
            break
        best = max(_candidates(), key=lambda font: offers.get(font, 0))
        offered = {letter for letter in lacking if best in _fonts_with(letter)}
        # Letters join only within one font, so a joined script takes all of its own from there.
        joined = any(unicodedata.bidirectional(letter[0]) == "AL" for letter in offered)
        fonts.insert(0 if joined else len(fonts), best)
        lacking -= offered
    return fonts


@lru_cache(maxsize=4096)
def _fonts_with(letter: str) -> tuple[str, ...]:
    return tuple(font for font in dict.fromkeys(_candidates()) if _covers(font, letter))


def _covers(font: str, letter: str) -> bool:
    return all(_has(font, ord(character)) or _invisible(character) for character in letter)


def _has(font: str, code: int) -> bool:
    codes = _coverage(font)
    place = bisect_left(codes, code)
    return place < len(codes) and codes[place] == code


def _invisible(character: str) -> bool:
    """Joiners, direction marks and variation selectors steer the shaper and need no glyph."""
    return (
        character in "\u00ad\u061c\u2060\ufeff"
        or "\u200b" <= character <= "\u200f"
        or "\u202a" <= character <= "\u202c"
        or "\u2066" <= character <= "\u2069"
        or "\ufe00" <= character <= "\ufe0f"
    )


@cache
def _coverage(path: str) -> Sequence[int]:
    # Every font may be asked, and sets of their characters would take 10 MB.
    return array("I", sorted(FT2Font(path).get_charmap()))


@cache
def _candidates() -> list[str]:
    """Upright outline fonts, plain sans-serif ones first, in an order that never varies."""
    ranked = []
    for path in findSystemFonts():
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        name = font.family_name.replace(" ", "").lower()
        # Last Resort covers every character, with boxes.
        usable = font.scalable and FaceFlags.COLOR not in font.face_flags
        if usable and font.style_flags == StyleFlags.NORMAL and "lastresort" not in name:
            plain = font.style_name in ("Regular", "Book")
            ranked.append((not plain, "sans" not in name, len(name), path))
    return [_SANS, *(entry[-1] for entry in sorted(ranked))]
