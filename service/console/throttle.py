"""Slow down the guessing of passphrases and codes."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from service.ground.errors import InputError, StationError

_FREE_GUESSES = 3
_LONGEST_WAIT_S = 300
_FORGET_AFTER_S = 3600


class TooSoonError(StationError):
    """The guess was not even looked at."""


class Throttle:
    """Judges one guess at a time; after a few wrong ones, an address waits twice as long each time.

    Counting by address keeps a stranger on the network from locking the examiner out.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._turn = threading.Lock()
        self._failures: dict[str, tuple[int, float]] = {}

    @contextmanager
    def guess(self, address: str) -> Iterator[None]:
        """An InputError inside the block counts as a wrong guess."""
        # Waiting for the turn would let a flood of guesses occupy the threads that serve a test.
        if not self._turn.acquire(blocking=False):
            raise TooSoonError("Another sign-in is being checked. Try again in a moment.")
        try:
            count = self._admit(address)
            try:
                yield
            except InputError:
                self._failures[address] = (count + 1, self._now())
                raise
            self._failures.pop(address, None)
        finally:
            self._turn.release()

    def _admit(self, address: str) -> int:
        now = self._now()
        self._failures = {
            known: failures
            for known, failures in self._failures.items()
            if now - failures[1] < _FORGET_AFTER_S
        }
        count, last_s = self._failures.get(address, (0, now))
        if count >= _FREE_GUESSES:
            wait_s = last_s + min(2 ** (count - _FREE_GUESSES + 1), _LONGEST_WAIT_S) - now
            if wait_s > 0:
                raise TooSoonError(f"Too many wrong tries. Wait {math.ceil(wait_s)} s, then retry.")
        return count
