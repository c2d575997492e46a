"""Options that shape a plan."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from service.files.words import read_words
from service.protocols import PROTOCOLS
from service.protocols.presets import PRESETS
from service.settings.config import parse_assignments

SEED = click.IntRange(0, 2**53 - 1)


_OPTIONS = (
    click.option(
        "--protocol", type=click.Choice(list(PROTOCOLS)), help="By default three-stimulus."
    ),
    click.option("--preset", type=click.Choice(list(PRESETS)), help="A paper's own parameters."),
    click.option("--method", metavar="NAME", help="The primary method, if not the protocol's."),
    click.option("--early-stopping", is_flag=True, help="Stop once the calibrated test is sure."),
    click.option("--language", metavar="CODE", help="What the person reads, such as es."),
    click.option(
        "--distractors",
        type=click.Path(path_type=Path),
        callback=lambda _, __, path: read_words(path) if path else [],
        help="For rsvp: a file with one word a line.",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        callback=lambda _, __, assignments: parse_assignments(assignments),
        help="A protocol setting, such as item_ms=300, or analysis.channel=Cz.",
    ),
)


def plan_options(function: Callable[..., None]) -> Callable[..., Any]:
    """Add options whose values, but for `language`, are keyword arguments of `make_plan`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function
