"""The overview of the set-up; the clock, the room and the broker."""

import functools
import zoneinfo
from datetime import UTC, datetime

from starlette.responses import Response

from service.console.views.machine.guide import as_owner, asked, done, number, step_page
from service.console.views.machine.headset import headset_words
from service.console.visit import Visit
from service.files.certificates import authority_pem
from service.ground.errors import InputError
from service.machine import clock
from service.upkeep.changes import change_settings, choose_broker

# No earlier date can be right, and few clocks survive a later one.
_YEARS = range(2025, 2100)


def overview(visit: Visit) -> Response:
    config = visit.station.home.config
    return visit.page(
        "machine/overview",
        config=config,
        headset=headset_words(config.headset),
        now=visit.station.clock.wall(),
        owner=visit.vault.keys.is_owner,
    )


def clock_page(visit: Visit) -> Response:
    state, problem = asked(clock.clock_state)
    now = datetime.now(UTC)
    return step_page(visit, "clock", state=state, problem=problem, now=now, zones=_zones())


def set_clock(visit: Visit) -> Response:
    zone = visit.form.text("zone")
    if zone not in _zones():
        raise InputError("No time zone was chosen. Choose the nearest city in the list.")
    moment = _given_moment(visit, zoneinfo.ZoneInfo(zone))
    with as_owner(visit, "set its clock"):
        state, detail = clock.clock_state(), {"zone": zone}
        if moment and not state.from_network:
            detail["from"] = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
            clock.set_time(moment)
        clock.set_zone(zone)
        visit.vault.log("clock-set", detail=detail)
    return done(visit, "clock", f"The clock is set: {datetime.now():%Y-%m-%d %H:%M}, {zone}.")


@functools.cache
def _zones() -> list[str]:
    return sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone or zone == "UTC")


def _given_moment(visit: Visit, zone: zoneinfo.ZoneInfo) -> datetime | None:
    """What was typed is in the chosen zone. The tablet's own time comes with its offset."""
    form = visit.form
    if not (text := form.text("typed") or form.text("tablet")):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.year not in _YEARS:
        raise InputError("That date cannot be right. Check the tablet's clock, or type the time.")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def room_page(visit: Visit) -> Response:
    return step_page(visit, "room")


def set_room(visit: Visit) -> Response:
    if (mains := visit.form.text("mains_hz")) not in ("50", "60"):
        raise InputError("No mains frequency was chosen. Choose 50 or 60 Hz.")
    changes = {
        "station.name": visit.form.required("name", "station's name", longest=64),
        "station.mains_hz": int(mains),
        "screen.width_cm": number(visit, "width_cm", "screen's width in centimetres", 5, 500),
        "screen.distance_cm": number(visit, "distance_cm", "distance in centimetres", 10, 1000),
    }
    with as_owner(visit, "change its settings"):
        change_settings(visit.station.home, visit.vault, changes)
    return done(visit, "room", "The room's settings are saved.")


def broker_page(visit: Visit) -> Response:
    return step_page(visit, "broker")


def set_broker(visit: Visit) -> Response:
    form, home = visit.form, visit.station.home
    if form.text("action") == "off":
        with as_owner(visit, "change its settings"):
            change_settings(home, visit.vault, {"mqtt": None})
        return done(visit, "broker", "Monitoring is off.")
    authority = b"".join(authority_pem(*file) for file in form.uploads("authority").items())
    settings = {
        "host": form.required("host", "broker's name"),
        "port": int(number(visit, "port", "port", 1, 65535)) if form.text("port") else None,
        "tls": bool(form.text("tls") or authority),
        "username": form.text("username") or None,
        "home_assistant": bool(form.text("home_assistant")),
    }
    test, password = form.text("action") != "untested", form.exact("password")
    with as_owner(visit, "change its settings"):
        choose_broker(
            home, visit.vault, settings, password=password, authority=authority, test=test
        )
    return done(visit, "broker", "The broker answered, and is saved." if test else "It is saved.")
