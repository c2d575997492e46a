"""From the values on a trigger channel to the whole numbers that were sent."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int64]

_MOST_LEVELS = 4096
_LOW_LINES = 0xFF
# A change of unit is tried before any other gain, since it keeps codes such as 10, 20 and 30.
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


class Levels(NamedTuple):
    """`codes` is 0 at rest. `names` gives each code's label and another name for it, or "".

    `unclear` is set where a number could mean a level on the channel or another code.
    """

    codes: Codes
    names: dict[int, tuple[str, str]]
    unclear: bool = False


def levels_of(values: NDArray[np.floating], mask: int | None = None) -> Levels | None:
    """Return None for a channel that is constant, or an analogue signal."""
    raw = np.nan_to_num(np.asarray(values, dtype=np.float64), posinf=0, neginf=0)
    if not len(raw) or raw.min() == raw.max():
        return None
    whole = _whole(raw)
    if whole is None and (whole := _whole(settled := _without_slopes(raw))) is not None:
        raw = settled
    if whole is None and _steps(raw) is None:
        if (squared := _squared(raw)) is None:
            return None
        raw, whole = squared, _whole(squared)
    if whole is not None and len(np.unique(whole)) > max(256, len(raw) / 20):
        return None
    if whole is not None:
        raw = whole.astype(np.float64)
        sent = _without_idle_lines(whole if mask is None else whole & mask)
    elif (steps := _steps(raw)) is not None:
        sent = steps if mask is None else steps & mask
    else:
        # Fractions that share no step were sent as they are.
        seen, numbers = np.unique(raw, return_inverse=True)
        names = {number: (f"{level:.6g}", "") for number, level in enumerate(seen, 1)}
        return Levels(np.where(raw == _rest(raw), 0, numbers + 1), names)
    if mask is not None:
        return Levels(sent, {int(code): (str(code), "") for code in np.unique(sent)})
    return _named(raw, sent)


def runs_of(values: NDArray[np.generic]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return where each run of equal values starts, and how long it is."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return starts, np.diff(starts, append=len(values))


def _rest(values: NDArray[np.floating] | Codes) -> float:
    """The level between pulses: 0, unless the channel plainly keeps returning to another."""
    seen, counts = np.unique(values, return_counts=True)
    usual, share = float(seen[counts.argmax()]), counts.max() / len(values)
    visits = values[runs_of(values)[0]]
    returns = np.sum(visits == usual)
    plainly = share > 0.5 or returns > 0.48 * len(visits)
    over_zero = np.mean(values == 0) < 0.01 or returns > 1.2 * np.sum(visits == 0) + 1
    return usual if plainly and over_zero else 0.0


def _whole(raw: Floats) -> Codes | None:
    """Round, where only a format's coarse steps or a little noise kept the values from whole."""
    rounded = raw.round()
    off = np.abs(raw - rounded).max()
    # Small codes stored as volts also lie near a whole number, but all near the same one.
    if off > 0.2 or np.ptp(rounded) < 1 or np.abs(rounded).max() >= 2**53:
        return None
    seen = np.unique(raw)
    few = len(seen) <= 32 and np.any((np.diff(seen) > 0.05) & (np.diff(seen.round()) == 0))
    return None if few else rounded.astype(np.int64)


def _without_slopes(raw: Floats) -> Floats:
    """Resampling leaves a sample or two between one level and the next. They join the next."""
    starts, lengths = runs_of(raw)
    held = np.flatnonzero(lengths > 2)
    if len(held) < len(starts) / 5 or np.diff(held).max(initial=0) > 5:
        return raw
    levels = raw[starts]
    following = held[np.searchsorted(held, np.arange(len(starts))).clip(max=len(held) - 1)]
    before, after = np.r_[levels[0], levels[:-1]], np.r_[levels[1:], levels[-1]]
    sloping = (lengths <= 2) & ((levels - before) * (after - levels) > 0)
    return np.repeat(np.where(sloping, levels[following], levels), lengths)


def _steps(raw: Floats) -> Codes | None:
    """Undo a gain and an offset, by finding the step of which all levels are multiples."""
    seen, which = np.unique(raw, return_inverse=True)
    if len(seen) > _MOST_LEVELS or (len(seen) > 2 and np.mean(np.diff(raw) == 0) < 0.5):
        return None
    heights = seen - _rest(raw)
    if heights.max() <= 0:
        heights = -heights
    least = np.diff(np.unique([0, *heights])).min()
    for step in (*_UNITS, *(least / parts for parts in (1, 2, 3))):
        codes = (heights / step).round()
        if not 0 < np.abs(codes).max() <= (0xFFFF if step in (1, 1e-6) else _LOW_LINES):
            continue
        fitted = step if step in _UNITS else _slope(codes, heights)
        if len(np.unique(codes)) == len(seen) and np.abs(heights / fitted - codes).max() < 0.06:
            return np.asarray(codes[which], dtype=np.int64)
    return None


