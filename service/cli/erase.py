"""`cit erase`"""

import sys

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json
from service.cli.secrets import open_vault
from service.ground.errors import InputError
from service.settings.home import Home


@click.command("erase")
@click.argument("session")
@click.option("--reason", default="", help="Kept in the log for good, so name no person or item.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask for confirmation.")
@json_option
@with_home
def command(home: Home, session: str, reason: str, yes: bool, as_json: bool) -> None:
    """Remove a session's content for good, and leave a record that it was removed."""
    with open_vault(home) as vault:
        row = vault.session(session)
        if not yes:
            _confirm(f"Erase session {row.id} of {row.created:%Y-%m-%d %H:%M} UTC for good?")
        vault.erase(row.id, reason)
        exports = sum(line.action == "exported" for line in vault.read_log(row.id))
    if as_json:
        print_json({"session": row.id, "state": "erased", "exports": exports})
    else:
        click.echo(f"Erased session {row.id}. Backups and exports ({exports}) still hold it.")


def _confirm(question: str) -> None:
    try:
        click.confirm(question, abort=True, err=True)
    except click.Abort:
        if sys.stdin.isatty():
            raise
        raise InputError("Nothing was erased, because it was not confirmed. Give --yes.") from None
