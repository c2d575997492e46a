"""`cit restore`"""

from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, printable
from service.cli.secrets import given_secret
from service.settings.home import Home
from service.vault.backup import restore_backup


@click.command("restore")
@click.argument("backup", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@json_option
@with_home
def command(home: Home, backup: Path, as_json: bool) -> None:
    """Restore BACKUP into a home that has no vault, with the recovery key or a passphrase."""
    sessions = restore_backup(backup, home.folder, given_secret)
    if as_json:
        print_json({"home": str(home.folder), "sessions": sessions})
    else:
        click.echo(printable(f"Restored the vault in {home.folder}. Sessions: {sessions}."))
