"""The complex trial protocol (Rosenfeld 2011; Lukács and others 2016)."""

import itertools
import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, model_validator

from display.screen import Slide
from service.ground.stimuli import Row, is_search
from service.languages.messages import Text
from service.languages.words import Words
from service.protocols.protocol import (
    Design,
    Keys,
    Milliseconds,
    Protocol,
    neutral,
    require_irrelevants,
    rows_with_role,
    timed,
)
from service.protocols.steps import (
    Kind,
    Prompt,
    Script,
    Step,
    message,
    preceded,
    question,
    rest,
)

STRINGS = ("11111", "22222", "33333", "44444", "55555")
# Five keys chosen at random can be guessed one time in five.
_PATTERNED_AT = 0.5
_PRESSES_TO_JUDGE = 20


class ComplexTrial(Protocol):
    name = "complex-trial"
    searches = True

    baseline_ms: Milliseconds = Field(100, description="The cross before an item")
    item_ms: Milliseconds = Field(300, description="The item")
    first_gap_ms: tuple[Milliseconds, Milliseconds] = Field(
        (1400, 1700), description="Least and most time from item to digits"
    )
    string_ms: Milliseconds = Field(300, description="The digits")
    second_gap_ms: tuple[Milliseconds, Milliseconds] = Field(
        (2100, 2400), description="Least and most time after the digits"
    )
    repeats: int = Field(
        50, ge=5, le=500, multiple_of=5, description="Showings of each item; a multiple of five"
    )
    recall_checks: int = Field(9, ge=0, le=25, description="Unannounced questions in a block")
    max_recall_errors: int = Field(2, ge=0, description="More than this fails the attention check")
    min_accuracy: float = Field(
        0.8, ge=0, le=1, description="A block fails under this, on items or on the other digits"
    )
    min_target_accuracy: float = Field(
        0.3, ge=0, le=1, description="Or under this on 11111, which attentive people often miss"
    )
    practice_trials: int = Field(35, ge=0, le=200, description="Also the reaction-time baseline")
    seen_keys: Keys = Field(("a", "s", "d", "f", "g"), description="Keys that acknowledge an item")
    target_keys: Keys = Field(("j",), description="Keys for 11111")
    other_keys: Keys = Field(("k",), description="Keys for the other digits")

    @model_validator(mode="after")
    def _gaps_are_ordered(self) -> Self:
        if any(least > most for least, most in (self.first_gap_ms, self.second_gap_ms)):
            raise ValueError("a gap's least time must come first")
        return self

    def select(self, rows: Sequence[Row], least_irrelevants: int = 2) -> tuple[Row, ...]:
        role = "unknown" if is_search(rows) else "probe"
        probes = tuple(rows[n] for n in rows_with_role(rows, role, self.name))
        require_irrelevants(probes, 4, 8, self.name)
        return probes

    def analysis_defaults(self) -> dict[str, Any]:
        # The digits may come 1.7 s after the item, and blinking is invited after them.
        return {"primary": "amplitude", "average_rows": True, "limits": {"after_s": 1.5}}

    def showings(self, rows: Sequence[Row]) -> int:
        return self.repeats

    def duration_s(self, rows: Sequence[Row]) -> float:
        gaps_ms = (sum(self.first_gap_ms) + sum(self.second_gap_ms)) / 2
        trial_ms = self.baseline_ms + self.item_ms + self.string_ms + gaps_ms
        return sum(len(row.items) for row in rows) * self.repeats * trial_ms / 1000

    def script(self, design: Design) -> Script:
        rng, words = random.Random(design.seed), design.words
        yield message(words, Text.INSTRUCTIONS, self._instructions(words))
        flowers = neutral(Text.PRACTICE_FLOWERS, design)[:7]
        if self.practice_trials and flowers:
            yield message(words, Text.PRACTICE, self._buttons(words), "briefing")
            for n in rng.sample(range(self.practice_trials), self.practice_trials):
                word = timed(flowers[n % len(flowers)], self.item_ms)
                yield self._trial("baseline", word, STRINGS[n % len(STRINGS)], rng)
        for block, row in enumerate(design.rows):
            if block:
                yield rest(words, block, len(design.rows))
            text = f"{words(Text.ITEMS_ABOUT)}\n{row.description}\n\n{self._buttons(words)}"
            yield message(words, Text.THIS_BLOCK, text, "briefing")
            yield from self._run_row(design, block, rng)

    def _run_row(self, design: Design, block: int, rng: random.Random) -> Script:
        items = design.items_of([block])
        pairs = [(item, string) for item in items for string in STRINGS]
        pairs *= self.repeats // len(STRINGS)
        checked = set(rng.sample(range(len(pairs)), self.recall_checks))
        position = itertools.count()
        recalled: list[bool] = []

        def trial(pair: tuple[int, str]) -> Step:
            step = self._trial("trial", design.slide(pair[0], self.item_ms), pair[1], rng)
            return replace(step, item=pair[0], block=block)

        def recall(step: Step) -> Script:
            if next(position) in checked:
                outcome = yield _recall_question(design, items, step, rng)
                recalled.append(outcome.answers[0].correct)

        span = (block / len(design.rows), (block + 1) / len(design.rows))
        shown = yield from self._block(pairs, trial, rng, span, recall, words=design.words)
        if (wrong := recalled.count(False)) > self.max_recall_errors:
            text = (
                f"In block {block + 1}, {wrong} of {len(recalled)} questions about the item just "
                "shown were answered wrongly, so the attention check failed."
            )
            yield Step("failed-check", text=text)
        presses = [(pair[0], key) for pair, outcome in shown if (key := outcome.answers[0].key)]
        if is_patterned(presses):
            text = f"In block {block + 1} the choice of key followed a pattern, not chance."
            yield Step("warning", text=text)

    def _trial(self, kind: Kind, item: Slide, string: str, rng: random.Random) -> Step:
        slides = (
            timed("+", self.baseline_ms),
            item,
            timed("+", rng.randint(*self.first_gap_ms)),
            timed(string, self.string_ms),
            timed("+", rng.randint(*self.second_gap_ms)),
        )
        digits = {"target": self.target_keys, "other": self.other_keys}
        prompts = (
            Prompt(1, {"seen": self.seen_keys}),
            Prompt(3, digits, "target" if string == STRINGS[0] else "other"),
        )
        return Step(kind, slides, prompts, critical=1, timed=range(1, 3), blinkable=(4,))

    def _buttons(self, words: Words) -> str:
        return (
            f"{words.beside(self.seen_keys, Text.FOR_EACH_ITEM)}\n"
            f"{words.beside(self.target_keys[:1], words(Text.FOR_DIGITS, digits=STRINGS[0]))}\n"
            f"{words.beside(self.other_keys[:1], Text.FOR_OTHER_DIGITS)}"
        )

    def _instructions(self, words: Words) -> str:
        closing = (Text.RECALL_NOTICE, Text.BLINK_AFTER_DIGITS, Text.STOP_KEY)
        parts = (words(Text.ITEM_THEN_DIGITS), self._buttons(words), "\n".join(map(words, closing)))
        return "\n\n".join(parts)


