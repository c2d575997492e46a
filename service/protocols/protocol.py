"""What every protocol provides, and the running of a block, which they share."""

import random
from abc import abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from analysis.recording import Item
from analysis.revisions import Revision, newest, revision
from display.screen import Look, ScreenInfo, Slide
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus
from service.languages.messages import Text
from service.languages.words import ENGLISH, Words
from service.protocols.steps import Outcome, Script, Step, message

T = TypeVar("T")
Milliseconds = Annotated[int, Field(ge=10, le=60_000)]
Keys = Annotated[tuple[str, ...], Field(min_length=1)]
_Level = Annotated[int, Field(ge=0, le=255)]
Rgb = tuple[_Level, _Level, _Level]
# Button 6 is Back or Select on most gamepads.
STOP_KEYS = ("escape", "pad-6")
MAX_IRRELEVANTS = 20


@dataclass(frozen=True)
class Design:
    """The rows to be shown, with the seed that orders them."""

    rows: tuple[Row, ...]
    seed: int = 0
    distractors: tuple[str, ...] = ()
    early_stopping: bool = False
    rules: Revision = field(default_factory=lambda: revision(newest()))
    words: Words = ENGLISH

    @cached_property
    def stimuli(self) -> tuple[Stimulus, ...]:
        return tuple(stimulus for row in self.rows for stimulus in row.items)

    @cached_property
    def items(self) -> tuple[Item, ...]:
        """To the analysis, a candidate is an irrelevant with no probe beside it."""
        return tuple(
            Item(
                stimulus.text, "irrelevant" if place or row.role == "unknown" else row.role, number
            )
            for number, row in enumerate(self.rows)
            for place, stimulus in enumerate(row.items)
        )

    def items_of(self, rows: Sequence[int]) -> list[int]:
        """Item numbers in the order of their text, so no schedule can tell which is the probe."""
        numbers = [n for n, item in enumerate(self.items) if item.row in rows]
        return sorted(numbers, key=lambda n: (self.items[n].row, self.items[n].name))

    def slide(self, item: int, duration_ms: int) -> Slide:
        stimulus = self.stimuli[item]
        if stimulus.picture:
            return Slide(picture=stimulus.text, duration_s=duration_ms / 1000)
        return timed(stimulus.text, duration_ms)


def timed(text: str, duration_ms: float) -> Slide:
    return Slide(text, duration_s=duration_ms / 1000)


class Protocol(BaseModel):
    """The fields are its settings. Its script is seeded and pure, so resuming is replaying."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    name: ClassVar[str]
    # Analysis settings that no other can override.
    fixed_analysis: ClassVar[dict[str, Any]] = {}
    # Whether it runs rows whose role is unknown.
    searches: ClassVar[bool] = False

    background: Rgb = Field((0, 0, 0), description="Red, green and blue, 0 to 255")
    foreground: Rgb = Field((255, 255, 255), description="The colour of text")
    letter_deg: float = Field(0.53, gt=0, le=10, description="Width of a letter, in degrees")
    picture_deg: float = Field(8.0, gt=0, le=60, description="Size of a picture, in degrees")
    max_replaced: float = Field(
        1 / 3, ge=0, le=2, description="Rejected trials shown again, as a share of the block"
    )

    @model_validator(mode="after")
    def _keys_are_distinct(self) -> "Protocol":
        keys = [key for name, value in self if name.endswith("_keys") for key in value]
        if len({*keys, *STOP_KEYS}) < len(keys) + len(STOP_KEYS):
            raise ValueError(f"a key has two meanings ({' and '.join(STOP_KEYS)} stop the test)")
        return self

    @property
    def look(self) -> Look:
        return Look(self.background, self.foreground, self.letter_deg, self.picture_deg)

    @property
    def stops_early(self) -> bool:
        """Whether it stops early without being asked to, where its primary method allows."""
        return False

    @abstractmethod
    def select(self, rows: Sequence[Row], least_irrelevants: int = 2) -> tuple[Row, ...]:
        """Return the rows that this protocol shows. Raises InputError if they do not suit it."""

    @abstractmethod
    def analysis_defaults(self) -> dict[str, Any]:
        """The published analysis of this protocol."""

    @abstractmethod
    def duration_s(self, rows: Sequence[Row]) -> float:
        """How long the trials take, without practice, rests and replacements."""

    @abstractmethod
    def showings(self, rows: Sequence[Row]) -> int:
        """How often each item is shown, if the test runs to its end."""

    @abstractmethod
    def script(self, design: Design) -> Script: ...

    def looks(self, rows: Sequence[Row]) -> int:
        """How often a test that may stop early looks at its data."""
        raise InputError(
            f"The {self.name} protocol has no rounds to stop after. "
            "Turn early stopping off, or use lineup."
        )

    def distractor_pool(
        self, rows: Sequence[Row], given: Sequence[str], language: str = "en"
    ) -> tuple[str, ...]:
        """The words that fill a stream, to be fixed in the plan."""
        if given:
            raise InputError(f"The {self.name} protocol shows no distractors. Leave the list out.")
        return ()

    def screen_problem(self, screen: ScreenInfo) -> str | None:
        """Why this screen cannot run the protocol."""
        return None

    def _block(
        self,
        entries: Sequence[T],
        trial: Callable[[T], Step],
        rng: random.Random,
        span: tuple[float, float],
        after: Callable[[Step], Script] | None = None,
        *,
        words: Words,
        shuffled: bool = True,
    ) -> Generator[Step, Outcome, list[tuple[T, Outcome]]]:
        """Show each entry in random order, and again later if it is rejected.

        Progress runs through `span`. Returns the trials that ran to their end.
        """
        queue = rng.sample(entries, len(entries)) if shuffled else list(reversed(entries))
        spare = round(self.max_replaced * len(entries))
        shown = []
        while queue:
            done = 1 - len(queue) / len(entries)
            entry = queue.pop()
            step = replace(trial(entry), progress=span[0] + done * (span[1] - span[0]))
            outcome = yield step
            if outcome.rejected == "interrupted":
                queue.insert(rng.randint(0, len(queue)), entry)
                continue
            shown.append((entry, outcome))
            if after:
                yield from after(step)
            if outcome.rejected:
                spare -= 1
                if spare >= 0:
                    queue.insert(rng.randint(0, len(queue)), entry)
                elif spare == -1:
                    yield Step("warning", text=f"Block {step.block + 1} had many rejected trials.")
                    yield message(words, Text.TIRED_TITLE, Text.TIRED, "rest")
        return shown


def rows_with_role(rows: Sequence[Row], role: str, protocol: str) -> list[int]:
    """Return the numbers of the rows with this role; there must be one at least."""
    numbers = [number for number, row in enumerate(rows) if row.role == role]
    if not numbers:
        raise InputError(f"The {protocol} protocol needs a {role}. Add a row with that role.")
    return numbers


def require_irrelevants(rows: Sequence[Row], least: int, most: int, protocol: str) -> None:
    for row in rows:
        if not least <= len(row.irrelevants) <= most:
            # In a row of candidates the first cell counts with the rest.
            kind, first = ("candidates", 1) if row.role == "unknown" else ("irrelevants", 0)
            raise InputError(
                f"The {protocol} protocol needs {least + first} to {most + first} {kind} a row, "
                f"and the row '{row.description}' has {len(row.irrelevants) + first}. "
                "Change or remove that row."
            )


def neutral(listed: Text, design: Design) -> list[str]:
    """Return the practice words that are no item of the test."""
    taken = {stimulus.text.casefold() for stimulus in design.stimuli}
    return [word for word in design.words.listed(listed) if word.casefold() not in taken]
