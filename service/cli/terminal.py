"""Conducting a session from the terminal, as `demo`, `run` and `resume` all do."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

import click

from device.headset import HeadsetError
from display.virtual import VirtualScreen
from display.window import WindowScreen
from service.cli.output import say
from service.cli.progress import progress_bar
from service.ground.clock import Clock, RealClock, VirtualClock
from service.ground.errors import InputError, StationError
from service.languages.messages import Text
from service.session.plan import Plan
from service.session.result import Result
from service.session.rig import QUALITY_S, Rig
from service.session.runner import STOP_KEY_NOTICE, Runner
from service.session.session import Session
from service.session.standards import ATTESTABLE
from service.session.status import publish
from service.settings.home import Home
from service.status.publisher import Publisher
from service.status.settings import MqttSettings
from service.vault import Vault, station_lock

consent_option = click.option(
    "--consent", is_flag=True, help="The person has heard the consent statement and agreed."
)
attest_option = click.option(
    "--attest", is_flag=True, help="You held the interview, and vouch for standards 3-9 and 19."
)
_REPORT_S = 0.1


def require_consent(plan: Plan, given: bool) -> None:
    if given or plan.simulation:
        return
    words = plan.words
    for caution in words.cautions:
        say(f"Warning: {caution}")
    say(f"Read this to the person:\n\n{words(Text.CONSENT)}\n")
    if gloss := words.consent_gloss:
        say(f"{gloss}\n")
    if not sys.stdin.isatty():
        raise InputError("A test needs recorded consent. Once the person agrees, give --consent.")
    if not click.confirm("Does the person agree?", err=True):
        raise StationError("The person did not consent, so nothing was recorded.")


def run_new(
    home: Home,
    vault: Vault,
    plan: Plan,
    pictures: Mapping[str, bytes],
    *,
    fast: bool,
    attest: bool = False,
    windowed: bool = False,
    broker: MqttSettings | None = None,
) -> Result:
    """Consent must have been given. Nothing is stored until headset and screen prove fit."""
    clock = VirtualClock() if fast else RealClock()
    with (
        station_lock(home.folder),
        _ready_rig(home, plan, pictures, clock, windowed, broker) as (rig, publisher),
        Session.create(vault, plan, pictures, clock) as session,
    ):
        return _conduct(session, rig, publisher, attest)


def run_again(home: Home, session: Session, *, attest: bool) -> Result:
    record = session.record()
    with _ready_rig(home, record.plan, record.pictures, session.clock) as (rig, publisher):
        return _conduct(session, rig, publisher, attest)


@contextmanager
def _ready_rig(
    home: Home,
    plan: Plan,
    pictures: Mapping[str, bytes],
    clock: Clock,
    windowed: bool = False,
    broker: MqttSettings | None = None,
) -> Iterator[tuple[Rig, Publisher]]:
    config = home.config
    settings = config.screen.model_copy(update={"fullscreen": False}) if windowed else config.screen
    screen = WindowScreen(settings) if clock.real else VirtualScreen(clock.now)
    rig = Rig(home, plan, pictures, clock, screen)
    with ExitStack() as held:
        publisher = Publisher(broker or config.mqtt, config.station.name, home.folder)
        held.enter_context(publisher)
        held.callback(screen.close)
        held.callback(rig.acquisition.close)
        publish(publisher, "preparing")
        try:
            rig.acquisition.connect()
            rig.open_screen()
            while rig.acquisition.received_s < QUALITY_S:
                clock.tick()
                rig.acquisition.pump()
                if rig.acquisition.problem:
                    raise HeadsetError(rig.acquisition.problem)
            rig.require_ready()
            for check in rig.checks():
                if not check.ok:
                    say(f"Warning: {check.message}")
            if broker_problem := publisher.problem:
                say(f"Warning: {broker_problem}")
            yield rig, publisher
        except Exception as error:
            publish(publisher, "stopped" if isinstance(error, _SuspendedError) else "failed")
            raise
        if publisher.problem and not broker_problem:
            say(f"Warning: {publisher.problem}")


class _SuspendedError(StationError):
    pass


def _conduct(session: Session, rig: Rig, publisher: Publisher, attest: bool) -> Result:
    if session.record().stage == "planned":
        session.consent()
    if attest and session.record().stage == "consented":
        session.interview(attested=ATTESTABLE, targets_checked=True)
    say(f"Session {session.id}")
    resume = f"Nothing recorded is lost: `cit resume {session.id}` goes on from here."
    # The demo's throwaway vault has no key slots, and is deleted on exit.
    if not session.vault.keys.all():
        resume = "With --home it would have been kept."
    with progress_bar("Starting") as show:
        watcher = _Watcher(rig, publisher, show)
        runner = Runner(session, rig, lambda: watcher.look(runner))
        try:
            with _suspend_on_signals(runner):
                finished = runner.run()
        except StationError as error:
            raise StationError(f"{error} {resume}") from error
        if not finished:
            raise _SuspendedError(f"The session was stopped. {resume}")
        rig.acquisition.close()
        rig.screen.close()
        publish(publisher, "analysing", progress=runner.progress)
        show("Analysing", None)
        result = session.finish()
    publish(publisher, "finished", progress=runner.progress)
    return result


class _Watcher:
    """Tells the examiner and the broker how the session is going."""

    def __init__(
        self, rig: Rig, publisher: Publisher, show: Callable[[str, float | None], None]
    ) -> None:
        self._rig, self._publisher, self._show = rig, publisher, show
        self._due_s = 0.0
        self._notice = ""

    def look(self, runner: Runner) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + _REPORT_S
        progress = runner.progress
        if progress.notice and progress.notice != self._notice:
            say(("Paused: " if progress.state == "paused" else "Warning: ") + progress.notice)
        self._notice = progress.notice
        # With no console there is nobody to resume a pause.
        if progress.notice == STOP_KEY_NOTICE:
            runner.suspend()
        rejected = sum(progress.rejected.values())
        self._show(f"{progress.trials} trials, {rejected} rejected", progress.fraction)
        publish(self._publisher, progress.state, self._rig, progress)


@contextmanager
def _suspend_on_signals(runner: Runner) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(number, lambda *_: runner.suspend()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
