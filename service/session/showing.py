"""One step on the screen: its onsets, and the presses that answer it."""

from dataclasses import replace

from analysis.recording import Cause
from display.screen import Event, Finished, Onset, Press, Slide
from service.protocols.steps import Answer, Outcome, Prompt, Step
from service.session.entries import Message, Shown

_MAX_TYPED = 30


class Showing:
    def __init__(self, step: Step) -> None:
        self.step = step
        self.onsets: list[Onset] = []
        self._answers: dict[int, Answer] = {}
        self._typed = ""
        self._finished = False

    @property
    def done(self) -> bool:
        if self.step.slides[-1].duration_s is None:
            return len(self._answers) == len(self.step.prompts)
        return self._finished

    @property
    def critical_onset_s(self) -> float | None:
        shown = len(self.onsets) > self.step.critical
        return self.onsets[self.step.critical].time_s if shown else None

    @property
    def late(self) -> bool:
        return any(onset.late_s > 0 and onset.slide in self.step.timed for onset in self.onsets)

    @property
    def messages(self) -> tuple[Message, ...]:
        appeared = self.step.slides[: len(self.onsets)]
        return tuple(Message.on(slide) for slide in appeared if slide.style == "message")

    def take(self, event: Event) -> Slide | None:
        """Note an event. Returns a slide if the screen must change, to echo typing."""
        if isinstance(event, Finished):
            self._finished = True
        elif isinstance(event, Onset):
            # An echo repeats the slide's onset, which is no new one.
            if event.slide == len(self.onsets):
                self.onsets.append(event)
        else:
            for number, prompt in enumerate(self.step.prompts):
                if number not in self._answers and self._is_open(prompt, event):
                    if not prompt.choices:
                        return self._type(number, prompt, event)
                    self._choose(number, prompt, event)
        return None

    def _is_open(self, prompt: Prompt, press: Press) -> bool:
        return len(self.onsets) > prompt.slide and press.time_s >= self.onsets[prompt.slide].time_s

    def _choose(self, number: int, prompt: Prompt, press: Press) -> None:
        for choice, keys in prompt.choices.items():
            if press.key in keys:
                reaction_s = round(press.time_s - self.onsets[prompt.slide].time_s, 6)
                self._answers[number] = Answer(
                    choice=choice, expected=prompt.expected, key=press.key, reaction_s=reaction_s
                )

    def _type(self, number: int, prompt: Prompt, press: Press) -> Slide | None:
        if press.key in ("return", "enter", "pad-0"):
            self._answers[number] = Answer(choice=self._typed.strip())
            return None
        if press.key == "backspace":
            self._typed = self._typed[:-1]
        elif press.text.isprintable():
            self._typed = (self._typed + press.text)[:_MAX_TYPED]
        return replace(self.step.slides[prompt.slide], text=self._typed)

    def shown(self, rejected: Cause | None = None, *, stop: bool = False) -> Shown:
        step = self.step
        answers = tuple(
            self._answers.get(number, Answer(expected=prompt.expected))
            for number, prompt in enumerate(step.prompts)
        )
        return Shown(
            kind=step.kind,
            item=step.item,
            block=step.block,
            round=step.round,
            text=step.text,
            critical=step.critical,
            slides=slide_names(step)[: len(self.onsets)],
            onsets_s=tuple(onset.time_s for onset in self.onsets),
            late_s=tuple(onset.late_s for onset in self.onsets),
            outcome=Outcome(answers=answers, rejected=rejected, stop=stop),
            messages=self.messages,
        )


def slide_names(step: Step) -> tuple[str, ...]:
    return tuple(slide.title or slide.picture or slide.text for slide in step.slides)
