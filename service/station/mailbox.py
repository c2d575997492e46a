"""Hands work to the station's own thread, so that nothing else needs a lock."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from service.ground.errors import StationError


class Mailbox:
    """`is_served` says whether the thread that calls `serve` is still alive."""

    def __init__(self, is_served: Callable[[], bool]) -> None:
        self._is_served = is_served
        self._posted = threading.Event()
        self._jobs: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]] = queue.SimpleQueue()

    def wait(self, seconds: float) -> None:
        """Sleep, unless there is work or some comes."""
        self._posted.wait(seconds)
        self._posted.clear()

    def post(self, work: Callable[[], None]) -> Future[None]:
        future: Future[None] = Future()
        self._jobs.put((work, future))
        self._posted.set()
        return future

    def call(self, work: Callable[[], None]) -> None:
        """Wait until `work` is done, and raise whatever it raised."""
        future = self.post(work)
        while self._is_served():
            with suppress(TimeoutError):
                return future.result(timeout=1)
        raise StationError("The station has stopped. Restart it; nothing recorded is lost.")

    def serve(self) -> None:
        while not self._jobs.empty():
            work, future = self._jobs.get()
            try:
                work()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(None)
