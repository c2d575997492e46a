"""`cit export`"""

from pathlib import Path

import click

from service.cli.options import json_option, with_home
from service.cli.output import console, print_json, printable
from service.cli.secrets import given_keys, open_vault
from service.exports import export_to, new_passphrase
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
    help="Write a zip encrypted to this age or SSH public key, file of keys, or name from "
    "`cit keys recipient`. Repeat for more.",
)
@click.option(
    "--passphrase",
    "with_passphrase",
    is_flag=True,
    help="Write a zip encrypted with a new passphrase, which is shown once.",
)
@json_option
@with_home
def command(
    home: Home,
    sessions: tuple[str, ...],
    out: Path,
    recipients: tuple[str, ...],
    with_passphrase: bool,
    as_json: bool,
) -> None:
    """Write SESSIONS as a signed case bundle that anyone can verify."""
    passphrase = new_passphrase() if with_passphrase else None
    with open_vault(home) as vault, console(stderr=True).status("Exporting"):
        keys = given_keys(vault.recipients.keys_of(recipients))
        signed = export_to(out, vault, sessions, keys, passphrase)
    if as_json:
        print_json(
            {
                "path": str(out),
                "sessions": signed.sessions,
                "encrypted": bool(keys or passphrase),
                "passphrase": passphrase,
                "bundle_sha256": signed.digest,
                "public_key": signed.public_key,
                "fingerprint": fingerprint(signed.public_key),
            }
        )
        return
    click.echo(printable(f"Wrote {out} and read it back: {', '.join(signed.sessions)}."))
    click.echo(f"Signed with the key {fingerprint(signed.public_key)}.")
    if passphrase:
        click.echo(
            f"Encrypted with age. Its passphrase, shown only this once:\n\n    {passphrase}\n"
        )
        click.echo("Give it to the recipient by another route than the file.")
    elif keys:
        click.echo("Encrypted with age.")
    else:
        click.echo("Not encrypted: whoever holds it can read it.")
