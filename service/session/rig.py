"""The headset and screen of one session, and whether they are fit for it."""

from collections.abc import Mapping

from device.headset import Headset, HeadsetInfo
from device.profiles import make_headset
from device.quality import ChannelQuality, signal_quality
from device.replay import ReplayHeadset
from device.simulated import SimulatedHeadset
from device.stream import apply_montage
from display.screen import Screen, ScreenInfo
from service import __version__
from service.ground.clock import Clock
from service.ground.errors import InputError, StationError
from service.languages.drawing import drawing_problem
from service.protocols.protocol import Design
from service.session.acquisition import Acquisition
from service.session.earlier import earlier_warnings
from service.session.entries import Run
from service.session.lag import find_lag
from service.session.participant import Participant
from service.session.plan import Plan
from service.session.readiness import (
    Check,
    before_session,
    check_channels,
    check_link,
    failed,
    failed_with,
)
from service.session.record import Record, montage_of
from service.session.session import Session
from service.settings.home import Home

QUALITY_S = 3.0


class Rig:
    def __init__(
        self, home: Home, plan: Plan, pictures: Mapping[str, bytes], clock: Clock, screen: Screen
    ) -> None:
        self.clock = clock
        self.screen = screen
        self.screen_info: ScreenInfo | None = None
        self.patience_s = home.config.station.patience_s
        self.participant = plan.simulation and Participant(
            plan.simulation, Design(plan.rows, plan.seed), plan.analysis.mains_hz
        )
        self._home, self._plan, self._pictures = home, plan, pictures
        self.acquisition = Acquisition(self._headset(), clock)
        channels = check_channels(self.acquisition.headset.info, plan.analysis)
        if channels.blocking:
            raise InputError(channels.message)
        # The session may have been planned on another machine, and restored on this one.
        if problem := drawing_problem(plan.words.name, plan.words.texts.values()):
            raise StationError(problem)

    def _headset(self) -> Headset:
        if self._plan.replay:
            return self._replay(self._plan.replay)
        if self.participant:
            return SimulatedHeadset(self.participant.person, self.clock.now)
        return make_headset(self._home.config.headset)

    def _replay(self, path: str) -> Headset:
        from service.recordings import read_recording
        from service.recordings.units import unit_problem

        settings = self._home.config.headset
        # With a real headset configured, its channel names say nothing about a recording.
        ours = settings.profile in (None, "replay")
        names, eye_channel = (settings.channels, settings.eye_channel) if ours else (None, None)
        source = read_recording(self._home.folder / path)
        source = source if names else source.eeg()
        if problem := unit_problem(source):
            raise InputError(problem)
        info = HeadsetInfo(
            "Replay", source.channels, source.rate_hz, source.rail_uv, source.eye_channel
        )
        info, inputs = apply_montage(info, names, eye_channel)
        return ReplayHeadset(
            source.data_uv[inputs],
            info.channels,
            info.rate_hz,
            self.clock.now,
            breaks=source.breaks,
            rail_uv=info.rail_uv,
            eye_channel=info.eye_channel,
        )

    def open_screen(self) -> None:
        self.screen_info = None
        self.screen.close()
        info = self.screen.open()
        self.screen.prepare(self._plan.rules.look, self._pictures)
        self.screen_info = info

    def quality(self) -> tuple[ChannelQuality, ...]:
        """Empty until the link has given enough EEG to judge."""
        acquisition = self.acquisition
        if acquisition.received_s < QUALITY_S:
            return ()
        recent_uv, info = acquisition.recent(QUALITY_S), acquisition.headset.info
        mains_hz = self._plan.analysis.mains_hz
        return tuple(signal_quality(recent_uv, info, mains_hz, acquisition.impedance_kohm))

    def checks(self) -> tuple[Check, ...]:
        acquisition, screen = self.acquisition, self.screen_info
        if screen is None:
            return (failed("Screen", "It is not open.", "Check its cable and its power."),)
        if acquisition.problem:
            return (failed_with("Headset", acquisition.problem),)
        if not (quality := self.quality()):
            return (failed("Headset", "Its first seconds of EEG are coming in.", "Wait a moment."),)
        checks = before_session(
            self._home.folder,
            screen,
            acquisition.headset.info,
            quality,
            self._plan.analysis,
            acquisition.battery_percent,
        )
        checks.append(check_link(acquisition.link_summary()))
        if problem := self._plan.rules.screen_problem(screen):
            checks.append(failed_with("Refresh", problem))
        return tuple(checks)

    def require_ready(self) -> None:
        for check in self.checks():
            if check.blocking:
                raise StationError(check.message)

    def begin(self, session: Session, record: Record) -> float:
        """Journal the start of a run, and record from now on. Returns the lag in seconds."""
        assert self.screen_info is not None
        headset = self.acquisition.headset.info
        if record.links and montage_of(first := record.links[0].info) != montage_of(headset):
            raise StationError(
                f"This session began on the {first.name}, with {', '.join(first.channels)} at "
                f"{first.rate_hz:g} Hz. Set the headset up that way again to resume it."
            )
        self.screen.prepare(self._plan.rules.look, self._pictures)
        lag = find_lag(self._home.folder, self.screen_info, headset)
        # The result has its own word on an unmeasured lag.
        problems = [c for c in self.checks() if not c.ok and (lag or c.name != "Lag")]
        if any(run.screen.problem for run in record.runs):
            # It has been said already, if with other figures.
            problems = [check for check in problems if check.name != "Screen"]
        run = Run(
            examiner=session.vault.examiner,
            screen=self.screen_info,
            virtual=not self.clock.real,
            lag_ms=lag.lag_ms if lag else None,
            lag_jitter_ms=lag.jitter_ms if lag else None,
            problems=(
                *earlier_warnings(session.vault, record.plan, record.pictures, session.id),
                *(f"Before the test: {check.message}" for check in problems),
            ),
            version=__version__,
        )
        session.write("run", run)
        session.reached("started")
        self.acquisition.record_into(session)
        return (run.lag_ms or 0) / 1000
