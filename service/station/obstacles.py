"""What would keep a test from running, as far as can be told before the headset is on."""

from collections.abc import Iterator

from device.headset import HeadsetError
from device.profiles import make_headset
from service.session.plan import Plan
from service.session.readiness import Check, check_buttons, check_channels, check_disk, failed_with
from service.settings.home import Home
from service.station.idle_screen import IdleScreen


def obstacles(home: Home, plan: Plan, idle: IdleScreen) -> list[Check]:
    return [check for check in _checks(home, plan, idle) if check.blocking]


def _checks(home: Home, plan: Plan, idle: IdleScreen) -> Iterator[Check]:
    screen, headset = idle.info, None
    if problem := plan.rules.screen_problem(screen) if screen else idle.problem:
        yield failed_with("Screen", problem)
    if screen:
        yield check_buttons(screen)
    if not plan.simulated:
        try:
            headset = make_headset(home.config.headset).info
        except HeadsetError as error:
            yield failed_with("Headset", error)
        else:
            yield check_channels(headset, plan.analysis)
    yield check_disk(home.folder, headset)
