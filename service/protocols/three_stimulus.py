"""The three-stimulus protocol (Farwell and Richardson 2022; Afzali and others 2023)."""

import math
import random
from collections.abc import Callable, Generator, Sequence
from typing import Any

from pydantic import Field

from display.screen import Slide
from service.ground.errors import InputError
from service.ground.stimuli import Row
from service.languages.messages import Text
from service.protocols.protocol import (
    MAX_IRRELEVANTS,
    Design,
    Milliseconds,
    Rgb,
    require_irrelevants,
    rows_with_role,
    timed,
)
from service.protocols.steps import (
    Outcome,
    Step,
)
from service.protocols.two_buttons import TwoButtons


class ThreeStimulus(TwoButtons):
    name = "three-stimulus"

    background: Rgb = Field((0, 0, 140), description="Red, green and blue, 0 to 255")
    fixation_ms: Milliseconds = Field(1000, description="The X before an item")
    blank_ms: Milliseconds = Field(1600, description="The blank after an item")
    repeats: int = Field(4, ge=1, le=100, description="Showings of each item in a block")
    groups_per_set: int = Field(3, ge=1, le=20, description="Probes in a block")
    min_probe_trials: int = Field(100, ge=1, le=2000, description="Whole rounds run until this")
    min_blocks: int = Field(1, ge=1, le=200, description="And until this many blocks")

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

    def showings(self, rows: Sequence[Row]) -> int:
        return self.looks(rows) * self.repeats

    def duration_s(self, rows: Sequence[Row]) -> float:
        items = sum(len(rows[n].items) for members in self.sets(rows) for n in members)
        trial_s = (self.fixation_ms + self.item_ms + self.blank_ms) / 1000
        return self.looks(rows) * items * self.repeats * trial_s

    def _around(self, item: Slide, rng: random.Random) -> Step:
        slides = (timed("X", self.fixation_ms), item, timed("", self.blank_ms))
        return Step("trial", slides, blinkable=(0,))

    def _show(
        self,
        design: Design,
        items: list[int],
        trial: Callable[[int], Step],
        rng: random.Random,
        span: tuple[float, float],
    ) -> Generator[Step, Outcome, list[tuple[int, Outcome]]]:
        return self._block(items * self.repeats, trial, rng, span, words=design.words)

    def _blinking(self) -> Text:
        return Text.BLINK_AT_X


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
