"""The three-stimulus protocol (Farwell and Richardson 2022; Afzali and others 2023)."""

import math
import random
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from display.screen import Slide
from service.ground.errors import InputError
from service.ground.stimuli import Row
from service.protocols.protocol import (
    MAX_IRRELEVANTS,
    Design,
    Keys,
    Milliseconds,
    Protocol,
    Rgb,
    neutral,
    require_irrelevants,
    rows_with_role,
    timed,
)
from service.protocols.steps import (
    Kind,
    Outcome,
    Prompt,
    Script,
    Step,
    key_name,
    message,
    preceded,
    rest,
)

_PRACTICE_WORDS = (
    "Sunflower", "Teaspoon", "Waterfall", "Notebook", "Pineapple", "Umbrella",
    "Snowflake", "Accordion", "Butterfly", "Telescope", "Porridge", "Seashell",
)  # fmt: skip
_LEARNING_S = 2.5


class ThreeStimulus(Protocol):
    name = "three-stimulus"

    background: Rgb = Field((0, 0, 140), description="Red, green and blue, 0 to 255")
    fixation_ms: Milliseconds = Field(1000, description="The X before an item")
    item_ms: Milliseconds = Field(400, description="The item")
    blank_ms: Milliseconds = Field(1600, description="The blank after it")
    repeats: int = Field(4, ge=1, le=100, description="Showings of each item in a block")
    groups_per_set: int = Field(3, ge=1, le=20, description="Probes in a block")
    min_probe_trials: int = Field(100, ge=1, le=2000, description="Whole rounds run until this")
    min_blocks: int = Field(1, ge=1, le=200, description="And until this many blocks")
    practice_trials: int = Field(12, ge=0, le=200, description="Trials on neutral words")
    min_accuracy: float = Field(0.8, ge=0, le=1, description="A block under this is run again")
    max_attempts: int = Field(3, ge=1, le=10, description="Tries at a block before the test ends")
    target_keys: Keys = Field(("left", "pad-4"), description="Keys for targets")
    other_keys: Keys = Field(("right", "pad-5"), description="Keys for everything else")

    def select(self, rows: Sequence[Row], least_irrelevants: int = 2) -> tuple[Row, ...]:
        require_irrelevants(rows, least_irrelevants, MAX_IRRELEVANTS, self.name)
        shown = {number for members in self.sets(rows) for number in members}
        return tuple(row for number, row in enumerate(rows) if number in shown)

    def analysis_defaults(self) -> dict[str, Any]:
        return {"primary": "correlation-mermer"}

    def sets(self, rows: Sequence[Row]) -> list[list[int]]:
        """Row numbers of each set: as the file names them, or else in the file's order."""
        probes = rows_with_role(rows, "probe", self.name)
        targets = rows_with_role(rows, "target", self.name)
        if any(row.set for row in rows):
            return _named_sets(rows)
        count = math.ceil(len(probes) / self.groups_per_set)
        return [_share(probes, n, count) + _share(targets, n, count) for n in range(count)]

    def looks(self, rows: Sequence[Row]) -> int:
        probes_a_round = self.repeats * sum(row.role == "probe" for row in rows)
        return max(
            math.ceil(self.min_probe_trials / probes_a_round),
            math.ceil(self.min_blocks / len(self.sets(rows))),
        )

    def duration_s(self, rows: Sequence[Row]) -> float:
        items = sum(len(rows[n].items) for members in self.sets(rows) for n in members)
        trial_s = (self.fixation_ms + self.item_ms + self.blank_ms) / 1000
        return self.looks(rows) * items * self.repeats * trial_s

    def script(self, design: Design) -> Script:
        rng = random.Random(design.seed)
        yield message("Instructions", self._instructions())
        yield from self._practice(design, rng)
        sets = self.sets(design.rows)
        total = self.looks(design.rows) * len(sets)
        block = 0
        for done in range(total):
            round_, turn = divmod(done, len(sets))
            if design.early_stopping and round_ and not turn and (yield Step("look")).stop:
                return
            if done:
                yield rest(done, total)
            for attempt in range(self.max_attempts):
                if attempt:
                    yield message("Let us repeat that block", self._buttons(), "rest")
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
            step = self._trial("trial", design.slide(item, self.item_ms), is_target(item))
            return replace(step, item=item, block=block, round=round_)

        yield _briefing([design.rows[number] for number in rows])
        shown = yield from self._block(design.items_of(rows) * self.repeats, trial, rng, span)
        # Probes count with the irrelevants: a rule that told them apart would bias the test.
        for targets in (True, False):
            right = [out.answers[0].correct for item, out in shown if is_target(item) == targets]
            if sum(right) / len(right) < self.min_accuracy:
                return False
        return True

    def _trial(self, kind: Kind, item: Slide, is_target: bool) -> Step:
        choices = {"target": self.target_keys, "other": self.other_keys}
        return Step(
            kind,
            (timed("X", self.fixation_ms), item, timed("", self.blank_ms)),
            (Prompt(1, choices, "target" if is_target else "other"),),
            critical=1,
            timed=range(1, 3),
            blinkable=(0,),
        )

    def _practice(self, design: Design, rng: random.Random) -> Script:
        words = neutral(_PRACTICE_WORDS, design)[:6]
        if not (self.practice_trials and words):
            return
        text = f"For practice, the one target is:  {words[0]}\n\n{self._buttons()}"
        yield message("Practice", text, "briefing")
        order = [words[n % len(words)] for n in range(self.practice_trials)]
        rng.shuffle(order)
        right = 0
        for word in order:
            outcome = yield self._trial("practice", timed(word, self.item_ms), word == words[0])
            right += outcome.answers[0].correct
        yield message("End of practice", f"{right} of {len(order)} presses were right.")

    def _buttons(self) -> str:
        return (
            f"{key_name(self.target_keys[0])}:  a target\n"
            f"{key_name(self.other_keys[0])}:  anything else"
        )

    def _instructions(self) -> str:
        return (
            "Items will appear one at a time. Some are targets, which you will be told.\n"
            "Press a button for every item, quickly and accurately.\n\n"
            f"{self._buttons()}\n\n"
            "Sit still. If you need to blink, do so while the X is shown.\n"
            "You can stop at any time with the Esc key."
        )


