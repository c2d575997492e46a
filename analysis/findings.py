"""What the methods conclude."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

from analysis.recording import Cause, Role, Unmixing

Determination = Literal[
    "information-present", "information-absent", "not-detected", "indeterminate"
]
Figures = dict[str, int | float | None]


class Finding(BaseModel):
    """One method's determination, with whatever further figures that method reports."""

    model_config = ConfigDict(extra="allow")

    determination: Determination
    reason: str | None = None
    present_probability: float | None = None
    p_value: float | None = None
    # False when the data were too few or too poor for any criterion.
    adequate: bool = True

    def adding(self, **fields: object) -> Self:
        """A copy with these fields set."""
        return self.model_validate(self.model_dump() | fields)


# What a method starts from when a class has no clean trial.
NO_FIGURES = Finding(determination="indeterminate")


class Count(BaseModel):
    """Trials of one role."""

    shown: int
    kept: int
    rejected: dict[Cause, int]


class ItemResponse(BaseModel):
    """The averaged response to one item."""

    name: str
    role: Role
    row: int
    kept: int
    amplitude_uv: float | None
    reaction_ms: float | None


class Category(BaseModel):
    """A row of a search, by the primary method. `ranking` has the strongest candidate first."""

    row: int
    description: str = ""
    ranking: list[str]
    named: list[str]
    reason: str


class Detail(BaseModel):
    """One row's probe against its alternatives. Sizes are in SDs of a single trial's score.

    `interval` holds 95%. `smallest_findable` is the effect that `p_corrected` would have shown four
    times in five. The figures are None where the row has no clean trials to compare.
    """

    row: int
    item: str
    description: str = ""
    kept: int
    effect: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None
    p_corrected: float | None = None
    smallest_findable: float | None = None


class Assessment(BaseModel):
    """Every method that the data allow; `determination` and `reason` are the primary's."""

    primary: str
    determination: Determination
    reason: str | None = None
    trials: dict[Role, Count]
    methods: dict[str, Finding]
    responses: list[ItemResponse]
    warnings: list[str]
    details: list[Detail] = []
    # Only from a search: item name, then method, then that method's figures.
    items: dict[str, dict[str, Figures]] | None = None
    categories: list[Category] | None = None
    # Only where blinks were removed by ICA.
    ica: Unmixing | None = None
