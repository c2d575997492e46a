"""How a picture looks on the person's screen, which gives every picture the same longer side."""

import io
import warnings
from dataclasses import dataclass

import numpy as np
from PIL import Image

from display.pictures import load_picture
from display.screen import Colour

_SIDE_PX = 96
# Shades, of 255, within which two colours count as one; JPEG's noise stays under it.
_SAME_SHADE = 24
_PLAIN_EDGE = 0.95


@dataclass(frozen=True)
class Appearance:
    # The share of the screen's square for pictures that the subject covers.
    area: float
    # Width over height, of all that shows against the screen.
    aspect: float
    # The mean grey of the picture, from 0 to 1.
    brightness: float
    # The file's longer side.
    side_px: int


def appearance(content: bytes, background: Colour) -> Appearance:
    picture = load_picture(content, _SIDE_PX)
    shown = Image.new("RGB", picture.size, background)
    shown.paste(picture, mask=picture)
    pixels = np.asarray(shown, dtype=float)
    visible = np.abs(pixels - background).max(axis=2) > _SAME_SHADE
    edge = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    ground = np.median(edge, axis=0)
    subject = np.abs(pixels - ground).max(axis=2) > _SAME_SHADE
    # An object may stand on a plain ground. A scene, or one even colour, fills its frame.
    on_ground = np.mean(np.abs(edge - ground).max(axis=1) <= _SAME_SHADE) >= _PLAIN_EDGE
    if not (on_ground and subject.any()):
        subject = np.ones_like(subject)
    # A dark scene fades into the screen, but has its frame's shape all the same.
    outline = visible if on_ground and visible.any() else subject
    height, width = (np.ptp(places) + 1 for places in np.nonzero(outline))
    grey = np.asarray(shown.convert("L"))[outline]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.")
        with Image.open(io.BytesIO(content)) as file:
            side_px = max(file.size)
    return Appearance(
        float(subject.sum()) / _SIDE_PX**2, float(width / height), float(grey.mean()) / 255, side_px
    )
