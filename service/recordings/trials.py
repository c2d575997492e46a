"""From one person's runs and the codes that the user gave, to the input of the analysis."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import numpy as np

from analysis.recording import ROLES, Item, Montage, Recording, Role, Trial
from service.ground.errors import InputError
from service.recordings.markers import code_of
from service.recordings.source import Marker, Source, check_values

MAX_ITEMS = 1000
_MOST_LISTED = 30
# No protocol shows two items this close together.
_SAME_MOMENT_S = 0.02


class Code(NamedTuple):
    """Markers that cannot be told apart. `text` is what the user types for them."""

    text: str
    kind: str
    stimulus: bool

    @classmethod
    def of(cls, marker: Marker) -> "Code":
        return cls(code_of(marker.label), marker.kind, marker.stimulus)


def count_codes(sources: Iterable[Source]) -> dict[Code, int]:
    """Count the markers: stimuli first, and 2 before 10."""
    counts = Counter(Code.of(marker) for source in sources for marker in source.markers)

    def order(code: Code) -> tuple[bool, str]:
        return not code.stimulus, re.sub(r"\d+", lambda number: number[0].zfill(12), code.text)

    return {code: counts[code] for code in sorted(counts, key=order)}


def assign_roles(
    sources: Sequence[Source], typed: Mapping[Role, Sequence[str]]
) -> dict[Code, Role]:
    """Give each typed code its role. With no irrelevants typed, all other stimuli are."""
    counts = count_codes(sources)
    if not counts:
        raise InputError(
            f"{sources[0].name} has no markers, so it does not say when each item was shown. "
            "Give them in a table with --events."
        )
    roles: dict[Code, Role] = {}
    for role in ROLES:
        for text in typed.get(role, ()):
            for code in _matching(text, counts):
                if roles.setdefault(code, role) != role:
                    raise InputError(
                        f"The marker {code.text!r} is given as both {roles[code]} and {role}. "
                        f"Give each marker one role. {_listed(counts)}"
                    )
    if not typed.get("irrelevant"):
        roles |= {code: "irrelevant" for code in counts if code.stimulus and code not in roles}
    if "irrelevant" not in roles.values():
        raise InputError(
            "No other stimulus marker is left to compare with. Name the markers to compare with "
            f"--irrelevant, or in a search with --items. {_listed(counts)}"
        )
    if len(roles) > MAX_ITEMS:
        raise InputError(
            f"{len(roles):,} different markers would be items, and the limit is {MAX_ITEMS:,}. "
            "Name those to use, or give --events with one code for each item."
        )
    return roles


def item_names(codes: Iterable[Code]) -> dict[Code, str]:
    """Name each by its code, with its kind only where that is needed to tell two apart."""
    codes = list(codes)
    uses = Counter(code.text for code in codes)
    return {c: f"{c.kind}/{c.text}" if uses[c.text] > 1 and c.kind else c.text for c in codes}


def join_runs(sources: Sequence[Source], roles: Mapping[Code, Role], lag_s: float) -> Recording:
    """Lay the runs end to end, one block each. Targets are row 1, and all else is row 0."""
    first = sources[0]
    channels = _common_channels(sources)
    offsets = [0, *accumulate(source.samples for source in sources)]
    check_values("The set of runs", len(channels), offsets[-1])
    names = item_names(roles)
    items = tuple(Item(names[code], role, int(role == "target")) for code, role in roles.items())
    index = {code: number for number, code in enumerate(roles)}
    trials = []
    for block, source in enumerate(sources):
        markers = [marker for marker in source.markers if Code.of(marker) in index]
        _check_apart(source, markers)
        for marker in markers:
            sample = round(marker.position + lag_s * source.rate_hz)
            inside = 0 <= sample < source.samples
            trials.append(
                Trial(
                    index[Code.of(marker)],
                    offsets[block] + sample if inside else None,
                    block,
                    rejected=marker.rejected if inside else "incomplete",
                    reaction_s=marker.reaction_s,
                )
            )
    starts = (
        at + start for s, at in zip(sources, offsets, strict=False) for start in (0, *s.breaks)
    )
    parts = [s.data_uv[[s.channels.index(name) for name in channels]] for s in sources]
    rail_uv = max((source.rail_uv for source in sources if source.rail_uv), default=None)
    eye_channel = first.eye_channel if first.eye_channel in channels else None
    montage = Montage(channels, first.rate_hz, rail_uv, eye_channel)
    return Recording(np.hstack(parts), montage, items, tuple(trials), tuple(starts)[1:])


def _matching(text: str, counts: Mapping[Code, int]) -> list[Code]:
    """Match as strictly as finds anything, so that 7 means "S  7" and never the response 7."""

    def plain(label: str) -> str:
        return code_of(label).replace(" ", "").casefold()

    def number(label: str) -> str:
        found = re.fullmatch(r"s?0*(\d+)", plain(label))
        return found[1] if found else plain(label)

    kind, _, label = text.partition("/")
    rules: tuple[Callable[[Code], bool], ...] = (
        lambda code: code.stimulus and code.text == code_of(text),
        lambda code: code.stimulus and number(code.text) == number(text),
        lambda code: number(code.text) == number(text),
        lambda code: (plain(code.kind), number(code.text)) == (plain(kind), number(label)),
        lambda code: plain(code.kind) == plain(text),
    )
    for rule in rules:
        if found := list(filter(rule, counts)):
            spellings = list(dict.fromkeys(code.text for code in found))
            if len(spellings) > 1 and rule is not rules[-1]:
                raise InputError(
                    f"{text!r} may be the marker {spellings[0]!r} or {spellings[1]!r}. "
                    "Type it exactly as it is there."
                )
            return found
    raise InputError(f"There is no marker {text!r}. {_listed(counts)}")


def _listed(counts: Mapping[Code, int]) -> str:
    names = item_names(counts)
    shown = [
        f"{names[code][:40]} ({count} times{'' if code.stimulus else '; no stimulus'})"
        for code, count in counts.items()
    ]
    more = f" and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return f"The markers are: {', '.join(shown[:_MOST_LISTED])}{more}."


def _common_channels(sources: Sequence[Source]) -> tuple[str, ...]:
    for one, other in combinations(sources, 2):
        if abs(one.rate_hz / other.rate_hz - 1) > 0.005:
            raise InputError(
                f"{one.name} is sampled at {one.rate_hz:g} Hz and {other.name} at "
                f"{other.rate_hz:g} Hz. Runs of one test share a rate: analyse them apart."
            )
        if one.samples == other.samples and np.array_equal(one.data_uv, other.data_uv):
            raise InputError(
                f"{one.name} and {other.name} hold the same EEG, and counting it twice would "
                "overstate the evidence. Give each run once."
            )
    channels = tuple(n for n in sources[0].channels if all(n in s.channels for s in sources))
    if not channels:
        found = "; ".join(f"{s.name} has {', '.join(s.channels[:8])}" for s in sources[:3])
        raise InputError(f"The runs share no channel: {found}. Name them with --channel-names.")
    return channels


def _check_apart(source: Source, markers: Sequence[Marker]) -> None:
    """One stimulus marked twice would be compared with itself."""
    pairs = [
        (code_of(one.label), code_of(other.label))
        for one, other in pairwise(markers)
        if other.position - one.position < _SAME_MOMENT_S * source.rate_hz
        and 0 <= one.position < source.samples
    ]
    if len(pairs) > max(len(markers) / 5, 2):
        one, other = Counter(pairs).most_common(1)[0][0]
        raise InputError(
            f"In {source.name}, {len(pairs)} stimuli have two markers at the same moment, such as "
            f"{one!r} and {other!r}. Name the markers to use with --irrelevant or --items."
        )
