"""The bodies of journal entries. Stored journals must stay readable: only add, with defaults."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from device.headset import Samples
from display.screen import ScreenInfo, Slide
from service.ground.stimuli import Row
from service.protocols.steps import Kind, Outcome


class _Body(BaseModel):
    model_config = ConfigDict(frozen=True)


class Consent(_Body):
    statement: str
    examiner: str


class Removal(_Body):
    """A row of the plan that the interview removed, or with `item` one of its irrelevants."""

    row: int
    item: str | None = None
    reason: str


class Interview(_Body):
    """`rows` is what remains to be shown, and is empty if that is too little for a test.

    `attested` lists the standards vouched for.
    """

    examiner: str
    removals: tuple[Removal, ...] = ()
    rows: tuple[Row, ...]
    looks: int = 1
    targets_checked: bool = False
    attested: tuple[int, ...] = ()


class Run(_Body):
    """The session starts or resumes. The monotonic clock may have restarted since the last."""

    examiner: str
    screen: ScreenInfo
    virtual: bool = False
    lag_ms: float | None = None
    lag_jitter_ms: float | None = None
    # What the checks before the session found wrong.
    problems: tuple[str, ...] = ()
    version: str


class Message(_Body):
    """Prose on the screen, word for word. Outside a step it is an entry of its own."""

    title: str = ""
    text: str = ""
    hint: str = ""

    @classmethod
    def on(cls, slide: Slide) -> "Message":
        return cls(title=slide.title, text=slide.text, hint=slide.hint)


class Shown(_Body):
    """A step as it happened. Lists run over the slides that appeared."""

    kind: Kind
    item: int | None = None
    block: int = 0
    round: int = 0
    text: str = ""
    critical: int = 0
    slides: tuple[str, ...] = ()
    onsets_s: tuple[float, ...] = ()
    late_s: tuple[float, ...] = ()
    outcome: Outcome = Outcome()
    # Those of the slides that were prose.
    messages: tuple[Message, ...] = ()


class Action(_Body):
    """`examiner` is None where the station or the person acted."""

    action: Literal[
        "pause", "rest", "resume", "end", "suspend", "note", "withdraw", "stop-key",
        "link-lost", "screen-lost", "clock-step", "complete",
        "cancel", "targets-missed", "pictures-shown",
    ]  # fmt: skip
    examiner: str | None = None
    text: str = ""


def join_samples(parts: Sequence[Samples]) -> Samples:
    return Samples(
        np.concatenate([part.data_uv for part in parts], axis=1),
        np.concatenate([part.counter for part in parts]),
        np.concatenate([part.arrival_s for part in parts]),
    )


def encode_samples(samples: Samples, rows: slice) -> tuple[dict[str, Any], bytes]:
    """Little-endian: counters as int64, arrivals as float64, then each channel as float32."""
    counter = samples.counter[rows].astype("<i8")
    arrival_s = samples.arrival_s[rows].astype("<f8")
    data_uv = samples.data_uv[:, rows].astype("<f4")
    return {"samples": len(counter)}, counter.tobytes() + arrival_s.tobytes() + data_uv.tobytes()


def decode_samples(body: dict[str, Any], blob: bytes) -> Samples:
    count = body["samples"]
    return Samples(
        np.frombuffer(blob, "<f4", offset=16 * count).reshape(-1, count),
        np.frombuffer(blob, "<i8", count),
        np.frombuffer(blob, "<f8", count, offset=8 * count),
    )
