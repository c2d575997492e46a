"""Takes one session at a time from fitting to its result."""

import logging
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Literal, Self

from analysis.errors import AnalysisError
from device.headset import HeadsetError
from display.screen import DisplayError, Screen, Slide
from display.window import WindowScreen
from service.ground.clock import Clock, RealClock, in_background
from service.ground.errors import StationError
from service.languages.messages import Text
from service.languages.words import ENGLISH, Words
from service.machine.wifi import Wifi
from service.session.entries import Action
from service.session.plan import Plan
from service.session.readiness import Check
from service.session.rig import Rig
from service.session.runner import Runner
from service.session.session import Session, require_stage
from service.session.status import publish
from service.settings.home import Home
from service.station.idle_screen import BLANK, IdleScreen
from service.station.mailbox import Mailbox
from service.station.obstacles import obstacles
from service.station.view import View
from service.station.worker import Worker
from service.status.model import State
from service.status.publisher import Publisher
from service.vault import Vault, station_lock

EXPLAINED_ERRORS = (StationError, HeadsetError, DisplayError, AnalysisError)
_REFRESH_S = 0.25
# From here on the worker loads its libraries, so that the result need not wait for them.
_NEARLY_DONE = 0.9
_IDLE_S = 0.1
# Opening a screen or reading a long recording for replay takes several seconds.
_STALLED_S = 45.0


