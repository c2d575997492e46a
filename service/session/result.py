"""The result of a test, as `--json` prints it and `result.json` holds it."""

from typing import Any, Literal

from pydantic import BaseModel

from analysis.findings import Assessment, Determination, Finding
from analysis.settings import StoredSettings
from service import __version__


class Timing(BaseModel):
    """How well screen and EEG were aligned. None means not measured."""

    verified: bool = False
    refresh_hz: float | None = None
    late_frames: int | None = None
    gaps: int = 0
    lost_samples: int | None = None
    bridged_samples: int = 0
    residual_ms: float | None = None
    drift_ppm: float | None = None
    lag_ms: float | None = None
    lag_jitter_ms: float | None = None
    wall_clock_steps: int = 0


class Standard(BaseModel):
    """One of Farwell's twenty standards for a field test."""

    number: int
    text: str
    status: Literal["met", "not-met", "attested"]
    note: str = ""


class Result(Assessment):
    """Fields may be added, never removed."""

    format: Literal[1] = 1
    session: str | None = None
    simulated: bool = False
    protocol: str | None = None
    # The code of the language that the person read.
    language: str | None = None
    timing: Timing = Timing()
    standards: list[Standard] = []
    # Answers to a protocol's closing questions, by question.
    questionnaire: dict[str, str] = {}
    settings: StoredSettings
    version: str = __version__

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


# A headline and its meaning, in words for a reader who is no specialist.
PLAIN_WORDS: dict[Determination, tuple[str, str]] = {
    "information-present": (
        "Information present",
        "The brain responses show recognition of the tested details. This does not say how the "
        "person came to know them, or what the person did.",
    ),
    "information-absent": (
        "Information absent",
        "The brain responded to details that the person had been told, and gave no comparable "
        "response to the tested details. A detail may also be forgotten, or never noticed.",
    ),
    "not-detected": (
        "Recognition not detected",
        "No recognition of the tested details was found. This is no evidence that the person does "
        "not know them: this method cannot show that recognition would have been seen.",
    ),
    "indeterminate": (
        "Indeterminate",
        "The test gives no answer either way, and nothing should be concluded from it.",
    ),
}

_SEARCH_PRESENT = (
    "The brain responses point to recognition of one or more of the candidates. This does not "
    "show that a candidate is the true answer, or how the person came to know it."
)
NOT_VALIDATED = "This station has not been validated on people."
SIMULATED = "Simulated: the EEG did not come from a person taking this test."


def plain_words(result: Result) -> tuple[str, str]:
    """The headline, and its meaning for this kind of test."""
    headline, meaning = PLAIN_WORDS[result.determination]
    if result.determination == "information-present":
        if result.items:
            meaning = _SEARCH_PRESENT
        if result.primary == "calibrated-combined":
            meaning = meaning.replace("responses", "responses and reaction times together", 1)
    return headline, meaning


def confidence_text(probability: float) -> str:
    """A bootstrap cannot show certainty, so what is displayed stops at 99.9% either way."""
    return f"{min(max(probability, 0.001), 0.999):.1%}"


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 0.0001 else f"p = {p_value:.2g}"


def is_withheld(finding: Finding) -> bool:
    """Whether the method's own criterion said absent, and a safeguard overruled it."""
    return "withheld" in (finding.model_extra or {})


def finding_text(finding: Finding) -> str:
    """A method's main figure, in words. From inadequate data it gives none, lest it be quoted."""
    if not finding.adequate:
        return "no figure"
    if finding.p_value is not None:
        return p_text(finding.p_value)
    if finding.present_probability is not None:
        return f"{confidence_text(finding.present_probability)} for present"
    return "no figure"
