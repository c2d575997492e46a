"""`cit keys`"""

from dataclasses import asdict
from pathlib import Path

import click

from service.cli.options import HOME_OPTION, PASSPHRASE_OPTION, json_option, with_home
from service.cli.output import print_json, print_table, printable
from service.cli.secrets import given_keys, new_passphrase, open_vault, recovery_notice
from service.ground.errors import InputError
from service.settings.home import Home
from service.vault import Vault
from service.vault.keys import Slot
from service.vault.signing import fingerprint

_ROTATED = (
    "The vault has a new key. Make a new backup and destroy the earlier ones, which still open "
    "as they did. Replace any recovery key or key file that someone who has left could copy."
)


@click.group("keys")
@HOME_OPTION
@PASSPHRASE_OPTION
def command(home: Path | None, passphrase_file: Path | None) -> None:
    """Look after the key slots that open the vault, and the keys of recipients."""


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
            (slot.name, slot.kind, f"{slot.created:%Y-%m-%d}", _remarks(slot))
            for slot in vault.keys.all()
        ]
        print_table(("Name", "Kind", "Added", ""), rows)
        if recipients := vault.recipients.all():
            click.echo()
            print_table(("Recipient", "Public key"), [(each.name, each.key) for each in recipients])
        if vault.keys.rotation_due:
            click.echo("\nA change of the vault's key was cut short. Run `cit keys rotate`.")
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
@click.option(
    "--owner/--no-owner",
    default=None,
    help="Whether it may change keys and settings. A key file or recovery key may by default.",
)
@json_option
@with_home
def add(
    home: Home,
    name: str,
    new_passphrase_file: Path | None,
    key_file: Path | None,
    recovery: bool,
    replace: bool,
    owner: bool | None,
    as_json: bool,
) -> None:
    """Add a slot called NAME: an examiner's passphrase, a key file or a recovery key."""
    if sum(map(bool, (new_passphrase_file, key_file, recovery))) > 1:
        raise InputError("Give only one of --new-passphrase-file, --key-file and --recovery.")
    shown = {}
    with open_vault(home) as vault:
        if recovery:
            shown["recovery_key"] = vault.keys.add_recovery_key(name, replace=replace, owner=owner)
        elif key_file:
            vault.keys.add_key_file(name, key_file, replace=replace, owner=owner)
        else:
            passphrase = new_passphrase(new_passphrase_file, "--new-passphrase-file")
            vault.keys.add_passphrase(name, passphrase, replace=replace, owner=owner)
        if as_json:
            print_json(_describe(vault) | shown)
            return
    click.echo(printable(f"Added the key slot '{name}'."))
    if recovery:
        click.echo(recovery_notice(shown["recovery_key"]))


@command.command("remove")
@click.argument("name")
@click.option(
    "--rotate", is_flag=True, help="Also change the vault's key, so that no copy of it works."
)
@json_option
@with_home
def remove(home: Home, name: str, rotate: bool, as_json: bool) -> None:
    """Remove the slot called NAME. Backups made earlier still open with it."""
    with open_vault(home) as vault:
        vault.keys.remove(name, rotate=rotate)
        unrotated = "A copy of it would still give the vault's key; `cit keys rotate` changes that."
        _done(vault, as_json, f"Removed the key slot '{name}'. {_ROTATED if rotate else unrotated}")


@command.command("rotate")
@json_option
@with_home
def rotate_key(home: Home, as_json: bool) -> None:
    """Change the vault's key. Every slot goes on working as it is."""
    with open_vault(home) as vault:
        vault.keys.rotate()
        _done(vault, as_json, _ROTATED)


@command.command("owner")
@click.argument("name")
@click.option("--remove", "removing", is_flag=True, help="Take that right away instead.")
@json_option
@with_home
def set_owner(home: Home, name: str, removing: bool, as_json: bool) -> None:
    """Let the slot called NAME change keys and settings."""
    with open_vault(home) as vault:
        vault.keys.set_owner(name, not removing)
        _done(vault, as_json, f"'{name}' is {'not ' * removing}an owner.")


@command.command("recipient")
@click.argument("name")
@click.argument("key", required=False)
@click.option("--remove", "removing", is_flag=True, help="Forget the recipient called NAME.")
@json_option
@with_home
def recipient(home: Home, name: str, key: str | None, removing: bool, as_json: bool) -> None:
    """Keep a public KEY, or the one in that file, for `cit export --to NAME`."""
    keys = given_keys([key] if key else [])
    if len(keys) != (0 if removing else 1):
        raise InputError("Give a name with exactly one public key, or a name with --remove.")
    with open_vault(home) as vault:
        if removing:
            vault.recipients.remove(name)
        else:
            vault.recipients.add(name, keys[0])
        _done(vault, as_json, f"{'Removed' if removing else 'Added'} the recipient '{name}'.")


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


def _done(vault: Vault, as_json: bool, message: str) -> None:
    if as_json:
        print_json(_describe(vault))
    else:
        click.echo(printable(message))


def _remarks(slot: Slot) -> str:
    remarks = {
        "owner": slot.owner,
        "damaged": not slot.usable,
        "not used since the upgrade": slot.recipient is None,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def _describe(vault: Vault) -> dict[str, object]:
    slots = [
        {
            "name": slot.name,
            "kind": slot.kind,
            "created": slot.created.isoformat(),
            "usable": slot.usable,
            "owner": slot.owner,
        }
        for slot in vault.keys.all()
    ]
    recipients = [asdict(each) for each in vault.recipients.all()]
    return {"slots": slots, "recipients": recipients} | _station_key(vault)
