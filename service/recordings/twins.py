"""One stimulus, two markers: a wire and a program both sent it, or one of them sent it twice."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from service.recordings.markers import BY_WORDS, code_of, no_stimulus
from service.recordings.source import Marker, Source

# No protocol shows an item twice within this time.
_AT_ONCE_S = 0.05
# The furthest that a copy is sought, unless nearly every marker has one.
_NEAR_S = 0.25
_ECHOES_S = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.05)
_FEWEST_PAIRS = 8


def without_twins(source: Source) -> Source:
    """Keep one marker for each stimulus, at the time of the wired one. Markers are in order."""
    wired = {marker.origin: marker.wired for marker in source.markers}
    for first, second in combinations(sorted(wired, key=lambda origin: not wired[origin]), 2):
        source = _merged(source, first, second)
    return _without_repeats(source)


def _merged(source: Source, first: str, second: str) -> Source:
    """Join two origins that tell of the same events, whatever each calls them."""
    ones, others = (
        [m for m in source.markers if m.origin == origin and _may_be_stimulus(m)]
        for origin in (first, second)
    )
    pairs = _paired(ones, others, source.rate_hz)
    if not pairs:
        return source
    lag = float(np.median([other.position - one.position for one, other in pairs]))
    codes = [(code_of(one.label), code_of(other.label)) for one, other in pairs]
    named = {one: other for (one, other), _ in reversed(Counter(codes).most_common())}
    agreeing = sum(named[one] == other for one, other in codes) >= 0.9 * len(codes)
    # A light sensor gives the moment and no more, so the item is the one that the program names.
    finer = not agreeing and len({other for _, other in codes}) <= len(codes) / 3
    if finer and len(set(codes)) > 1.1 * len({other for _, other in codes}):
        return source
    coded = {other: one for one, other in named.items()}
    paired = {id(marker) for pair in pairs for marker in pair}
    joined = [
        replace(other, position=one.position, origin=first, wired=one.wired) if finer else one
        for one, other in pairs
    ]
    for marker in source.markers:
        code = code_of(marker.label)
        if id(marker) in paired:
            continue
        if marker.origin == first and marker.stimulus and finer and code in named:
            marker = no_stimulus(marker, f"{second} names no item for it")
        elif marker.origin == second and _may_be_stimulus(marker) and (code in coded or finer):
            # The wire missed this one, so it stands where the wire's would have.
            like = marker if finer else next(m for m in ones if code_of(m.label) == coded[code])
            marker = replace(like, position=marker.position - lag, origin=first, wired=like.wired)
        joined.append(marker)
    if agreeing and len(coded) > 1:
        aliases = {one: other for one, other in named.items() if other not in named}
        joined = [
            replace(m, alias=aliases.get(code_of(m.label), m.alias)) if m.origin == first else m
            for m in joined
        ]
    kept = "the wired trigger " if pairs[0][0].wired else ""
    return _with(source, joined).noting(
        f"{source.name}: {len(pairs)} stimuli are marked both by {first} and, "
        f"{abs(lag) / source.rate_hz * 1000:.0f} ms {'earlier' if lag < 0 else 'later'}, by "
        f"{second}. Each counts once, at the time of {kept}{first}."
    )


def _may_be_stimulus(marker: Marker) -> bool:
    return marker.stimulus or marker.why_not == BY_WORDS


def _paired(
    ones: Sequence[Marker], others: Sequence[Marker], rate_hz: float
) -> list[tuple[Marker, Marker]]:
    """Pair markers that lie a steady short time apart; none, unless most of them do."""
    if min(len(ones), len(others)) < _FEWEST_PAIRS:
        return []
    here, there = (np.array([m.position for m in markers]) / rate_hz for markers in (ones, others))
    lags_s = there[_nearest(here, there)] - here
    near = np.abs(lags_s) <= _NEAR_S
    if not near.any():
        return []
    lag_s = np.median(lags_s[near])
    nearest = _nearest(here + lag_s, there)
    off_s = np.abs(there[nearest] - here - lag_s)
    pace_s = min(np.median(np.diff(here)), np.median(np.diff(there)))
    if np.sum(off_s <= min(0.06, pace_s / 5)) < 0.6 * min(len(ones), len(others)):
        return []
    mutual = _nearest(there, here + lag_s)[nearest] == np.arange(len(here))
    close = np.flatnonzero(mutual & (off_s <= min(_NEAR_S, pace_s / 2))).tolist()
    return [(ones[number], others[nearest[number]]) for number in close]


def _nearest(moments: NDArray[np.float64], among: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, moments)


def _without_repeats(source: Source) -> Source:
    """Count once a code that comes again sooner than another stimulus could."""
    stimuli = [marker for marker in source.markers if marker.stimulus]
    moments_s = np.array([marker.position for marker in stimuli]) / source.rate_hz
    codes = np.array([code_of(marker.label) for marker in stimuli])
    changes_s = np.diff(moments_s)[codes[1:] != codes[:-1]]
    soon_s = 0.4 * np.percentile(changes_s, 25) if len(changes_s) >= _FEWEST_PAIRS else 0
    soon_s = float(np.clip(soon_s, _AT_ONCE_S, _NEAR_S))
    groups: dict[str, list[int]] = defaultdict(list)
    for number, code in enumerate(codes.tolist()):
        groups[code].append(number)
    pace_s = float(np.percentile(changes_s, 75)) if len(changes_s) else np.inf
    echo_s = _echo_s([moments_s[numbers] for numbers in groups.values()], pace_s)
    dropped, lags_s = set(), []
    for numbers in groups.values():
        own_echo_s = echo_s or _echo_s([moments_s[numbers]], pace_s)
        kept, echoed = numbers[0], False
        for number in numbers[1:]:
            lag_s = moments_s[number] - moments_s[kept]
            if lag_s > max(soon_s, 0 if echoed else own_echo_s):
                kept, echoed = number, False
                continue
            if stimuli[number].wired and not stimuli[kept].wired:
                kept, number = number, kept
            dropped.add(id(stimuli[number]))
            lags_s.append(lag_s)
            echoed = True
    if not dropped:
        return source
    return _with(source, [m for m in source.markers if id(m) not in dropped]).noting(
        f"{source.name}: {len(dropped)} markers repeat the same code about "
        f"{np.median(lags_s) * 1000:.0f} ms later. Each stimulus counts once, by its wired "
        "trigger if it has one, and otherwise by its first marker."
    )


def _echo_s(series: Sequence[NDArray[np.float64]], pace_s: float) -> float:
    """The time within which nearly all of these markers come in twos, as onset and offset; or 0."""
    total = sum(map(len, series))
    gaps_s = np.concatenate([[np.inf], *(np.r_[np.diff(moments), np.inf] for moments in series)])

    def in_twos(limit_s: float) -> int:
        return 2 * int(np.sum(np.diff(np.flatnonzero(gaps_s > limit_s)) == 2))

    best_s = max(_ECHOES_S, key=in_twos)
    if in_twos(best_s) < max(0.8 * total, 2 * _FEWEST_PAIRS):
        return 0.0
    # In a rapid series an item comes again soon by chance, but after no steady time.
    low_s, high_s = np.percentile(gaps_s[gaps_s <= best_s], [10, 90])
    return best_s if high_s - low_s < _AT_ONCE_S or high_s < 2 * pace_s else 0.0


def _with(source: Source, markers: Sequence[Marker]) -> Source:
    return replace(source, markers=tuple(sorted(markers, key=lambda marker: marker.position)))
