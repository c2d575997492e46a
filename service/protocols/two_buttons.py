"""Protocols in which the person presses one button for targets and another for the rest."""

import random
from abc import abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace

from pydantic import Field

from display.screen import Slide
from service.ground.stimuli import Row
from service.languages.messages import Text
from service.languages.words import Words
from service.protocols.protocol import Design, Keys, Milliseconds, Protocol, neutral, timed
from service.protocols.steps import (
    Kind,
    Outcome,
    Prompt,
    Script,
    Step,
    message,
    preceded,
    rest,
)

_LEARNING_S = 2.5


class TwoButtons(Protocol):
    """Rounds in which each set of rows has one block, run again if its presses are poor."""

    item_ms: Milliseconds = Field(400, description="The item")
    practice_trials: int = Field(
        36, ge=0, le=200, description="Trials on neutral words; the reaction-time baseline"
    )
    min_accuracy: float = Field(0.8, ge=0, le=1, description="A block under this is run again")
    max_attempts: int = Field(3, ge=1, le=10, description="Tries at a block before the test ends")
    target_keys: Keys = Field(("left", "pad-4"), description="Keys for targets")
    other_keys: Keys = Field(("right", "pad-5"), description="Keys for everything else")

    @abstractmethod
    def sets(self, rows: Sequence[Row]) -> list[list[int]]:
        """Row numbers of each set."""

    @abstractmethod
    def _around(self, item: Slide, rng: random.Random) -> Step:
        """A trial's slides: one before the item, the item, and one after it."""

    @abstractmethod
    def _show(
        self,
        design: Design,
        items: list[int],
        trial: Callable[[int], Step],
        rng: random.Random,
        span: tuple[float, float],
    ) -> Generator[Step, Outcome, list[tuple[int, Outcome]]]:
        """Show the items of one block."""

    @abstractmethod
    def _blinking(self) -> Text:
        """When the person may blink."""

    def _least_right(self, *, targets: bool) -> float:
        return self.min_accuracy

    def script(self, design: Design) -> Script:
        rng, words = random.Random(design.seed), design.words
        yield message(words, Text.INSTRUCTIONS, self._instructions(words))
        yield from self._practice(design, rng)
        sets = self.sets(design.rows)
        total = self.looks(design.rows) * len(sets)
        block = 0
        for done in range(total):
            round_, turn = divmod(done, len(sets))
            if design.early_stopping and round_ and not turn and (yield Step("look")).stop:
                return
            if done:
                yield rest(words, done, total)
            for attempt in range(self.max_attempts):
                if attempt:
                    yield message(words, Text.REPEAT_BLOCK, self._buttons(words), "rest")
                span = (done / total, (done + 1) / total)
                accurate = yield from self._run_set(design, sets[turn], rng, block, round_, span)
                block += 1
                if accurate:
                    break
                yield Step("set-aside", block=block - 1)
            else:
                text = (
                    f"Button presses were under {self.min_accuracy:.0%} correct in "
                    f"{self.max_attempts} tries at one block, so the attention check failed."
                )
                yield Step("failed-check", text=text)
                return

    def _run_set(
        self,
        design: Design,
        rows: list[int],
        rng: random.Random,
        block: int,
        round_: int,
        span: tuple[float, float],
    ) -> Generator[Step, Outcome, bool]:
        """Run one block, and return whether its presses were accurate enough."""

        def is_target(item: int) -> bool:
            return design.items[item].role == "target"

        def trial(item: int) -> Step:
            step = self._trial("trial", design.slide(item, self.item_ms), is_target(item), rng)
            return replace(step, item=item, block=block, round=round_)

        yield _briefing(design.words, [design.rows[number] for number in rows])
        shown = yield from self._show(design, design.items_of(rows), trial, rng, span)
        # Probes count with the irrelevants: a rule that told them apart would bias the test.
        for targets in (True, False):
            right = [out.answers[0].correct for item, out in shown if is_target(item) == targets]
            if sum(right) / len(right) < self._least_right(targets=targets):
                return False
        return True

    def _trial(self, kind: Kind, item: Slide, is_target: bool, rng: random.Random) -> Step:
        choices = {"target": self.target_keys, "other": self.other_keys}
        prompt = Prompt(1, choices, "target" if is_target else "other")
        step = self._around(item, rng)
        return replace(step, kind=kind, prompts=(prompt,), critical=1, timed=range(1, 3))

    def _practice(self, design: Design, rng: random.Random) -> Script:
        words, things = design.words, neutral(Text.PRACTICE_THINGS, design)[:6]
        if not (self.practice_trials and things):
            return
        text = f"{words(Text.PRACTICE_TARGET, word=things[0])}\n\n{self._buttons(words)}"
        yield message(words, Text.PRACTICE, text, "briefing")
        order = [things[n % len(things)] for n in range(self.practice_trials)]
        rng.shuffle(order)
        right = 0
        for thing in order:
            slide = timed(thing, self.item_ms)
            outcome = yield self._trial("practice", slide, thing == things[0], rng)
            right += outcome.answers[0].correct
        score = words(Text.PRACTICE_SCORE, right=right, total=len(order))
        yield message(words, Text.PRACTICE_END, score)

    def _buttons(self, words: Words) -> str:
        return (
            f"{words.beside(self.target_keys[:1], Text.FOR_TARGET)}\n"
            f"{words.beside(self.other_keys[:1], Text.FOR_OTHER)}"
        )

    def _instructions(self, words: Words) -> str:
        return (
            f"{words(Text.TWO_BUTTONS)}\n\n{self._buttons(words)}\n\n"
            f"{words(self._blinking())}\n{words(Text.STOP_KEY)}"
        )


def _briefing(words: Words, rows: Sequence[Row]) -> Step:
    probes = [row.description for row in rows if row.role != "target"]
    targets = [
        row.description if row.stimulus.picture else f"{row.description}:  {row.stimulus.text}"
        for row in rows
        if row.role == "target"
    ]
    lines = [words(Text.YOUR_TARGETS), *targets, "", words(Text.ALSO_ABOUT), *probes]
    step = message(words, Text.THIS_BLOCK, "\n".join(lines), "briefing")
    # A picture cannot be named in a list, so each target picture is shown first.
    pictures = [
        slide
        for row in rows
        if row.role == "target" and row.stimulus.picture
        for slide in (
            words.slide(row.description, title=Text.A_TARGET, duration_s=_LEARNING_S),
            Slide(picture=row.stimulus.text, duration_s=_LEARNING_S),
        )
    ]
    return preceded(pictures, step)
