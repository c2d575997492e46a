"""Which markers are stimuli, judged by when they come.

The items of a test take turns in one series, so each takes up a place in it, and none tells what
comes next. A key press, a fixation cross or a stray line does neither. Nothing here knows which
item is the probe.
"""

from collections.abc import Sequence
from dataclasses import replace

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
from service.recordings.series import (
    FEWEST,
    FREQUENT,
    MOST_SEEDS,
    Series,
    between,
    disorder,
    in_step,
    leads,
    like_clockwork,
    loose_groups,
    out_of_pace,
    takes_places,
)
from service.recordings.source import Marker, Source
from service.recordings.spans import MARKS_BAD

BETWEEN = "it falls between the stimuli"
IN_STEP = "it comes with every stimulus"
OUT_OF_PACE = "it is out of step with the stimuli"
CLOCKWORK = "it keeps a beat of its own"

# More codes than this that move together may as well be the items.
_MOST_EXTRA_CODES = 3


def judged(source: Source) -> Source:
    """Overturn what the markers' words and types suggest, where their timing says otherwise."""
    markers = source.markers
    keys = [(m.origin, code_of(m.label), m.kind, m.stimulus) for m in markers]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    examples = {numbers[key]: marker for key, marker in zip(keys, markers, strict=True)}
    every = Series(_moments_s(source), np.array([numbers[key] for key in keys], dtype=np.intp))
    series = every.only(np.array([marker.stimulus for marker in markers], dtype=np.bool_))
    stated = [code for code, marker in examples.items() if has_role(marker)]
    if len(every) < FEWEST or series.of(stated).all():
        return source

    extras: dict[int, str] = {}
    while found := _next_extra(series, stated):
        extras |= found
        series = series.only(~series.of(list(found)))
    items, doubts = [], []
    unsure = [code for code in every.frequent() if _may_be_item(examples[code])]
    things = [code for code in unsure if not is_only_housekeeping(examples[code].label)]
    for code in unsure:
        own = every.of([code])
        # Several items may have such names, and then leave too many holes to judge one by.
        fuller = every.only(every.of([*np.unique(series.codes), *things]) & ~own)
        if not any(takes_places(every.only(own), others) for others in (series, fuller)):
            continue
        if code in things:
            items.append(code)
        else:
            doubts.append(
                f"{examples[code].label!r} comes as an item does, but is not named like one"
            )
    series = every.only(every.of([*np.unique(series.codes), *items]))
    if doubt := disorder(series, {code: code_of(m.label) for code, m in examples.items()}):
        doubts.append(doubt)
    origins = {examples[code].origin for code in series.frequent()}
    if len(origins) > 1:
        doubts.append(
            f"they come from {' and '.join(sorted(origins))}, of which --markers chooses one"
        )

    def verdict(marker: Marker, code: int) -> Marker:
        if code in items:
            return replace(marker, stimulus=True, why_not="")
        return no_stimulus(marker, extras[code]) if code in extras else marker

    markers = tuple(map(verdict, markers, every.codes.tolist()))
    return replace(source, markers=markers, doubts=(*source.doubts, *doubts))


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
    if len(comments) < FREQUENT or sum(m.stimulus for m in markers) >= len(comments) / 10:
        return source
    chosen = set(map(id, comments))
    marked = (replace(m, stimulus=True, why_not="") if id(m) in chosen else m for m in markers)
    return replace(source, markers=tuple(marked))


def _is_comment(marker: Marker) -> bool:
    plain = keyword(marker.kind) in ("comment", "event", "marker", "userdefined")
    return plain and not marker.stimulus and marker.why_not != MARKS_BAD


def _may_be_item(marker: Marker) -> bool:
    return marker.why_not == BY_WORDS or _is_comment(marker)


def _next_extra(series: Series, stated: Sequence[int]) -> dict[int, str]:
    """Find some codes that are plainly no items; taking them out may bring others to light."""
    if len(series) < FEWEST:
        return {}
    if clocks := {code: CLOCKWORK for code in like_clockwork(series) if code not in stated}:
        return clocks
    frequent = series.frequent()
    for code in frequent[:MOST_SEEDS] + frequent[MOST_SEEDS:][-MOST_SEEDS:]:
        possible = code not in stated and len(frequent) > 2 and not leads(series, code)
        if possible and between(series, [code]):
            return {code: BETWEEN}
    for group in loose_groups(series):
        others = len(np.unique(series.codes)) - len(group)
        if len(group) > min(_MOST_EXTRA_CODES, others - 1) or not set(group).isdisjoint(stated):
            continue
        if in_step(series, group, fewest_codes=len(group) + 1):
            return dict.fromkeys(group, IN_STEP)
        if between(series, group):
            return dict.fromkeys(group, BETWEEN)
    return {code: OUT_OF_PACE for code in out_of_pace(series) if code not in stated}
