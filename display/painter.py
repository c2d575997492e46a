"""Turns slides into pixels, the same for the real screen and the virtual one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from PIL import Image

from display.codes import draw_with_codes
from display.message import draw_message
from display.pictures import load_picture
from display.screen import DisplayError, Look, Slide
from display.settings import ScreenSettings
from display.text import (
    ITEM_WIDTH,
    MONO_LETTER_EM,
    draw_line,
    item_em,
    line_width_px,
    problem_with_letters,
)

_PATCH_DEG = 4.0
# Half the height of a capital: the baseline lies this far below the centre of the screen.
_BASELINE_EM = 0.365


@dataclass(frozen=True)
class Sprite:
    """The part of a slide that is not background: RGB pixels, and their top left corner."""

    pixels: Image.Image
    corner_px: tuple[int, int]


class Painter:
    def __init__(
        self,
        settings: ScreenSettings,
        size_px: tuple[int, int],
        look: Look,
        pictures: Mapping[str, bytes],
    ) -> None:
        self.look = look
        self._settings = settings
        self._size_px = size_px
        self._pictures = {name: self._load(content) for name, content in pictures.items()}
        # Bounded, since a stream of distractors never repeats itself.
        self._recent = lru_cache(maxsize=48)(self._draw)

    def paint(self, slide: Slide) -> Sprite | None:
        """Return None for a blank slide. Raises DisplayError for one that cannot be drawn."""
        return self._recent(replace(slide, duration_s=None))

    def _draw(self, slide: Slide) -> Sprite | None:
        if slide.patch:
            side_px = self._side_px(_PATCH_DEG)
            return self._centred(Image.new("RGB", (side_px, side_px), "white"))
        if slide.picture is not None:
            if slide.picture not in self._pictures:
                raise DisplayError("A picture is missing from the test. Check the stimulus file.")
            return self._pictures[slide.picture]
        if slide.style == "message":
            page = (draw_with_codes if slide.codes else draw_message)(slide, self._size_px)
            box = page.getbbox()
            return self._coloured(page.crop(box), box[:2]) if box else None
        return self._item(slide.text) if slide.text else None

    def _item(self, text: str) -> Sprite:
        if problem := problem_with_letters(text):
            raise DisplayError(f"An item {problem}")
        width_px, height_px = self._size_px
        monospace = self.look.monospace
        em_px = item_em(self.look, self._settings) * width_px
        line = draw_line(text, em_px, monospace=monospace)
        if line.ink.width > width_px:
            # Stimuli this wide are refused beforehand; anything else is better small than cut.
            em_px *= ITEM_WIDTH * width_px / line_width_px(text, em_px, monospace=monospace)
            line = draw_line(text, em_px, monospace=monospace)
        left_px = (width_px - line.ink.width) // 2
        if monospace and text.isascii():
            # Centring the ink would shift the letters of a stream from word to word.
            cell_px = MONO_LETTER_EM * em_px
            left_px = round((width_px - len(text) * cell_px) / 2) + line.left_px
        top_px = round(height_px / 2 + _BASELINE_EM * em_px) + line.top_px
        return self._coloured(line.ink, (left_px, top_px))

    def _load(self, content: bytes) -> Sprite:
        picture = load_picture(content, self._side_px(self.look.picture_deg))
        pixels = Image.new("RGB", picture.size, self.look.background)
        pixels.paste(picture, mask=picture)
        return self._centred(pixels)

    def _side_px(self, angle_deg: float) -> int:
        side_px = round(self._settings.share_of_width(angle_deg) * self._size_px[0])
        return max(1, min(side_px, *self._size_px))

    def _centred(self, pixels: Image.Image) -> Sprite:
        width_px, height_px = self._size_px
        return Sprite(pixels, ((width_px - pixels.width) // 2, (height_px - pixels.height) // 2))

    def _coloured(self, ink: Image.Image, corner_px: tuple[int, int]) -> Sprite:
        pixels = Image.new("RGB", ink.size, self.look.background)
        pixels.paste(self.look.foreground, mask=ink)
        return Sprite(pixels, corner_px)
