"""When each sample was taken, from time stamps that tell only when it arrived."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
# A radio link catches up after a delay, and never after a loss. This long tells them apart.
_CATCH_UP_S = 5.0
# A whole counter hides only the loss of a full turn, which takes longer than this.
_HIDDEN_LOSS_S = 0.4
# Stamps of arrival wander by this much with no loss at all.
_ROUGH_STAMPS_S = 0.02
# A longer skip is a break of unknown length: the counter may have been reset.
_MOST_COUNTED = 25


class Timeline(NamedTuple):
    """`times_s` is a straight line through the stamps of each continuous stretch."""

    times_s: NDArray[np.float64]
    breaks: tuple[int, ...]


def measured_rate(
    stamps_s: NDArray[np.float64], counter: NDArray[np.floating] | None = None
) -> float:
    """Return the rate that the stamps show, passing over pauses; 0 if they do not advance."""
    stamps_s = _filled(stamps_s, short_losses(stamps_s, counter))[0]
    span = min(max(len(stamps_s) // 10, 1), 1000)
    period_s = float(np.median(stamps_s[span:] - stamps_s[:-span])) / span
    return 1 / period_s if period_s > 0 else 0.0


def nominal_rate(
    stamps_s: NDArray[np.float64], counter: NDArray[np.floating] | None = None
) -> float:
    """Return the measured rate, or the usual rate that it is within 1% of."""
    rate_hz = measured_rate(stamps_s, counter)
    nearest = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return float(nearest) if abs(nearest - rate_hz) < nearest / 100 else round(rate_hz, 2)


def counter_breaks(counter: NDArray[np.floating]) -> list[int] | None:
    """Return the samples after a skip in a sample counter; None if this is no such counter."""
    if not np.isfinite(counter).all():
        return None
    steps = np.diff(counter)
    step = np.median(steps)
    if step not in (1, 2) or np.mean(steps == step) < 0.9:
        return None
    wraps = (counter[:-1] == counter.max()) & (counter[1:] == counter.min())
    return [int(sample) + 1 for sample in np.flatnonzero((steps != step) & ~wraps)]


def short_losses(
    stamps_s: NDArray[np.float64], counter: NDArray[np.floating] | None = None
) -> dict[int, int]:
    """Return the samples before which a few were lost, and how many, where that can be counted.

    A counter tells, and so do stamps that are given sample by sample on an even grid.
    """
    if counter is not None and counter_breaks(counter) is not None:
        step = np.median(np.diff(counter))
        steps = np.diff(counter) % (np.ptp(counter) + step) / step
    else:
        gaps_s = np.diff(stamps_s)
        usual_s = np.median(gaps_s) if len(gaps_s) else 0
        single = (gaps_s > 0.5 * usual_s) & (gaps_s < 1.5 * usual_s)
        # A sample that was merely late is followed by others that come early.
        if not usual_s > 0 or single.mean() < 0.9 or np.mean(gaps_s <= 0.5 * usual_s) > 0.0005:
            return {}
        steps = gaps_s / gaps_s[single].mean()
        if np.mean(np.abs(steps - steps.round())[steps < _MOST_COUNTED] > 0.35) > 0.001:
            return {}
    lost = steps.round().astype(np.intp) - 1
    return {
        int(at) + 1: int(lost[at]) for at in np.flatnonzero((lost > 0) & (lost < _MOST_COUNTED))
    }


def stamped_timeline(
    stamps_s: NDArray[np.float64], rate_hz: float, counter: NDArray[np.floating] | None = None
) -> tuple[Timeline, tuple[tuple[int, int], ...]]:
    """Fit a line that runs on through short losses; also return those, for `Source.lost`."""
    losses = short_losses(stamps_s, counter)
    filled_s, places = _filled(stamps_s, losses)
    skips = None if counter is None else counter_breaks(counter)
    counted = None if skips is None else [int(places[at]) for at in skips if at not in losses]
    times_s, found = fit_timeline(filled_s, rate_hz, counted)
    breaks = set(np.searchsorted(places, found).tolist())
    lost = tuple(loss for loss in losses.items() if loss[0] not in breaks)
    return Timeline(times_s[places], tuple(sorted({*breaks, *losses}))), lost


def _filled(
    stamps_s: NDArray[np.float64], losses: dict[int, int]
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Return stamps for the lost samples too, and the places among them of those that came."""
    steps = np.ones(len(stamps_s), dtype=np.intp)
    steps[list(losses)] += np.array(list(losses.values()), dtype=np.intp)
    places = np.cumsum(steps) - 1
    return np.interp(np.arange(places[-1] + 1), places, stamps_s), places


def fit_timeline(
    stamps_s: NDArray[np.float64], rate_hz: float, counted: list[int] | None = None
) -> Timeline:
    """Find where samples were lost, given any skips that a counter showed, and fit the rest."""
    breaks = sorted({*(counted or ()), *_stamp_breaks(stamps_s, rate_hz, counted is not None)})
    times_s = np.empty_like(stamps_s)
    for start, end in pairwise([0, *breaks, len(stamps_s)]):
        stamps = stamps_s[start:end]
        offsets = np.arange(end - start) - (end - start - 1) / 2
        # The stamps of a short stretch are too rough to give its rate.
        slope = offsets @ (stamps - stamps[0]) / (offsets @ offsets) if end - start > 1 else 0
        period_s = slope if end - start > 10 * rate_hz else 1 / rate_hz
        times_s[start:end] = stamps.mean() + offsets * period_s
    return Timeline(times_s, tuple(breaks))


def positions_at(
    moments_s: NDArray[np.float64], times_s: NDArray[np.float64], rate_hz: float
) -> NDArray[np.float64]:
    """Place moments among the samples. One inside a gap falls between the samples either side."""
    ascending = np.maximum.accumulate(times_s)
    inside = np.clip(moments_s, ascending[0], ascending[-1])
    positions = np.interp(inside, ascending, np.arange(len(ascending)))
    return np.asarray(positions + (moments_s - inside) * rate_hz, dtype=np.float64)


def _stamp_breaks(stamps_s: NDArray[np.float64], rate_hz: float, counted: bool) -> list[int]:
    period_s = 1 / (measured_rate(stamps_s) or rate_hz)
    jumps_s = np.diff(stamps_s) - period_s
    # Samples that come in packets jump by a packet's length all the time.
    packet_s = float(np.percentile(np.abs(jumps_s), 99.5, method="lower"))
    least_s = max(0.7 * period_s, 0.7 * packet_s, _HIDDEN_LOSS_S if counted else 0)
    if packet_s > period_s / 2:
        least_s = max(least_s, _ROUGH_STAMPS_S)
    delays_s = stamps_s - stamps_s[0] - np.arange(len(stamps_s)) * period_s
    span = max(round(_CATCH_UP_S * rate_hz), 1)
    breaks = [0]
    for sample in np.flatnonzero(np.abs(jumps_s) > max(least_s, 1.3 * packet_s)) + 1:
        after_s = delays_s[sample : sample + span]
        step_s = after_s.min() - delays_s[max(sample - span, breaks[-1]) : sample].min()
        # At either end of a file, a delay has no time to show that it is only that.
        at_end = min(int(sample), len(after_s)) < rate_hz and packet_s > period_s / 2
        needed_s = max(least_s, _HIDDEN_LOSS_S) if at_end else least_s
        if abs(step_s) > needed_s and step_s * jumps_s[sample - 1] > 0:
            breaks.append(int(sample))
    return breaks[1:]
