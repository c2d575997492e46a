"""Stimulus pictures, small and upright. Neither a name nor metadata, which could mark a probe."""

import io
import math
from collections.abc import Mapping

from PIL import Image, ImageDraw, ImageFont

from display.pictures import load_picture

_THUMBNAIL_PX = 240
_GROUND = "grey"


def thumbnail(picture: bytes) -> bytes:
    """As JPEG."""
    return _encoded(_flattened(picture, _THUMBNAIL_PX), "JPEG")


def sheet(pictures: Mapping[int, bytes], side_px: int, columns: int, *, dark: bool) -> bytes:
    """Pictures at one size, each above its number, as PNG."""
    gap_px, label_px = side_px // 16, side_px // 5
    width_px, height_px = side_px + 2 * gap_px, side_px + gap_px + label_px
    size = width_px * columns, height_px * math.ceil(len(pictures) / columns)
    page = Image.new("RGB", size, "black" if dark else "white")
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(0.7 * label_px)
    for place, (number, content) in enumerate(pictures.items()):
        line, column = divmod(place, columns)
        middle_px, top_px = column * width_px + width_px // 2, line * height_px + gap_px
        tile = _flattened(content, side_px)
        page.paste(tile, (middle_px - tile.width // 2, top_px + side_px - tile.height))
        under = middle_px, top_px + side_px + label_px // 2
        pen.text(under, str(number), "white" if dark else "black", font, anchor="mm")
    return _encoded(page, "PNG")


def _flattened(content: bytes, side_px: int) -> Image.Image:
    clear = load_picture(content, side_px)
    flat = Image.new("RGB", clear.size, _GROUND)
    flat.paste(clear, mask=clear)
    return flat


def _encoded(image: Image.Image, kind: str) -> bytes:
    file = io.BytesIO()
    image.save(file, kind, quality=85)
    return file.getvalue()
