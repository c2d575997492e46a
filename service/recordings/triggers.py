"""Markers from trigger channels, and the choice of where markers come from."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.files.text import keyword
from service.ground.errors import InputError
from service.recordings.levels import Codes, levels_of, runs_of
from service.recordings.markers import no_stimulus
from service.recordings.source import Marker, Source, Trigger
from service.recordings.spans import is_about_the_eeg

TRIGGER_CHANNEL = re.compile(
    r"^(status|sti ?\d*|stim|trg|ttl ?\d*)$|trig|marker|^events?$", re.IGNORECASE
)
# Emotiv numbers and types its markers on channels beside the one that holds their codes.
_NO_CODES = re.compile(r"marker(index|type)")
# FIF files may hold each trigger line alone beside one of these, which sums them.
_SUMS = ("sti014", "sti101")
_INPUT_DEVICE = re.compile(r"(?i)^\W*(keyboard|keys?\b|mouse|gamepad|joystick|button|response)")
# The slowest that a port's lines are taken to settle.
_SETTLING_S = 0.03


def with_triggers(source: Source, wanted: str | None, mask: int | None) -> Source:
    """Turn the trigger channels into markers; with `wanted`, keep only that origin's markers."""
    if wanted is not None:
        source = _only(source, wanted)
    triggers = source.triggers if wanted else _telling(source.triggers)
    if mask is not None and not source.triggers:
        raise InputError(
            f"{source.name} has no trigger channel to mask. Leave out --trigger-mask, or name "
            "the channel with --markers."
        )
    markers, doubts = list(source.markers), list(source.doubts)
    for trigger in triggers:
        found, unclear = trigger_markers(trigger, source.rate_hz, mask)
        markers += found
        if unclear:
            doubts.append(
                f"the channel {trigger.name} has an offset or a gain, so its markers are named by "
                "their levels, which may not be the codes that were sent"
            )
    if wanted is None:
        markers = list(map(_by_origin, markers))
    return replace(source, markers=tuple(markers), triggers=(), doubts=tuple(doubts))


def trigger_markers(
    trigger: Trigger, rate_hz: float, mask: int | None = None
) -> tuple[list[Marker], bool]:
    """Make a marker of each code, however long it is held; and say if their names are unclear."""
    levels = levels_of(trigger.values, mask)
    if levels is None:
        return [], False
    positions = trigger.positions
    if positions is not None and len(positions) > 1:
        rate_hz /= max(float(np.median(np.diff(positions))), 1e-3)
    settling = max(round(_SETTLING_S * rate_hz), 1)
    lines = _own_lines(levels.codes, settling)
    parts = [levels.codes & ~sum(lines), *(levels.codes & line for line in lines)]
    markers = []
    for sample, code in sorted(step for part in parts for step in _steps(part, settling)):
        label, alias = levels.names.get(code, (str(code), ""))
        position = float(sample if positions is None else positions[sample])
        markers.append(
            Marker(position, label, origin=trigger.name, wired=trigger.wired, alias=alias)
        )
    return markers, levels.unclear


def _only(source: Source, wanted: str) -> Source:
    origins = [*(t.name for t in source.triggers), *(m.origin for m in source.markers)]
    choices = list(dict.fromkeys([*origins, *source.channels]))
    fitting = [name for name in choices if keyword(name) == keyword(wanted)]
    if not fitting:
        raise InputError(
            f"{source.name} has no channel, stream or list of markers called {wanted!r}. "
            f"Give --markers one of: {', '.join(choices[:40])}."
        )
    name = wanted if wanted in fitting else fitting[0]
    triggers = tuple(trigger for trigger in source.triggers if trigger.name == name)
    if name not in origins:
        triggers = (Trigger(name, source.data_uv[source.channels.index(name)]),)
        source = replace(source, auxiliary=source.auxiliary | {name})
    kept = (m for m in source.markers if m.origin == name or is_about_the_eeg(m))
    return replace(source, markers=tuple(kept), triggers=triggers)


