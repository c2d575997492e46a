"""How a session is going. It holds nothing about items or responses, so anyone may see it."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Literal

from analysis.recording import Cause
from service.protocols.steps import Step
from service.session.entries import Shown

_RECENT_TRIALS = 12
_INSTRUCTIONS, _PRACTICE = "Instructions", "Practice"


@dataclass(frozen=True)
class Progress:
    """`notice` says why the session is paused, or else what the examiner should attend to.

    `practice` counts the right presses of the practice, and all of them. While `waiting`, the
    test goes on only when the person presses a key.
    """

    state: Literal["running", "resting", "paused"] = "running"
    notice: str = ""
    fraction: float = 0.0
    time_left_s: float = 0.0
    trials: int = 0
    rejected: dict[Cause, int] = field(default_factory=dict)
    accuracy: float | None = None
    part: str = _INSTRUCTIONS
    practice: tuple[int, int] = (0, 0)
    waiting: bool = False

    @property
    def rejection_rate(self) -> float | None:
        return sum(self.rejected.values()) / self.trials if self.trials else None


class Tally:
    def __init__(self) -> None:
        self.trials = 0
        self.rejected: Counter[Cause] = Counter()
        self._presses: Counter[bool] = Counter()
        self._recent: deque[Cause | None] = deque(maxlen=_RECENT_TRIALS)
        self.part = _INSTRUCTIONS
        self.waiting = False
        self._practice: Counter[bool] = Counter()

    def begin(self, step: Step) -> None:
        """A question, or a pause for blinking, belongs to the part that it falls in."""
        is_held = bool(step.slides) and step.slides[-1].duration_s is None
        self.waiting = is_held and step.kind != "question"
        match step.kind:
            case "practice" | "baseline":
                self.part = _PRACTICE
            case "trial":
                self.part = f"Block {step.block + 1}"
            case "rest":
                self.part = "Rest between blocks"
            case "questionnaire":
                self.part = "Closing questions"
            case "message" | "briefing" if is_held:
                self.part = _INSTRUCTIONS

    def add(self, shown: Shown) -> None:
        cause = shown.outcome.rejected
        if self.part == _PRACTICE:
            self._practice.update(answer.correct for answer in shown.outcome.answers)
            return
        if shown.kind == "trial":
            self.trials += 1
            self.rejected.update([cause] if cause else [])
        if shown.kind in ("trial", "question") and cause != "interrupted":
            self._presses.update(answer.correct for answer in shown.outcome.answers)
            self._recent.extend([cause] if shown.kind == "trial" else [])

    @property
    def practice(self) -> tuple[int, int]:
        return self._practice[True], self._practice.total()

    @property
    def accuracy(self) -> float | None:
        return self._presses[True] / self._presses.total() if self._presses else None

    @property
    def warning(self) -> str:
        causes = Counter(cause for cause in self._recent if cause)
        if causes.total() <= _RECENT_TRIALS / 2:
            return ""
        if causes.most_common(1)[0][0] == "eye":
            return "Most recent trials were rejected for blinks. Offer a rest."
        return "Most recent trials were rejected. Check the electrodes, the link and the screen."
