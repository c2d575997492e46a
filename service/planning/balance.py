"""Whether probes are like their alternatives in what can be measured.

The exact test takes it that, to someone who knows nothing, any item of a row could as well have
been its probe. A probe that is longer, rarer or brighter breaks that.
"""

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from service.ground.stimuli import Row, Stimulus
from service.planning.appearance import appearance
from service.planning.frequency import frequencies, word_list
from service.planning.weakness import Weakness, blindly, is_probe, quoted, standing_out
from service.session.plan import Plan

# An item that is not known to be the probe must stand out this much further. Without that, each
# alternative would add its own chance of a false alarm.
_ANY_ITEM = 1.5
# Probes lean if no more than this share of the ways to choose them lean as far, on that side.
_LEANING_SHARE = 0.01
_LEAST_ROWS = 3
# A file with this many pixels a side is as sharp as the usual screen can show it.
_SHARP_PX = 320
_MOST_NAMED = 3


@dataclass(frozen=True)
class Measure:
    """A probe stands out by `gap` from the nearest item; probes lean by `lean` on average."""

    less: str
    more: str
    gap: float
    lean: float
    remedy: str


# In doublings. One word's length is judged by the review's rule, which counts letters too.
LENGTH = Measure("shorter", "longer", math.inf, 0.25, "Choose alternatives of the same length.")
# On the Zipf scale, where 1 is tenfold.
FREQUENCY = Measure(
    "rarer in the language",
    "commoner in the language",
    1.3,
    0.5,
    "Choose alternatives that are about as familiar, or another word for the same thing.",
)
# These three in doublings, and brightness from 0 to 1.
SIZE = Measure("smaller", "larger", 0.8, 0.4, "Crop the pictures so that each fills as much.")
SHAPE = Measure("narrower", "wider", 0.3, 0.2, "Crop the pictures to one shape.")
SHARPNESS = Measure(
    "coarser", "finer", 1.0, 0.5, f"Use pictures of {_SHARP_PX} pixels a side or more."
)
BRIGHTNESS = Measure(
    "darker", "brighter", 0.15, 0.08, "Give the pictures the same ground and exposure."
)

Values = dict[Stimulus, float]


@dataclass(frozen=True)
class Balance:
    """`unjudged` says where word frequency could not be judged. It names no item."""

    weaknesses: tuple[Weakness, ...]
    unjudged: tuple[str, ...]


def balance(plan: Plan, pictures: Mapping[str, bytes]) -> Balance:
    rows = [row for row in plan.rows if row.role != "target"]
    worded = [row for row in rows if not any(item.picture for item in row.items)]
    zipfs, unjudged = _frequencies(worded, plan)
    lengths = {i: math.log2(letters(i.text) or 1) for row in worded for i in row.items}
    measured = {LENGTH: lengths, FREQUENCY: zipfs, **_appearances(rows, plan, pictures)}
    weaknesses = [
        *(weakness for row in rows for weakness in _standing_out(row, measured)),
        *(w for measure, values in measured.items() for w in _leaning(rows, measure, values)),
    ]
    return Balance(tuple(weaknesses), unjudged)


def letters(text: str) -> int:
    """Its width: an accent or vowel mark takes no room, and a Chinese character that of two."""
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in ("W", "F") else 1 for c in spacing)


def _frequencies(rows: Sequence[Row], plan: Plan) -> tuple[Values, tuple[str, ...]]:
    # Frequency means nothing for numbers.
    rows = [row for row in rows if any(c.isalpha() for item in row.items for c in item.text)]
    if not rows:
        return {}, ()
    remedy = "Ask a speaker whether each row's items are equally familiar."
    name = plan.words.name
    if not word_list(plan.words.code):
        return {}, (f"Word frequency was not judged: there is no word list for {name}. {remedy}",)
    found = frequencies({item.text for row in rows for item in row.items}, plan.words.code)
    zipfs: Values = {}
    unjudged = []
    for row in rows:
        known = {item: found[item.text] for item in row.items if item.text in found}
        # With half of its words unlisted, a row is probably of names or in another language.
        if len(known) == len(row.items) < 2 * sum(each.listed for each in known.values()):
            zipfs |= {item: each.zipf for item, each in known.items()}
        else:
            unjudged.append(quoted(row.description))
    if not unjudged:
        return zipfs, ()
    where = f"the row{'s' * (len(unjudged) > 1)} {', '.join(unjudged)}"
    if len(unjudged) > _MOST_NAMED or "''" in unjudged:
        where = f"{len(unjudged)} of the {len(rows)} rows of words"
    return zipfs, (
        f"Word frequency was not judged in {where}: the list for {name} lacks too many of the "
        f"words. {remedy}",
    )


