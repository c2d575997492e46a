"""Our own protocol: each detail among four or more alternatives, until either answer is sure."""

import itertools
import random
from collections.abc import Callable, Generator, Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from display.screen import Slide
from service.ground.errors import InputError
from service.ground.stimuli import Row, is_search
from service.languages.messages import Text
from service.protocols.protocol import (
    Design,
    Milliseconds,
    require_irrelevants,
    rows_with_role,
    timed,
)
from service.protocols.steps import Outcome, Script, Step
from service.protocols.two_buttons import TwoButtons

LEAST_PROBES = 4
IRRELEVANTS = (4, 8)
_MOST_ROUNDS = 50
# After the word "Blink", time for a late blink to end before the next trial's EEG begins.
_SETTLE_MS = 500


class Lineup(TwoButtons):
    name = "lineup"
    searches = True

    lead_ms: tuple[Milliseconds, Milliseconds] = Field(
        (200, 600), description="Least and most time of the cross before an item"
    )
    follow_ms: Milliseconds = Field(1200, description="The cross after an item")
    blink_every: int = Field(17, ge=2, le=200, description="Trials between pauses for blinking")
    blink_ms: Milliseconds = Field(1500, description="Such a pause")
    round_min: float = Field(3.0, gt=0, le=20, description="A round lasts about this many minutes")
    longest_min: float = Field(36.0, gt=0, le=120, description="Whole rounds run within this")
    practice_trials: int = Field(
        48, ge=0, le=200, description="Trials on neutral words; the reaction-time baseline"
    )
    stop_when_sure: bool = Field(
        True, description="Look after each round, if the primary method is a calibrated one"
    )
    min_target_accuracy: float = Field(
        0.6, ge=0, le=1, description="As `min_accuracy`, for the few targets of a round"
    )

    @model_validator(mode="after")
    def _lead_is_ordered(self) -> Self:
        if self.lead_ms[0] > self.lead_ms[1]:
            raise ValueError("the least time of lead_ms must come first")
        return self

    @property
    def stops_early(self) -> bool:
        return self.stop_when_sure

    def select(self, rows: Sequence[Row], least_irrelevants: int = 2) -> tuple[Row, ...]:
        probes = [row for row in rows if row.role != "target"]
        rows_with_role(rows, "target", self.name)
        # An interview may leave less than a plan must start with; the test then has fewer ways.
        planning = least_irrelevants > 1
        # A search relabels no items, so one category is enough.
        if len(probes) < (least := LEAST_PROBES if planning and not is_search(rows) else 1):
            raise InputError(
                f"The {self.name} protocol needs {least} or more probes, and there are "
                f"{len(probes)}. Add rows, or use complex-trial."
            )
        require_irrelevants(probes, IRRELEVANTS[0] if planning else 1, IRRELEVANTS[1], self.name)
        return tuple(
            row.model_copy(update={"irrelevants": ()}) if row.role == "target" else row
            for row in rows
        )

    def analysis_defaults(self) -> dict[str, Any]:
        return {"primary": "calibrated", "limits": {"after_s": 1.5}}

    def sets(self, rows: Sequence[Row]) -> list[list[int]]:
        return [list(range(len(rows)))]

    def looks(self, rows: Sequence[Row]) -> int:
        fitting = int(60 * self.longest_min / self._round_s(_count(rows)))
        return min(max(1, fitting), _MOST_ROUNDS)

    def showings(self, rows: Sequence[Row]) -> int:
        return self.looks(rows) * self._passes(_count(rows))

    def duration_s(self, rows: Sequence[Row]) -> float:
        return self.looks(rows) * self._round_s(_count(rows))

    @property
    def _trial_s(self) -> float:
        return (sum(self.lead_ms) / 2 + self.item_ms + self.follow_ms) / 1000

    def _passes(self, items: int) -> int:
        return max(1, round(60 * self.round_min / (items * self._trial_s)))

    def _round_s(self, items: int) -> float:
        trials = items * self._passes(items)
        pauses = trials // self.blink_every
        return trials * self._trial_s + pauses * (self.blink_ms + _SETTLE_MS) / 1000

    def _around(self, item: Slide, rng: random.Random) -> Step:
        lead_ms = rng.randint(*self.lead_ms)
        return Step("trial", (timed("+", lead_ms), item, timed("+", self.follow_ms)))

    def _show(
        self,
        design: Design,
        items: list[int],
        trial: Callable[[int], Step],
        rng: random.Random,
        span: tuple[float, float],
    ) -> Generator[Step, Outcome, list[tuple[int, Outcome]]]:
        rows = [
            [item for item in group if design.items[item].role != "target"]
            for _, group in itertools.groupby(items, lambda item: design.items[item].row)
        ]
        targets = [item for item in items if design.items[item].role == "target"]
        order = _row_by_row([row for row in rows if row], targets, self._passes(len(items)), rng)
        count = itertools.count(1)

        def pause(_: Step) -> Script:
            if next(count) % self.blink_every == 0:
                blink = design.words.slide(Text.BLINK, duration_s=self.blink_ms / 1000)
                yield Step("message", (blink, timed("+", _SETTLE_MS)), blinkable=(0,))

        return self._block(order, trial, rng, span, pause, words=design.words, shuffled=False)

    def _blinking(self) -> Text:
        return Text.BLINK_IN_PAUSES

    def _least_right(self, *, targets: bool) -> float:
        return min(self.min_target_accuracy, self.min_accuracy) if targets else self.min_accuracy


def _row_by_row(
    rows: list[list[int]], targets: list[int], passes: int, rng: random.Random
) -> list[int]:
    """Passes through all items, with each row's items together and the targets anywhere.

    A response that closely follows another is smaller. A row holds one probe, so this keeps the
    probes apart without knowing which they are.
    """
    order: list[int] = []
    last = None
    for _ in range(passes):
        turns = rng.sample(rows, len(rows))
        if turns[0] is last:
            turns.reverse()
        last = turns[-1]
        one_pass = [item for row in turns for item in rng.sample(row, len(row))]
        for target in targets:
            one_pass.insert(rng.randint(1, len(one_pass)), target)
        order += one_pass
    return order


def _count(rows: Sequence[Row]) -> int:
    return sum(len(row.items) for row in rows)
