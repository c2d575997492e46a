"""A message between QR codes, for a tablet's camera."""

import segno
from PIL import Image

from display.message import draw_message
from display.screen import Slide
from display.text import draw_line

_SIDE = 0.25
_QUIET_MODULES = 4


def draw_with_codes(slide: Slide, size_px: tuple[int, int]) -> Image.Image:
    """Return ink as `draw_message` does. A code needs light ink on a dark screen."""
    width_px, height_px = size_px
    column_px = round(_SIDE * width_px)
    page = Image.new("L", size_px)
    message_px = width_px - column_px * len(slide.codes)
    page.paste(draw_message(slide, (message_px, height_px)), (column_px, 0))
    for (caption, content), left_px in zip(slide.codes, (0, width_px - column_px), strict=False):
        code = _code(content, round(0.88 * min(column_px, height_px / 2)))
        top_px = (height_px - code.height) // 2
        page.paste(code, (left_px + (column_px - code.width) // 2, top_px))
        line = draw_line(caption, column_px / 15)
        corner_px = left_px + (column_px - line.ink.width) // 2, top_px - column_px // 20
        page.paste(255, (corner_px[0], corner_px[1] + line.top_px), line.ink)
    return page


def _code(content: str, most_px: int) -> Image.Image:
    rows = list(segno.make(content, micro=False).matrix_iter(border=_QUIET_MODULES))
    modules = bytes(0 if dark else 255 for row in rows for dark in row)
    # Whole pixels for each module, so that all are the same size.
    side_px = len(rows) * max(1, most_px // len(rows))
    image = Image.frombytes("L", (len(rows), len(rows)), modules)
    return image.resize((side_px, side_px), Image.Resampling.NEAREST)
