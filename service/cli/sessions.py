"""`cit sessions`."""

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, print_table, say
from service.cli.secrets import open_vault
from service.session.listing import list_sessions
from service.settings.home import Home


@click.command()
@with_home
@json_option
def command(home: Home, as_json: bool) -> None:
    """List the stored sessions, newest first."""
    with open_vault(home) as vault:
        sessions = list_sessions(vault)
    if as_json:
        print_json([session.model_dump(mode="json") for session in sessions])
    elif not sessions:
        say("There are no sessions yet. `cit run` starts one.")
    else:
        rows = (
            (
                session.id,
                f"{session.created.astimezone():%Y-%m-%d %H:%M}",
                session.case,
                session.subject,
                session.protocol,
                (session.determination or session.stage) + " (simulated)" * session.simulated,
            )
            for session in sessions
        )
        print_table(("Session", "Created", "Case", "Subject", "Protocol", "Outcome"), rows)
