"""`cit report`: a finished session's report, as HTML or PDF."""

from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, say
from service.cli.secrets import open_vault
from service.settings.home import Home


@click.command("report")
@click.argument("session_id", metavar="ID")
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write, ending in .html or .pdf. It is not encrypted.",
)
@json_option
@with_home
def command(home: Home, session_id: str, out: Path, as_json: bool) -> None:
    """Write the report of a finished session."""
    from service.report import check_suffix, describe_session, write_report

    check_suffix(out)
    with open_vault(home) as vault:
        session_id = vault.session(session_id).id
        write_report(describe_session(vault, session_id), out)
        vault.log("reported", session_id)
    if as_json:
        print_json({"session": session_id, "path": str(out)})
    else:
        say(f"Wrote the report of session {session_id} to {out}.")
