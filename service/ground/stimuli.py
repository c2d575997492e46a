"""The items of a test, as every protocol sees them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, ConfigDict

RowRole = Literal["probe", "target", "unknown"]


class Stimulus(BaseModel):
    """A word, or a picture; a picture's `text` is its file name as the examiner typed it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    text: str
    picture: bool = False


class Row(BaseModel):
    """A probe or target with its own irrelevants; or, if unknown, candidates that are all alike."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    role: RowRole
    stimulus: Stimulus
    description: str
    irrelevants: tuple[Stimulus, ...]
    set: str | None = None

    @property
    def items(self) -> tuple[Stimulus, ...]:
        return (self.stimulus, *self.irrelevants)


def is_search(rows: Iterable[Row]) -> bool:
    """Whether the test looks for recognised items among candidates, with no probe known."""
    return any(row.role == "unknown" for row in rows)


@dataclass(frozen=True)
class StimulusFile:
    """The rows of a stimulus file, the bytes of each picture by name, and the reader's notes."""

    rows: tuple[Row, ...]
    pictures: dict[str, bytes] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
