"""From one person's runs and the roles of their markers, to the input of the analysis."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, combinations, pairwise

import numpy as np

from analysis.artifacts import epoch_span
from analysis.recording import Cause, Item, Montage, Recording, Role, Trial
from analysis.settings import Limits
from service.ground.errors import InputError
from service.recordings.markers import code_of
from service.recordings.roles import Code, assign_roles, in_order, item_names
from service.recordings.source import Marker, Source, check_values

__all__ = ["assign_roles", "join_runs", "row_names"]

# No protocol shows two items this close together.
_SAME_MOMENT_S = 0.02


def join_runs(
    sources: Sequence[Source],
    roles: Mapping[Code, Role],
    lag_s: float,
    limits: Limits | None = None,
) -> Recording:
    """Lay the runs end to end, one block each. `limits` gives the length of a trial."""
    first = sources[0]
    channels = _common_channels(sources)
    offsets = [0, *accumulate(source.samples for source in sources)]
    check_values("The set of runs", len(channels), offsets[-1])
    items, index = _items(roles)
    trials = []
    for block, source in enumerate(sources):
        markers = [marker for marker in source.markers if Code.of(marker) in index]
        _check_apart(source, markers)
        touches_bad = _bad_test(source, channels, limits or Limits())
        for marker in markers:
            sample = round(marker.position + lag_s * source.rate_hz)
            inside = 0 <= sample < source.samples
            cause: Cause | None = marker.rejected or ("marked-bad" if touches_bad(sample) else None)
            trials.append(
                Trial(
                    index[Code.of(marker)],
                    offsets[block] + sample if inside else None,
                    block,
                    rejected=cause if inside else "incomplete",
                    reaction_s=marker.reaction_s,
                )
            )
    starts = (
        at + start for s, at in zip(sources, offsets, strict=False) for start in (0, *s.breaks)
    )
    parts = [s.data_uv[[s.channels.index(name) for name in channels]] for s in sources]
    rail_uv = max((source.rail_uv for source in sources if source.rail_uv), default=None)
    eye_channel = first.eye_channel if first.eye_channel in channels else None
    return Recording(
        np.hstack(parts),
        Montage(channels, first.rate_hz, rail_uv, eye_channel),
        items,
        tuple(trials),
        tuple(starts)[1:],
        failed_checks=tuple(check for source in sources for check in source.failed_checks),
    )


def _items(roles: Mapping[Code, Role]) -> tuple[tuple[Item, ...], dict[Code, int]]:
    """With no rows given, targets are row 1 and all else is row 0."""
    names, rows = item_names(roles), row_names(roles)
    numbers: dict[object, int] = {}
    items: list[Item] = []
    for code in sorted(roles, key=lambda code: rows.index(code.row) if code.row else len(rows)):
        role = roles[code]
        if numbers.setdefault((code.item, role), len(items)) == len(items):
            row = rows.index(code.row) if code.row else max(len(rows), role == "target")
            items.append(Item(names[code], role, row))
    return tuple(items), {code: numbers[code.item, role] for code, role in roles.items()}


def row_names(roles: Mapping[Code, Role]) -> list[str]:
    """The rows that an events table gave, in order. Each probe needs irrelevants in its own."""
    rows = sorted({code.row for code in roles} - {""}, key=in_order)
    compared = {code.row for code, role in roles.items() if role == "irrelevant"}
    for code, role in roles.items() if rows else ():
        if role != "target" and not code.row:
            raise InputError(
                f"The events give no row for the {role} {code.text!r}. Fill in the column 'row' "
                "for every probe and irrelevant, or remove it."
            )
        if role == "probe" and code.row not in compared:
            raise InputError(
                f"The probe {code.text!r} has no irrelevant in its row, {code.row}. The column "
                "'row' says which items belong together: correct it, or remove it."
            )
    return rows


def _bad_test(source: Source, channels: Sequence[str], limits: Limits) -> Callable[[int], bool]:
    """Return a test of whether the trial at a sample touches a bad span on a channel in use."""
    before, after = epoch_span(source.rate_hz, limits)
    spans = [span[:2] for span in source.bad_spans if span.channel in ("", *channels)]
    starts, stops = np.array(spans, dtype=np.float64).reshape(-1, 2).round(2).T
    return lambda sample: bool(np.any((starts < sample + after) & (stops > sample - before)))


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
            f"{one!r} and {other!r}. Use only one of each pair, by naming the others alone with "
            "--irrelevant or --items."
        )