def _share(numbers: list[int], part: int, parts: int) -> list[int]:
    """One of `parts` even shares; where there are too few to go round, they serve again."""
    share = numbers[part * len(numbers) // parts : (part + 1) * len(numbers) // parts]
    return share or [numbers[part * len(numbers) // parts]]


def _named_sets(rows: Sequence[Row]) -> list[list[int]]:
    sets: dict[str, list[int]] = {}
    for number, row in enumerate(rows):
        if not row.set:
            raise InputError(
                f"The row '{row.description}' has no set. Give every row a set, or none of them."
            )
        sets.setdefault(row.set, []).append(number)
    with_probes = {
        name: members
        for name, members in sets.items()
        if any(rows[n].role == "probe" for n in members)
    }
    for name, members in with_probes.items():
        if all(rows[n].role == "probe" for n in members):
            raise InputError(f"Set '{name}' has no target. Put a target row in it.")
    return list(with_probes.values())


def _briefing(rows: Sequence[Row]) -> Step:
    probes = [row.description for row in rows if row.role == "probe"]
    targets = [
        row.description if row.stimulus.picture else f"{row.description}:  {row.stimulus.text}"
        for row in rows
        if row.role == "target"
    ]
    lines = ["Your targets", *targets, "", "You will also see items about", *probes]
    step = message("In this block", "\n".join(lines), "briefing")
    # A picture cannot be named in a list, so each target picture is shown first.
    pictures = [
        slide
        for row in rows
        if row.role == "target" and row.stimulus.picture
        for slide in (
            Slide(row.description, style="message", title="A target", duration_s=_LEARNING_S),
            Slide(picture=row.stimulus.text, duration_s=_LEARNING_S),
        )
    ]
    return preceded(pictures, step)
