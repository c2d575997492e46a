"""Patterns in a series of markers that a series of items would not have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

# Fewer markers show no pattern, and a code needs this many to show one of its own.
FEWEST = 20
FREQUENT = 5
# Only so many codes are tried as strangers, so that a file with thousands stays quick.
MOST_SEEDS = 12

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Series:
    """Markers in order: each one's moment, and a number for its origin and code."""

    moments_s: NDArray[np.float64]
    codes: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.codes)

    def only(self, mask: Mask) -> Self:
        return replace(self, moments_s=self.moments_s[mask], codes=self.codes[mask])

    def of(self, codes: Sequence[int]) -> Mask:
        return np.isin(self.codes, codes)

    def frequent(self) -> list[int]:
        """The most frequent first."""
        counts = np.bincount(self.codes)
        return [int(c) for c in np.argsort(-counts, kind="stable") if counts[c] >= FREQUENT]


def disorder(series: Series, names: dict[int, str]) -> str | None:
    """Say how the markers differ from one series of items, if they do."""
    if len(series) < FEWEST:
        return None
    fixed_order = len(set(pairwise(series.codes.tolist()))) <= len(np.unique(series.codes))
    for group in [] if fixed_order else loose_groups(series):
        if between(series, group) or in_step(series, group, fewest_codes=2):
            return f"{_some(group, names)} and the other markers keep different steps"
    gaps_s = np.diff(series.moments_s)
    low_s, high_s = np.percentile(gaps_s, [30, 70])
    soon = gaps_s < max(0.35 * high_s, min(0.7 * low_s, low_s - 2 * (high_s - low_s)))
    if soon.sum() > max(0.02 * len(gaps_s), 2):
        return f"{soon.sum()} of them come much sooner after the one before than the rest do"
    crowded = np.bincount(series.codes, np.r_[soon, False] | np.r_[False, soon])
    for code in np.flatnonzero(crowded >= np.maximum(np.bincount(series.codes) / 3, 2)).tolist():
        return f"{names[code]!r} often comes much closer to another marker than the rest do"
    if _in_pairs(gaps_s):
        return "they come in pairs, as stimuli and key presses do"
    for odd in _oddly_awaited(series, gaps_s):
        return f"the wait before {names[odd]!r} is unlike the wait before the others"
    return None


def _in_pairs(gaps_s: NDArray[np.float64]) -> bool:
    """Whether a short interval hardly ever follows another, as by chance it often would."""
    for limit_s in np.percentile(gaps_s, [25, 33, 41, 49]):
        short = gaps_s <= limit_s
        by_chance = short.sum() * short.mean()
        apart = not short.all() and np.median(gaps_s[~short]) > 1.25 * np.median(gaps_s[short])
        if apart and by_chance >= 7 and np.sum(short[1:] & short[:-1]) <= by_chance / 10:
            return True
    return False


def _oddly_awaited(series: Series, gaps_s: NDArray[np.float64]) -> Iterator[int]:
    """Which item comes next cannot change the wait for it. This is a rank-sum test, at z = 4."""
    ordered_s = np.sort(gaps_s)
    ranks = np.searchsorted(ordered_s, gaps_s) + np.searchsorted(ordered_s, gaps_s, side="right")
    for code in series.frequent():
        own = series.codes[1:] == code
        if own.all():
            continue
        lean = abs(ranks[own].mean() / (2 * len(gaps_s)) - 0.5)
        shorter_s, longer_s = sorted([np.median(gaps_s[own]), np.median(gaps_s[~own])])
        if lean > 4 * np.sqrt((1 - own.mean()) / (12 * own.sum())) and longer_s > 1.2 * shorter_s:
            yield code


def takes_places(own: Series, series: Series) -> bool:
    """Whether these markers stand in the holes of the series, a usual interval from each side."""
    if len(series) < FEWEST / 2:
        return False
    after = np.searchsorted(series.moments_s, own.moments_s)
    gaps_s = np.diff(series.moments_s)
    empty_s = np.delete(gaps_s, after[(after > 0) & (after < len(series))] - 1)
    if len(empty_s) < FREQUENT:
        return False
    padded_s = np.r_[-np.inf, series.moments_s, np.inf]
    sides_s = np.array([own.moments_s - padded_s[after], padded_s[after + 1] - own.moments_s])
    least_s, usual_s = np.percentile(empty_s, [10, 50])
    fitting = (sides_s.min(axis=0) > 0.8 * least_s) & (sides_s.max(axis=0) < 3.3 * usual_s)
    return bool(fitting.mean() >= 0.7)


def loose_groups(series: Series) -> list[list[int]]:
    """Sets of codes that hardly ever follow each other, as the keys of a keypad; smallest first."""
    frequent = series.frequent()[: 10 * MOST_SEEDS]
    groups = []
    for seed in frequent[:MOST_SEEDS]:
        group: list[int] = []
        inside = np.zeros(len(series), dtype=np.bool_)
        for code in dict.fromkeys([seed, *frequent]):
            own = series.codes == code
            joined = inside | own
            beside = np.r_[False, joined[:-1]] | np.r_[joined[1:], False]
            if beside[own].mean() <= 0.15:
                group.append(code)
                inside = joined
        if seed in group and not inside.all():
            groups.append(tuple(sorted(group)))
    return sorted(map(list, dict.fromkeys(groups)), key=len)


