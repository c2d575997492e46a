"""Judges from the times of real flips whether they follow the screen's refresh.

SDL claims vertical sync on screens that have none, and imitates it with a timer.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

CLOCK_HZ = 60.0
_FASTEST_HZ = 500
_REMEDY = "Use the screen's own graphics driver, fullscreen, on a machine that is otherwise idle."


@dataclass(frozen=True)
class Refresh:
    """With a `problem`, flips cannot be trusted to wait, and slides are paced by the clock."""

    rate_hz: float
    problem: str | None = None


def frames_in(duration_s: float, refresh_hz: float) -> int:
    return max(1, round(duration_s * refresh_hz))


def judge_flips(flips_s: Sequence[float], mode_hz: int) -> Refresh:
    """`mode_hz` is the rate that the video mode names, in whole hertz; 0 if it names none."""
    intervals_s = [after - before for before, after in pairwise(flips_s)]
    typical_s = statistics.median(intervals_s)
    if typical_s < 1 / _FASTEST_HZ or not mode_hz:
        return _unverified("The screen does not tell when each picture appears.")
    uneven = sum(abs(interval_s / typical_s - 1) > 0.2 for interval_s in intervals_s)
    if uneven > 0.1 * len(intervals_s):
        return _unverified(f"{uneven} of {len(intervals_s)} pictures came at uneven intervals.")

    # A median of slopes over half the run is precise, and untouched by the odd missed refresh.
    frames = [0, *accumulate(round(interval_s / typical_s) for interval_s in intervals_s)]
    half = len(flips_s) // 2
    period_s = statistics.median(
        (flips_s[n + half] - flips_s[n]) / (frames[n + half] - frames[n]) for n in range(half)
    )

    refreshes = period_s * mode_hz
    if round(refreshes) >= 2:
        return _unverified(
            f"Each picture takes {round(refreshes)} refreshes of this {mode_hz} Hz screen."
        )
    # SDL's timer waits whole milliseconds: 16 for a 60 Hz screen.
    timer = 1000 % mode_hz and abs(period_s * 1000 / (1000 // mode_hz) - 1) < 0.002
    if timer or abs(1 / period_s - mode_hz) > 1.2:
        return _unverified(
            f"Pictures come at {1 / period_s:.1f} Hz, out of step with this {mode_hz} Hz screen."
        )
    return Refresh(1 / period_s)


def _unverified(cause: str) -> Refresh:
    return Refresh(CLOCK_HZ, f"{cause} {_REMEDY}")
