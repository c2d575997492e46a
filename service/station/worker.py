"""A short-lived process for analysis, reports and exports.

Their libraries and arrays leave the memory with it, and its failure is only an error message.
"""

import contextlib
import importlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Concatenate, ParamSpec, TypeVar

from service.ground.errors import StationError
from service.vault import Vault

P = ParamSpec("P")
T = TypeVar("T")

# Long enough for the result page to follow the analysis in one process.
LINGER_S = 5.0
PATIENCE_S = 1800.0
_NICENESS = 5


class Worker:
    """Does one task at a time, so an impatient second tap cannot double the memory."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._used_s = 0.0

    @property
    def pid(self) -> int | None:
        child = self._child
        return child[0].pid if child else None

    def run(
        self,
        task: Callable[Concatenate[Vault, P], T],
        vault: Vault,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Return `task(vault, ...)`, or raise what it raised. `task` is a module's function."""
        with self._turn:
            link = self._start(warm=False)
            try:
                link.send((task, vault.pass_on(), args, kwargs))
                if not link.poll(PATIENCE_S):
                    raise TimeoutError
                outcome: T | Exception = link.recv()
            except (EOFError, OSError):
                self._stop()
                raise StationError(
                    "The work broke off, perhaps for lack of memory. Nothing recorded is lost: "
                    "try again, or restart the station."
                ) from None
            finally:
                self._used_s = time.monotonic()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def tend(self, *, expecting: bool) -> None:
        """Start ahead of work that is expected, and otherwise stop once idle. Never waits."""
        if not self._turn.acquire(blocking=False):
            return
        try:
            if expecting:
                self._used_s = time.monotonic()
                # If it cannot start now, the task itself will say so.
                with contextlib.suppress(OSError):
                    self._start(warm=True)
            elif time.monotonic() - self._used_s > LINGER_S:
                self._stop()
        finally:
            self._turn.release()

    def close(self) -> None:
        if child := self._child:
            child[0].kill()
        with self._turn:
            self._stop()

    def _start(self, *, warm: bool) -> Connection:
        if self._child and not warm and self._child[0].poll() is not None:
            self._stop()
        if self._child is None:
            ours, theirs = socket.socketpair()
            with ours, theirs:
                start = f"from {__name__} import serve; serve({theirs.fileno()}, warm={warm})"
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", start],
                    pass_fds=[theirs.fileno()],
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    stdin=subprocess.DEVNULL,
                    # A library's warning could quote a case, and these lead to the system's log.
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                self._child = process, Connection(ours.detach())
        return self._child[1]

    def _stop(self) -> None:
        if self._child:
            (process, link), self._child = self._child, None
            link.close()
            process.kill()
            process.wait()


def serve(descriptor: int, *, warm: bool) -> None:
    """The worker's own loop. The socket closes however the station ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_NICENESS)
    link = Connection(descriptor)
    if warm:
        importlib.import_module("analysis.warm_up").compile_kernels()
        importlib.import_module("service.report.plots")
    while True:
        try:
            task, passed, args, kwargs = link.recv()
        except EOFError:
            return
        try:
            with Vault.taken_over(passed) as vault:
                outcome = task(vault, *args, **kwargs)
        except Exception as error:
            outcome = error
        link.send(outcome)
