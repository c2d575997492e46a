"""Key slots: each is an age file that holds the vault's key and the name of its owner.

A recovery key or key file is an age identity. A passphrase is stretched into one with scrypt.
age's own passphrase mode is not used, because it tunes its cost to the machine that writes the
file: a slot made on a desktop can need more memory than a single-board computer has.
"""

import contextlib
import hashlib
import json
import re
import secrets
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import bech32
import pyrage

from service.ground.errors import InputError, StationError

Kind = Literal["passphrase", "recovery", "key-file"]

# log2 of scrypt's N: 128 MiB with r = 8.
COST = 17
_MOST_COST = 20
_MOST_NAME_LETTERS = 64
_IDENTITY = re.compile(r"AGE-SECRET-KEY-1[0-9A-Z]{58}")
_PASSPHRASE_FILE = re.compile(r"passphrase-(\d{1,2})-([0-9a-f]{32})-([0-9a-f]{8})\.age")


class WrongSecretError(InputError):
    """No slot opens with what was given."""


@dataclass(frozen=True)
class Unlocked:
    """What a slot holds. Its name is in here, out of reach of anyone who renames the file.

    `recipient` is the slot's public key, to which a new key can be wrapped without its secret.
    """

    file: str
    name: str
    key: bytes = field(repr=False)
    recipient: str


def clean_name(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    hidden = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
    if hidden or not 0 < len(name) <= _MOST_NAME_LETTERS:
        raise InputError(f"A name needs 1 to {_MOST_NAME_LETTERS} printable characters.")
    return name


def folded(name: str) -> str:
    """Names that differ only in case or spacing are the same name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def for_passphrase(name: str, passphrase: str, cost: int) -> tuple[str, str]:
    """Return a new slot's file name and public key."""
    if not _plain(passphrase):
        raise InputError("The passphrase is empty. Choose one of four or more unrelated words.")
    salt = secrets.token_hex(16)
    file = f"passphrase-{cost}-{salt}-{_name_tag(salt, name)}.age"
    return file, str(_stretch(passphrase, salt, cost).to_public())


def new_identity() -> str:
    return str(pyrage.x25519.Identity.generate())


def for_identity(identity: str) -> tuple[str, str]:
    """Return a new slot's file name and public key."""
    recipient = pyrage.x25519.Identity.from_str(identity).to_public()
    return f"key-{secrets.token_hex(16)}.age", str(recipient)


def find_identities(secret: str) -> list[pyrage.x25519.Identity]:
    """Read an age key file, or a recovery key typed in any case and with any spacing."""
    lines = (line for line in secret.splitlines() if not line.lstrip().startswith("#"))
    identities = []
    for found in _IDENTITY.findall("".join("".join(lines).split()).upper()):
        with contextlib.suppress(pyrage.IdentityError):
            identities.append(pyrage.x25519.Identity.from_str(found))
    return identities


def unlock(folder: Path, secret: str, name: str | None) -> Unlocked:
    """Try the slots in `folder`; with a `name`, at most that examiner's passphrase is tried."""
    files = sorted(folder.glob("*.age"))
    if not files:
        raise StationError(f"The key slots in {folder} are missing. Restore a backup.")
    identities = find_identities(secret)
    for identity in identities:
        for path in files:
            if slot := _unwrap(path, identity):
                return slot
    tried = False
    for path in files:
        match = _PASSPHRASE_FILE.fullmatch(path.name)
        if not match or not 0 < int(match[1]) <= _MOST_COST:
            continue
        cost, salt, tag = match.groups()
        if name is None or tag == _name_tag(salt, name):
            tried = True
            slot = _unwrap(path, _stretch(secret, salt, int(cost)))
            if slot and (name is None or folded(slot.name) == folded(name)):
                return slot
    if not tried:
        # An unknown name takes as long to refuse as a wrong passphrase.
        _stretch(secret, "00", COST)
    if not identities and "AGE-SECRET-KEY" in secret.upper():
        raise WrongSecretError("The key has a mistyped or missing character. Check each one.")
    raise WrongSecretError(
        "Wrong passphrase or key for this vault. Try again, or give the recovery key."
    )


def _plain(passphrase: str) -> bytes:
    """The same words are the same passphrase, whichever keyboard or editor produced them."""
    text = unicodedata.normalize("NFKC", passphrase).strip()
    return re.sub(r"\r\n?", "\n", text).encode(errors="surrogatepass")


def _name_tag(salt: str, name: str) -> str:
    return hashlib.sha256((salt + folded(name)).encode(errors="replace")).hexdigest()[:8]


def _stretch(passphrase: str, salt: str, cost: int) -> pyrage.x25519.Identity:
    scalar = hashlib.scrypt(
        _plain(passphrase),
        salt=bytes.fromhex(salt),
        n=2**cost,
        r=8,
        p=1,
        dklen=32,
        maxmem=2**31 - 1,
    )
    text = bech32.bech32_encode("age-secret-key-", bech32.convertbits(scalar, 8, 5) or [])
    return pyrage.x25519.Identity.from_str(text.upper())


def wrap(slot: Unlocked) -> bytes:
    content = json.dumps({"file": slot.file, "name": slot.name, "key": slot.key.hex()})
    return bytes(
        pyrage.encrypt(content.encode(), [pyrage.x25519.Recipient.from_str(slot.recipient)])
    )


def _unwrap(path: Path, identity: pyrage.x25519.Identity) -> Unlocked | None:
    try:
        content = json.loads(pyrage.decrypt(path.read_bytes(), [identity]))
    except (pyrage.DecryptError, FileNotFoundError):
        return None
    except OSError as error:
        # pyrage reports a payload that fails its check as an OSError with no number.
        if error.errno is None:
            return None
        raise
    return Unlocked(
        content["file"], content["name"], bytes.fromhex(content["key"]), str(identity.to_public())
    )
