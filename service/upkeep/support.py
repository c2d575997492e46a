"""A file for whoever helps with a fault. It is made without the vault, so it holds no case."""

import json
import logging
import platform
import shutil
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from device.connections import bluetooth_blocked, button_devices, serial_ports
from service import __version__
from service.ground.errors import StationError
from service.machine import bluetooth, clock, drives, network
from service.session.lag import stored_lags
from service.settings.home import Home

# What an owner types freely may name a person or a case, or be a secret.
_SETTINGS = {
    "station": {"mains_hz", "patience_s"},
    "headset": {"profile", "serial_port", "baud", "board_id", "channels", "eye_channel"},
    "screen": True,
    "console": {"host", "port", "idle_lock_min", "hotspot"},
    "mqtt": {"port", "tls", "home_assistant"},
}
_MODEL = Path("/proc/device-tree/model"), Path("/sys/class/dmi/id/product_name")


class Messages(logging.Handler):
    """The station's latest messages to the system's log, which are never about a case."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        self.lines: deque[str] = deque(maxlen=200)

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(self.format(record))
        # With any handler in place, Python no longer prints messages by itself.
        if logging.lastResort:
            logging.lastResort.handle(record)


MESSAGES = Messages()


def keep_messages() -> None:
    logging.getLogger("service").addHandler(MESSAGES)


def support_file(home: Home, state: dict[str, Any]) -> bytes:
    """`state` is what the running station adds."""
    facts = {
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": __version__,
        "system": [platform.platform(), platform.python_version(), *_model()],
        "up_s": round(time.monotonic()),
        "disk_free_mb": shutil.disk_usage(home.folder).free // 10**6,
        **state,
        "settings": home.config.model_dump(mode="json", include=_SETTINGS),  # type: ignore[arg-type]
        "lags": _tried(lambda: [str(lag) for lag in stored_lags(home.folder).items()]),
        "serial_ports": [asdict(port) for port in serial_ports()],
        "buttons": [each.description for each in button_devices()],
        "bluetooth": bluetooth_blocked() or _tried(_paired),
        "network": _tried(_links),
        "clock": _tried(lambda: asdict(clock.clock_state())),
        "drives": _tried(lambda: len(drives.list_drives())),
        "messages": list(MESSAGES.lines),
        "packages": sorted({f"{each.name} {each.version}" for each in metadata.distributions()}),
    }
    return json.dumps(facts, indent=2, ensure_ascii=False).encode()


def _model() -> list[str]:
    return [path.read_text(errors="replace").strip("\0\n") for path in _MODEL if path.exists()]


def _paired() -> dict[str, int]:
    return {"paired": sum(device.paired for device in bluetooth.known_devices())}


def _links() -> dict[str, bool]:
    with network.NetworkManager() as manager:
        links = manager.links()
    hotspot = bool(links.active and links.active.is_hotspot)
    return {"cable": links.cable, "wifi": links.connected, "hotspot": hotspot}


def _tried(ask: Callable[[], object]) -> object:
    try:
        return ask()
    except StationError as error:
        return str(error)