def _recall_question(design: Design, items: list[int], trial: Step, rng: random.Random) -> Step:
    assert trial.item is not None
    words = design.words
    if any(design.stimuli[item].picture for item in items):
        # Pictures cannot be listed by name, so one is shown: the same or another, by chance.
        others = [item for item in items if item != trial.item]
        shown = rng.choice([trial.item, rng.choice(others)])
        answers = {Text.YES: ("1",), Text.NO: ("2",)}
        expected = Text.YES if shown == trial.item else Text.NO
        step = question(words, Text.WAS_THAT_ITEM, answers, expected)
        notice = words.slide(Text.LOOK_AT_ITEM, duration_s=2)
        return preceded((notice, design.slide(shown, 1500)), step)
    names = dict.fromkeys(design.stimuli[item].text for item in items)
    options = {name: (str(number),) for number, name in enumerate(names, 1)}
    return question(words, Text.WHICH_ITEM, options, design.stimuli[trial.item].text)


def is_patterned(presses: Sequence[tuple[int, str]]) -> bool:
    """Whether each (item, key) could be guessed from earlier ones, by item or by previous keys."""
    if len(presses) < _PRESSES_TO_JUDGE:
        return False
    items, keys = zip(*presses, strict=True)
    previous = (None, *keys[:-1])
    previous_two = tuple(zip(previous, (None, *previous[:-1]), strict=True))
    return any(_guessed(clues, keys) >= _PATTERNED_AT for clues in (items, previous, previous_two))


def _guessed(clues: Sequence[Hashable], keys: Sequence[str]) -> float:
    history: defaultdict[Hashable, Counter[str]] = defaultdict(Counter)
    hits = 0
    for clue, key in zip(clues, keys, strict=True):
        hits += any(guess == key for guess, _ in history[clue].most_common(1))
        history[clue][key] += 1
    return hits / len(keys)
