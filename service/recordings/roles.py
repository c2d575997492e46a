"""Which markers the user means, and the role that each then plays."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Self

from analysis.recording import ROLES, Role
from service.ground.errors import InputError
from service.recordings.behaviour import BETWEEN, IN_STEP, OUT_OF_PACE
from service.recordings.markers import BY_TYPE, BY_WORDS, code_of
from service.recordings.source import Marker, Source

MAX_ITEMS = 1000
NAME_THEM = "Name the markers to compare with --irrelevant, or in a search with --items."
_MOST_LISTED = 30
_FREQUENT = 5


class Code(NamedTuple):
    """Markers that cannot be told apart. `text` is what the user types for them."""

    text: str
    kind: str
    stimulus: bool
    why_not: str
    origin: str
    alias: str
    row: str

    @classmethod
    def of(cls, m: Marker) -> Self:
        return cls(code_of(m.label), m.kind, m.stimulus, m.why_not, m.origin, m.alias, m.row)

    @property
    def item(self) -> tuple[str, str, str]:
        """What is the same for one item in every run, whatever the run's format."""
        return self.text, "" if self.kind.lower() == "stimulus" else self.kind, self.row


def in_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name)


def count_codes(sources: Iterable[Source]) -> dict[Code, int]:
    """Count the markers: stimuli first."""
    counts = Counter(Code.of(marker) for source in sources for marker in source.markers)

    def order(code: Code) -> tuple[bool, str]:
        return not code.stimulus, in_order(f"{code.row} {code.text}")

    return {code: counts[code] for code in sorted(counts, key=order)}


def assign_roles(
    sources: Sequence[Source], typed: Mapping[Role, Sequence[str]]
) -> dict[Code, Role]:
    """Give each typed code its role. With no irrelevants typed, all other stimuli are."""
    counts = count_codes(sources)
    if not counts:
        raise InputError(
            f"{sources[0].name} has no markers, so it does not say when each item was shown. "
            "Give them in a table with --events, or name a channel of codes with --markers."
        )
    runs = [count_codes([source]) for source in sources]
    roles: dict[Code, Role] = {}
    for role in ROLES:
        for text in typed.get(role, ()):
            for code in _meant(text, counts, runs):
                if roles.setdefault(code, role) != role:
                    raise InputError(
                        f"The marker {code.text!r} is given as both {roles[code]} and {role}. "
                        f"Give each marker one role. {_listed(counts)}"
                    )
    if not typed.get("irrelevant"):
        _check_clear(sources, roles, counts)
        roles |= {code: "irrelevant" for code in counts if code.stimulus and code not in roles}
    if "irrelevant" not in roles.values():
        raise InputError(
            f"No other stimulus marker is left to compare with. {NAME_THEM} {_listed(counts)}"
        )
    if (items := len({code.item for code in roles})) > MAX_ITEMS:
        raise InputError(
            f"{items:,} different markers would be items, and the limit is {MAX_ITEMS:,}. "
            "Name those to use, or give --events with one code for each item."
        )
    for source, run in zip(sources, runs, strict=True):
        _check_one_origin(source, [code for code in roles if run.get(code, 0) >= _FREQUENT])
    return roles


def item_names(codes: Iterable[Code]) -> dict[Code, str]:
    """Name each by its code, with its kind and row only where needed to tell two apart."""
    codes = list(codes)
    items = {code.item for code in codes}
    kinds = Counter(text for text, _ in {item[:2] for item in items})
    rows = Counter(item[:2] for item in items)
    return {
        code: (f"{code.kind}/" if kinds[code.text] > 1 and code.kind else "")
        + code.text
        + (f" (row {code.row})" if rows[code.item[:2]] > 1 and code.row else "")
        for code in codes
    }


def _meant(text: str, counts: Mapping[Code, int], runs: Sequence[Iterable[Code]]) -> list[Code]:
    """Each run may spell the marker in its own way, and may have judged it differently."""
    found = _matching(text, counts)
    if not found:
        raise InputError(f"There is no marker {text!r}. {_listed(counts)}")
    if found[0].stimulus:
        found += [code for run in runs for code in _matching(text, run) if code.stimulus]
    same = {(code.item, code.origin) for code in found}
    return [code for code in counts if (code.item, code.origin) in same]


