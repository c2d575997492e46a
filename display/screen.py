"""The interface of a screen with its buttons. Times are seconds on the monotonic clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

Colour = tuple[int, int, int]


class DisplayError(Exception):
    """The screen cannot be opened or has died. The message names the cause and a remedy."""


@dataclass(frozen=True)
class Look:
    """How slides are drawn. Sizes are degrees of visual angle."""

    background: Colour = (0, 0, 0)
    foreground: Colour = (255, 255, 255)
    letter_deg: float = 0.53
    picture_deg: float = 8.0
    monospace: bool = False


@dataclass(frozen=True)
class Slide:
    """One thing on the screen; with no text or picture it is blank.

    An `item` is one centred line. A `message` is wrapped prose, with an optional `title` above
    and a `hint` at the foot. `duration_s` rounds to whole frames; None, allowed only on the last
    slide of a sequence, holds it until the next `play`. `patch` lights a white square for a
    light sensor, where items appear. With `right_to_left` every line of a message runs that way,
    even one that starts with a key's Latin letter. Beside a message, `codes` are up to two QR
    codes, each a caption and what it holds.
    """

    text: str = ""
    picture: str | None = None
    duration_s: float | None = None
    style: Literal["item", "message"] = "item"
    title: str = ""
    hint: str = ""
    patch: bool = False
    right_to_left: bool = False
    codes: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ScreenInfo:
    """The screen as measured. Stored in the journal, so fields hold plain JSON values.

    `problem` says why timing is unverified, and is None when flips keep a steady refresh.
    `gamepads` names those that were plugged in when the screen opened.
    """

    name: str
    width_px: int
    height_px: int
    refresh_hz: float
    problem: str | None = None
    gamepads: tuple[str, ...] = ()


@dataclass(frozen=True)
class Onset:
    """Slide number `slide` of the current sequence appeared, `late_s` after it was due.

    `late_s` is exactly 0 for a slide that made its frame.
    """

    slide: int
    time_s: float
    late_s: float = 0.0


@dataclass(frozen=True)
class Finished:
    """The last timed slide has had its frames. It stays up until the next `play`."""

    time_s: float


@dataclass(frozen=True)
class Press:
    """A key by its pygame name ("left", "space", "a"), or a gamepad button ("pad-4").

    `text` is what the key types, if anything. Closing the window presses "escape".
    """

    key: str
    time_s: float
    text: str = ""


Event = Onset | Finished | Press


class Screen(Protocol):
    """After `close`, or after it has died, a screen can be opened again."""

    def open(self) -> ScreenInfo:
        """Open the window and measure its refresh. Raises DisplayError."""

    def prepare(self, look: Look, pictures: Mapping[str, bytes]) -> None:
        """Set the look, and the picture files that slides may name."""

    def play(self, slides: Sequence[Slide]) -> None:
        """Start a sequence and return at once.

        It replaces any sequence still playing, of which no further Onset or Finished is reported.
        """

    def poll(self) -> list[Event]:
        """Return at once what has happened, oldest first. Raises DisplayError if it has died."""

    def close(self) -> None:
        """Never raises."""
