"""The one runner: shows any protocol's steps, judges each trial, and journals as it goes."""

from collections.abc import Callable
from typing import TypeVar

from analysis.recording import Cause
from display.screen import DisplayError, Event, Onset, Press, Slide
from service.ground.clock import in_background
from service.ground.errors import StationError
from service.languages.messages import Text
from service.protocols.protocol import STOP_KEYS
from service.protocols.steps import Outcome, Script, Step
from service.session.entries import Action, Message, Shown
from service.session.rig import Rig
from service.session.session import Session, may_stop, require_stage
from service.session.showing import Showing
from service.session.tally import Progress, Tally

T = TypeVar("T")
STOP_KEY_NOTICE = "The person pressed the stop key."
# EEG that a new link needs before its clock and the online filter can be trusted.
_SETTLE_S = 3.0
# The sample clock's estimate of the newest sample may be a little ahead.
_MARGIN_S = 0.02
_RETRY_S = 1.0
_WALL_STEP_S = 0.5


class Runner:
    """`run` blocks; `pause`, `resume`, `end` and `suspend` may be called from other threads.

    `on_tick` is called on every turn of the loop, and should be quick.
    """

    def __init__(
        self, session: Session, rig: Rig, on_tick: Callable[[], None] = lambda: None
    ) -> None:
        self._session, self._rig, self._clock, self._on_tick = session, rig, rig.clock, on_tick
        self._record = session.record()
        require_stage(self._record, "consented", "ready", "started")
        self._rules = self._record.plan.rules
        self._settings = self._record.analysis
        self._duration_s = self._rules.duration_s(self._record.design.rows)
        words = self._record.plan.words
        self._paused = words.slide(Text.PAUSED, title=Text.PAUSED_TITLE)
        self._resting = words.slide(Text.RESTING, title=Text.REST)
        self._tally = Tally()
        self._step: Step | None = None
        self._fraction = 0.0
        self._briefing: Step | None = None
        self._rebrief = self._reading_again = False
        self._pause: tuple[str, Slide] | None = None
        self._ended = self._record.complete
        self._suspended = False
        self._screen_problem: str | None = None
        self._wall_offset_s = self._read_wall_offset()

    def pause(self, notice: str = "Paused by the examiner.", *, rest: bool = False) -> None:
        self._pause = (notice, self._resting if rest else self._paused)

    def resume(self) -> None:
        self._pause = None

    def end(self) -> None:
        """Show no more trials; what has been recorded will be analysed."""
        self._ended = True

    def suspend(self) -> None:
        """Return from `run`, leaving the session to be resumed."""
        self._suspended = True

    @property
    def progress(self) -> Progress:
        pause = self._pause
        reason = self._fault or (pause[0] if pause else "")
        resting = pause[1] is self._resting if pause else self._step and self._step.kind == "rest"
        return Progress(
            state="resting" if resting and not self._fault else "paused" if reason else "running",
            notice=reason or self._tally.warning,
            fraction=self._fraction,
            time_left_s=(1 - self._fraction) * self._duration_s,
            trials=self._tally.trials,
            rejected=dict(self._tally.rejected),
            accuracy=self._tally.accuracy,
            part=self._tally.part,
            practice=self._tally.practice,
            waiting=self._tally.waiting or self._reading_again,
        )

    def run(self) -> bool:
        """Return True when the session is ready for its result, False when it was suspended."""
        script = self._rules.script(self._record.design)
        self._replay(script)
        if self._step is None or self._ended:
            return True
        self._lag_s = self._rig.begin(self._session, self._record)
        try:
            while self._step is not None and self._wait_until_ready():
                if self._rebrief and self._briefing and self._step.timed:
                    self._reading_again = True
                    self._rebrief = self._show(self._briefing) is None
                    self._reading_again = False
                elif shown := self._perform(self._step):
                    self._rig.acquisition.flush()
                    self._session.write("step", shown)
                    self._tally.add(shown)
                    self._advance(script, shown.outcome)
        finally:
            self._rig.acquisition.flush()
        if not self._ended:
            self._session.act(Action(action="complete" if self._step is None else "suspend"))
        return self._ended or self._step is None

    def _advance(self, script: Script, outcome: Outcome | None) -> None:
        try:
            self._step = next(script) if outcome is None else script.send(outcome)
        except StopIteration:
            self._step, self._fraction = None, 1.0
            return
        self._tally.begin(self._step)
        self._fraction = max(self._fraction, self._step.progress or 0)
        if self._step.kind == "briefing":
            self._briefing, self._rebrief = self._step, False

    def _replay(self, script: Script) -> None:
        """Bring the script to where the journal ends, by telling it what happened."""
        self._advance(script, None)
        for shown in self._record.steps:
            if self._step is None or (self._step.kind, self._step.item) != (shown.kind, shown.item):
                raise StationError(
                    f"This session was begun by version {self._record.plan.version}, which ordered "
                    "trials differently. Resume it with that version, or end it as it stands."
                )
            self._tally.add(shown)
            self._advance(script, shown.outcome)
        self._rebrief = self._step is not self._briefing

    @property
    def _fault(self) -> str | None:
        return self._screen_problem or self._rig.acquisition.problem

    @property
    def _interrupted(self) -> bool:
        return bool(self._pause or self._ended or self._suspended or self._fault)

    def _wait_until_ready(self) -> bool:
        """Wait out a pause or a fault. Returns False if the session is not to go on."""
        give_up_s = retry_s = shown = None
        while not (self._ended or self._suspended):
            now_s = self._clock.now()
            if not self._interrupted and self._rig.acquisition.received_s >= _SETTLE_S:
                return True
            if self._interrupted:
                self._rebrief = self._step is not self._briefing
                slide = self._pause[1] if self._pause else self._paused
                if slide is not shown and self._play((slide,)):
                    shown = slide
                    self._session.write("message", Message.on(slide))
            if self._rig.acquisition.received_s and not self._screen_problem:
                give_up_s = None
            elif now_s > (give_up_s := give_up_s or now_s + self._rig.patience_s):
                raise StationError(self._fault or "The headset connects but sends no EEG.")
            if self._screen_problem and now_s >= (retry_s or now_s):
                self._reopen_screen()
                retry_s, shown = self._clock.now() + _RETRY_S, None
            self._tick()
        return False

    def _reopen_screen(self) -> None:
        try:
            self._await(self._rig.open_screen)
        except DisplayError as error:
            self._screen_problem = str(error)
        else:
            self._screen_problem = None

    def _perform(self, step: Step) -> Shown | None:
        """Returns None if the step was cut short and must be shown again."""
        if step.kind == "look":
            self._rig.acquisition.flush()
            stop = self._await(lambda: self._session.compute(may_stop))
            return Showing(step).shown(stop=stop)
        return self._show(step) if step.slides else Showing(step).shown()

    def _show(self, step: Step) -> Shown | None:
        showing = Showing(step)
        self._play(step.slides)
        while not (showing.done or self._interrupted):
            for event in self._tick(step):
                if echo := showing.take(event):
                    self._play((echo,))
        onset_s = showing.critical_onset_s
        if step.kind == "trial" and onset_s is not None:
            return showing.shown(self._verdict(showing, onset_s + self._lag_s))
        if not (showing.done and step is self._step):
            # No step is journalled for a message that is cut short, or a briefing that is repeated.
            for message in showing.messages:
                self._session.write("message", message)
        return showing.shown() if showing.done else None

    def _verdict(self, showing: Showing, onset_s: float) -> Cause | None:
        acquisition = self._rig.acquisition
        end_s = onset_s + self._settings.limits.after_s + _MARGIN_S
        # The next trial waits for the verdict, so a bursty link stretches the blank a little.
        while not (self._interrupted or acquisition.covers(end_s)):
            self._tick()
        if self._interrupted or not showing.done:
            return "interrupted"
        return "late-frame" if showing.late else acquisition.verdict(onset_s, self._settings)

    def _await(self, work: Callable[[], T]) -> T:
        future = in_background(self._clock, work)
        while not future.done():
            self._tick()
        return future.result()

    def _play(self, slides: tuple[Slide, ...]) -> bool:
        try:
            if not self._screen_problem:
                self._rig.screen.play(slides)
        except DisplayError as error:
            self._lose_screen(error)
        return not self._screen_problem

    def _lose_screen(self, error: DisplayError) -> None:
        self._screen_problem = str(error)
        self._session.act(Action(action="screen-lost", text=str(error)))

    def _tick(self, step: Step | None = None) -> list[Event]:
        """Let a moment pass, take in the EEG, and return what happened on the screen."""
        self._clock.tick()
        events: list[Event] = []
        try:
            if not self._screen_problem:
                events = self._rig.screen.poll()
        except DisplayError as error:
            self._lose_screen(error)
        if step and (participant := self._rig.participant):
            for event in events:
                if isinstance(event, Onset):
                    participant.watch(step, event)
            events = [*events, *participant.presses(self._clock.now())]
        if any(isinstance(event, Press) and event.key in STOP_KEYS for event in events):
            self._session.act(Action(action="stop-key"))
            self.pause(STOP_KEY_NOTICE)
        self._rig.acquisition.pump()
        self._watch_wall_clock()
        self._on_tick()
        return events

    def _read_wall_offset(self) -> float | None:
        before_s = self._clock.now()
        wall_s = self._clock.wall().timestamp()
        # A stall between the two readings would look like a step.
        return wall_s - before_s if self._clock.now() - before_s < 0.1 else None

    def _watch_wall_clock(self) -> None:
        offset_s = self._read_wall_offset()
        if offset_s is None:
            return
        if self._wall_offset_s and abs(step_s := offset_s - self._wall_offset_s) > _WALL_STEP_S:
            self._session.act(Action(action="clock-step", text=f"{step_s:+.1f} s"))
        self._wall_offset_s = offset_s
