"""`cit keys`"""

from pathlib import Path

import click

from service.cli.options import HOME_OPTION, PASSPHRASE_OPTION, json_option, with_home
from service.cli.output import print_json, print_table, printable
from service.cli.secrets import new_passphrase, open_vault, recovery_notice
from service.ground.errors import InputError
from service.settings.home import Home
from service.vault import Vault
from service.vault.signing import fingerprint


@click.group("keys")
@HOME_OPTION
@PASSPHRASE_OPTION
def command(home: Path | None, passphrase_file: Path | None) -> None:
    """Add, list and remove the key slots that open the vault."""


@command.command("list")
@json_option
@with_home
def list_slots(home: Home, as_json: bool) -> None:
    """List the key slots, and the key that the station signs with."""
    with open_vault(home) as vault:
        if as_json:
            print_json(_describe(vault))
            return
        rows = [
            (slot.name, slot.kind, f"{slot.created:%Y-%m-%d}", "" if slot.usable else "damaged")
            for slot in vault.keys.all()
        ]
        print_table(("Name", "Kind", "Added", ""), rows)
        click.echo(f"\nThe station signs with the key {fingerprint(vault.signer.public_key)}.")


@command.command("add")
@click.argument("name")
@click.option(
    "--new-passphrase-file",
    type=click.Path(path_type=Path),
    help="Read the new passphrase from here, in place of the prompt.",
)
@click.option(
    "--key-file", type=click.Path(path_type=Path), help="Write a new key to this file instead."
)
@click.option("--recovery", is_flag=True, help="Show a new recovery key instead.")
@click.option("--replace", is_flag=True, help="Replace the slot called NAME.")
@json_option
@with_home
def add(
    home: Home,
    name: str,
    new_passphrase_file: Path | None,
    key_file: Path | None,
    recovery: bool,
    replace: bool,
    as_json: bool,
) -> None:
    """Add a slot called NAME: an examiner's passphrase, a key file or a recovery key."""
    if sum(map(bool, (new_passphrase_file, key_file, recovery))) > 1:
        raise InputError("Give only one of --new-passphrase-file, --key-file and --recovery.")
    shown = {}
    with open_vault(home) as vault:
        if recovery:
            shown["recovery_key"] = vault.keys.add_recovery_key(name, replace=replace)
        elif key_file:
            vault.keys.add_key_file(name, key_file, replace=replace)
        else:
            passphrase = new_passphrase(new_passphrase_file, "--new-passphrase-file")
            vault.keys.add_passphrase(name, passphrase, replace=replace)
        if as_json:
            print_json(_describe(vault) | shown)
            return
    click.echo(printable(f"Added the key slot '{name}'."))
    if recovery:
        click.echo(recovery_notice(shown["recovery_key"]))


@command.command("remove")
@click.argument("name")
@json_option
@with_home
def remove(home: Home, name: str, as_json: bool) -> None:
    """Remove the slot called NAME. Backups made earlier still open with it."""
    with open_vault(home) as vault:
        vault.keys.remove(name)
        if as_json:
            print_json(_describe(vault))
        else:
            click.echo(printable(f"Removed the key slot '{name}'."))


@command.command("public")
@json_option
@with_home
def public(home: Home, as_json: bool) -> None:
    """Print the station's public key, for `cit verify --trust`."""
    with open_vault(home) as vault:
        if as_json:
            print_json(_station_key(vault))
        else:
            click.echo(vault.signer.public_key)


def _station_key(vault: Vault) -> dict[str, object]:
    public_key = vault.signer.public_key
    return {"public_key": public_key, "fingerprint": fingerprint(public_key)}


def _describe(vault: Vault) -> dict[str, object]:
    slots = [
        {"name": s.name, "kind": s.kind, "created": s.created.isoformat(), "usable": s.usable}
        for s in vault.keys.all()
    ]
    return {"slots": slots} | _station_key(vault)
