"""The one input of the analysis, whether it came from a journal or from an outside file."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Role = Literal["probe", "target", "irrelevant"]
ROLES: tuple[Role, ...] = ("probe", "target", "irrelevant")

# Why a trial is left out.
Cause = Literal[
    "eye",  # the eye channel, or its stand-in, passed its limit
    "range",  # an EEG channel passed its limit
    "flat",
    "railed",
    "gap",  # samples were lost inside the epoch
    "incomplete",  # the data start or end inside the epoch
    "late-frame",
    "interrupted",  # the session was paused or stopped during the trial
    "set-aside",  # its block was run again for too many wrong presses
    "marked-bad",  # it touches a span that an outside recording marks as bad
]


@dataclass(frozen=True)
class Montage:
    """What the rows of a recording are."""

    channels: tuple[str, ...]
    rate_hz: float
    rail_uv: float | None = None
    eye_channel: str | None = None


@dataclass(frozen=True)
class Item:
    """A word or picture. A probe or target shares its `row` with its own irrelevants."""

    name: str
    role: Role
    row: int


@dataclass(frozen=True)
class Trial:
    """One showing of `items[item]`. `sample` is None where no EEG covers the onset."""

    item: int
    sample: int | None
    block: int = 0
    round: int = 0
    rejected: Cause | None = None
    reaction_s: float | None = None


@dataclass(frozen=True)
class Unmixing:
    """An ICA. Each row of `matrix` takes `channels` to one component; `removed` are the blinks."""

    channels: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]
    removed: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Recording:
    """Raw EEG with the trials shown during it.

    Attributes
    ----------
    data_uv
        Unfiltered, shape (channels, samples).
    breaks
        Ascending samples at which a new continuous stretch begins; 0 is implied.
    items
        In the order of the stimulus file, so a row's first irrelevant comes first.
    screened
        True when the trials carry the station's online verdicts, which the analysis then uses.
    failed_checks
        Sentences that each make the data inadequate, such as a failed attention check.
    baseline_reactions_s
        Reaction times to neutral items, from the practice run.
    answer_reactions_s
        Where trials ask for no press, the test's reaction times that compare with those.
    unmixing
        The ICA of an earlier analysis, which is then used again. `data_uv` still holds the blinks.
    """

    data_uv: NDArray[np.float32]
    montage: Montage
    items: tuple[Item, ...]
    trials: tuple[Trial, ...]
    breaks: tuple[int, ...] = ()
    screened: bool = False
    failed_checks: tuple[str, ...] = ()
    baseline_reactions_s: tuple[float, ...] = ()
    answer_reactions_s: tuple[float, ...] = ()
    unmixing: Unmixing | None = None
