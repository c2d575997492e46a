"""`cit init`"""

import click

from service.cli.options import given_path, json_option, with_home
from service.cli.output import print_json, printable
from service.cli.secrets import DEFAULT_EXAMINER, new_passphrase, recovery_notice
from service.settings.home import Home
from service.vault import Vault
from service.vault.signing import fingerprint


@click.command("init")
@click.option(
    "--examiner",
    "--name",
    default=DEFAULT_EXAMINER,
    show_default=True,
    help="Whose passphrase this is, as records will name them.",
)
@json_option
@with_home
def command(home: Home, examiner: str, as_json: bool) -> None:
    """Create the vault, and show its recovery key once."""
    Vault.require_none(home.folder)
    passphrase = new_passphrase(given_path("passphrase_file"), "--passphrase-file")
    vault, recovery_key = Vault.create(home.folder, examiner, passphrase)
    vault.close()
    public_key = vault.signer.public_key
    if as_json:
        print_json(
            {
                "home": str(home.folder),
                "examiner": vault.examiner,
                "recovery_key": recovery_key,
                "public_key": public_key,
                "fingerprint": fingerprint(public_key),
            }
        )
    else:
        click.echo(printable(f"Created a vault in {home.folder} for {vault.examiner}."))
        click.echo(f"The station signs with the key {fingerprint(public_key)}.\n")
        click.echo(recovery_notice(recovery_key))