def _telling(triggers: Sequence[Trigger]) -> Sequence[Trigger]:
    """Leave out channels that only repeat another, and read single lines as one port."""
    triggers = [trigger for trigger in triggers if not _NO_CODES.search(keyword(trigger.name))]
    moving = [trigger for trigger in triggers if np.ptp(np.nan_to_num(trigger.values)) > 0]
    if sums := [trigger for trigger in moving if keyword(trigger.name) in _SUMS]:
        return sums
    if len(moving) < 2 or any(trigger.positions is not None for trigger in moving):
        return moving
    port = np.zeros(len(moving[0].values))
    for line, trigger in enumerate(triggers):
        levels = levels_of(trigger.values)
        if levels is not None and len(np.unique(levels.codes)) > 2:
            return moving
        if levels is not None:
            port += (levels.codes != 0) * 2.0**line
    return [Trigger(" + ".join(trigger.name for trigger in moving), port, moving[0].wired)]


def _by_origin(marker: Marker) -> Marker:
    if marker.stimulus and _INPUT_DEVICE.search(marker.origin):
        return no_stimulus(marker, "it comes from a keyboard or the like")
    return marker


def _own_lines(codes: Codes, settling: int) -> list[int]:
    """Find lines that something else drives, such as a button.

    They switch on their own, and outlast the codes that they meet.
    """
    starts, lengths = runs_of(codes)
    levels = codes[starts]
    if levels.min() < 0 or np.mean(levels == 0) < 0.1:
        return []
    lines = []
    for line in (1 << bit for bit in range(int(levels.max()).bit_length())):
        on, alone = levels & line != 0, levels == line
        spell = np.cumsum(~on)
        met = np.unique(spell[on & ~alone])
        alone_for = np.bincount(spell, lengths * alone)[met]
        changes = (levels[1:] ^ levels[:-1])[on[1:] != on[:-1]]
        if len(met) and np.mean(alone_for > settling) >= 0.8 and np.mean(changes == line) >= 0.8:
            lines.append(line)
    return lines


def _steps(codes: Codes, settling: int) -> Iterator[tuple[int, int]]:
    """Yield each code with its sample, without the values that it passed on its way."""
    starts, lengths = runs_of(codes)
    levels = codes[starts]
    if not levels.any():
        return
    pulse = np.cumsum(levels == 0)
    longest = np.zeros(pulse[-1] + 1, dtype=np.intp)
    np.maximum.at(longest, pulse, lengths * (levels != 0))
    width = np.percentile(longest[longest > 0], 25, method="lower")
    passing = _passing(levels, lengths, longest[pulse], width, settling)
    steady = np.flatnonzero(~passing)
    befores = np.r_[0, levels[steady[:-1]]]
    pulsed = np.mean(befores == 0) > 0.2
    from_rest = set(levels[steady][befores == 0].tolist())
    added_to: dict[int, set[int]] = defaultdict(set)
    for code, before in zip(levels[steady].tolist(), befores.tolist(), strict=True):
        if code & before == before:
            added_to[code ^ before].add(before)
    for number, run in enumerate(steady):
        code, before, earlier = int(levels[run]), int(befores[number]), befores[max(number - 1, 0)]
        overlapping = pulsed and before and width > 1
        # Of two codes that overlapped, one is left.
        remains = code & ~before == 0 and code in (earlier, before ^ earlier)
        if code in (0, before) or (overlapping and remains):
            continue
        added = code ^ before
        on_top = overlapping and code & before == before and code not in from_rest
        if on_top and (added in from_rest or len(added_to[added]) > 1):
            code = added
        first_edge = starts[steady[number - 1] + 1 if number else 0]
        yield int(min(starts[run], first_edge + 1)), code


def _passing(
    levels: Codes, lengths: NDArray[np.intp], longest: NDArray[np.intp], width: float, settling: int
) -> NDArray[np.bool_]:
    """Which runs are too brief to be codes: a port's lines do not all switch on the same sample."""
    brief = (lengths <= settling) & (lengths < np.minimum(longest, width))
    following = np.r_[levels[1:], 0]
    rising = (lengths <= max(settling // 8, 1)) & (following > levels) & (levels > 0)
    # Where each code lasts a sample or two, a step up from one is the only sign.
    return np.asarray((levels != 0) & (brief | (rising & (lengths <= np.r_[lengths[1:], 0]))))
