"""The display's own process, in which storage, analysis and the network cannot delay a frame.

`WindowScreen` starts it with one end of a socket. Each request is a tuple of a name and its
arguments. The answers are a ScreenInfo, events, "playing" for a `play`, "done" for a `prepare`
or `ping`, and a DisplayError as its last word.
"""

import contextlib
import gc
import math
import os
import select
import sys
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import pygame

from display.buttons import Buttons
from display.canvas import BLACK, Canvas
from display.painter import Painter
from display.player import Player
from display.screen import DisplayError, Look, Slide
from display.settings import ScreenSettings

_BUTTON_POLL_S = 0.001
# A still slide asks a question, whose reaction time only ever raises a warning.
_STILL_POLL_S = 0.02
_EXIT_GRACE_S = 1.0
_NICENESS = -10


class _Display:
    def __init__(self, link: Connection, settings: ScreenSettings) -> None:
        self._link = link
        self._settings = settings
        self._requests: deque[tuple[Any, ...]] = deque()
        self._asked = threading.Event()
        self._orphaned = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()
        self._canvas = Canvas(settings)
        self._buttons = Buttons()
        self._prepare(Look(), {})
        # Loads the fonts now, and spares the collector everything that is here to stay.
        self._painter.paint(Slide("X"))
        gc.freeze()
        self._player = Player(self._canvas.flip, self._canvas.refresh, self._canvas.flip_s, BLACK)
        self._buttons.read()
        info = replace(self._canvas.info, gamepads=self._buttons.gamepads)
        self._answers: deque[object] = deque([info])
        # From here on, a library's warning could quote a case.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())

    def run(self) -> None:
        while not self._orphaned.is_set():
            while self._requests:
                self._obey(*self._requests.popleft())
            now_s = time.monotonic()
            wait_s = self._player.wake_s - now_s
            event = None
            if wait_s == math.inf:
                self._rest()
            elif wait_s > 0:
                time.sleep(min(wait_s, _BUTTON_POLL_S))
            else:
                event = self._player.step(now_s)
            self._answers.extend(self._buttons.read())
            if event:
                self._answers.append(event)
            # A parent that is slow to read must not hold up a frame.
            while self._answers and select.select([], [self._link], [], 0)[1]:
                self._link.send(self._answers.popleft())

    def _rest(self) -> None:
        if self._buttons.exposed:
            self._buttons.exposed = False
            self._player.redraw()
        self._asked.wait(_STILL_POLL_S)
        self._asked.clear()

    def _obey(self, name: str, *arguments: Any) -> None:
        if name == "play":
            self._play(*arguments)
            return
        if name == "prepare":
            self._prepare(*arguments)
        self._answers.append("done")

    def _prepare(self, look: Look, pictures: Mapping[str, bytes]) -> None:
        self._painter = Painter(self._settings, self._canvas.size_px, look, pictures)

    def _play(self, slides: Sequence[Slide]) -> None:
        self._answers.append("playing")
        frames = {}
        for slide in dict.fromkeys(slides):
            sprite = self._painter.paint(slide)
            frames[slide] = self._canvas.upload(sprite, self._painter.look.background)
            self._answers.extend(self._buttons.read())
        # Sequences may follow each other with no pause in which the collector would run.
        gc.collect()
        self._player.play([(frames[slide], slide.duration_s) for slide in slides])

    def _listen(self) -> None:
        """The socket closes however the parent ends, even by `kill -9`."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._requests.append(self._link.recv())
                self._asked.set()
        self._orphaned.set()
        # A tidy exit gives the console its keyboard back, but a stuck driver may prevent one.
        time.sleep(_EXIT_GRACE_S)
        os._exit(1)


def main() -> None:
    link = Connection(int(sys.argv[1]))
    # Where the system allows it, a frame goes before the station's other work.
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)
    try:
        _Display(link, ScreenSettings.model_validate_json(sys.argv[2])).run()
    except Exception as error:
        message = str(error)
        if not isinstance(error, DisplayError):
            message = f"The display failed ({error!r}). Check the screen and its driver."
        with contextlib.suppress(OSError):
            link.send(DisplayError(message))
    finally:
        pygame.quit()


if __name__ == "__main__":
    main()
