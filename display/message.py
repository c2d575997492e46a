"""Sets prose on the screen: a title, wrapped paragraphs and a hint, as large as will fit."""

import re
import unicodedata
from functools import lru_cache, partial
from itertools import groupby

from PIL import Image

from display.fonts import drawable, letters_of
from display.screen import Slide
from display.text import Line, draw_line, line_width_px

_LEADING = 1.5
_TITLE_SCALE = 1.35
_HINT_INK = 0.72
_MIN_EM_PX = 6
_WIDEST = 0.88
_LEFT_TO_RIGHT, _RIGHT_TO_LEFT = "\u200e", "\u200f"
# Neighbouring lines such as "Left arrow:  yes" are aligned on their colons.
_PAIR = ":  "
# A word with the spaces after it; Chinese and Japanese may break after any character,
# but not before a closing sign or after an opening one.
_OPENING = "\u201c\u300a\u300c\uff08"
_CLOSING = "\u201d\u3001\u3002\u300b\u300d\uff01\uff09\uff0c\uff1a\uff1b\uff1f"
_WORD = re.compile(
    f"[{_OPENING}]?(?:[\u3040-\u9fff][{_CLOSING}]*|[^ \u3040-\u9fff{_OPENING}]+ *)| +|."
)


def draw_message(slide: Slide, size_px: tuple[int, int]) -> Image.Image:
    """Return the ink of the whole screen, 0 for background and 255 for foreground."""
    width_px, height_px = size_px
    page = Image.new("L", size_px)
    full_em_px = min(height_px / 28, width_px / 42)
    column_px = min(_WIDEST * width_px, 36 * full_em_px)
    wrap = partial(_wrap, right_to_left=slide.right_to_left)

    em_px = full_em_px
    while True:
        title = wrap(slide.title, em_px * _TITLE_SCALE, column_px)
        # Room for one line is always kept, so that a title stays put when typing starts.
        body = wrap(slide.text or " ", em_px, column_px)
        gap_px = em_px if title else 0
        block_px = _height_px(title, em_px * _TITLE_SCALE) + gap_px + _height_px(body, em_px)
        if block_px <= 0.78 * height_px or em_px <= _MIN_EM_PX:
            break
        em_px *= 0.93

    y_px = 0.46 * height_px - block_px / 2
    y_px = _set(page, title, em_px * _TITLE_SCALE, y_px, 255)
    _set(page, body, em_px, y_px + gap_px, 255)

    hint_em_px = 0.8 * full_em_px
    hint = wrap(slide.hint, hint_em_px, _WIDEST * width_px)
    y_px = 0.92 * height_px - _height_px(hint, hint_em_px) / 2
    _set(page, hint, hint_em_px, y_px, round(255 * _HINT_INK))
    return page


def _set(page: Image.Image, lines: list[str], em_px: float, y_px: float, ink: int) -> float:
    """Draw centred lines from `y_px` down, and return where they end."""
    for pairs_mark, group in groupby(lines, lambda text: _PAIR in text and text[0]):
        texts = list(group)
        drawn = [draw_line(text, em_px) for text in texts]
        # The part of each line that lies left of the point on which they are all aligned.
        heads_px = [line.ink.width / 2 for line in drawn]
        if pairs_mark:
            names_px = [line_width_px(text.split(_PAIR)[0] + ":", em_px) for text in texts]
            if pairs_mark == _RIGHT_TO_LEFT:
                names_px = [x.ink.width - px for x, px in zip(drawn, names_px, strict=True)]
            if _span_px(drawn, names_px) <= _WIDEST * page.width:
                heads_px = names_px
        x_px = (page.width - _span_px(drawn, heads_px)) / 2 + max(heads_px)
        for text, line, head_px in zip(texts, drawn, heads_px, strict=True):
            corner = round(x_px - head_px), round(y_px + 1.1 * em_px) + line.top_px
            page.paste(ink, corner, line.ink)
            y_px += _height_px([text], em_px)
    return y_px


def _span_px(lines: list[Line], heads_px: list[float]) -> float:
    tails_px = (line.ink.width - head_px for line, head_px in zip(lines, heads_px, strict=True))
    return max(heads_px) + max(tails_px)


def _height_px(lines: list[str], em_px: float) -> float:
    return em_px * _LEADING * sum(1 if line else 0.5 for line in lines)


def _wrap(text: str, em_px: float, column_px: float, *, right_to_left: bool) -> list[str]:
    parts = text.splitlines()
    return [x for part in parts for x in _wrap_paragraph(part, column_px / em_px, right_to_left)]


@lru_cache(maxsize=256)
def _wrap_paragraph(text: str, column_em: float, right_to_left: bool) -> list[str]:
    # Examiners' texts are checked beforehand; this is for what a person types.
    text = "".join(x if drawable(x) else "?" for x in letters_of(text.expandtabs(1)))
    lines = _fill(text, column_em)
    # Even lines read more calmly than a full one above a single word.
    for share in (0.6, 0.7, 0.8, 0.9) if len(lines) > 1 else ():
        narrower = _fill(text, share * column_em)
        if len(narrower) == len(lines):
            lines = narrower
            break
    # Each line keeps its paragraph's direction, even one that starts with a foreign word.
    strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    mark = _RIGHT_TO_LEFT if right_to_left or next(strong, "L") != "L" else _LEFT_TO_RIGHT
    # Without a mark between them, two foreign halves of a pair would change places.
    return [mark + line.replace(_PAIR, _PAIR + mark) if text else "" for line in lines]


def _fill(text: str, column_em: float) -> list[str]:
    lines, used_em = [""], 0.0
    for word in _WORD.findall(text):
        for piece in [word] if _width_em(word) <= column_em else letters_of(word):
            if lines[-1] and used_em + _width_em(piece.rstrip()) > column_em:
                lines.append("")
                used_em = 0.0
            lines[-1] += piece
            used_em += _width_em(piece)
    return [line.strip() for line in lines]


@lru_cache(maxsize=4096)
def _width_em(word: str) -> float:
    # Only ink is measured, so bars on both sides bring spaces and side bearings into it.
    return (line_width_px(f"|{word}|", 100) - line_width_px("||", 100)) / 100
