"""What a protocol asks the runner to do, and what it is told in return."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pydantic import BaseModel, ConfigDict

from analysis.recording import Cause
from display.screen import Slide
from service.languages.messages import Text
from service.languages.words import ENGLISH, Words

Kind = Literal[
    "message",
    "briefing",  # a message that is shown again after any interruption
    "rest",
    "practice",
    "baseline",  # practice whose reaction times are the baseline
    "trial",
    "question",
    "questionnaire",  # a question whose answer goes into the result
    # The rest show nothing.
    "look",  # may the test stop early?
    "set-aside",
    "failed-check",
    "warning",
]
CONTINUE_KEYS = ("space", "return", "pad-0")


@dataclass(frozen=True)
class Prompt:
    """A press that is wanted from the onset of slide number `slide`.

    `choices` gives each answer's keys; with none, the answer is typed and ends with Enter.
    """

    slide: int
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    expected: str | None = None


@dataclass(frozen=True)
class Step:
    """Slides to show. If the last has no duration, it stays until the last prompt is answered.

    In a trial, slide number `critical` shows item number `item`, and a late frame on any slide
    in `timed` spoils it. `blinkable` slides are those on which the person is told to blink.
    """

    kind: Kind
    slides: tuple[Slide, ...] = ()
    prompts: tuple[Prompt, ...] = ()
    item: int | None = None
    critical: int = 0
    timed: range = range(0)
    blinkable: tuple[int, ...] = ()
    block: int = 0
    round: int = 0
    progress: float | None = None
    text: str = ""


class Answer(BaseModel):
    """The first press that met a prompt; `choice` is None when none came."""

    model_config = ConfigDict(frozen=True)

    choice: str | None = None
    expected: str | None = None
    key: str | None = None
    reaction_s: float | None = None

    @property
    def correct(self) -> bool:
        return self.choice is not None and self.expected in (None, self.choice)


class Outcome(BaseModel):
    """What happened in a step. This is all that a protocol's next step may depend on."""

    model_config = ConfigDict(frozen=True)

    answers: tuple[Answer, ...] = ()
    rejected: Cause | None = None
    stop: bool = False


Script = Generator[Step, Outcome, None]


def message(words: Words, title: Text, text: Text | str, kind: Kind = "message") -> Step:
    slide = words.slide(text, title=title, hint=Text.GO_ON)
    return Step(kind, (slide,), (Prompt(0, {"continue": CONTINUE_KEYS}),), blinkable=(0,))


def question(
    words: Words,
    text: Text,
    options: Mapping[Text, tuple[str, ...]] | Mapping[str, tuple[str, ...]],
    expected: Text | str | None = None,
    kind: Kind = "question",
    **values: str,
) -> Step:
    """Ask for one of `options`, each listed beside its first key.

    The step names its question and answers in English, so results read alike in every language.
    """
    lines = (words.beside(keys[:1], option) for option, keys in options.items())
    slide = words.slide("\n".join(lines), title=words(text, **values))
    choices = {ENGLISH.of(option): keys for option, keys in options.items()}
    prompt = Prompt(0, choices, None if expected is None else ENGLISH.of(expected))
    return Step(kind, (slide,), (prompt,), blinkable=(0,), text=ENGLISH(text, **values))


def preceded(slides: Sequence[Slide], step: Step) -> Step:
    """Show timed slides before a message or question."""
    prompt = replace(step.prompts[0], slide=len(slides))
    return replace(
        step, slides=(*slides, *step.slides), prompts=(prompt,), blinkable=(len(slides),)
    )


def rest(words: Words, done: int, total: int) -> Step:
    return message(words, Text.REST, words(Text.BLOCK_DONE, done=done, total=total), "rest")
