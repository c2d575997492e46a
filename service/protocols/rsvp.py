"""Rapid serial visual presentation, at the fringe of awareness (Bowman and others 2014)."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import Field

from display.screen import Look, ScreenInfo
from service.ground.errors import InputError
from service.ground.stimuli import Row
from service.languages.messages import Text
from service.languages.names import first_names
from service.languages.words import Words
from service.protocols.protocol import (
    MAX_IRRELEVANTS,
    Design,
    Keys,
    Milliseconds,
    Protocol,
    Rgb,
    require_irrelevants,
    rows_with_role,
    timed,
)
from service.protocols.steps import Kind, Prompt, Script, Step, message, question, rest

PADDING = "#+"
END_MARKERS = ("-----", "=====")
MAX_LETTERS = 7
STREAM_ITEMS = 15
POSITIONS = range(5, 11)
MIN_DISTRACTORS = 40
_FIXATION = "XXXXXXXX"
_NEAR_SLIDES = 3
_QUESTIONS_S = 2.0
_RECALLED_NAMES = 5
_RATINGS = (Text.NEVER, Text.ONCE_OR_TWICE, Text.A_FEW_TIMES, Text.OFTEN, Text.VERY_OFTEN)


class Rsvp(Protocol):
    name = "rsvp"
    fixed_analysis = {"rapid_stream": True}

    background: Rgb = Field((64, 64, 64), description="Red, green and blue, 0 to 255")
    foreground: Rgb = Field((190, 190, 190), description="The colour of text")
    capitals: bool = Field(True, description="False capitalises only a word's first letter")
    fixation_ms: Milliseconds = Field(800, description="The XXXXXXXX before a stream")
    item_ms: Milliseconds = Field(100, description="Each word, and the end marker")
    blank_ms: Milliseconds = Field(500, description="The blank before the questions")
    repeats: int = Field(50, ge=1, le=500, description="Streams for each critical item")
    blocks: int = Field(3, ge=1, le=20, description="Blocks that share the streams")
    practice_trials: int = Field(
        12, ge=0, le=200, description="Streams with a neutral target; the reaction-time baseline"
    )
    min_accuracy: float = Field(0.8, ge=0, le=1, description="Warn under this, on end markers")
    first_keys: Keys = Field(("left", "pad-4"), description="Keys for ----- and for yes")
    second_keys: Keys = Field(("right", "pad-5"), description="Keys for ===== and for no")

    @property
    def look(self) -> Look:
        return replace(super().look, monospace=True)

    def cased(self, word: str) -> str:
        """A word as it is shown. All are cased alike, so that none stands out by its shape."""
        return word.upper() if self.capitals else word.upper().capitalize()

    def select(self, rows: Sequence[Row], least_irrelevants: int = 2) -> tuple[Row, ...]:
        probe = rows[rows_with_role(rows, "probe", self.name)[0]]
        target = rows[rows_with_role(rows, "target", self.name)[0]]
        require_irrelevants([probe], least_irrelevants, MAX_IRRELEVANTS, self.name)
        target = target.model_copy(update={"irrelevants": ()})
        # In the order of their text, so that the one named says nothing of the probe.
        for stimulus in sorted(probe.items + target.items, key=lambda item: item.text):
            if stimulus.picture or len(stimulus.text.upper()) > MAX_LETTERS:
                raise InputError(
                    f"The {self.name} protocol shows words of at most {MAX_LETTERS} letters, and "
                    f"'{stimulus.text}' is not one. Change it, or use three-stimulus."
                )
        return probe, target

    def analysis_defaults(self) -> dict[str, Any]:
        limits = {"measure": "peak", "eye_uv": 200, "eeg_uv": 50, "before_s": 0.5, "after_s": 1.0}
        return {"primary": "fisher", "limits": limits}

    def showings(self, rows: Sequence[Row]) -> int:
        return self.repeats

    def duration_s(self, rows: Sequence[Row]) -> float:
        stream_ms = self.fixation_ms + (STREAM_ITEMS + 1) * self.item_ms + self.blank_ms
        streams = sum(len(row.items) for row in rows) * self.repeats
        return streams * (stream_ms / 1000 + _QUESTIONS_S)

    def distractor_pool(
        self, rows: Sequence[Row], given: Sequence[str], language: str = "en"
    ) -> tuple[str, ...]:
        critical = [stimulus.text.upper() for row in rows for stimulus in row.items]
        given = given or first_names(language, like=critical)
        words = sorted({word.upper() for word in given} - {*critical, ""})
        pool = tuple(
            word
            for word in words
            if len(word) <= MAX_LETTERS and all(shared(word, item) < 3 for item in critical)
        )
        # A stream can always be filled if every word leaves enough that may follow it.
        if len(pool) < MIN_DISTRACTORS or not all(_can_lead(w, pool) for w in (*pool, *critical)):
            raise InputError(
                f"Too few of the distractors are usable ({len(pool)} of {len(words)}). Give "
                f"{MIN_DISTRACTORS} or more varied words of at most {MAX_LETTERS} letters that do "
                "not resemble the test's items."
            )
        return pool

    def screen_problem(self, screen: ScreenInfo) -> str | None:
        frame_ms = 1000 / screen.refresh_hz
        shown_ms = max(1, round(self.item_ms / frame_ms)) * frame_ms
        if abs(shown_ms - self.item_ms) <= 0.1 * self.item_ms:
            return None
        return (
            f"At {screen.refresh_hz:.0f} Hz this screen would show each word for {shown_ms:.0f} "
            f"ms, more than 10% off {self.item_ms} ms. Set the screen to 60 Hz."
        )

    def script(self, design: Design) -> Script:
        rng, words = random.Random(design.seed), design.words
        pool = list(design.distractors)
        # The control is rated at the end without ever having been shown.
        control = pool.pop(rng.randrange(len(pool)))
        yield message(words, Text.INSTRUCTIONS, _instructions(words))
        yield from self._practice(words, pool, rng)

        items = design.items_of(range(len(design.rows)))
        critical = {item: design.stimuli[item].text.upper() for item in items}
        target = design.rows[1].stimulus.text.upper()
        marks: list[bool] = []

        def trial(block: int, item: int) -> Step:
            return replace(self._stream("trial", critical[item], pool, rng), item=item, block=block)

        blocks = min(self.blocks, self.repeats)
        for block in range(blocks):
            if block:
                yield rest(words, block, blocks)
            text = words(Text.LOOK_OUT, word=self.cased(target))
            yield message(words, Text.THIS_BLOCK, text, "briefing")
            yield from self._block(
                items * len(range(block, self.repeats, blocks)),
                partial(trial, block),
                rng,
                (block / blocks, (block + 1) / blocks),
                partial(self._questions, words, target, marks),
                words=words,
            )
        if (accuracy := sum(marks) / len(marks)) < self.min_accuracy:
            text = f"Only {accuracy:.0%} of end markers were named rightly; attention was poor."
            yield Step("warning", text=text)
        rated = rng.sample([*critical.values(), control], len(critical) + 1)
        yield from _questionnaire(words, [self.cased(word) for word in rated])

    def _practice(self, words: Words, pool: list[str], rng: random.Random) -> Script:
        if not self.practice_trials:
            return
        target = pool.pop(rng.randrange(len(pool)))
        text = words(Text.PRACTICE_LOOK_OUT, word=self.cased(target))
        yield message(words, Text.PRACTICE, text, "briefing")
        for _ in range(self.practice_trials):
            step = self._stream("practice", rng.choice([target, rng.choice(pool)]), pool, rng)
            yield step
            yield from self._questions(words, target, [], step)

    def _stream(self, kind: Kind, critical: str, pool: list[str], rng: random.Random) -> Step:
        position = rng.choice(POSITIONS)
        words: list[str] = []
        while len(words) < STREAM_ITEMS:
            if len(words) + 1 == position:
                words.append(critical)
                continue
            word = rng.choice(pool)
            if (
                word != critical
                and word not in words
                and (not words or shared(word, words[-1]) < 2)
            ):
                words.append(word)
        slides = (
            timed(_FIXATION, self.fixation_ms),
            *(timed(_padded(self.cased(word), rng), self.item_ms) for word in words),
            timed(rng.choice(END_MARKERS), self.item_ms),
            timed("", self.blank_ms),
        )
        near = range(position - _NEAR_SLIDES, position + _NEAR_SLIDES + 1)
        return Step(kind, slides, critical=position, timed=near)

    def _questions(self, words: Words, target: str, marks: list[bool], stream: Step) -> Script:
        """Ask both questions, and add to `marks` whether the end marker was named rightly."""
        keys = (self.first_keys, self.second_keys)
        markers = dict(zip(END_MARKERS, keys, strict=True))
        outcome = yield question(words, Text.WHAT_CAME_LAST, markers, stream.slides[-2].text)
        marks.append(outcome.answers[0].correct)
        appeared = stream.slides[stream.critical].text.strip(PADDING) == self.cased(target)
        answers = dict(zip((Text.YES, Text.NO), keys, strict=True))
        yield question(words, Text.SAW_TARGET, answers, Text.YES if appeared else Text.NO)


def _instructions(words: Words) -> str:
    task = words(Text.STREAMS, first=END_MARKERS[0], second=END_MARKERS[1])
    return f"{task}\n\n{words(Text.BLINK_IN_QUESTIONS)}\n{words(Text.STOP_KEY)}"


def shared(first: str, second: str) -> int:
    """How many positions hold the same letter in both words."""
    return sum(a == b for a, b in zip(first, second, strict=False))


def _can_lead(word: str, pool: Sequence[str]) -> bool:
    # Besides the stream's own words, the control and the practice target leave the pool.
    followers = (other for other in pool if other != word and shared(word, other) < 2)
    return all(next(followers, None) for _ in range(STREAM_ITEMS + 2))


def _padded(word: str, rng: random.Random) -> str:
    spare = len(_FIXATION) - len(word)
    left = rng.randint(0, spare)
    return rng.choice(PADDING) * left + word + rng.choice(PADDING) * (spare - left)


def _questionnaire(words: Words, rated: Sequence[str]) -> Script:
    for number in range(1, _RECALLED_NAMES + 1):
        title = words(Text.TYPE_WORD, number=number, total=_RECALLED_NAMES)
        slide = words.slide(title=title, hint=Text.THEN_ENTER)
        yield Step("questionnaire", (slide,), (Prompt(0),), text=f"Recalled word {number}")
    scale = {label: (str(n),) for n, label in enumerate(_RATINGS, 1)}
    for word in rated:
        yield question(words, Text.HOW_OFTEN, scale, kind="questionnaire", word=word)