def _matching(text: str, codes: Iterable[Code]) -> list[Code]:
    """Match as strictly as finds anything, so that 7 means "S  7" and never the response 7."""

    def plain(label: str) -> str:
        return code_of(label).replace(" ", "").casefold()

    def number(label: str) -> str:
        found = re.fullmatch(r"s?0*(\d+)", plain(label))
        return found[1] if found else plain(label)

    kind, _, label = text.partition("/")
    # Each rule, and whether it may stand for markers of several spellings.
    rules: tuple[tuple[Callable[[Code], bool], bool], ...] = (
        (lambda code: code.stimulus and code.text == code_of(text), False),
        (lambda code: code.stimulus and number(code.text) == number(text), False),
        (lambda code: code.stimulus and number(code.alias) == number(text), True),
        (lambda code: code.text == code_of(text), False),
        (lambda code: number(code.text) == number(text), False),
        (lambda code: (plain(code.kind), number(code.text)) == (plain(kind), number(label)), False),
        (lambda code: plain(code.kind) == plain(text), True),
        (lambda code: number(code.alias) == number(text), True),
    )
    for rule, several in rules:
        if found := list(filter(rule, codes)):
            spellings = list(dict.fromkeys(code.text for code in found))
            if len(spellings) > 1 and not several:
                raise InputError(
                    f"{text!r} may be the marker {spellings[0]!r} or {spellings[1]!r}. "
                    "Type it exactly as it is there."
                )
            return found
    return []


def _check_clear(
    sources: Sequence[Source], named: Mapping[Code, Role], counts: Mapping[Code, int]
) -> None:
    """All other stimuli may stand as the irrelevants only if it is clear which those are."""
    for source in sources:
        run = count_codes([source])
        _check_one_origin(source, [c for c, n in run.items() if c.stimulus and n >= _FREQUENT])
        if source.doubts:
            raise InputError(
                f"It is unclear which markers of {source.name} are the stimuli: "
                f"{source.doubts[0]}. {NAME_THEM} {_listed(counts)}"
            )
    if "probe" not in named.values():
        _check_one_series(counts)
    shown = {code.item for code in named if code.stimulus}
    for code in named:
        for other in counts:
            if other.alias == code.text != other.text and other.origin == code.origin:
                raise InputError(
                    f"The channel {code.origin} has a gain, so {code.text} may be the code that "
                    f"was sent, or the level at which code {other.text} was saved. Give the codes "
                    f"that were sent. {NAME_THEM} {_listed(counts)}"
                )
        # An item may be out of step because the series waits for its answer.
        if code.item not in shown and code.why_not not in (BY_WORDS, BY_TYPE, OUT_OF_PACE):
            raise InputError(
                f"The marker {code.text!r} does not seem to be a stimulus, since {code.why_not}, "
                f"so it is unclear what to compare it with. {NAME_THEM} {_listed(counts)}"
            )


def _check_one_series(counts: Mapping[Code, int]) -> None:
    """Items and keys take turns alike, and in a search no probe tells which are which."""
    stimuli = sum(count for code, count in counts.items() if code.stimulus)
    others = [n for code, n in counts.items() if code.why_not in (BETWEEN, IN_STEP)]
    if sum(count for count in others if count < 0.9 * stimuli) >= 0.9 * stimuli:
        raise InputError(
            "Two series of markers take turns, as items and key presses do, and it is unclear "
            f"which are the items. {NAME_THEM} {_listed(counts)}"
        )


def _check_one_origin(source: Source, used: Sequence[Code]) -> None:
    origins: dict[tuple[str, str, str], str] = {}
    for code in used:
        if (other := origins.setdefault(code.item, code.origin)) != code.origin:
            raise InputError(
                f"In {source.name}, the marker {code.text!r} comes from both {other!r} and "
                f"{code.origin!r}, at different moments. Choose one of them with --markers."
            )


def _listed(counts: Mapping[Code, int]) -> str:
    names = item_names(counts)
    shown = [
        f"{names[code][:40]} ({count} times{'' if code.stimulus else '; no stimulus'})"
        for code, count in counts.items()
    ]
    more = f" and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return f"The markers are: {', '.join(shown[:_MOST_LISTED])}{more}."
