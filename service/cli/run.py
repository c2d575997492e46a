"""`cit run`."""

from pathlib import Path
from typing import Any

import click

from service.cli.options import json_option, with_home
from service.cli.output import say
from service.cli.planning import SEED, plan_options
from service.cli.results import print_result
from service.cli.secrets import open_vault
from service.cli.terminal import attest_option, consent_option, require_consent, run_new
from service.files.stimuli import read_stimuli
from service.planning.language import words_for
from service.planning.plans import plan_test
from service.planning.review import method_notes
from service.session.earlier import earlier_warnings
from service.settings.home import Home


@click.command()
@click.argument("stimuli", type=click.Path(path_type=Path))
@plan_options
@click.option("--case", default="", help="The case reference.")
@click.option("--subject", default="", help="A code for the person; not their name.")
@click.option("--seed", type=SEED, help="Orders the trials; by default a fresh one.")
@consent_option
@attest_option
@click.option(
    "--simulate", type=click.Choice(["knowing", "naive"]), help="A simulated person takes the test."
)
@click.option("--replay", type=click.Path(path_type=Path), help="Take the EEG from a recording.")
@click.option("--fast", is_flag=True, help="Simulate or replay on a virtual clock, with no window.")
@with_home
@json_option
def command(
    stimuli: Path,
    consent: bool,
    attest: bool,
    fast: bool,
    language: str | None,
    home: Home,
    as_json: bool,
    **choices: Any,
) -> None:
    """Run a test, and print its result."""
    stimulus_file = read_stimuli(stimuli)
    plan = plan_test(
        stimulus_file, home.config, fast=fast, words=words_for(home, language), **choices
    )
    for note in method_notes(plan):
        say(f"Note: {note}")
    with open_vault(home) as vault:
        for warning in earlier_warnings(vault, plan, stimulus_file.pictures):
            say(f"Warning: {warning}")
        require_consent(plan, consent)
        result = run_new(home, vault, plan, stimulus_file.pictures, fast=fast, attest=attest)
    print_result(result, as_json)
