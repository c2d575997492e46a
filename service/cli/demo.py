"""`cit demo`."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import click

from service.cli.options import given_path, json_option, with_home
from service.cli.output import say
from service.cli.planning import SEED, plan_options
from service.cli.results import print_result
from service.cli.secrets import DEFAULT_EXAMINER, open_or_create_vault
from service.cli.terminal import run_new
from service.planning.language import words_for
from service.planning.plans import plan_demo
from service.planning.review import method_notes
from service.settings.home import Home
from service.status.settings import parse_broker
from service.vault import Vault


@click.command()
@plan_options
@click.option(
    "--subject",
    type=click.Choice(["knowing", "naive"]),
    default="knowing",
    show_default=True,
    help="Whether the simulated person knows the probes.",
)
@click.option("--countermeasure", is_flag=True, help="They use the published countermeasure.")
@click.option("--seed", type=SEED, default=1, show_default=True, help="Chooses person and order.")
@click.option("--watch", is_flag=True, help="Run in real time, in a window.")
@click.option("--broker", metavar="HOST:PORT", help="Publish the status to this MQTT broker.")
@with_home
@json_option
def command(
    subject: Literal["knowing", "naive"],
    countermeasure: bool,
    watch: bool,
    language: str | None,
    broker: str | None,
    home: Home,
    as_json: bool,
    **choices: Any,
) -> None:
    """Run a whole test on a simulated person. It is kept only if --home is given."""
    kept = given_path("home") is not None
    with ExitStack() as held:
        if not kept:
            home = Home(Path(held.enter_context(tempfile.TemporaryDirectory(prefix="cit-demo-"))))
        words = words_for(home, language)
        plan, stimuli = plan_demo(subject, countermeasure=countermeasure, words=words, **choices)
        mqtt = parse_broker(broker, home.config.mqtt) if broker else None
        vault = (
            open_or_create_vault(home) if kept else Vault.throwaway(home.folder, DEFAULT_EXAMINER)
        )
        held.enter_context(vault)
        minutes = plan.rules.duration_s(plan.rows) / 60
        say(f"A simulated {subject} person takes a {minutes:.0f}-minute {plan.protocol} test.")
        for note in method_notes(plan):
            say(f"Note: {note}")
        result = run_new(
            home, vault, plan, stimuli.pictures, fast=not watch, windowed=True, broker=mqtt
        )
    print_result(result, as_json)
