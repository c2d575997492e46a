"""Serves the console beside a station, and keeps its screen, idle lock and watchdog going."""

import asyncio
import contextlib
import ipaddress
import socket

import uvicorn

from service.console.access import IN_TEST, Access
from service.console.app import create_app
from service.console.memory import trim_heap
from service.console.network import console_urls
from service.console.systemd import notify
from service.console.tls import load_certificate
from service.ground.errors import StationError
from service.station import Station

_BEAT_S = 0.5


class ConsoleServer(uvicorn.Server):
    """`run()` serves until `should_exit` is set."""

    def __init__(self, station: Station, listener: socket.socket) -> None:
        settings = station.home.config.console
        self._station, self._listener = station, listener
        self._host, self._port = listener.getsockname()[:2]
        self._shown: tuple[str, str, str] | None = None
        self.access = Access(station)
        self.certificate = None
        if settings.certificate or not ipaddress.ip_address(self._host).is_loopback:
            self.certificate = load_certificate(settings, station.home.folder)
        config = uvicorn.Config(
            create_app(station, self.access),
            ssl_certfile=self.certificate.path if self.certificate else None,
            ssl_keyfile=self.certificate.key_path if self.certificate else None,
            # Only ciphers with forward secrecy, since the key lies unencrypted on the card.
            ssl_ciphers="ECDHE+AESGCM:ECDHE+CHACHA20",
            access_log=False,
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=3,
        )
        super().__init__(config)

    def directions(self) -> list[str]:
        """What an examiner needs to get in."""
        urls = console_urls(self._host, self._port, secure=self.certificate is not None)
        lines = [f"Open {' or '.join(urls)}"]
        if self.certificate:
            digits = self.certificate.fingerprint
            half = len(digits) // 2
            lines.append(
                f"Certificate fingerprint (SHA-256)\n{digits[:half]}\n{digits[half + 1 :]}"
            )
        if code := self.access.first_use_code:
            lines.append(f"First-use code: {code}")
        return lines

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        async with asyncio.TaskGroup() as group:
            chores = [group.create_task(self._watchdog()), group.create_task(self._tend())]
            await super().serve([self._listener])
            notify("STOPPING=1")
            for chore in chores:
                chore.cancel()

    async def _watchdog(self) -> None:
        """This runs on the web loop, so a stall of either loop starves the watchdog."""
        while not self.started:
            await asyncio.sleep(0.02)
        notify("READY=1")
        while True:
            if self._station.alive():
                notify("WATCHDOG=1")
            await asyncio.sleep(_BEAT_S)

    async def _tend(self) -> None:
        while True:
            # The station locks even when a full disk keeps that from being logged.
            with contextlib.suppress(StationError):
                await asyncio.to_thread(self.access.lock_if_idle)
            self._show_directions()
            # Trimming holds up every thread, the headset's too.
            if self._station.view.state not in IN_TEST:
                trim_heap()
            await asyncio.sleep(_BEAT_S)

    def _show_directions(self) -> None:
        """The address can change at any time, as networks come and go."""
        directions = self.directions()
        if self._station.vault:
            # The person to be tested may be sitting there by now.
            slide = ("", "Please wait for the examiner.", directions[0].removeprefix("Open "))
        else:
            slide = ("Examiner's console", "\n\n".join(directions), "The station is locked.")
        if slide != self._shown:
            self._shown = slide
            self._station.show(*slide)
