"""Time is injected, so that the same runner finishes a whole session in seconds."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from typing import Protocol, TypeVar

T = TypeVar("T")


class Clock(Protocol):
    @property
    def real(self) -> bool: ...

    def now(self) -> float:
        """Monotonic seconds; everything is timed by this."""

    def wall(self) -> datetime:
        """The date and time, which only label records."""

    def tick(self) -> None:
        """Let a moment pass."""


class RealClock:
    real = True

    def now(self) -> float:
        return time.monotonic()

    def wall(self) -> datetime:
        return datetime.now(UTC)

    def tick(self) -> None:
        time.sleep(0.01)


class VirtualClock:
    """Time that passes only when asked to."""

    real = False
    TICKS_PER_S = 10

    def __init__(self, start_s: float = 0.0) -> None:
        self._ticks = round(start_s * self.TICKS_PER_S)
        self._start = datetime.now(UTC) - timedelta(seconds=self.now())

    def now(self) -> float:
        return self._ticks / self.TICKS_PER_S

    def wall(self) -> datetime:
        return self._start + timedelta(seconds=self.now())

    def tick(self) -> None:
        self._ticks += 1


def in_background(clock: Clock, work: Callable[[], T]) -> Future[T]:
    """Start slow work that must not hold up the EEG. On a virtual clock it takes no time."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    if clock.real:
        threading.Thread(target=run, daemon=True).start()
    else:
        run()
    return future
