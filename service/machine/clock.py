"""The date and the time zone, through timedated."""

import os
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from service.machine.bus import Service

_NAME, _PATH = "org.freedesktop.timedate1", "/org/freedesktop/timedate1"


@dataclass(frozen=True)
class ClockState:
    zone: str
    from_network: bool


def _timedated() -> Service:
    return Service(_NAME, "clock service")


def clock_state() -> ClockState:
    with _timedated() as service:
        state = service.properties(_PATH, _NAME)
    return ClockState(state["Timezone"], state["NTP"] and state["NTPSynchronized"])


def set_zone(zone: str) -> None:
    with _timedated() as service:
        service.call(_PATH, f"{_NAME}.SetTimezone", "sb", zone, False)
    # The C library reads the zone's file again only if the variable has changed.
    if "TZ" not in os.environ:
        os.environ["TZ"] = "UTC"
        time.tzset()
        del os.environ["TZ"]
        time.tzset()


def set_time(moment: datetime) -> None:
    """A time server that is reached later still corrects it."""
    # As a step, so that the time which these calls take is not lost.
    step_us = round((moment - datetime.now(UTC)).total_seconds() * 1e6)
    with _timedated() as service:
        follows = service.properties(_PATH, _NAME)["NTP"]
        if follows:
            service.call(_PATH, f"{_NAME}.SetNTP", "bb", False, False)
        try:
            service.call(_PATH, f"{_NAME}.SetTime", "xbb", step_us, True, False)
        finally:
            if follows:
                service.call(_PATH, f"{_NAME}.SetNTP", "bb", True, False)
