"""Plays a script with no screen and no EEG."""

import random

from hypothesis import strategies as st

from service.ground.stimuli import Row, Stimulus
from service.protocols.steps import Answer, Outcome

seeds = st.integers(0, 2**31)


def row(role, text, *irrelevants, set=None):
    return Row(
        role=role,
        stimulus=Stimulus(text=text),
        description=f"About {len(irrelevants) + 1} things",
        irrelevants=tuple(Stimulus(text=other) for other in irrelevants),
        set=set,
    )


def swapped(original, place):
    """The row with its probe and one of its irrelevants exchanged."""
    others = list(original.irrelevants)
    probe, others[place] = others[place], original.stimulus
    return original.model_copy(update={"stimulus": probe, "irrelevants": tuple(others)})


def play(protocol, design, rejected=0.0, wrong=lambda step: False, cause="eye", stop=False):
    """Return (step, outcome) pairs. Chance here depends only on the order of steps."""
    rng = random.Random(0)
    script, played = protocol.script(design), []
    step = next(script)
    while True:
        answers = tuple(
            Answer(
                choice="wrong" if wrong(step) else prompt.expected or "any",
                expected=prompt.expected,
                key=rng.choice("asdfg"),
            )
            for prompt in step.prompts
        )
        spoiled = step.kind == "trial" and rng.random() < rejected
        outcome = Outcome(answers=answers, rejected=cause if spoiled else None, stop=stop)
        played.append((step, outcome))
        try:
            step = script.send(outcome)
        except StopIteration:
            return played


def steps(played, kind):
    return [step for step, _ in played if step.kind == kind]


def kept(played):
    return [step for step, outcome in played if step.kind == "trial" and not outcome.rejected]


def as_seen(played):
    """All that the person sees or is asked, which leaves out the labels."""
    return [(step.kind, step.slides, step.prompts, step.block) for step, _ in played]
