"""The real screen, as seen from the station: a handle on the display's own process."""

import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection
from typing import IO, NoReturn

from display.screen import DisplayError, Event, Finished, Look, Onset, Press, ScreenInfo, Slide
from display.settings import ScreenSettings

_SLOW_REQUEST_S = 120
_SILENCE_S = 5
_PING_EVERY_S = 0.5
_REMARK_BYTES = 2000
_GOES_ON = "Check the screen; the station opens it again and goes on by itself."
_ENVIRONMENT = {
    # SDL would turn SIGTERM into a window event, which looks like the person's stop key.
    "SDL_NO_SIGNAL_HANDLERS": "1",
    # Without a desktop, a flip otherwise returns when the frame before it appears.
    "SDL_VIDEO_DOUBLE_BUFFER": "1",
    "SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS": "1",
    "SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS": "0",
    "OPENBLAS_NUM_THREADS": "1",
}


class WindowScreen:
    """Implements `Screen`. Use it from one thread at a time."""

    def __init__(self, settings: ScreenSettings) -> None:
        self._settings = settings
        self._child: _Child | None = None

    def open(self) -> ScreenInfo:
        """What the graphics driver printed is added to an error as a note."""
        self.close()
        with tempfile.TemporaryFile() as remarks:
            self._child = _Child(self._settings, remarks)
            try:
                return self._child.wait_until_open()
            except DisplayError as error:
                remarks.seek(max(0, remarks.seek(0, os.SEEK_END) - _REMARK_BYTES))
                error.add_note(remarks.read().decode(errors="replace").strip())
                raise

    def prepare(self, look: Look, pictures: Mapping[str, bytes]) -> None:
        self._opened().prepare(look, pictures)

    def play(self, slides: Sequence[Slide]) -> None:
        self._opened().play(slides)

    def poll(self) -> list[Event]:
        return self._opened().poll()

    def close(self) -> None:
        if self._child:
            self._child.stop()
            self._child = None

    def _opened(self) -> "_Child":
        if self._child is None:
            raise DisplayError("The screen is closed. Open it again to go on.")
        return self._child


class _Child:
    """One run of the display process. Once it has failed, every call raises the same error."""

    def __init__(self, settings: ScreenSettings, remarks: IO[bytes]) -> None:
        ours, theirs = socket.socketpair()
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", _SILENCE_S, 0))
        self._link = Connection(ours.detach())
        # The child inherits this mask, so Ctrl-C never reaches it, not even while it starts.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            module = [sys.executable, "-P", "-m", "display.process"]
            self._process = subprocess.Popen(
                [*module, str(theirs.fileno()), settings.model_dump_json()],
                pass_fds=[theirs.fileno()],
                env=os.environ | _ENVIRONMENT,
                stdout=subprocess.DEVNULL,
                stderr=remarks,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        self._info: ScreenInfo | None = None
        self._failure: str | None = None
        self._events: list[Event] = []
        self._unanswered = 0
        self._unstarted = 0
        self._asked_s = time.monotonic()

    def wait_until_open(self) -> ScreenInfo:
        self._wait(lambda: self._info is not None)
        assert self._info is not None
        return self._info

    def prepare(self, look: Look, pictures: Mapping[str, bytes]) -> None:
        self._ask("prepare", look, dict(pictures))
        self._wait(lambda: not self._unanswered)

    def play(self, slides: Sequence[Slide]) -> None:
        self._events = [event for event in self._events if isinstance(event, Press)]
        self._unstarted += 1
        self._send("play", list(slides))

    def poll(self) -> list[Event]:
        try:
            self._receive()
        except DisplayError:
            # What was shown before the failure still belongs in the record.
            if not self._events:
                raise
        else:
            self._check_alive()
        events, self._events = self._events, []
        return sorted(events, key=lambda event: event.time_s)

    def stop(self) -> None:
        self._link.close()
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _check_alive(self) -> None:
        waited_s = time.monotonic() - self._asked_s
        if self._unanswered and waited_s > _SILENCE_S:
            self._hung()
        if not self._unanswered and waited_s > _PING_EVERY_S:
            self._ask("ping")

    def _ask(self, *request: object) -> None:
        self._unanswered += 1
        self._asked_s = time.monotonic()
        self._send(*request)

    def _send(self, *request: object) -> None:
        if self._failure:
            raise DisplayError(self._failure)
        try:
            self._link.send(request)
        except OSError:
            # If it has died, its last word or its exit status says why.
            self._receive()
            self._hung()

    def _wait(self, done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _SLOW_REQUEST_S
        while not done():
            if not self._link.poll(max(0, deadline_s - time.monotonic())):
                self._hung()
            self._take()

    def _receive(self) -> None:
        if self._failure:
            raise DisplayError(self._failure)
        while self._link.poll():
            self._take()

    def _take(self) -> None:
        try:
            answer = self._link.recv()
        except (EOFError, OSError):
            self.stop()
            code = self._process.returncode
            how = f"signal {-code}" if code < 0 else f"exit status {code}"
            self._fail(f"The display process ended ({how}). {_GOES_ON}")
        match answer:
            case DisplayError():
                self._fail(str(answer))
            case ScreenInfo():
                self._info = answer
            case "done":
                self._unanswered -= 1
            case "playing":
                self._unstarted -= 1
            case Onset() | Finished() if self._unstarted:
                pass  # Of a sequence that has been replaced.
            case _:
                self._events.append(answer)

    def _hung(self) -> NoReturn:
        self._process.kill()
        self._fail(f"The display has stopped answering. {_GOES_ON}")

    def _fail(self, message: str) -> NoReturn:
        self._failure = message
        self.stop()
        raise DisplayError(message)
