"""An outside recording, in one form whatever format it came in."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from analysis.recording import Cause
from service.files.text import MB
from service.ground.errors import InputError

MAX_RECORDING_BYTES = 2000 * MB
MAX_VALUES = 250_000_000


@dataclass(frozen=True)
class Marker:
    """An event at `position` samples from the start; it has a fraction where the file gives one.

    A marker may lie outside the data.

    Attributes
    ----------
    stimulus, why_not
        False for a response, a comment or the like; and what showed that.
    kind
        A class that some formats give, such as a BIDS trial type.
    origin, wired
        The channel, stream or list that it came from; and whether the amplifier sampled it.
    alias
        Another name by which it can be chosen, such as the level on the trigger channel.
    length, channel
        How many samples it lasts, and the one channel that it is about, if the file says.
    row
        The row of the test that its item belongs to, if a table says.
    """

    position: float
    label: str
    stimulus: bool = True
    kind: str = ""
    reaction_s: float | None = None
    rejected: Cause | None = None
    why_not: str = ""
    origin: str = "annotations"
    wired: bool = False
    alias: str = ""
    length: float = 0.0
    channel: str = ""
    row: str = ""


class Span(NamedTuple):
    """Samples from `start` to before `stop`, on one channel or on all."""

    start: float
    stop: float
    channel: str = ""


class Trigger(NamedTuple):
    """A channel of codes. It has `positions` if it was not sampled along with the EEG."""

    name: str
    values: NDArray[np.floating]
    wired: bool = True
    positions: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """Continuous EEG with its markers.

    Attributes
    ----------
    data_uv
        As recorded, shape (channels, samples), without the trigger channels.
    markers
        In order of time.
    breaks
        Ascending samples at which a new continuous stretch begins; 0 is implied.
    times_s
        Each sample's time on the file's own clock, if the file has one.
    auxiliary
        Channels that the file or the user marks as something other than usable EEG.
    notes
        What the reader inferred or passed over, for the user to see.
    triggers
        Trigger channels that have yet to become markers.
    lost
        Breaks at which a known number of samples is missing, each with that number.
    bad_spans
        What the file marks as unfit for analysis.
    doubts
        Reasons why the markers that pass for stimuli may not be; naming the items settles them.
    failed_checks
        Reasons why no determination can be made.
    epoch_s
        For a file of epochs, which lie end to end: how long each runs before and after its marker.
    files
        Every file that was read.
    scale
        What the user had the values multiplied by.
    """

    name: str
    format: str
    data_uv: NDArray[np.float32]
    channels: tuple[str, ...]
    rate_hz: float
    markers: tuple[Marker, ...] = ()
    breaks: tuple[int, ...] = ()
    times_s: NDArray[np.float64] | None = None
    rail_uv: float | None = None
    eye_channel: str | None = None
    auxiliary: frozenset[str] = frozenset()
    mains_hz: float | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    triggers: tuple[Trigger, ...] = ()
    lost: tuple[tuple[int, int], ...] = ()
    bad_spans: tuple[Span, ...] = ()
    doubts: tuple[str, ...] = ()
    failed_checks: tuple[str, ...] = ()
    epoch_s: tuple[float, float] | None = None
    files: tuple[Path, ...] = ()
    scale: float = 1.0

    @property
    def samples(self) -> int:
        return int(self.data_uv.shape[1])

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def eeg(self, also: Collection[str] = ()) -> Self:
        """Leave out the auxiliary channels, but for those named."""
        dropped = self.auxiliary - set(also)
        rows = [row for row, name in enumerate(self.channels) if name not in dropped]
        if not rows:
            raise InputError(
                f"None of the channels of {self.name} is marked as usable EEG: "
                f"{', '.join(self.channels)}. Name those that are with --channel-names."
            )
        return replace(
            self,
            data_uv=self.data_uv[rows] if dropped else self.data_uv,
            channels=tuple(self.channels[row] for row in rows),
            eye_channel=None if self.eye_channel in dropped else self.eye_channel,
            auxiliary=frozenset(),
        )


def numbered_channels(count: int) -> tuple[str, ...]:
    return tuple(f"Ch{number}" for number in range(1, count + 1))


def check_values(name: str, channels: int, samples: int) -> None:
    if channels * samples > MAX_VALUES:
        raise InputError(
            f"{name} has {channels} channels of {samples:,} samples, and the limit is "
            f"{MAX_VALUES:,} values. Export fewer channels, or a lower sampling rate."
        )
    if channels == 0 or samples < 2:
        raise InputError(f"{name} holds no EEG samples. Check that the recording was started.")