class Station:
    """Its own thread works the screen and the headset; any thread may call the public methods."""

    def __init__(self, home: Home, clock: Clock | None = None, screen: Screen | None = None):
        self.home = home
        self.clock = clock or RealClock()
        self.vault: Vault | None = None
        self.view = View()
        self.worker = Worker()
        self.wifi = Wifi(home.folder)
        self._given_screen = screen
        # The settings that the screen and the publisher were made with.
        self._config = home.config
        self._lent = False
        self._idle = IdleScreen(screen or WindowScreen(home.config.screen), self.clock)
        self._refresh_s = -math.inf
        self._notice: Slide | None = BLANK
        # Of the person who is being tested, or was last.
        self._words = ENGLISH
        self._address = ""
        self._presenting = False
        self._publisher = Publisher(home.config.mqtt, home.config.station.name, home.folder)
        self._state: State = "idle"
        self._session: Session | None = None
        self._rig: Rig | None = None
        self._runner: Runner | None = None
        self._analysing: Future[object] | None = None
        self._retired: list[Vault] = []
        self._closing = False
        self._beat_s = self.clock.now()
        self._thread = threading.Thread(target=self._loop, name="station", daemon=True)
        self._mailbox = Mailbox(self._thread.is_alive)
        self._held = ExitStack()

    def __enter__(self) -> Self:
        self._held.enter_context(station_lock(self.home.folder))
        self._publishing = self._held.enter_context(ExitStack())
        self._publishing.enter_context(self._publisher)
        self._held.callback(self.worker.close)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        """A running session is suspended, and can be resumed."""
        self._closing = True
        self._thread.join()
        self._held.close()

    def alive(self) -> bool:
        return self._thread.is_alive() and self.clock.now() - self._beat_s < _STALLED_S

    def unlock(self, vault: Vault) -> None:
        """Take over an open vault; from now on its examiner is the one who acts."""
        self._call(lambda: self._swap_vault(vault))

    def lock(self) -> None:
        """Forget the vault's key; a running session keeps it until it ends."""
        self._call(lambda: self._swap_vault(None))

    def show(self, notice: Slide) -> None:
        """Set what the screen shows between sessions."""
        self._notice = notice
        self._mailbox.post(self._show_notice)

    def show_waiting(self, address: str, words: Words) -> None:
        """Ask the person to wait, in these words until a session brings its own."""
        self._notice, self._address, self._words = None, address, words
        self._mailbox.post(self._show_notice)

    def present_consent(self, words: Words) -> None:
        slide = words.slide(Text.CONSENT, title=Text.CONSENT_TITLE, hint=Text.CONSENT_HINT)
        self.present(slide)
        self._words = words

    def present(self, slide: Slide, pictures: Mapping[str, bytes] | None = None) -> None:
        """Show the person something before their test, until `dismiss`."""
        self._call(lambda: self._present(slide, pictures))

    def dismiss(self) -> None:
        if self._presenting:
            self._call(self._show_notice)

    def obstacles(self, plan: Plan) -> list[Check]:
        """Why this test could not run. Nobody should be asked to consent to such a one."""
        return obstacles(self.home, plan, self._idle)

    @contextmanager
    def borrowed(self, *, screen: bool = False) -> Iterator[Screen]:
        """Keep tests from beginning; afterwards, follow whatever the settings have become.

        With `screen`, the borrower may open and close the screen that is yielded.
        """
        self._call(self._lend)
        try:
            yield self._idle.screen
        finally:
            self._call(lambda: self._take_back(reopen=screen))

    def fit(self, session_id: str) -> None:
        """Connect the headset for a session that is ready to start or to resume."""
        self._call(lambda: self._fit(session_id))

    def start(self) -> None:
        """Start or resume the session being fitted. Raises StationError on a blocking check."""
        self._call(self._start)

    def leave(self) -> None:
        """Stop fitting or running, and leave the session to be resumed."""
        self._call(lambda: self._runner.suspend() if self._runner else self._stop_fitting())
        while self._runner:
            self.clock.tick()

    def control(self, action: Literal["pause", "rest", "resume"]) -> None:
        self._call(lambda: self._control(action))

    def note(self, session_id: str, text: str) -> None:
        """Into the journal; or, once that is sealed, as a signed addition."""
        # The result is the journal's last entry, so a note cannot go in while it is computed.
        while self._analysing and self.view.session == session_id:
            self.clock.tick()
        self._call(lambda: self._note(session_id, text))

    def end(self, session_id: str) -> None:
        """Show no more trials, and analyse what a started session holds."""
        self._call(lambda: self._end(session_id))

    def withdraw(self, session_id: str, *, erase: bool) -> None:
        """Record that consent is withdrawn, at any stage, and erase the session if asked."""
        if self.view.session == session_id:
            self.leave()
        while self._analysing:
            self.clock.tick()
        self._call(lambda: self._withdraw(session_id, erase))

    def _call(self, work: Callable[[], None]) -> None:
        def job() -> None:
            work()
            self._refresh()

        self._mailbox.call(job)

    def _loop(self) -> None:
        try:
            while not self._closing:
                try:
                    self._turn()
                except Exception as error:
                    self._fail(error)
        finally:
            self._release("stopped")
            self._swap_vault(None)
            self._idle.screen.close()

    def _turn(self) -> None:
        if self._runner:
            self._run(self._runner)
            return
        if self.clock.real and not self._session:
            self._mailbox.wait(_IDLE_S)
        else:
            self.clock.tick()
        if not self._lent:
            self._idle.tend()
        if self._rig:
            self._rig.screen_info = self._idle.info
            self._rig.acquisition.pump()
        if self._analysing and self._analysing.done():
            self._analysing.result()
            self._release("finished")
        self._tick()

    def _tick(self) -> None:
        self._beat_s = self.clock.now()
        self._mailbox.serve()
        if self._closing and self._runner:
            self._runner.suspend()
        if self._beat_s >= self._refresh_s:
            self._refresh()

    def _refresh(self) -> None:
        self._refresh_s = self.clock.now() + _REFRESH_S
        progress = self._runner.progress if self._runner else None
        state = progress.state if progress else self._state
        view = View(
            state=state if self.vault or self._session else "locked",
            session=self._session.id if self._session else self.view.session,
            failure=self.view.failure if state == "failed" else None,
            screen_problem=self._idle.problem,
            broker_problem=self._publisher.problem,
            progress=progress,
        )
        self.view = view.with_headset(self._rig) if self._rig else view
        self.worker.tend(expecting=progress is not None and progress.fraction >= _NEARLY_DONE)
        publish(self._publisher, view.state, self._rig, progress)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, EXPLAINED_ERRORS):
            failure = str(error)
        else:
            # An exception's own words could hold case data, so the log gets only its kind.
            logging.getLogger(__name__).error("A session failed: %s", type(error).__name__)
            failure = f"The station met a fault ({error!r}). The session can be resumed."
        self.view = replace(self.view, failure=failure)
        with suppress(StationError):
            self._release("failed")

    def _present(self, slide: Slide, pictures: Mapping[str, bytes] | None) -> None:
        if self._session:
            raise StationError("The screen is in use for a test. Finish or stop that first.")
        self._require_not_lent()
        if self._idle.problem:
            raise StationError(self._idle.problem)
        self._presenting = True
        self._idle.show(slide, pictures)

    def _show_notice(self) -> None:
        self._presenting = False
        if not (self._runner or self._lent):
            notice = self._notice or self._words.slide(Text.WAIT, hint=self._address)
            self._idle.show(BLANK if self._rig else notice)

    def _require_not_lent(self) -> None:
        if self._lent:
            raise StationError("The station is being set up or checked. Try again in a moment.")

    def _lend(self) -> None:
        if self._session:
            raise StationError("A test is under way. Finish or stop it first.")
        self._require_not_lent()
        self._lent = True

    def _take_back(self, *, reopen: bool) -> None:
        self._lent = False
        before, after = self._config, self.home.config
        self._config = after
        if reopen or after.screen != before.screen:
            self._idle.reopen(self._given_screen or WindowScreen(after.screen))
        self._show_notice()
        # A new password changes no setting, so any reading of the settings counts.
        if after is not before and (after.mqtt or before.mqtt):
            self._publishing.close()
            self._publisher = Publisher(after.mqtt, after.station.name, self.home.folder)
            self._publishing.enter_context(self._publisher)

    def _swap_vault(self, vault: Vault | None) -> None:
        if self._state == "fitting" and not self._runner:
            self._stop_fitting()
        if self.vault:
            self._retired.append(self.vault)
        self.vault = vault
        if self._session and vault:
            self._session.vault = vault
        if not self._session:
            self._release("idle")

    def _unlocked(self) -> Vault:
        if self.vault is None:
            raise StationError("The station is locked. Sign in first.")
        return self.vault

    @contextmanager
    def _opened(self, session_id: str) -> Iterator[Session]:
        vault = self._unlocked()
        if self._session and self._session.id == session_id:
            yield self._session
        else:
            with Session.reopen(vault, session_id, self.clock) as session:
                yield session

    def _take(self, session_id: str, state: State) -> Session:
        if self._runner or self._analysing:
            raise StationError("Another test is under way. Stop it first.")
        self._require_not_lent()
        self._release("idle")
        self._session = Session.reopen(self._unlocked(), session_id, self.clock)
        self._session.worker = self.worker
        self._state = state
        return self._session

    def _fit(self, session_id: str) -> None:
        session = self._take(session_id, "fitting")
        try:
            record = session.record()
            require_stage(record, "ready", "started")
            self._rig = Rig(self.home, record.plan, record.pictures, self.clock, self._idle.screen)
        except Exception:
            self._release("idle")
            raise
        self._rig.screen_info, self._words = self._idle.info, record.plan.words
        self._show_notice()

    def _stop_fitting(self) -> None:
        if self._state == "fitting":
            self._release("idle")

    def _start(self) -> None:
        if self._runner or not (self._rig and self._session):
            raise StationError("No test is waiting to start. Fit the headset first.")
        self._rig.require_ready()
        self._runner = Runner(self._session, self._rig, self._tick)
        self._state = "running"

    def _run(self, runner: Runner) -> None:
        assert self._session is not None
        if runner.run():
            self._release_rig()
            self._analyse(self._session)
            self._idle.show(self._words.slide(Text.OVER, title=Text.THANKS))
        else:
            self._release("stopped")

    def _analyse(self, session: Session) -> None:
        self._state = "analysing"
        self._analysing = in_background(self.clock, session.finish)

    def _control(self, action: Literal["pause", "rest", "resume"]) -> None:
        if not (self._runner and self._session):
            raise StationError("No test is running. Resume it from the list of sessions.")
        self._act(self._session.id, action)
        if action == "resume":
            self._runner.resume()
        else:
            self._runner.pause(rest=action == "rest")

    def _act(self, session_id: str, action: str, text: str = "") -> None:
        with self._opened(session_id) as session:
            fields = {"action": action, "examiner": self._unlocked().examiner, "text": text}
            session.act(Action.model_validate(fields))

    def _note(self, session_id: str, text: str) -> None:
        vault = self._unlocked()
        if vault.seal_of(session_id):
            vault.additions.add(session_id, "note", {"text": text})
        else:
            self._act(session_id, "note", text)

    def _end(self, session_id: str) -> None:
        if self._runner and self._session and self._session.id == session_id:
            self._act(session_id, "end")
            self._runner.end()
            return
        session = self._take(session_id, "analysing")
        try:
            record = session.record()
            require_stage(record, "started", "finished")
            if not record.complete:
                session.act(record.ending(self._unlocked().examiner))
        except Exception:
            self._release("idle")
            raise
        self._analyse(session)

    def _withdraw(self, session_id: str, erase: bool) -> None:
        vault = self._unlocked()
        row = vault.session(session_id)
        if row.state == "open":
            with self._opened(session_id) as session:
                session.withdraw()
        else:
            # The journal is signed and closed, so only the log can say so.
            vault.log("withdrawn", session_id)
        if erase:
            vault.erase(session_id, "Consent was withdrawn.")

    def _release_rig(self) -> None:
        rig, self._rig = self._rig, None
        try:
            if rig:
                # The runner may have reopened the screen.
                self._idle.info = rig.screen_info
                rig.acquisition.close()
        finally:
            self._runner = None

    def _release(self, state: State) -> None:
        session, self._session, self._analysing = self._session, None, None
        self._state = state
        try:
            self._release_rig()
        finally:
            if session:
                session.close()
                self._show_notice()
            while self._retired:
                self._retired.pop().close()
