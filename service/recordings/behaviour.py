"""Which markers are stimuli, judged by when they come.

The items of a test take turns in one series, so each takes up a place in it, and none tells what
comes next. A key press, a fixation cross or a stray line does neither. Nothing here knows which
item is the probe.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from service.files.text import keyword
from service.recordings.markers import (
    BY_WORDS,
    code_of,
    has_role,
    is_only_housekeeping,
    no_stimulus,
    sounds_like_housekeeping,
)
from service.recordings.source import Marker, Source
from service.recordings.spans import MARKS_BAD

BETWEEN = "it falls between the stimuli"
IN_STEP = "it comes with every stimulus"
OUT_OF_PACE = "it is out of step with the stimuli"

# Fewer markers show no pattern, and a code needs this many to show one of its own.
_FEWEST = 20
_FREQUENT = 5
# More codes than this that move together may as well be the items.
_MOST_EXTRA_CODES = 3
_MOST_SEEDS = 12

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
        return [int(c) for c in np.argsort(-counts, kind="stable") if counts[c] >= _FREQUENT]


def judged(source: Source) -> Source:
    """Overturn what the markers' words and types suggest, where their timing says otherwise."""
    markers = source.markers
    keys = [(m.origin, code_of(m.label), m.kind, m.stimulus) for m in markers]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    examples = {numbers[key]: marker for key, marker in zip(keys, markers, strict=True)}
    every = Series(_moments_s(source), np.array([numbers[key] for key in keys], dtype=np.intp))
    series = every.only(np.array([marker.stimulus for marker in markers], dtype=np.bool_))
    stated = [code for code, marker in examples.items() if has_role(marker)]
    if len(series) < _FEWEST or series.of(stated).all():
        return source

    extras: dict[int, str] = {}
    while found := _next_extra(series, stated):
        extras |= found
        series = series.only(~series.of(list(found)))
    items, doubts = [], []
    for code in every.frequent():
        marker = examples[code]
        if _may_be_item(marker) and _takes_places(every.only(every.of([code])), series):
            if is_only_housekeeping(marker.label):
                doubts.append(f"{marker.label!r} comes as an item does, but is not named like one")
            else:
                items.append(code)
    series = every.only(every.of([*np.unique(series.codes), *items]))
    doubts += disorder(series, {code: code_of(m.label) for code, m in examples.items()})
    origins = {examples[code].origin for code in series.frequent()}
    if len(origins) > 1:
        doubts.append(f"they come from both {' and '.join(sorted(origins))}")

    def verdict(marker: Marker, code: int) -> Marker:
        if code in items:
            return replace(marker, stimulus=True, why_not="")
        return no_stimulus(marker, extras[code]) if code in extras else marker

    markers = tuple(map(verdict, markers, every.codes.tolist()))
    return replace(source, markers=markers, doubts=(*source.doubts, *doubts))


def disorder(series: Series, names: dict[int, str]) -> list[str]:
    """Say how the markers differ from one series of items, if they do."""
    if len(series) < _FEWEST:
        return []
    for group in _groups(series):
        if _between(series, group) or _in_step(series, group):
            return [f"{_some(group, names)} and the other markers keep different steps"]
    gaps_s = np.diff(series.moments_s)
    crowded = int(np.sum(gaps_s < 0.35 * np.median(gaps_s)))
    if crowded > max(0.04 * len(gaps_s), 2):
        return [f"{crowded} of them come much sooner after the one before than the rest do"]
    # What comes next cannot change the wait for it, if it is one item among others.
    ranks = np.searchsorted(np.sort(gaps_s), gaps_s) + np.searchsorted(
        np.sort(gaps_s), gaps_s, side="right"
    )
    for code in series.frequent():
        own = series.codes[1:] == code
        if own.all():
            continue
        spread = np.sqrt((1 - own.mean()) / (12 * own.sum()))
        waits_s = sorted([np.median(gaps_s[own]), np.median(gaps_s[~own])])
        lean = abs(ranks[own].mean() / (2 * len(gaps_s)) - 0.5)
        if lean > 4 * spread and waits_s[1] > 1.2 * waits_s[0]:
            return [f"the wait before {names[code]!r} is unlike the wait before the others"]
    return []


def _moments_s(source: Source) -> NDArray[np.float64]:
    """Epochs lie end to end, so their own times are used where the file keeps them."""
    positions = np.array([marker.position for marker in source.markers], dtype=np.float64)
    if source.epoch_s and source.times_s is not None:
        return source.times_s[positions.round().astype(np.intp)]
    return positions / source.rate_hz


def with_comments(source: Source) -> Source:
    """Some writers type every marker as a comment, so there the type says nothing."""
    markers = source.markers
    comments = [m for m in markers if _is_comment(m) and not sounds_like_housekeeping(m.label)]
    if len(comments) < _FREQUENT or sum(m.stimulus for m in markers) >= len(comments) / 10:
        return source
    chosen = set(map(id, comments))
    marked = (replace(m, stimulus=True, why_not="") if id(m) in chosen else m for m in markers)
    return replace(source, markers=tuple(marked))


def _is_comment(marker: Marker) -> bool:
    plain = keyword(marker.kind) in ("comment", "event", "marker", "userdefined")
    return plain and not marker.stimulus and marker.why_not != MARKS_BAD