def _appearances(
    rows: Sequence[Row], plan: Plan, pictures: Mapping[str, bytes]
) -> dict[Measure, Values]:
    items = (item for row in rows for item in row.items if item.picture)
    seen = {item: appearance(pictures[item.text], plan.rules.background) for item in items}
    return {
        SIZE: {item: math.log2(each.area) for item, each in seen.items()},
        SHAPE: {item: math.log2(each.aspect) for item, each in seen.items()},
        SHARPNESS: {item: math.log2(min(each.side_px, _SHARP_PX)) for item, each in seen.items()},
        BRIGHTNESS: {item: each.brightness for item, each in seen.items()},
    }


def _standing_out(row: Row, measured: Mapping[Measure, Values]) -> Iterator[Weakness]:
    for item in blindly(row):
        gaps = {measure: _gap(row, item, measure, values) for measure, values in measured.items()}
        plain = {measure: gap for measure, gap in gaps.items() if abs(gap) >= _ANY_ITEM}
        slight = {measure: gap for measure, gap in gaps.items() if 1 <= abs(gap) < _ANY_ITEM}
        if plain:
            yield standing_out(row, item, _how(plain, "much "))
        if slight and is_probe(row, item):
            yield standing_out(row, item, _how(slight, ""), secret=True)


def _gap(row: Row, item: Stimulus, measure: Measure, values: Values) -> float:
    """How far the item lies beyond all others, in the measure's gaps; negative if below them."""
    others = [values[other] for other in row.items if other != item and other in values]
    if item not in values or len(others) < 2:
        return 0
    beyond = values[item] - min(max(values[item], min(others)), max(others))
    # Among items that differ widely, one more that differs does not strike.
    return beyond / measure.gap if abs(beyond) > max(others) - min(others) else 0


def _how(gaps: Mapping[Measure, float], degree: str) -> str:
    how = " and ".join(degree + (each.more if gap > 0 else each.less) for each, gap in gaps.items())
    return (
        f"{how} than the others. A striking item can evoke a response without being "
        f"recognised. {' '.join(each.remedy for each in gaps)}"
    )


def _leaning(rows: Sequence[Row], measure: Measure, values: Values) -> Iterator[Weakness]:
    rows = [row for row in rows if row.role == "probe" and all(i in values for i in row.items)]
    if len(rows) < _LEAST_ROWS:
        return
    table = [np.array([values[item] for item in row.items]) for row in rows]
    for sign, how in ((1, measure.more), (-1, measure.less)):
        leads = [sign * (line[0] - line[1:].mean()) for line in table]
        if np.mean(leads) < measure.lean:
            continue
        # A small design has few ways, and then only the most extreme of them counts.
        least = 1 / math.prod(map(len, table))
        share = _share_as_far([sign * line / measure.lean for line in table])
        if share < max(_LEANING_SHARE, 1.5 * least):
            most = rows[int(np.argmax(leads))].stimulus.text
            yield Weakness(
                f"The probes are {how} than their alternatives, in "
                f"{sum(lead > 0 for lead in leads)} of {len(rows)} rows and {quoted(most)} most of "
                "all. Probes that differ in the same way can together look recognised to someone "
                f"who knows none of them. {measure.remedy}",
                secret=True,
            )


def _share_as_far(table: Sequence[np.ndarray]) -> float:
    """The share of the ways to pick one value a line whose sum reaches that of the first values."""
    chances, observed = np.ones(1), 0
    for line in table:
        steps = np.round(10 * (line - line.min())).astype(int)
        chances = np.convolve(chances, np.bincount(steps) / len(steps))
        observed += steps[0]
    return float(chances[observed:].sum())
