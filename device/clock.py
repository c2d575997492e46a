"""The sample clock: when each sample of a link was taken, on the monotonic clock.

A *row* is the n-th sample received. A *tick* is the n-th sample taken, by the headset's counter,
so lost samples have ticks but no rows; a *jump* is a row that follows some. Ticks are mapped to
time by a line under the earliest arrivals.

A counter can mislead: it wraps during a long loss, or a byte of it is damaged. The *delay* of
the earliest arrivals (arrival minus the tick's declared time) then moves to a new level and stays
there. That ends a *stretch*. Rows between two stretches cannot be placed, and have no time.
"""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from device.envelope import SLOPE_POINTS, Envelope
from device.headset import HeadsetInfo

# Each window of arrivals gives the fit one point, its earliest arrival.
WINDOW_S = 1.0
# Above the jitter of those points, and under half of the shortest counter cycle (256 ms).
TOLERANCE_S = 0.1
# Two levels this near are the same, once whole cycles of the counter are taken out.
STEADY_S = 0.03


@dataclass(frozen=True)
class ClockSummary:
    """`residual_ms` is the median height of the earliest arrivals above the fit.

    `drift_ppm` is positive for a headset that runs fast. None means too little data.
    """

    gaps: int
    lost_samples: int
    residual_ms: float | None
    drift_ppm: float | None


@dataclass
class _Stretch:
    """Rows `start` to `end`, exclusive. Stretches whole cycles apart share their envelope."""

    start: int
    end: int
    envelope: Envelope