def _slope(codes: Floats, heights: Floats) -> float:
    return float(codes @ heights / (codes @ codes))


def _squared(raw: Floats) -> Floats | None:
    """Redraw noisy or rounded pulses as square ones, each at the height of its kind."""
    rest = float(np.median(raw))
    away = np.abs(raw - rest)
    noise = 1.5 * float(np.median(away))
    on = away > max(6 * noise, away.max() / 500)
    starts, lengths = runs_of(on)
    pulses = [(at, at + n) for at, n in zip(starts, lengths, strict=True) if on[at]]
    tops = [away[a:b] >= away[a:b].max() * 0.97 - 3 * noise for a, b in pulses]
    heights = np.array([np.median(raw[a:b][t]) for (a, b), t in zip(pulses, tops, strict=True)])
    order = np.argsort(heights)
    apart = np.flatnonzero(np.diff(heights[order]) > 3 * noise + away.max() / 500) + 1
    kinds = list(pairwise([0, *apart, len(order)]))
    if not pulses or len(kinds) > max(len(pulses) / 2, 1):
        return None
    squared = np.full(len(raw), rest)
    for low, high in kinds:
        height = np.median(heights[order[low:high]])
        for start, stop in (pulses[number] for number in order[low:high]):
            half_way = int(np.argmax(away[start:stop] >= abs(height - rest) / 2))
            squared[start + half_way : stop] = height
    return squared


def _without_idle_lines(levels: Codes) -> Codes:
    """Take away an offset, and lines that are on until something pulls them low."""
    if levels.min() < -_LOW_LINES and levels.min() != _rest(levels):
        levels = levels & 0xFFFF  # The sixteenth line was read as a sign.
    rest = int(_rest(levels))
    others = levels[levels != rest]
    if rest == 0 or not len(others):
        common = int(np.bitwise_and.reduce(levels))
        return levels - (max(common, 0) & ~_LOW_LINES)
    if others.min() > rest:
        return levels - rest
    on_top = (others & rest == rest) | (others & rest == others)
    if rest & _LOW_LINES == 0 or (on_top.mean() > 0.9 and np.any(others > rest)):
        return levels ^ rest
    return np.where(levels == rest, 0, levels ^ (max(rest, 0) & ~_LOW_LINES))


def _named(raw: Floats, sent: Codes) -> Levels:
    codes, first = np.unique(sent, return_index=True)
    shown = {int(c): f"{raw[at]:.10g}" for c, at in zip(codes, first, strict=True) if c}
    plain = {str(code) for code in shown}
    if any(float(level) % 1 for level in shown.values()):
        # No port sends fractions, so the levels are not the codes.
        return Levels(sent, {c: (str(c), f"{float(level):.4g}") for c, level in shown.items()})
    if any(
        level in plain and level != str(code) for code, level in shown.items() if 0 < code < 128
    ):
        return Levels(sent, {code: (level, "") for code, level in shown.items()}, unclear=True)
    simpler = _simpler(list(shown))
    # On a port that rests with every line high, a code may be the lines that were pulled low.
    all_high = (rest := _rest(raw)) in (0xFF, 0xFFFF)
    names = {}
    for code, level in shown.items():
        other = level if level != str(code) else str(simpler[code])
        if all_high and level == str(code):
            other = str(int(rest) ^ int(float(level)))
        names[code] = (str(code), "" if other in plain else other)
    return Levels(sent, names)


def _simpler(codes: list[int]) -> dict[int, int]:
    """What the codes were before a gain, a turned sign or a strobe line, if they show one."""
    if not codes:
        return {}
    factor = math.gcd(*codes)
    strobe = int(np.bitwise_and.reduce(codes)) & ~(_LOW_LINES >> 1)
    readings = [[code & _LOW_LINES if code < 0 else code for code in codes]]
    if strobe > 0 and strobe not in codes:
        readings.insert(0, [code ^ strobe for code in codes])
    # People choose codes such as 10, 20 and 30, but hardly 16, 32 and 48.
    if min(codes) > 0 and factor > 1 and (max(codes) > _LOW_LINES or factor % 16 == 0):
        readings.insert(0, [code // factor for code in codes])
    if len(codes) > 1 and min(codes) > -_LOW_LINES / 4 and max(codes) < 0:
        readings.insert(0, [-code for code in codes])
    # Where some numbers would have two meanings, none is given a second.
    fitting = (reading for reading in readings if set(reading).isdisjoint(codes))
    return dict(zip(codes, next(fitting, readings[-1]), strict=True))
