"""Counts the frames of a sequence. It knows the screen only as something that flips."""

import gc
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from display.refresh import Refresh, frames_in
from display.screen import Finished, Onset

Frame = TypeVar("Frame")


class Player(Generic[Frame]):
    """Call `step` whenever `wake_s` has come; the time between is free for reading buttons.

    `flip` shows a frame and returns the time at which it appeared. `flip_s` is how long that
    takes when it does not wait for a refresh.
    """

    def __init__(
        self, flip: Callable[[Frame], float], refresh: Refresh, flip_s: float, first: Frame
    ) -> None:
        self._flip = flip
        self._rate_hz = refresh.rate_hz
        self._period_s = 1 / refresh.rate_hz
        self._synced = refresh.problem is None
        self._flip_s = flip_s
        self._showing = first
        self._flipped_s = flip(first)
        self._coming: deque[tuple[int, Frame, float | None]] = deque()
        # When the next slide should appear, or the sequence finish.
        self._due_s = math.inf

    def play(self, frames: Sequence[tuple[Frame, float | None]]) -> None:
        """Start a sequence of frames, already drawn, each with its duration."""
        gc.disable()
        self._coming = deque((number, *frame) for number, frame in enumerate(frames))
        # Drawing has let refreshes pass, so flip to find the screen's beat again.
        self._flipped_s = self._flip(self._showing)
        self._due_s = self._flipped_s + (2 if self._synced else 1) * self._period_s

    def redraw(self) -> None:
        """Show a still slide again, after its window was covered."""
        self._flipped_s = self._flip(self._showing)

    @property
    def wake_s(self) -> float:
        """Never, for a still slide: it stays on the screen without being drawn again."""
        if self._due_s == math.inf:
            return math.inf
        if not self._synced:
            return self._due_s - self._flip_s
        # Close to a change of slide nothing is risked; elsewhere buttons get most of the frame.
        near = self._due_s - self._flipped_s < 3.5 * self._period_s
        return self._flipped_s + (0 if near else 0.7 * self._period_s)

    def step(self, now_s: float) -> Onset | Finished | None:
        """Flip once, and return what that flip began or ended."""
        if self._synced:
            # The next flip lands on the first refresh from now, however many were missed.
            passed = max(0, math.floor((now_s - self._flipped_s) / self._period_s))
            due = self._flipped_s + (passed + 1.5) * self._period_s > self._due_s
        else:
            due = now_s >= self._due_s - self._flip_s
        if not due:
            self._flipped_s = self._flip(self._showing)
            return None
        if not self._coming:
            self._flipped_s = self._flip(self._showing)
            self._end()
            return Finished(self._flipped_s)

        number, self._showing, duration_s = self._coming.popleft()
        self._flipped_s = self._flip(self._showing)
        late_s = self._flipped_s - self._due_s
        # A refresh is either made or missed; the clock can only promise the nearest frame.
        on_time = late_s < self._period_s * (0.5 if self._synced else 1)
        if duration_s is None:
            self._end()
        else:
            # The clock keeps its own beat, so that small delays do not add up.
            start_s = self._due_s if on_time and not self._synced else self._flipped_s
            self._due_s = start_s + frames_in(duration_s, self._rate_hz) * self._period_s
        return Onset(number, self._flipped_s, 0.0 if on_time else late_s)

    def _end(self) -> None:
        self._coming.clear()
        self._due_s = math.inf
        gc.enable()
