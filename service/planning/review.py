"""Reviews a planned test before anyone sits it: what cannot be drawn, and what is weak."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from analysis.calibrated.design import Null, choose_null
from display.settings import ScreenSettings
from display.text import problem_with, problem_with_letters
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus, StimulusFile, is_search
from service.planning.balance import balance, letters
from service.planning.language import language_weaknesses
from service.planning.weakness import Weakness, blindly, in_row, is_probe, quoted, standing_out
from service.protocols.rsvp import Rsvp
from service.protocols.three_stimulus import ThreeStimulus
from service.session.plan import Plan

_STANDARD_ROWS = 6
_TIRING_S = 3600
# An item stands out when it passes both, against every other item of its row.
_LENGTH_RATIO = 1.5
_LENGTH_GAP = 4
_SMALL_WORDS = {"the", "and", "for", "from", "with", "was", "were", "that", "into", "one"}


@dataclass(frozen=True)
class Review:
    """`power` says in a sentence or two what the calibrated test can do with this design.

    `notes` are no faults of the stimuli: what was not judged, and what the method misses.
    """

    duration_s: float
    null: Null
    power: str
    warnings: tuple[Weakness, ...]
    notes: tuple[str, ...]


def review(stimuli: StimulusFile, plan: Plan, screen: ScreenSettings) -> Review:
    """Raises InputError for anything that the screen could not draw."""
    require_drawable(plan, screen)
    duration_s = plan.rules.duration_s(plan.rows)
    sizes = [len(row.items) for row in plan.rows if row.role == "probe"]
    null = choose_null(sizes, plan.analysis.alpha)
    balanced = balance(plan, stimuli.pictures)
    warnings = [
        *map(Weakness, stimuli.notes),
        *(weakness for row in plan.rows for weakness in _odd_items(row)),
        *balanced.weaknesses,
        *_giveaways(plan.rows),
        *_near_duplicates(plan.rows),
        *map(Weakness, _weak_design(stimuli, plan, null, duration_s)),
        *map(Weakness, language_weaknesses(plan)),
    ]
    power = _search_power(plan) if is_search(plan.rows) else _power(null, plan.analysis.alpha)
    notes = (*balanced.unjudged, *method_notes(plan))
    return Review(duration_s, null, power, tuple(warnings), notes)


def with_cautions(plan: Plan, pictures: Mapping[str, bytes]) -> Plan:
    """The plan with whatever could make a probe, or a search's candidate, seem recognised.

    They are fixed here, so that checking a result needs no word list, and no later one changes it.
    """
    balanced = balance(plan, pictures)
    odd = (each for row in plan.rows if row.role != "target" for each in _odd_items(row))
    found = (*odd, *balanced.weaknesses, *_giveaways(plan.rows))
    texts = [w.text for w in found if w.about_probe or w.secret or is_search(plan.rows)]
    return plan.model_copy(update={"cautions": (*texts, *balanced.unjudged)})


def method_notes(plan: Plan) -> Iterator[str]:
    if (plan.analysis.primary or "").startswith("correlation"):
        yield (
            "The correlation method asks whether the response to the probes is like that to the "
            "targets. It misses, and may call absent, a response that is much smaller than the "
            "targets' or out of step with it, and knowledge of only some of the details. The "
            "lineup protocol, with the calibrated test, is made to find those."
        )


def require_drawable(plan: Plan, screen: ScreenSettings) -> None:
    """Raise InputError for the first item, description or distractor that cannot be shown."""
    rules = plan.rules
    for row in plan.rows:
        if problem := problem_with_letters(row.description):
            raise InputError(f"The description {quoted(row.description)} {problem}")
        for item in blindly(row):
            shown = item.text.upper() if isinstance(rules, Rsvp) else item.text
            if not item.picture and (problem := problem_with(shown, rules.look, screen)):
                raise InputError(f"{in_row(row, item)} {problem}")
    for word in plan.distractors:
        if problem := problem_with_letters(word):
            raise InputError(f"The distractor {quoted(word)} {problem}")


def _odd_items(row: Row) -> Iterator[Weakness]:
    for item in blindly(row):
        others = [other for other in row.items if other is not item]
        if len(others) >= 2 and (how := _how_it_stands_out(item, others)):
            why = "A striking item can evoke a response without being recognised"
            yield standing_out(row, item, f"{how}. {why}; make the row's items alike.")


def _how_it_stands_out(item: Stimulus, others: Sequence[Stimulus]) -> str | None:
    if all(other.picture != item.picture for other in others):
        return "the only picture" if item.picture else "the only word"
    if item.picture or any(other.picture for other in others):
        return None
    length, lengths = letters(item.text), [letters(other.text) for other in others]
    if length >= max(_LENGTH_RATIO * max(lengths), max(lengths) + _LENGTH_GAP):
        return "much longer than the others"
    if length <= min(min(lengths) / _LENGTH_RATIO, min(lengths) - _LENGTH_GAP):
        return "much shorter than the others"
    for kind_of in _KINDS:
        kind, usual = kind_of(item.text), {kind_of(other.text) for other in others}
        if len(usual) == 1 and kind not in usual:
            return f"the only one {kind}"
    return None


def _digits(text: str) -> str:
    return "with digits" if any(map(str.isdigit, text)) else "without digits"


def _script(text: str) -> str:
    letter = next(filter(str.isalpha, text), None)
    if letter is None:
        return "without letters"
    # Chinese and Japanese mix these within one word.
    script = unicodedata.name(letter, "other").split()[0].title()
    return f"in {'East Asian' if script in ('Cjk', 'Hiragana', 'Katakana') else script} letters"


def _capitals(text: str) -> str:
    if text.isupper():
        return "all in capitals"
    return "without a capital" if text.islower() else "in mixed case"


_KINDS: tuple[Callable[[str], str], ...] = (_digits, _script, _capitals)


def _giveaways(rows: Sequence[Row]) -> Iterator[Weakness]:
    """Descriptions are shown to the person, so they must point to no item of a probe's row."""
    described = [(row, _words(row.description)) for row in rows]
    for row in rows:
        if row.role == "target":
            continue
        items = {item: _words(item.text) for item in blindly(row) if not item.picture}
        common = frozenset.intersection(*items.values()) if items else frozenset()
        for item, words in items.items():
            telling = {word for word in words - common - _SMALL_WORDS if len(word) > 2}
            for other, description in described:
                named = words and words <= description
                if named or (other is row and telling & description):
                    whose = "its description" if other is row else quoted(other.description)
                    yield Weakness(
                        f"{in_row(row, item)} is given away by {whose}, which the person will "
                        "read. Reword the description.",
                        is_probe(row, item),
                    )
                    break


