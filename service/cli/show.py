"""`cit show`."""

import click

from service.cli.options import json_option, with_home
from service.cli.results import print_result, reanalyze_option
from service.cli.secrets import open_vault
from service.session.scoring import reanalyse
from service.session.session import read_record, require_no_withdrawal, stored_result
from service.settings.home import Home


@click.command()
@click.argument("session_id", metavar="ID")
@reanalyze_option
@with_home
@json_option
def command(session_id: str, reanalyze: bool, home: Home, as_json: bool) -> None:
    """Print a stored session's result. The start of an ID is enough."""
    with open_vault(home) as vault:
        require_no_withdrawal(vault, session_id)
        record = read_record(vault, session_id)
    result = stored_result(record)
    print_result(
        result, as_json, reanalyse(record, result.session or session_id) if reanalyze else None
    )
