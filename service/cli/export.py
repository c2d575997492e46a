"""`cit export`"""

from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import console, print_json, printable
from service.cli.secrets import given_keys, open_vault
from service.exports import export_to
from service.settings.home import Home
from service.vault.signing import fingerprint


@click.command("export")
@click.argument("sessions", nargs=-1, required=True)
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    help="A new folder, or a zip if the name ends in .zip.",
)
@click.option(
    "--to",
    "recipients",
    multiple=True,
    metavar="RECIPIENT",
    help="Write a zip encrypted to this age or SSH public key, or file of keys. Repeat for more.",
)
@json_option
@with_home
def command(
    home: Home, sessions: tuple[str, ...], out: Path, recipients: tuple[str, ...], as_json: bool
) -> None:
    """Write SESSIONS as a signed case bundle that anyone can verify."""
    keys = given_keys(recipients)
    with open_vault(home) as vault, console(stderr=True).status("Exporting"):
        signed = export_to(out, vault, sessions, keys)
    if as_json:
        print_json(
            {
                "path": str(out),
                "sessions": signed.sessions,
                "encrypted": bool(keys),
                "bundle_sha256": signed.digest,
                "public_key": signed.public_key,
                "fingerprint": fingerprint(signed.public_key),
            }
        )
        return
    click.echo(printable(f"Wrote {out} and read it back: {', '.join(signed.sessions)}."))
    click.echo(f"Signed with the key {fingerprint(signed.public_key)}.")
    click.echo("Encrypted with age." if keys else "Not encrypted: whoever holds it can read it.")
