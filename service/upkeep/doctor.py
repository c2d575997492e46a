"""Checks every part of the station, and says what to put right."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace

from analysis.settings import AnalysisSettings
from device.clock import SampleClock
from device.connections import Connection, bluetooth_blocked, paired_devices, serial_ports
from device.headset import Headset, HeadsetError, HeadsetInfo
from device.profiles import make_headset
from device.quality import signal_quality
from display.screen import DisplayError, Screen
from display.window import WindowScreen
from service.ground.errors import StationError
from service.session import readiness
from service.session.acquisition import SILENCE_S
from service.session.readiness import Check, failed, failed_with, passed
from service.settings.config import Config
from service.settings.home import Home
from service.status.broker import broker_problem
from service.upkeep.buttons import PRESS_S, ask_for_press
from service.vault import station_lock

LISTEN_S = 4.0

Say = Callable[[str], None]


@dataclass(frozen=True)
class Diagnosis:
    checks: list[Check]
    serial_ports: list[Connection]
    bluetooth_devices: list[Connection]
    bluetooth_problem: str | None

    @property
    def failures(self) -> list[str]:
        return [check.name for check in self.checks if check.blocking and not check.ok]


def diagnose(
    home: Home, *, buttons: bool = False, say: Say = lambda _: None, lent: Screen | None = None
) -> Diagnosis:
    """With `buttons`, also ask for a press. `say` is told what is being waited for.

    A running station must have `lent` its screen.
    """
    # A running station must keep its headset and screen. None can run in an unwritable folder.
    in_reach = home.folder.is_dir() and os.access(home.folder, os.W_OK)
    with station_lock(home.folder) if in_reach and not lent else nullcontext():
        checks = list(_checks(home, lent or WindowScreen(home.config.screen), buttons, say))
    try:
        return Diagnosis(checks, serial_ports(), paired_devices(), None)
    except HeadsetError as error:
        return Diagnosis(checks, serial_ports(), [], str(error))


def _checks(home: Home, screen: Screen, buttons: bool, say: Say) -> Iterator[Check]:
    config = home.config
    info = None
    if config.headset.mac_address and (problem := bluetooth_blocked()):
        yield failed_with("Bluetooth", problem)
    if config.headset.profile in ("simulated", "replay"):
        yield _check_stand_in(home)
    else:
        try:
            headset = make_headset(config.headset)
            info = headset.info
            yield from _check_headset(headset, config, say)
        except HeadsetError as error:
            yield failed_with("Headset", error)
    yield from _check_screen(home, screen, info, buttons, say)
    yield readiness.check_disk(home.folder, info)
    if config.mqtt is None:
        yield passed("Broker", "None is configured, and none is needed.")
    elif problem := broker_problem(config.mqtt, home.folder):
        yield failed_with("Broker", problem)
    else:
        yield passed("Broker", "Connected.")


def _check_stand_in(home: Home) -> Check:
    from service.recordings import read_recording

    settings = home.config.headset
    if settings.profile == "replay" and settings.recording:
        try:
            read_recording(home.folder / settings.recording)
        except StationError as error:
            return failed_with("Headset", error)
    return readiness.warned(
        "Headset",
        f'The profile is "{settings.profile}", so results are marked as simulated.',
        "To test a person, choose a real headset.",
    )


def _check_headset(headset: Headset, config: Config, say: Say) -> Iterator[Check]:
    info = headset.info
    analysis = AnalysisSettings.model_validate(config.analysis)
    yield readiness.check_channels(info, analysis)
    say(f"Listening to the {info.name} ...")
    with closing(headset):
        headset.open()
        time.sleep(LISTEN_S)
        samples = headset.read()
    if samples.arrival_s[-1] - samples.arrival_s[0] < LISTEN_S - SILENCE_S:
        raise HeadsetError(f"The {info.name} fell silent. Check its battery and its distance.")
    yield passed("Headset", f"{info.name}, {len(info.channels)} channels at {info.rate_hz:g} Hz.")
    clock = SampleClock(info)
    clock.add(samples.counter, samples.arrival_s)
    yield readiness.check_link(clock.summary())
    yield from readiness.check_battery(samples.battery_percent)
    mains_hz = config.station.mains_hz
    qualities = signal_quality(samples.data_uv, info, mains_hz, samples.impedance_kohm)
    yield from readiness.check_signal(info, qualities, analysis)


def _check_screen(
    home: Home, screen: Screen, headset: HeadsetInfo | None, buttons: bool, say: Say
) -> Iterator[Check]:
    try:
        with closing(screen):
            info = screen.open()
            found = readiness.check_buttons(info)
            if buttons and found.ok:
                found = _ask_for_press(screen, found, say)
    except DisplayError as error:
        yield failed_with("Screen", error)
        yield readiness.warned("Buttons", "Not checked.", "They are read through the screen.")
        return
    yield readiness.check_screen(info)
    yield found
    if headset:
        yield readiness.check_lag(home.folder, info, headset)


def _ask_for_press(screen: Screen, found: Check, say: Say) -> Check:
    say("Press one of the person's buttons ...")
    if key := ask_for_press(screen, "Press any button."):
        return replace(found, detail=f'{found.detail} Pressed: "{key}".')
    return failed(
        "Buttons",
        f"No press came in {PRESS_S:.0f} s.",
        "Check the cable, and that the station's window has the keyboard.",
    )