def between(series: Series, group: Sequence[int]) -> bool:
    """Whether the others come at the same pace with one of these between them as without."""
    own = series.of(group)
    rest = series.only(~own)
    if len(rest) < FEWEST / 2:
        return False
    gaps_s = np.diff(rest.moments_s)
    slots = np.cumsum(~own) - 1
    inside = own & (slots >= 0) & (slots < len(gaps_s))
    empty = ~np.isin(np.arange(len(gaps_s)), slots[inside])
    for code in group:
        held = slots[inside & (series.codes == code)]
        if len(held) < FREQUENT:
            return False
        # Like is compared with like, as the rest may itself hold more than one kind of marker.
        sides = [gaps_s[empty & np.isin(c, c[held])] for c in (rest.codes[:-1], rest.codes[1:])]
        # A press that follows every target leaves no target without one to compare with.
        follows_one = len(sides[0]) < 3 and len(set(rest.codes[held])) == 1
        for alike_s in sides[follows_one:]:
            if len(alike_s) < 3 or np.median(gaps_s[held]) > 1.3 * np.median(alike_s):
                return False
            # Where the pace varies widely, a few items may lie in short intervals by chance.
            if np.std(np.log(np.percentile(alike_s, [25, 75]) + 1e-3)) > 0.05 * len(held) ** 0.5:
                return False
    return True


def in_step(series: Series, group: Sequence[int], fewest_codes: int) -> bool:
    """Whether one of these follows nearly every marker of several other codes, or precedes it."""
    own = series.of(group)
    for this, that in ((slice(None, -1), slice(1, None)), (slice(1, None), slice(None, -1))):
        codes, beside = series.codes[this], own[that]
        totals = np.bincount(codes)
        bound = np.flatnonzero((np.bincount(codes, beside) >= 0.8 * totals) & (totals > 0))
        bound = bound[~np.isin(bound, group)]
        if np.sum(totals[bound] >= 3) < fewest_codes and len(bound) < FEWEST:
            continue
        shares = (np.isin(codes[series.codes[that] == code], bound).mean() for code in group)
        if totals[bound].sum() >= 0.75 * FEWEST and min(shares) >= 0.6:
            return True
    return False


def like_clockwork(series: Series) -> Iterator[int]:
    """Codes that keep a beat of their own through the others, as a pulse for synchronising does."""

    def beat_s(code: int) -> float | None:
        gaps_s = np.diff(series.moments_s[series.codes == code])
        usual_s = float(np.median(gaps_s))
        return usual_s if np.mean(np.abs(gaps_s - usual_s) < 0.02) >= 0.8 else None

    beats_s = {code: beat_s(code) for code in series.frequent()[: 10 * MOST_SEEDS]}
    irregular = [code for code, own_s in beats_s.items() if own_s is None]
    if len(irregular) < 2:
        return
    for code, own_s in beats_s.items():
        own = series.of([code])
        if own_s is None or own.sum() < FEWEST:
            continue
        rest = series.only(~own)
        pace_s = np.median(np.diff(rest.moments_s))
        if not takes_places(series.only(own), rest) and abs(own_s / pace_s - 1) > 0.05:
            yield code


def leads(series: Series, code: int) -> bool:
    """Whether another code comes only after this one, and nearly always, as a press to a target."""
    following = series.codes[1:][series.codes[:-1] == code]
    counts = np.bincount(following, minlength=1)
    other = int(counts.argmax())
    most = max(np.sum(series.codes == code), np.sum(series.codes == other))
    return other != code and counts[other] >= 0.75 * most and most < len(series) / 4


def out_of_pace(series: Series) -> Iterator[int]:
    """Scarce codes that come in pauses or at odd moments, such as the start of a block."""
    gaps_s = np.diff(series.moments_s)
    counts = np.bincount(series.codes)
    usual_count = np.median(counts[series.codes])
    low_s, middle_s, high_s = np.percentile(gaps_s, [20, 50, 80])
    reach_s = max(0.25 * middle_s, 2 * (high_s - low_s))
    usual = np.r_[False, (gaps_s > 0.7 * low_s) & (gaps_s < high_s + reach_s), False]
    # What comes too soon after a marker is the likelier stranger of the two.
    hurried = np.r_[gaps_s < low_s, False]
    paced = np.bincount(series.codes, usual[:-1] & (usual[1:] | hurried))
    for code in np.flatnonzero((counts > 0) & (counts <= usual_count / 2)):
        if paced[code] <= 0.2 * counts[code] and usual_count > 2:
            yield int(code)


def _some(codes: Sequence[int], names: dict[int, str]) -> str:
    shown = ", ".join(sorted(repr(names[code][:40]) for code in codes)[:8])
    return shown + (f" and {len(codes) - 8} more" if len(codes) > 8 else "")