class SampleClock:
    """One for each opened link. Its answers do not depend on how the samples were chunked."""

    def __init__(self, info: HeadsetInfo) -> None:
        self._info = info
        self._period_s = 1 / info.rate_hz
        self._counts_per_cycle = (info.counter_modulus or 2**32) // info.counter_step
        self._cycle = self._counts_per_cycle * info.samples_per_count
        self._pending: list[tuple[NDArray[np.int64], NDArray[np.float64]]] = []
        self._last_count: NDArray[np.int64] | None = None
        self._rows = 0
        self._ticks = np.zeros(4096, np.int64)
        self._arrivals_s = np.zeros(4096)
        self._jumps: list[int] = []
        self._stretches = [_Stretch(0, 0, Envelope(self._period_s))]
        # Rows in whole windows, and those that have a time once the unfinished window is counted.
        self._scanned = self._timed = 0
        # Whether an impossibly early arrival has ended the last stretch.
        self._ended = False
        # The earliest arrival of the last window, if it was off the level.
        self._stray: int | None = None

    def add(self, counter: NDArray[np.int64], arrival_s: NDArray[np.float64]) -> None:
        if len(counter):
            self._pending.append((counter, arrival_s))

    @property
    def covered_s(self) -> float:
        """When the newest sample was taken; minus infinity before the first.

        Samples that came late count only once it is known whether some before them were lost,
        which takes two or three seconds.
        """
        self._update()
        return self._time_of(self._stretches[-1], self._timed - 1) if self._rows else -np.inf

    def row_at(self, time_s: float) -> int | None:
        """The sample nearest to a time; None in a gap, or outside what is covered."""
        found = self.row_from(time_s)
        return found[0] if found and not found[1] else None

    def row_from(self, time_s: float) -> tuple[int, int] | None:
        """The first row of its stretch at or after a time, and by how many ticks it is after."""
        self._update()
        for stretch in reversed(self._stretches) if self._rows else ():
            offset_s, period_s = self._line(stretch, time_s)
            tick = round((time_s - offset_s) / period_s)
            ticks = self._ticks[stretch.start : self._end(stretch)]
            if tick >= ticks[0]:
                index = int(ticks.searchsorted(tick))
                inside = index < len(ticks)
                return (stretch.start + index, int(ticks[index]) - tick) if inside else None
        return None

    def time_of(self, row: int) -> float | None:
        """When a sample was taken; None where a loss nearby leaves that unknown."""
        self._update()
        for stretch in self._stretches:
            if stretch.start <= row < self._end(stretch):
                return self._time_of(stretch, row)
        return None

    def breaks(self) -> tuple[int, ...]:
        """Ascending rows that are not known to follow directly on the row before."""
        self._update()
        edges = {row for stretch in self._stretches for row in (stretch.start, self._end(stretch))}
        return tuple(sorted((edges - {0, self._rows}).union(self._jumps)))

    def short_gaps(self, longest: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Inside stretches, the rows that follow a loss of up to `longest`; and each loss."""
        self._update()
        inside = (self._jumps_in(each.start + 1, self._end(each)) for each in self._stretches)
        rows = np.concatenate([np.array(jumps, dtype=np.int64) for jumps in inside])
        lost = self._ticks[rows] - self._ticks[rows - 1] - 1
        short = (lost > 0) & (lost <= longest)
        return rows[short], lost[short]

    def summary(self) -> ClockSummary:
        self._update()
        gaps = lost = 0
        for stretch in self._stretches:
            steps = np.diff(self._ticks[stretch.start : self._end(stretch)])
            gaps += int(np.count_nonzero(steps > 1))
            lost += int(steps.sum()) - len(steps)
        for before, after in pairwise(self._stretches):
            apart_s = self._time_of(after, after.start) - self._time_of(before, before.end - 1)
            taken = round(apart_s / self._period_s)
            if after.envelope is before.envelope:
                taken = int(self._ticks[after.start] - self._ticks[before.end - 1])
            gaps += 1
            lost += max(taken - (after.start - before.end + 1), 0)
        envelopes = list(dict.fromkeys(stretch.envelope for stretch in self._stretches))
        longest = max(envelopes, key=len)
        if len(longest) < SLOPE_POINTS:
            return ClockSummary(gaps, lost, None, None)
        residual_s = np.median([height for each in envelopes for height in each.heights_s()])
        drift_ppm = round(1e6 * longest.drift(), 1) or 0.0
        return ClockSummary(gaps, lost, round(1000 * float(residual_s), 3), drift_ppm)

    def _update(self) -> None:
        if not self._pending:
            return
        counters, arrivals_s = zip(*self._pending, strict=True)
        self._pending.clear()
        self._store(np.concatenate(counters), np.concatenate(arrivals_s))
        known_s = self._arrivals_s[: self._rows]
        while known_s[-1] >= (closes_s := known_s[self._scanned] + WINDOW_S):
            end = int(known_s.searchsorted(closes_s))
            self._scan(self._scanned, end)
            self._scanned = end
        if not self._scanned:
            self._timed = self._rows
        elif self._ended:
            self._timed = self._stretches[-1].end
        else:
            self._timed = self._end_of_timely(self._scanned, self._rows)

    def _store(self, counter: NDArray[np.int64], arrival_s: NDArray[np.float64]) -> None:
        start, end = self._rows, self._rows + len(counter)
        if end > len(self._ticks):
            self._ticks = np.pad(self._ticks, (0, end))
            self._arrivals_s = np.pad(self._arrivals_s, (0, end))
        counts = counter // self._info.counter_step
        first = counts[:1] - 1 if self._last_count is None else self._last_count
        skipped = (counts - np.concatenate((first, counts[:-1])) - 1) % self._counts_per_cycle
        lost = skipped * self._info.samples_per_count
        if self._info.samples_per_count > 1:
            # The samples of one packet share their count.
            lost[skipped == self._counts_per_cycle - 1] = 0
        self._ticks[start:end] = (lost + 1).cumsum() + (self._ticks[start - 1] if start else -1)
        for row in (lost.nonzero()[0] + start).tolist():
            self._note_jump(row, end)
        self._arrivals_s[start:end] = arrival_s
        ordered_s = self._arrivals_s[max(start - 1, 0) : end]
        np.maximum.accumulate(ordered_s, out=ordered_s)
        self._last_count, self._rows = counts[-1:], end

    def _note_jump(self, row: int, end: int) -> None:
        """Two jumps in succession that go right round the counter mean one damaged count."""
        ticks = self._ticks
        if self._jumps[-1:] == [row - 1] and ticks[row] - ticks[row - 2] >= self._cycle + 2:
            ticks[row - 1] = ticks[row - 2] + 1
            ticks[row:end] -= self._cycle
        self._jumps.append(row)

    def _scan(self, start: int, end: int) -> None:
        """Judge one whole window by its earliest arrival."""
        stretch = self._stretches[-1]
        point = self._earliest(start, end)
        level_s = self._delay_s(point)
        if not start:
            stretch.start = self._first_sure(point)
        if not self._ended:
            rise_s = level_s - stretch.envelope.level_s if start else 0.0
            young = len(stretch.envelope) < SLOPE_POINTS
            if rise_s < -TOLERANCE_S and young and not self._jumps_in(stretch.start + 1, end):
                # The stretch began with a backlog, so its first points were all late.
                stretch.envelope, rise_s = Envelope(self._period_s), 0.0
            if abs(rise_s) <= TOLERANCE_S:
                self._accept(point, start, end)
                return
            if rise_s < 0:
                stretch.end, self._ended = self._end_of_timely(start, end), True
        # A backlog shrinks from one window to the next; only a loss leaves a steady new level.
        if self._stray is None or abs(level_s - self._delay_s(self._stray)) > STEADY_S:
            self._stray = point
        else:
            # The stray gives no point: it may be a sample from before the loss that came late.
            self._begin_stretch(self._stray, level_s)
            self._accept(point, start, end)

    def _accept(self, point: int, start: int, end: int) -> None:
        stretch = self._stretches[-1]
        stretch.envelope.add(int(self._ticks[point]), float(self._arrivals_s[point]))
        stretch.end = self._end_of_timely(start, end)
        self._ended, self._stray = False, None

    def _begin_stretch(self, point: int, level_s: float) -> None:
        before = self._stretches[-1]
        start = self._first_on_level(before.end, point)
        cycle_s = self._cycle * self._period_s
        rise_s = level_s - before.envelope.level_s
        cycles = round(rise_s / cycle_s)
        envelope = Envelope(self._period_s)
        if abs(rise_s - cycles * cycle_s) <= STEADY_S:
            jumps = self._jumps_in(before.end, start + 1)
            if cycles > 0 and len(jumps) == 1 and self._end_of_burst(jumps[0], start) == start:
                # A long loss nearly always leaves the counter out of step, which places it.
                start = jumps[0]
            if self._ticks[start] + cycles * self._cycle > self._ticks[before.end - 1]:
                envelope = before.envelope
                self._ticks[start : self._rows] += cycles * self._cycle
        self._stretches.append(_Stretch(start, point + 1, envelope))

    def _first_on_level(self, start: int, point: int) -> int:
        """The first row from `start` that surely shares the level of the row `point`."""
        rises_s = self._delays_s(start, point + 1) - self._delay_s(point)
        too_early = (rises_s < -TOLERANCE_S).nonzero()[0]
        index = int(too_early[-1]) + 1 if len(too_early) else 0
        index += int((rises_s[index:] <= TOLERANCE_S).argmax())
        # The loss may lie anywhere inside a burst, so only the burst's last sample can be placed.
        return self._end_of_burst(start + index, point)

    def _end_of_burst(self, row: int, last: int) -> int:
        """The last row, up to `last`, that arrived together with `row`."""
        apart = np.diff(self._arrivals_s[row : last + 1]) > self._period_s / 2
        return row + int(apart.argmax()) if apart.any() else last

    def _first_sure(self, point: int) -> int:
        """Rows before a jump in the first window may be late, or the jump may be false."""
        timely = self._delays_s(0, point + 1) <= self._delay_s(point) + TOLERANCE_S
        return max(self._jumps_in(0, int(timely.argmax()) + 1), default=0)

    def _end_of_timely(self, start: int, end: int) -> int:
        """Where the last stretch ends, given these rows: after the last that came on time."""
        stretch = self._stretches[-1]
        rises_s = self._delays_s(start, end) - stretch.envelope.level_s
        if rises_s.min() < -TOLERANCE_S:
            # A damaged counter jumped before the first impossible arrival, perhaps well before.
            early = start + int((rises_s < -TOLERANCE_S).argmax())
            suspect = min(self._jumps_in(stretch.end, early), default=early)
            rises_s = rises_s[: max(suspect - start, 0)]
        timely = (rises_s <= TOLERANCE_S).nonzero()[0]
        return start + int(timely[-1]) + 1 if len(timely) else max(stretch.end, stretch.start + 1)

    def _earliest(self, start: int, end: int) -> int:
        """Passes over the row after a jump, whose counter may be damaged."""
        delays_s = self._delays_s(start, end)
        jumps = self._jumps_in(start, end)
        if 0 < len(jumps) < end - start:
            delays_s[np.array(jumps) - start] = np.inf
        return start + int(delays_s.argmin())

    def _jumps_in(self, start: int, end: int) -> list[int]:
        return self._jumps[bisect_left(self._jumps, start) : bisect_left(self._jumps, end)]

    def _delays_s(self, start: int, end: int) -> NDArray[np.float64]:
        return self._arrivals_s[start:end] - self._ticks[start:end] * self._period_s

    def _delay_s(self, row: int) -> float:
        return float(self._arrivals_s[row] - self._ticks[row] * self._period_s)

    def _end(self, stretch: _Stretch) -> int:
        return self._timed if stretch is self._stretches[-1] else stretch.end

    def _time_of(self, stretch: _Stretch, row: int) -> float:
        offset_s, period_s = self._line(stretch, float(self._arrivals_s[row]))
        return offset_s + period_s * int(self._ticks[row])

    def _line(self, stretch: _Stretch, near_s: float) -> tuple[float, float]:
        if self._scanned:
            return stretch.envelope.line(near_s)
        return self._delay_s(self._earliest(0, self._rows)), self._period_s
