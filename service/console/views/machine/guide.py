"""The set-up pages as a guide at first use, and what they all share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from starlette.responses import Response

from display.screen import Screen
from service.console.visit import Visit
from service.ground.errors import InputError, StationError

T = TypeVar("T")

STEPS = {
    "clock": "Clock",
    "headset": "Headset",
    "room": "Room",
    "buttons": "Buttons",
    "lag": "Lag",
    "wifi": "Wi-Fi",
    "broker": "Monitoring",
    "checks": "Checks",
    "practice": "Practice",
}
_GUIDED = "?guide=1"


def step_page(visit: Visit, step: str, **values: Any) -> Response:
    guided = _GUIDED if "guide" in visit.request.query_params else ""
    return visit.page(
        f"machine/{step}",
        guide_steps=STEPS,
        here=step,
        address=f"/setup/{step}{guided}",
        guided=guided,
        onward=_after(step),
        owner=visit.vault.keys.is_owner,
        config=visit.station.home.config,
        **values,
    )


def done(visit: Visit, step: str, notice: str, *, stay: bool = False) -> Response:
    """In the guide, go on to the next step."""
    if "guide" not in visit.request.query_params:
        return visit.go(f"/setup/{step}", notice)
    return visit.go(f"/setup/{step}{_GUIDED}" if stay else _after(step), notice)


@contextmanager
def as_owner(visit: Visit, doing: str, *, screen: bool = False) -> Iterator[Screen]:
    """No test can begin until this ends, and then the station follows its settings."""
    visit.vault.keys.require_owner(doing)
    with visit.station.borrowed(screen=screen) as lent:
        yield lent


def asked(ask: Callable[[], T]) -> tuple[T | None, str]:
    """The answer, or why there is none. A page is still of use without one of the services."""
    try:
        return ask(), ""
    except StationError as error:
        return None, str(error)


def number(visit: Visit, name: str, label: str, least: float, most: float) -> float:
    try:
        value = float(visit.form.text(name).replace(",", "."))
    except ValueError:
        value = least - 1
    if not least <= value <= most:
        raise InputError(f"Give the {label} as a number from {least:g} to {most:g}.")
    return value


def _after(step: str) -> str:
    later = list(STEPS)[list(STEPS).index(step) + 1 :]
    return f"/setup/{later[0]}{_GUIDED}" if later else "/"