def _may_be_item(marker: Marker) -> bool:
    return marker.why_not == BY_WORDS or _is_comment(marker)


def _takes_places(own: Series, series: Series) -> bool:
    """Whether these markers stand in the holes of the series, a usual interval from each side."""
    if len(series) < _FEWEST / 2:
        return False
    after = np.searchsorted(series.moments_s, own.moments_s)
    gaps_s = np.diff(series.moments_s)
    empty_s = np.delete(gaps_s, after[(after > 0) & (after < len(series))] - 1)
    if len(empty_s) < _FREQUENT:
        return False
    padded_s = np.r_[-np.inf, series.moments_s, np.inf]
    sides_s = np.array([own.moments_s - padded_s[after], padded_s[after + 1] - own.moments_s])
    least_s, usual_s = np.percentile(empty_s, [10, 50])
    fitting = (sides_s.min(axis=0) > 0.8 * least_s) & (sides_s.max(axis=0) < 3.3 * usual_s)
    return bool(fitting.mean() >= 0.7)


def _next_extra(series: Series, stated: Sequence[int]) -> dict[int, str]:
    """Find some codes that are plainly no items; taking them out may bring others to light."""
    if len(series) < _FEWEST:
        return {}
    frequent = series.frequent()
    for code in frequent[:_MOST_SEEDS] + frequent[_MOST_SEEDS:][-_MOST_SEEDS:]:
        if code not in stated and len(frequent) > 2 and _between(series, [code]):
            return {code: BETWEEN}
    for group in _groups(series):
        others = len(np.unique(series.codes)) - len(group)
        if len(group) > min(_MOST_EXTRA_CODES, others - 1) or not set(group).isdisjoint(stated):
            continue
        if _in_step(series, group):
            return dict.fromkeys(group, IN_STEP)
        if _between(series, group):
            return dict.fromkeys(group, BETWEEN)
    return {code: OUT_OF_PACE for code in _out_of_pace(series) if code not in stated}


def _groups(series: Series) -> list[list[int]]:
    """Sets of codes that hardly ever follow each other, as the keys of a keypad; smallest first."""
    frequent = series.frequent()[: 10 * _MOST_SEEDS]
    groups = []
    for seed in frequent[:_MOST_SEEDS]:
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


def _between(series: Series, group: Sequence[int]) -> bool:
    """Whether the others come at the same pace with one of these between them as without."""
    own = series.of(group)
    rest = series.only(~own)
    if len(rest) < _FEWEST / 2:
        return False
    gaps_s = np.diff(rest.moments_s)
    slots = np.cumsum(~own) - 1
    inside = own & (slots >= 0) & (slots < len(gaps_s))
    empty = ~np.isin(np.arange(len(gaps_s)), slots[inside])
    for code in group:
        held = slots[inside & (series.codes == code)]
        if len(held) < _FREQUENT:
            return False
        # Like is compared with like, as the rest may itself hold more than one kind of marker.
        for ends in (rest.codes[:-1], rest.codes[1:]):
            alike_s = gaps_s[empty & np.isin(ends, ends[held])]
            if len(alike_s) < 3 or np.median(gaps_s[held]) > 1.3 * np.median(alike_s):
                return False
            # Where the pace varies widely, a few items may lie in short intervals by chance.
            if np.std(np.log(np.percentile(alike_s, [25, 75]) + 1e-3)) > 0.05 * len(held) ** 0.5:
                return False
    return True


def _in_step(series: Series, group: Sequence[int]) -> bool:
    """Whether one of these follows nearly every marker of several other codes, or precedes it."""
    own = series.of(group)
    for this, that in ((slice(None, -1), slice(1, None)), (slice(1, None), slice(None, -1))):
        codes, beside = series.codes[this], own[that]
        totals = np.bincount(codes)
        bound = np.flatnonzero((np.bincount(codes, beside) >= 0.8 * totals) & (totals > 0))
        bound = bound[~np.isin(bound, group)]
        if np.sum(totals[bound] >= 3) < 2 and len(bound) < _FEWEST:
            continue
        shares = (np.isin(codes[series.codes[that] == code], bound).mean() for code in group)
        if totals[bound].sum() >= 0.75 * _FEWEST and min(shares) >= 0.6:
            return True
    return False


def _out_of_pace(series: Series) -> Iterator[int]:
    """Scarce codes that come in pauses or at odd moments, such as the start of a block."""
    gaps_s = np.diff(series.moments_s)
    counts = np.bincount(series.codes)
    usual_count = np.median(counts[series.codes])
    low_s, middle_s, high_s = np.percentile(gaps_s, [20, 50, 80])
    reach_s = max(0.25 * middle_s, 2 * (high_s - low_s))
    usual = np.r_[False, (gaps_s > 0.7 * low_s) & (gaps_s < high_s + reach_s), False]
    paced = np.bincount(series.codes, usual[:-1] & usual[1:])
    for code in np.flatnonzero((counts > 0) & (counts <= usual_count / 2)):
        if paced[code] <= 0.2 * counts[code] and usual_count >= _FREQUENT:
            yield int(code)


def _some(codes: Sequence[int], names: dict[int, str]) -> str:
    shown = ", ".join(sorted(repr(names[code][:40]) for code in codes)[:8])
    return shown + (f" and {len(codes) - 8} more" if len(codes) > 8 else "")
