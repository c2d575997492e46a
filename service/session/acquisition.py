"""EEG from the headset into the journal, through lost links."""

from concurrent.futures import Future

import numpy as np
from numpy.typing import NDArray

from analysis.artifacts import LEAD_S, epoch_span, judge
from analysis.recording import Cause
from analysis.settings import AnalysisSettings
from device.clock import ClockSummary, SampleClock
from device.headset import Headset, HeadsetError, Samples
from service.ground.clock import Clock, in_background
from service.session.entries import Action, encode_samples, join_samples
from service.session.record import HEADSET_INFO, bridge_of, montage_of
from service.session.session import Session

SILENCE_S = 1.5
_FIRST_SAMPLE_S = 5.0
_BEHIND_S = 10.0
_RETRY_S = 1.0
# A crash loses at most this, and what the link had not yet delivered.
_FLUSH_S = 0.4
_KEPT_S = 150


class Acquisition:
    """Call `pump` often. `problem` says why no EEG is coming, while it tries to reconnect."""

    def __init__(self, headset: Headset, clock: Clock) -> None:
        self.headset = headset
        self.problem: str | None = "The headset is not connected yet."
        self.battery_percent: float | None = None
        self.impedance_kohm: tuple[float, ...] | None = None
        self._clock = clock
        self._session: Session | None = None
        self._attempt: Future[None] | None = None
        self._retry_s = -np.inf
        self._unwritten: list[Samples] = []
        self._rows = 0

    def connect(self) -> None:
        """Connect now, or raise HeadsetError."""
        self.headset.open()
        self._begin_link()

    def record_into(self, session: Session) -> None:
        """Start a new link in the journal. EEG from the fitting is not kept."""
        self._session = session
        self._begin_link()

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._session = None
            if self._attempt:
                self._attempt.add_done_callback(lambda _: self.headset.close())
            else:
                self.headset.close()

    def pump(self) -> None:
        if self.problem:
            self._reconnect()
            return
        try:
            samples = self.headset.read()
        except HeadsetError as error:
            self._lose(str(error))
            return
        if len(samples.counter):
            self._add(samples)
        elif self._clock.now() > self._deadline_s:
            self._lose("The headset has gone silent. Check its battery and its distance.")
        if self._clock.now() >= self._flushed_s + _FLUSH_S:
            self.flush()

    def flush(self) -> None:
        self._flushed_s = self._clock.now()
        unwritten, self._unwritten = self._unwritten, []
        if self._session and unwritten:
            samples = join_samples(unwritten)
            second = int(self.headset.info.rate_hz)
            for start in range(0, len(samples.counter), second):
                self._session.write("eeg", *encode_samples(samples, slice(start, start + second)))

    @property
    def received_s(self) -> float:
        """How much EEG this link has given."""
        return 0.0 if self.problem else self._rows / self.headset.info.rate_hz

    def recent(self, seconds: float) -> NDArray[np.float32]:
        """The newest raw EEG, shape (channels, samples). The link must be up."""
        return self._window(self._rows - round(seconds * self.headset.info.rate_hz), self._rows)

    def link_summary(self) -> ClockSummary:
        return self._sample_clock.summary()

    def covers(self, time_s: float) -> bool:
        """Whether the EEG has reached this moment. If it does not for long, the link is lost."""
        now_s = self._clock.now()
        if now_s < time_s:
            return False
        if self._sample_clock.covered_s >= time_s:
            return True
        if now_s > time_s + _BEHIND_S:
            self._lose("The headset's samples cannot be timed. Check its profile and its link.")
        return False

    def verdict(self, onset_s: float, settings: AnalysisSettings) -> Cause | None:
        """Judge the epoch around an onset, once the EEG covers it."""
        info = self.headset.info
        bridge = bridge_of(self._sample_clock, info, settings)
        onset = bridge.place_at(onset_s)
        if onset is None:
            return "gap"
        before, after = epoch_span(info.rate_hz, settings.limits)
        start, stop = onset - before, onset + after
        breaks = bridge.breaks()
        if any(start < place < stop for place in breaks) or bridge.overfilled(start, stop):
            return "gap"
        oldest = bridge.place(self._first_row)
        if start < oldest or stop > bridge.place(self._rows):
            return "incomplete"
        stretch = max((place for place in breaks if place <= start), default=0)
        first = max(start - round(LEAD_S * info.rate_hz), stretch, oldest)
        row = max(bridge.row_before(first), self._first_row)
        raw_uv = bridge.fill(self._window(row, bridge.row_before(stop) + 2), row)
        raw_uv = raw_uv[:, first - bridge.place(row) : stop - bridge.place(row)]
        return judge(raw_uv, onset - first, montage_of(info), settings)

    def _lose(self, problem: str) -> None:
        self.problem = problem
        self.flush()
        if self._session:
            self._session.act(Action(action="link-lost", text=problem))

    def _reconnect(self) -> None:
        if self._attempt is None and self._clock.now() >= self._retry_s:
            self._attempt = in_background(self._clock, self._reopen)
        if self._attempt and self._attempt.done():
            attempt, self._attempt = self._attempt, None
            try:
                attempt.result()
            except HeadsetError as error:
                self.problem = str(error)
                self._retry_s = self._clock.now() + _RETRY_S
            else:
                self._begin_link()

    def _reopen(self) -> None:
        self.headset.close()
        self.headset.open()

    def _begin_link(self) -> None:
        info = self.headset.info
        self._sample_clock = SampleClock(info)
        self._buffer = np.empty((len(info.channels), 2 * round(_KEPT_S * info.rate_hz)), np.float32)
        self._first_row = self._rows = 0
        self._unwritten = []
        self._flushed_s = self._clock.now()
        self._deadline_s = self._clock.now() + _FIRST_SAMPLE_S
        self.problem = None
        if self._session:
            self._session.write("link", HEADSET_INFO.dump_python(info, mode="json"))

    def _add(self, samples: Samples) -> None:
        self._deadline_s = self._clock.now() + SILENCE_S
        self._sample_clock.add(samples.counter, samples.arrival_s)
        self._unwritten.append(samples)
        if samples.battery_percent is not None:
            self.battery_percent = samples.battery_percent
        self.impedance_kohm = samples.impedance_kohm or self.impedance_kohm
        filled, count = self._rows - self._first_row, len(samples.counter)
        self._rows += count
        if filled + count <= self._buffer.shape[1]:
            self._buffer[:, filled : filled + count] = samples.data_uv
            return
        kept = self._buffer.shape[1] // 2
        self._buffer[:, :kept] = np.hstack([self._buffer[:, :filled], samples.data_uv])[:, -kept:]
        self._first_row = self._rows - kept

    def _window(self, start: int, stop: int) -> NDArray[np.float32]:
        return self._buffer[:, max(start - self._first_row, 0) : stop - self._first_row].copy()
