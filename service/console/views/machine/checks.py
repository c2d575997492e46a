"""What uses the person's screen: the buttons, the lag, the doctor's checks, and practice."""

from contextlib import closing

from starlette.responses import Response

from device.connections import button_devices
from service.console.views.machine.guide import as_owner, asked, done, step_page
from service.console.visit import Visit
from service.files.stimuli import read_stimuli
from service.ground.errors import InputError, StationError
from service.protocols import DEFAULT_PROTOCOL, PROTOCOLS, example_file
from service.protocols.protocol import STOP_KEYS
from service.session.lag import discard_lags, stored_lags
from service.session.plan import make_plan
from service.session.session import Session
from service.settings.config import Simulation, validated
from service.upkeep import buttons
from service.upkeep.calibration import calibrate
from service.upkeep.changes import choose_buttons
from service.upkeep.doctor import Diagnosis, diagnose

FLASHES = 60
# Where each check is put right, by the first word of its name.
_MENDED_AT = {
    "Headset": "headset",
    "Channels": "headset",
    "Bluetooth": "headset",
    "Buttons": "buttons",
    "Lag": "lag",
    "Broker": "broker",
}


def buttons_page(visit: Visit) -> Response:
    own = visit.station.home.config.protocols.get("three-stimulus", {})
    rules = PROTOCOLS["three-stimulus"].model_validate(own).model_dump()
    keys = rules["target_keys"], rules["other_keys"]
    return step_page(visit, "buttons", devices=button_devices(), keys=keys, press_s=buttons.PRESS_S)


def set_buttons(visit: Visit) -> Response:
    with as_owner(visit, "change its buttons", screen=True) as screen:
        if visit.form.text("action") == "usual":
            choose_buttons(visit.station.home, visit.vault, None)
            return done(visit, "buttons", "The usual buttons are in use.")
        keys: list[str] = []
        with closing(screen):
            screen.open()
            for side in ("left", "right"):
                key = buttons.ask_for_press(screen, f"Press the {side} button.")
                if key is None:
                    raise StationError("No press came. Check the cable, and try again.")
                if key in (*keys, *STOP_KEYS):
                    raise InputError(
                        "Those are not two buttons of their own: one was pressed twice, or stops "
                        "a test. Try again with others."
                    )
                keys.append(key)
        choose_buttons(visit.station.home, visit.vault, keys)
    return done(visit, "buttons", "Both buttons work, and are saved.")


def lag_page(visit: Visit) -> Response:
    lags, problem = asked(lambda: stored_lags(visit.station.home.folder))
    return step_page(visit, "lag", lags=lags, problem=problem)


def set_lag(visit: Visit) -> Response:
    home, channel = visit.station.home, visit.form.text("channel") or None
    if visit.form.text("action") == "discard":
        with as_owner(visit, "discard its lag"):
            visit.vault.log("lag-discarded")
            discard_lags(home.folder)
        return done(visit, "lag", "The lag now counts as unmeasured.", stay=True)
    with as_owner(visit, "measure its lag", screen=True) as screen:
        made = calibrate(home, channel=channel, flashes=FLASHES, lent=screen)
        figures = f"{made.lag.lag_ms:.1f} ms, with a jitter of {made.lag.jitter_ms:.1f} ms"
        visit.vault.log("lag-measured", detail={"lag": figures, "for": made.stored_for})
    notice = " ".join([f"The lag is {figures}.", *made.warnings])
    return done(visit, "lag", notice, stay=bool(made.warnings))


def checks_page(visit: Visit, found: Diagnosis | None = None) -> Response:
    return step_page(visit, "checks", found=found, mended_at=_MENDED_AT)


def run_checks(visit: Visit) -> Response:
    with visit.station.borrowed(screen=True) as screen:
        return checks_page(visit, diagnose(visit.station.home, lent=screen))


def practice_page(visit: Visit) -> Response:
    return step_page(visit, "practice")


def begin_practice(visit: Visit) -> Response:
    """Whatever the headset, the plan itself names the simulated person."""
    visit.require_no_test("practising")
    person = validated(Simulation, {"subject": visit.form.text("subject")}, "The practice")
    stimuli, config = read_stimuli(example_file(DEFAULT_PROTOCOL)), visit.station.home.config
    plan = make_plan(stimuli, config, case="Practice", subject="Simulated", simulation=person)
    with Session.create(visit.vault, plan, stimuli.pictures, visit.station.clock) as session:
        return visit.go(f"/sessions/{session.id}")
