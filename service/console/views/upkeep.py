"""Looking after the station: its state, who may open it, and backups."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from typing import BinaryIO

from starlette.responses import Response, StreamingResponse

from service.console.access import new_passphrase
from service.console.visit import Visit, attachment
from service.ground.errors import InputError, StationError
from service.vault.audit import audit
from service.vault.backup import open_backup
from service.vault.chain import BrokenChainError
from service.vault.signing import fingerprint
from service.vault.slots import folded

_ROTATED = (
    "The vault has a new key. Make a new backup and destroy the earlier ones, which still open as "
    "they did. Replace the recovery key, if someone who has left could have copied it."
)


def station_page(visit: Visit) -> Response:
    vault = visit.vault
    return visit.page(
        "station",
        headset=visit.station.home.config.headset.profile,
        broker=visit.station.home.config.mqtt,
        now=visit.station.clock.wall(),
        slots=vault.keys.all(),
        owner=vault.keys.is_owner,
        rotation_due=vault.keys.rotation_due,
        recipients=vault.recipients.all(),
        public_key=vault.signer.public_key,
        fingerprint=fingerprint(vault.signer.public_key),
    )


def change_keys(visit: Visit) -> Response:
    form, vault = visit.form, visit.vault
    # A tablet left unattended must not be enough to gain a key for good.
    visit.access.open_vault(visit.address, vault.examiner, form.exact("own")).close()
    match form.text("change"):
        case "add":
            name = form.required("name", "examiner's name")
            vault.keys.add_passphrase(name, new_passphrase(form), owner=bool(form.text("owner")))
            return visit.go("/station", f"{name} can now sign in.")
        case "role":
            name, owner = form.required("name", "examiner's name"), bool(form.text("owner"))
            vault.keys.set_owner(name, owner)
            return visit.go("/station", f"{name} is {'now' if owner else 'not'} an owner.")
        case "passphrase":
            name = form.required("name", "examiner's name")
            if folded(name) not in _whose_passphrase_may_change(visit):
                raise InputError("You can change only your own passphrase. Use the recovery key.")
            vault.keys.add_passphrase(name, new_passphrase(form), replace=True)
            return visit.go("/station", f"The passphrase of {name} is changed.")
        case "recovery":
            visit.access.recovery_key = vault.keys.add_recovery_key(replace=True)
            return visit.go("/recovery-key")
        case "remove":
            name = form.required("name", "name")
            if folded(name) == folded(vault.examiner):
                raise InputError("You cannot remove your own key. Let another examiner do it.")
            rotate = bool(form.text("rotate"))
            with visit.station.borrowed() if rotate else nullcontext():
                vault.keys.remove(name, rotate=rotate)
            return visit.go("/station", f"{name} no longer opens the vault. {_ROTATED * rotate}")
        case "rotate":
            with visit.station.borrowed():
                vault.keys.rotate()
            return visit.go("/station", _ROTATED)
    raise InputError("That is no change of keys. Use the page's buttons.")


def change_recipients(visit: Visit) -> Response:
    form, vault = visit.form, visit.vault
    if name := form.exact("remove"):
        vault.recipients.remove(name)
        return visit.go("/station", f"{name} is no longer offered as a recipient.")
    name = form.required("recipient", "recipient's name")
    vault.recipients.add(name, form.required("key", "public key", longest=2000))
    return visit.go("/station", f"{name} is now offered as a recipient.")


def _whose_passphrase_may_change(visit: Visit) -> set[str]:
    slots, own = visit.vault.keys.all(), visit.vault.examiner
    if any(slot.kind == "recovery" and slot.name == own for slot in slots):
        return {folded(slot.name) for slot in slots if slot.kind == "passphrase"}
    return {folded(own)}


def check_log(visit: Visit) -> Response:
    visit.require_no_test("checking the log")
    try:
        found = visit.station.worker.run(audit, visit.vault)
    except BrokenChainError as error:
        raise StationError(
            f"The log fails its check. {error} Keep the station as it is, and tell its owner."
        ) from error
    return visit.go(
        "/log",
        f"The log is whole and signed by this station. Lines: {found.lines:,}. "
        f"Sessions: {found.sessions:,}, with no number missing.",
    )


def backup(visit: Visit) -> Response:
    visit.require_no_test("making a backup")
    file = open_backup(visit.vault)
    headers = attachment(f"vault-{visit.station.clock.wall():%Y-%m-%d}.backup")
    headers["Content-Length"] = str(os.fstat(file.fileno()).st_size)
    return StreamingResponse(_chunks(file), headers=headers, media_type="application/octet-stream")


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(2**20), b"")
