"""A simulated session, by the station's own script, participant and rejection rule.

Only the screen, the link and the vault are left out, which is what makes thousands affordable.
"""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from analysis.artifacts import epoch_span, judge
from analysis.channels import lay_out
from analysis.recording import Montage, Recording, Trial
from device.person.scalp import CHANNELS, EYE_CHANNEL, RATE_HZ
from display.screen import Onset
from service.files.stimuli import read_stimuli
from service.protocols import example_file
from service.protocols.protocol import Design
from service.protocols.steps import Answer, Outcome
from service.session.baseline import baseline_and_test_s
from service.session.participant import Participant
from service.session.plan import make_plan
from service.settings.config import Config, Simulation

MONTAGE = Montage(CHANNELS, RATE_HZ, eye_channel=EYE_CHANNEL)
DRAWS = 2000


@cache
def example_plan(protocol):
    return make_plan(read_stimuli(example_file(protocol)), Config(), protocol=protocol)


class Session:
    """One person taking a protocol's example test. `who` are the settings of a `Simulation`."""

    def __init__(self, seed, protocol, who, **choices):
        if choices:
            stimuli = choices.pop("stimuli", None) or read_stimuli(example_file(protocol))
            plan = make_plan(stimuli, Config(), protocol=protocol, **choices)
        else:
            plan = example_plan(protocol)
        self.settings = plan.analysis.model_copy(update={"draws": DRAWS, "seed": seed})
        self.rules = plan.rules
        self.design = Design(plan.rows, seed, plan.distractors, plan.early_stopping)
        simulation = Simulation(**{"responder": "any", **who})
        self._participant = Participant(simulation, self.design, self.settings.mains_hz)
        self.traits = self._participant.person.traits
        # The verdict reads only these rows, and is quicker without the rest.
        layout = lay_out(MONTAGE, self.settings)
        self._judged = [*layout.needed, *layout.eyes]
        self._judged_montage = replace(MONTAGE, channels=tuple(CHANNELS[n] for n in self._judged))
        self._now_s = 0.0
        self._chunks = []
        self._read = 0
        self._script, self._outcome = self.rules.script(self.design), None
        self._steps, self._trials = [], []
        self.round_ends_s = []

    def record(self, rounds=None):
        """Go on until so many rounds are over, or to the end; and return the recording so far."""
        while True:
            try:
                step = self._script.send(self._outcome)
            except StopIteration:
                break
            self._outcome, onset = self._show(step) if step.slides else (Outcome(), None)
            self._steps.append(
                SimpleNamespace(
                    kind=step.kind, block=step.block, text=step.text, outcome=self._outcome
                )
            )
            if step.kind == "trial":
                self._trials.append((step, onset, self._outcome))
                self.round_ends_s[step.round :] = [self._now_s]
            if step.kind == "look" and self._trials[-1][0].round + 1 == rounds:
                break
        set_aside = {step.block for step in self._steps if step.kind == "set-aside"}
        trials = tuple(
            Trial(
                step.item,
                onset,
                step.block,
                step.round,
                "set-aside" if step.block in set_aside else outcome.rejected,
                outcome.answers[0].reaction_s if outcome.answers else None,
            )
            for step, onset, outcome in self._trials
        )
        baseline_s, answers_s = baseline_and_test_s(self._steps, self.settings.rules)
        return Recording(
            np.concatenate(self._chunks, axis=1),
            MONTAGE,
            self.design.items,
            trials,
            failed_checks=tuple(step.text for step in self._steps if step.kind == "failed-check"),
            baseline_reactions_s=baseline_s,
            answer_reactions_s=answers_s,
        )

    def _show(self, step):
        onsets_s = []
        for number, slide in enumerate(step.slides):
            onsets_s.append(self._now_s)
            self._participant.watch(step, Onset(number, self._now_s))
            self._now_s += slide.duration_s or 0
        answers = []
        for prompt, press in zip(step.prompts, self._participant.presses(np.inf), strict=True):
            choice = next((name for name, keys in prompt.choices.items() if press.key in keys), "")
            reaction_s = press.time_s - onsets_s[prompt.slide]
            answers.append(
                Answer(
                    choice=choice, expected=prompt.expected, key=press.key, reaction_s=reaction_s
                )
            )
            self._now_s = max(self._now_s, press.time_s)

        onset = round(onsets_s[step.critical] * RATE_HZ)
        start, self._read = self._read, round(self._now_s * RATE_HZ)
        self._chunks.append(self._participant.person.scalp.read(start, self._read))
        rejected = self._verdict(onset) if step.kind == "trial" else None
        return Outcome(answers=tuple(answers), rejected=rejected), onset

    def _verdict(self, onset):
        """Calm trials pass unjudged, to save time. The analysis judges every trial again."""
        limits = self.settings.limits
        before, after = epoch_span(RATE_HZ, limits)
        window_uv = np.concatenate(self._chunks[-2:], axis=1)[self._judged]
        onset += window_uv.shape[1] - self._read
        # A mean of five samples holds no mains.
        fives_uv = window_uv[:, onset - before : onset + after].reshape(len(window_uv), -1, 5)
        if np.ptp(fives_uv.mean(axis=2), axis=1).max() < 0.9 * min(limits.eeg_uv, limits.eye_uv):
            return None
        return judge(window_uv, onset, self._judged_montage, self.settings)
