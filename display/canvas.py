"""The SDL window. Only the display's own process imports this."""

import os
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

import pygame
from PIL import Image
from pygame._sdl2.video import Renderer, Texture

from display.painter import Sprite
from display.refresh import Refresh, judge_flips
from display.screen import Colour, DisplayError, ScreenInfo
from display.settings import ScreenSettings

_INVISIBLE_DRIVERS = ("offscreen", "dummy", "evdev")
_NO_SCREEN = (
    "Connect a screen, and run from a desktop (DISPLAY or WAYLAND_DISPLAY must be set) or from "
    "the machine's own console as a member of the groups video, render and input."
)
_GRAPHICS = Path("/dev/dri")
_WINDOW_SHARE = 0.75
_WARM_UP_FLIPS = 10
_MEASURED_FLIPS = 60


@dataclass(frozen=True)
class Frame:
    """A slide that is already on the graphics card, so that showing it takes no drawing."""

    background: Colour
    texture: Texture | None = None
    corner_px: tuple[int, int] = (0, 0)


BLACK = Frame((0, 0, 0))


class Canvas:
    def __init__(self, settings: ScreenSettings) -> None:
        driver = _start_video()
        self._window = _open_window(settings)
        pygame.mouse.set_visible(False)
        self._renderer = Renderer(self._window, vsync=True)
        self.refresh = self._measure(pygame.display.get_desktop_refresh_rates()[settings.number])
        # Under KMS the sync is real, however unevenly it is met, and the picture needs it.
        if self.refresh.problem and driver.casefold() != "kmsdrm":
            # SDL's imitation of vertical sync would fight the clock. A window has one renderer.
            del self._renderer
            self._renderer = Renderer(self._window, vsync=False)
        # A driver's first textured frame is slow, and must not be a stimulus.
        warm_up = self.upload(Sprite(Image.new("RGB", (300, 50)), (0, 0)), BLACK.background)
        self.flip_s = statistics.median(self._time_flip(warm_up) for _ in range(9))
        self.size_px = self._renderer.get_viewport().size
        name = f"{driver} screen {settings.number}" + ("" if settings.fullscreen else ", window")
        self.info = ScreenInfo(
            name, *self.size_px, round(self.refresh.rate_hz, 3), self.refresh.problem
        )

    def upload(self, sprite: Sprite | None, background: Colour) -> Frame:
        if sprite is None:
            return Frame(background)
        surface = pygame.image.frombytes(sprite.pixels.tobytes(), sprite.pixels.size, "RGB")
        return Frame(background, Texture.from_surface(self._renderer, surface), sprite.corner_px)

    def flip(self, frame: Frame) -> float:
        self._renderer.draw_color = pygame.Color(frame.background)
        self._renderer.clear()
        if frame.texture:
            frame.texture.draw(dstrect=frame.texture.get_rect(topleft=frame.corner_px))
        self._renderer.present()
        return time.monotonic()

    def _time_flip(self, frame: Frame) -> float:
        start_s = time.monotonic()
        return self.flip(frame) - start_s

    def _measure(self, mode_hz: int) -> Refresh:
        flips_s = []
        # A mode that names no rate cannot be verified, however long it is watched.
        for _ in range(_WARM_UP_FLIPS + (_MEASURED_FLIPS if mode_hz else 2)):
            pygame.event.pump()
            flips_s.append(self.flip(BLACK))
        return judge_flips(flips_s[_WARM_UP_FLIPS:], mode_hz)


def _start_video() -> str:
    try:
        pygame.display.init()
    except pygame.error as error:
        if os.environ.get("SDL_VIDEODRIVER", "").casefold() == "kmsdrm":
            raise DisplayError(_without_a_desktop()) from None
        raise DisplayError(f"There is no usable video driver ({error}). {_NO_SCREEN}") from None
    driver = pygame.display.get_driver()
    # With no screen to be had, SDL quietly picks a driver that shows nothing.
    if driver in _INVISIBLE_DRIVERS and driver not in os.environ.get("SDL_VIDEODRIVER", "").lower():
        raise DisplayError(f"There is no usable video driver: no screen was found. {_NO_SCREEN}")
    return driver


def _without_a_desktop() -> str:
    cards = list(_GRAPHICS.glob("card*"))
    if not cards:
        return (
            "This machine has no graphics device that its system can drive. Use another machine, "
            "or install its graphics driver."
        )
    if not any(os.access(card, os.R_OK | os.W_OK) for card in cards):
        return "The station may not use the graphics device. Add its user to the group video."
    return (
        "No screen answers. Connect one and switch it on, and close any desktop that is using it. "
        "The station keeps looking."
    )


def _open_window(settings: ScreenSettings) -> pygame.Window:
    sizes = pygame.display.get_desktop_sizes()
    if settings.number >= len(sizes):
        found = ", ".join(f"{n} ({width} × {height})" for n, (width, height) in enumerate(sizes))
        raise DisplayError(
            f"There is no screen {settings.number}. Set number under [screen] to one of: {found}."
        )
    share = 1 if settings.fullscreen else _WINDOW_SHARE
    window = pygame.Window(
        "cit-station",
        [round(side_px * share) for side_px in sizes[settings.number]],
        # SDL takes the screen's number in the low bits of the position.
        position=(pygame.WINDOWPOS_CENTERED | settings.number,) * 2,
        fullscreen_desktop=settings.fullscreen,
    )
    window.focus()
    return window
