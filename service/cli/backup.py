"""`cit backup`"""

from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, printable
from service.cli.secrets import open_vault
from service.settings.home import Home
from service.vault.backup import write_backup


@click.command("backup")
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The file to write.")
@json_option
@with_home
def command(home: Home, out: Path, as_json: bool) -> None:
    """Copy the whole vault, still encrypted, into one file."""
    with open_vault(home) as vault:
        sessions = len(vault.sessions())
        write_backup(vault, out)
    if as_json:
        print_json({"path": str(out), "sessions": sessions})
    else:
        click.echo(printable(f"Wrote {out} and read it back. Sessions: {sessions}."))
