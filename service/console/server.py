"""Serves the console beside a station, and keeps its screen, idle lock and watchdog going."""

import asyncio
import contextlib
import gc
import ipaddress
import socket

import uvicorn

from display.screen import Slide
from service.console.access import IN_TEST, Access
from service.console.app import create_app
from service.console.memory import trim_heap
from service.console.network import console_urls, is_cut_off
from service.console.systemd import notify
from service.console.tls import load_certificate
from service.ground.errors import StationError
from service.planning.language import usual_words
from service.station import Station
from service.upkeep.support import keep_messages

_BEAT_S = 0.5
_WIFI_S = 2.0
# NetworkManager's choice.
_HOTSPOT_NETWORK = "//10.42."


class ConsoleServer(uvicorn.Server):
    """`run()` serves until `should_exit` is set."""

    def __init__(self, station: Station, listener: socket.socket) -> None:
        settings = station.home.config.console
        self._station, self._listener = station, listener
        self._host, self._port = listener.getsockname()[:2]
        self._shown: tuple[Slide | str, str] | None = None
        keep_messages()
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
        lines = [f"Open {' or '.join(self._urls())}"]
        if self.certificate:
            digits = self.certificate.fingerprint
            half = len(digits) // 2
            lines.append(
                f"Certificate fingerprint (SHA-256)\n{digits[:half]}\n{digits[half + 1 :]}"
            )
        if code := self.access.first_use_code:
            lines.append(f"First-use code: {code}")
        return lines

    def _urls(self) -> list[str]:
        urls = console_urls(self._host, self._port, secure=self.certificate is not None)
        # Whoever has just joined the hotspot can reach no other.
        return sorted(urls, key=lambda url: _HOTSPOT_NETWORK not in url)

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        async with asyncio.TaskGroup() as group:
            chores = [
                group.create_task(each()) for each in (self._watchdog, self._tend, self._wifi)
            ]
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
        before = None
        while True:
            # The station locks even when a full disk keeps that from being logged.
            with contextlib.suppress(StationError):
                await asyncio.to_thread(self.access.lock_if_idle)
            self._show_directions()
            # Trimming holds up every thread, the headset's too.
            if (state := self._station.view.state) not in IN_TEST:
                if state != before:
                    # An idle process never collects by itself, and would keep the last test's EEG.
                    gc.collect()
                trim_heap()
            before = state
            await asyncio.sleep(_BEAT_S)

    async def _wifi(self) -> None:
        station = self._station
        while True:
            may = station.home.config.console.hotspot
            await asyncio.to_thread(station.wifi.tend, may_open_hotspot=may)
            await asyncio.sleep(_WIFI_S * (5 if station.view.state in IN_TEST else 1))

    def _show_directions(self) -> None:
        """The address can change at any time, as networks come and go."""
        station = self._station
        # Once it is unlocked, the person to be tested may be sitting there.
        waiting = station.vault and not station.wifi.trial
        shown = self.directions()[0].removeprefix("Open ") if waiting else self._notice()
        before, self._shown = self._shown, (shown, station.home.config.station.language)
        if self._shown == before:
            return
        if isinstance(shown, Slide):
            station.show(shown)
        else:
            station.show_waiting(shown, usual_words(station.home))

    def _notice(self) -> Slide:
        directions, wifi = self.directions(), self._station.wifi
        url = self._urls()[0]
        if code := self.access.first_use_code:
            url += f"sign-in?code={code}"
        codes = [("Open the console", url)] if self.certificate else []
        if is_cut_off(self._host):
            directions[0], codes = "Waiting for a network. A cable can be plugged in.", []
        elif hotspot := wifi.hotspot:
            directions.insert(0, f"Join the Wi-Fi {hotspot.name}\nPassword {hotspot.password}")
            codes = [("1. Join the Wi-Fi", hotspot.code), ("2. Open the console", url)]
        return Slide(
            "\n\n".join(directions),
            style="message",
            title="Examiner's console",
            hint="A new network is being tried." if wifi.trial else "The station is locked.",
            codes=tuple(codes),
        )
