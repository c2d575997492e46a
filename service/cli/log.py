"""`cit log`"""

from dataclasses import asdict

import click

from service.cli.options import json_option, with_home
from service.cli.output import print_json, print_table
from service.cli.secrets import open_vault
from service.ground.errors import InputError, StationError
from service.settings.home import Home
from service.vault import Vault
from service.vault.audit import audit
from service.vault.chain import BrokenChainError
from service.vault.signing import fingerprint


@click.command("log")
@click.argument("session", required=False)
@click.option(
    "--verify",
    is_flag=True,
    help="Check the whole log's chain and signatures, and that no session is missing.",
)
@json_option
@with_home
def command(home: Home, session: str | None, verify: bool, as_json: bool) -> None:
    """Print who did what to the vault, or to one SESSION."""
    with open_vault(home) as vault:
        if verify:
            if session:
                raise InputError("The log is checked as a whole. Leave the session out.")
            _verify(vault, as_json)
            return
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


def _verify(vault: Vault, as_json: bool) -> None:
    try:
        found = audit(vault)
    except BrokenChainError as error:
        if as_json:
            print_json({"ok": False, "problem": str(error)})
        raise StationError(
            f"The log FAILS verification. {error} Keep a copy of the vault, and compare it with "
            "a backup."
        ) from error
    key = fingerprint(vault.signer.public_key)
    if as_json:
        print_json({"ok": True, **asdict(found), "fingerprint": key})
        return
    click.echo(f"The log is whole: {found.lines:,} lines, signed with the key {key}.")
    click.echo(f"Sessions: {found.sessions:,}, with no number missing.")
    click.echo(f"Head: {found.head}")
