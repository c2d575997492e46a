"""A `cit` command in a process of its own, to be killed or starved of disk."""

import contextlib
import ctypes
import math
import multiprocessing
import os
import resource
import time
from pathlib import Path

from service.ground.clock import VirtualClock
from service.vault import Vault
from service.vault.database import Database
from service.vault.keys import Keys
from tests.command import cit
from tests.vaults import CHEAP

# Forked from a server that has imported everything, so that kills land in work and not in imports.
_CONTEXT = multiprocessing.get_context("forkserver")
_COMMANDS = ("demo", "init", "keys", "export", "erase", "backup", "restore")
_CONTEXT.set_forkserver_preload(
    [__name__, "service.report", *(f"service.cli.{name}" for name in _COMMANDS)]
)


class _Shared(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_double) for name in ("clock_s", "hold_at_s", "step", "hold_at_step")
    ]


class Victim:
    """Starts at once. With `hold_at_s` its session stands still from that virtual moment.

    With `hold_at_step` it stands still before that use of the database, sync, rename or removal.
    """

    def __init__(
        self, arguments, *, file_limit_bytes=None, hold_at_s=math.inf, hold_at_step=math.inf
    ):
        self._shared = _CONTEXT.RawValue(_Shared, 0, hold_at_s, 0, hold_at_step)
        self._pipe, theirs = _CONTEXT.Pipe(duplex=False)
        task = ([str(a) for a in arguments], theirs, self._shared, file_limit_bytes)
        self._process = _CONTEXT.Process(target=_run, args=task, daemon=True)
        self._process.start()
        theirs.close()
        self._started_s = self._pipe.recv()
        self._cpu_s = 0.0

    @property
    def clock_s(self):
        """How far the session's virtual clock has got."""
        return self._shared.clock_s

    @property
    def step(self):
        return self._shared.step

    @property
    def cpu_s(self):
        """How much work it has done; unlike its age, this means the same on a busy machine."""
        with contextlib.suppress(OSError):
            used_ns = Path(f"/proc/{self._process.pid}/schedstat").read_text().split()[0]
            self._cpu_s = int(used_ns) / 1e9 - self._started_s
        return self._cpu_s

    def wait_until(self, condition):
        """Return False if the command ended first."""
        while not condition(self):
            if self._pipe.poll(max(0.0005, self.cpu_s / 50)):
                return False
        return not self._pipe.poll()

    def wait_until_held(self):
        assert self.wait_until(lambda _: self.clock_s >= self._shared.hold_at_s), self.outcome()

    def release(self):
        self._shared.hold_at_s = math.inf

    def kill(self):
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def outcome(self):
        """Wait for the exit code and standard error. After a traceback there are none."""
        with contextlib.closing(self._pipe):
            try:
                return self._pipe.recv()
            finally:
                self._process.join()


def _stand_still():
    """For a moment; a victim must not outlive a campaign that was itself stopped."""
    time.sleep(0.01)
    if not multiprocessing.parent_process().is_alive():
        os._exit(1)


def _run(arguments, pipe, shared, file_limit_bytes):
    tick, another = VirtualClock.tick, Database.another

    def watched_tick(clock):
        tick(clock)
        shared.clock_s = clock.now()
        while clock.now() >= shared.hold_at_s:
            _stand_still()

    def counted(function):
        def step(*arguments, **options):
            shared.step += 1
            while shared.step >= shared.hold_at_step:
                _stand_still()
            return function(*arguments, **options)

        return step

    VirtualClock.tick = watched_tick
    for owner, name in ((Database, "reading"), (os, "fsync"), (os, "replace"), (os, "unlink")):
        setattr(owner, name, counted(getattr(owner, name)))
    # The journal is written as it is on the real clock.
    Database.another = lambda database, *, durable: another(database, durable=True)
    # Otherwise nearly every kill during a key change would land in scrypt.
    Vault.create.__kwdefaults__["cost"] = Keys.add_passphrase.__kwdefaults__["cost"] = CHEAP
    if file_limit_bytes is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit_bytes, file_limit_bytes))
    pipe.send(time.thread_time())
    outcome = cit(*arguments)
    pipe.send((outcome.exit_code, outcome.stderr))
