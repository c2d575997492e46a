"""The person's screen while no test is running."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress

from display.screen import DisplayError, Look, Screen, ScreenInfo, Slide
from service.ground.clock import Clock

BLANK = Slide(style="message")
# A picture fills the screen, as far as it fits.
_LOOK = Look(picture_deg=60)
_RETRY_S = 10.0


class IdleScreen:
    """Keeps the screen open. While it is not, `info` is None and `problem` says why."""

    def __init__(self, screen: Screen, clock: Clock) -> None:
        self.screen = screen
        self.info: ScreenInfo | None = None
        self.problem: str | None = None
        self._clock = clock
        self._slide = BLANK
        self._pictures: Mapping[str, bytes] = {}
        self._retry_s = -math.inf

    def tend(self) -> None:
        try:
            if self.info:
                self.screen.poll()
            elif self._clock.now() >= self._retry_s:
                self.screen.close()
                self.info, self.problem = self.screen.open(), None
                self.show(self._slide, self._pictures)
        except DisplayError as error:
            # A screen that will not open has been told nothing of a case.
            if not self.info and str(error) != self.problem:
                said = " ".join([str(error), *getattr(error, "__notes__", ())])
                logging.getLogger(__name__).warning("The screen does not open. %s", said.strip())
            self.info, self.problem = None, str(error)
            self._retry_s = self._clock.now() + _RETRY_S

    def reopen(self, screen: Screen) -> None:
        """Use this screen from the next `tend` on."""
        self.screen.close()
        self.screen, self.info, self._retry_s = screen, None, -math.inf

    def show(self, slide: Slide, pictures: Mapping[str, bytes] | None = None) -> None:
        self._slide, self._pictures = slide, pictures or {}
        if self.info:
            # A screen that has died is found by the next poll.
            with suppress(DisplayError):
                self.screen.prepare(_LOOK, self._pictures)
                self.screen.play([slide])
