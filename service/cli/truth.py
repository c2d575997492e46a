"""`cit truth`."""

from typing import Any, get_args

import click

from service.cli.lists import list_option
from service.cli.options import json_option, with_home
from service.cli.output import print_json, print_table
from service.cli.secrets import open_vault
from service.ground.errors import InputError
from service.settings.home import Home
from service.study.truth import Knowledge, Truth, record_truth, recorded_truths


@click.command("truth")
@click.argument("session")
@click.argument(
    "truth", required=False, type=click.Choice(get_args(Knowledge), case_sensitive=False)
)
@click.option("--group", default="", metavar="NAME", help="The person's group in the study.")
@list_option("--known", "ITEMS", "After a search: the candidates that the person knew.")
@click.option("--basis", default="", metavar="TEXT", help="How the truth is known.")
@json_option
@with_home
def command(home: Home, session: str, truth: Knowledge | None, as_json: bool, **more: Any) -> None:
    """Record what a finished session's person really knew, or show what was recorded."""
    if truth is None and any(more.values()):
        raise InputError("The truth is missing. Write present or absent after the session's ID.")
    with open_vault(home) as vault:
        session = vault.session(session).id
        if truth:
            record_truth(vault, session, Truth(truth=truth, **more))
        truths = recorded_truths(vault, session)
    if as_json:
        print_json({"session": session, "truths": [t.model_dump(mode="json") for t in truths]})
    elif truths:
        print_table(
            ("Recorded (UTC)", "By", "Truth", "Group", "Known", "Basis"),
            (
                (
                    f"{t.recorded:%Y-%m-%d %H:%M}",
                    t.examiner,
                    t.truth,
                    t.group,
                    ", ".join(t.known),
                    t.basis,
                )
                for t in truths
            ),
        )
        click.echo("The last line counts. The session's result is unchanged.")
    else:
        click.echo(f"No truth has been recorded for session {session}.")
