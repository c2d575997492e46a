"""Seats the simulated person at the screen: they see what it shows, and follow the instructions."""

import random

from device.person import CLEAR_RESPONDER, HEAVY_BLINKER, Person
from display.screen import Onset, Press
from service.protocols.complex_trial import STRINGS
from service.protocols.protocol import Design
from service.protocols.rsvp import PADDING
from service.protocols.steps import Prompt, Step
from service.settings.config import Simulation

_REGIONS = {"clear": CLEAR_RESPONDER, "any": None, "blinker": HEAVY_BLINKER}
_FIXATIONS = ("", "X", "+")
_READING_S = 3.0


def _as_read(text: str) -> str:
    return text.strip(PADDING).upper()


class Participant:
    def __init__(self, simulation: Simulation, design: Design, mains_hz: float) -> None:
        # In a search, the first candidate of each row plays the probe.
        probes = [row for row in design.rows if row.role != "target"]
        known = probes[: simulation.known_probes] if simulation.subject == "knowing" else []
        countered = probes if simulation.countermeasure else []
        targets = {_as_read(row.stimulus.text) for row in design.rows if row.role == "target"}
        self.person = Person(
            design.seed,
            familiar={_as_read(row.stimulus.text) for row in known},
            targets=targets | {STRINGS[0]},
            countermeasure={_as_read(i.text) for row in countered for i in row.irrelevants[:2]},
            practised=simulation.practised,
            population=simulation.population,
            region=_REGIONS[simulation.responder],
            mains_hz=mains_hz,
        )
        self._rng = random.Random(f"presses {design.seed}")
        self._presses: list[Press] = []

    def watch(self, step: Step, onset: Onset) -> None:
        slide = step.slides[onset.slide]
        if onset.slide == 0:
            self._presses.clear()
        if onset.slide in step.blinkable:
            self.person.rest_eyes(onset.time_s, slide.duration_s or 1.0)
        seen = slide.picture or slide.text
        if slide.style == "item" and slide.duration_s and seen not in _FIXATIONS:
            self.person.see(_as_read(seen), onset.time_s, duration_s=slide.duration_s)
        for prompt in step.prompts:
            if prompt.slide == onset.slide:
                reading_s = _READING_S if step.kind in ("message", "briefing", "rest") else 0
                reaction = self.person.react(_as_read(seen), onset.time_s + reading_s)
                self._presses.append(Press(self._key(prompt, reaction.correct), reaction.time_s))

    def presses(self, now_s: float) -> list[Press]:
        """The presses that are due."""
        due = [press for press in self._presses if press.time_s <= now_s]
        self._presses = [press for press in self._presses if press.time_s > now_s]
        return due

    def _key(self, prompt: Prompt, correct: bool) -> str:
        if not prompt.choices:
            return "return"
        fitting = [name for name in prompt.choices if (name == prompt.expected) == correct]
        return self._rng.choice(prompt.choices[self._rng.choice(fitting or list(prompt.choices))])
