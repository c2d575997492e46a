"""The plans that a user can ask for."""

from pathlib import Path
from typing import Any, Literal

from service.files.stimuli import read_stimuli
from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.planning.review import require_drawable, with_cautions
from service.protocols import DEFAULT_PROTOCOL, example_file
from service.protocols.presets import PRESETS
from service.session.plan import Plan, make_plan
from service.settings.config import Config, Simulation

Subject = Literal["knowing", "naive"]


def plan_test(
    stimuli: StimulusFile,
    config: Config,
    *,
    simulate: Subject | None = None,
    replay: Path | None = None,
    fast: bool = False,
    **choices: Any,
) -> Plan:
    """A plan that this station can draw. `choices` are those of `make_plan`."""
    plan = make_plan(
        stimuli,
        config,
        simulation=simulate and config.simulation.model_copy(update={"subject": simulate}),
        replay=str(replay.absolute()) if replay else None,
        **choices,
    )
    require_drawable(plan, config.screen)
    if fast and not plan.simulated:
        raise InputError(
            "A person cannot be tested on a virtual clock. Add --simulate or --replay."
        )
    if fast and not plan.simulation:
        # Somebody has to press the buttons.
        plan = plan.model_copy(update={"simulation": config.simulation})
    return with_cautions(plan, stimuli.pictures)


def plan_demo(
    subject: Subject, *, countermeasure: bool, **choices: Any
) -> tuple[Plan, StimulusFile]:
    """The protocol's example, for a simulated person."""
    paper = PRESETS.get(choices["preset"])
    protocol = choices["protocol"] or (paper.protocol if paper else DEFAULT_PROTOCOL)
    stimuli = read_stimuli(example_file(protocol))
    simulation = Simulation(subject=subject, countermeasure=countermeasure)
    # The station's own headset and channels are nothing to a simulated person.
    plan = make_plan(
        stimuli, Config(), case="Demo", subject=subject, simulation=simulation, **choices
    )
    return plan, stimuli