def _near_duplicates(rows: Sequence[Row]) -> Iterator[Weakness]:
    """The reader has refused exact ones; these differ by a plural, accent, order or hyphen."""
    alike: defaultdict[str, list[Stimulus]] = defaultdict(list)
    for row in rows:
        for item in blindly(row):
            if not item.picture and (words := _words(item.text)):
                # The order of words hardly matters, but that of numbers does.
                numbers = re.findall(r"\d+", item.text)
                alike[" ".join([*sorted(words), *numbers])].append(item)
    for items in alike.values():
        if len(items) > 1:
            names = " and ".join(quoted(item.text) for item in items)
            yield Weakness(
                f"{names} are near duplicates: whoever knows one will recognise the other. "
                "Replace one of them."
            )


def _weak_design(stimuli: StimulusFile, plan: Plan, null: Null, duration_s: float) -> Iterator[str]:
    if unused := len(stimuli.rows) - len(plan.rows):
        yield f"The {plan.protocol} protocol leaves out {unused} of the {len(stimuli.rows)} rows."
    if bare := sum(not row.description for row in plan.rows):
        yield f"Rows without a description: {bare}. Say what each row's items are about."
    if plan.protocol == ThreeStimulus.name:
        for role in ("probe", "target"):
            if (count := sum(row.role == role for row in plan.rows)) < _STANDARD_ROWS:
                yield (
                    f"Too few {role}s: {count}, where the published standards ask for "
                    f"{_STANDARD_ROWS} or more. Add rows."
                )
    if is_search(plan.rows):
        yield (
            "A search cannot tell a recognised candidate from one that is striking for another "
            "reason, such as a home town. Ask about every candidate in the interview."
        )
    elif null.level == "trial":
        yield (
            "With so few probes and irrelevants, the calibrated test can allow only roughly for "
            f"items that differ in how striking they are. {_rows_needed(null.ways, plan)}"
        )
    if duration_s > _TIRING_S:
        yield f"The trials alone take {duration_s / 60:.0f} minutes, and tired eyes spoil EEG."


def _rows_needed(ways: int, plan: Plan) -> str:
    if plan.protocol == Rsvp.name:
        return "This protocol shows one probe; lineup allows for them exactly."
    size = max(len(row.items) for row in plan.rows if row.role == "probe")
    more = 1
    while choose_null([ways, *[size] * more], plan.analysis.alpha).level == "trial":
        more += 1
    return f"To lift that, add {more} more probe row{'s' * (more > 1)} with {size - 1} irrelevants."


def _power(null: Null, alpha: float) -> str:
    # Past a billion the count says nothing more, and may not even fit a float.
    ways = f"{null.ways:,}" if null.ways < 10**9 else "over a billion"
    choices = f"The probes could be chosen among their irrelevants in {ways} ways"
    if null.level == "trial":
        return (
            f"{choices}: too few to compare items exactly at p ≤ {alpha:g}, so it estimates how "
            "much they differ, and its error rate is approximate."
        )
    if null.ways >= 10**9:
        return f"{choices}, so its error rate holds even if items differ in how striking they are."
    return (
        f"{choices}, and the true one must be among the best {math.floor(alpha * null.ways):,} "
        f"for p ≤ {alpha:g}. This holds the error rate even if items differ in how striking they "
        "are, at a cost in power that more rows or irrelevants buy back."
    )


def _search_power(plan: Plan) -> str:
    candidates = sum(len(row.items) for row in plan.rows if row.role == "unknown")
    return (
        f"It names a candidate at p ≤ {plan.analysis.alpha:g}, corrected for all {candidates} of "
        "them. That takes a far larger response than a known probe needs, and more with each "
        "candidate added."
    )


def _words(text: str) -> frozenset[str]:
    """Words without case, accents or a plural s."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    # The vowel signs of Indian scripts are not `\w`, so words are cut at punctuation instead.
    spaced = "".join(" " if unicodedata.category(c)[0] == "P" else c for c in plain)
    return frozenset(word.removesuffix("s") if len(word) > 3 else word for word in spaced.split())
