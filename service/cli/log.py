"""`cit log`"""

from dataclasses import asdict

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, print_table
from service.cli.secrets import open_vault
from service.settings.home import Home


@click.command("log")
@click.argument("session", required=False)
@json_option
@with_home
def command(home: Home, session: str | None, as_json: bool) -> None:
    """Print who did what to the vault, or to one SESSION."""
    with open_vault(home) as vault:
        lines = vault.read_log(session)
    if as_json:
        print_json([asdict(line) | {"wall": line.wall.isoformat()} for line in lines])
        return
    rows = [
        (
            f"{line.wall:%Y-%m-%d %H:%M:%S}",
            line.examiner,
            line.action,
            line.session,
            ", ".join(f"{name}: {value}" for name, value in line.detail.items()),
        )
        for line in lines
    ]
    print_table(("Time (UTC)", "Examiner", "Action", "Session", "Detail"), rows)
