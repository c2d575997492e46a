"""age encryption of a bundle, in memory, so that its plain form never reaches a disk."""

import io
from collections.abc import Sequence
from typing import Any

import pyrage

from service.exports.bag import BundleError
from service.ground.errors import InputError
from service.vault.slots import find_identities

AGE_BEGINNINGS = (b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----")


def parse_recipients(keys: Sequence[str]) -> list[Any]:
    """Each key is an age public key, or an SSH one (Ed25519 or RSA)."""
    recipients = []
    for key in map(str.strip, keys):
        if "AGE-SECRET-KEY" in key.upper() or "PRIVATE KEY" in key:
            raise InputError("That is a secret key. Give the recipient's public key, age1...")
        kind = pyrage.ssh if key.startswith("ssh-") else pyrage.x25519
        try:
            recipients.append(kind.Recipient.from_str(key))
        except (pyrage.RecipientError, UnicodeError):
            raise InputError(
                f"{key[:80]!r} is not a public key. Ask the recipient for theirs: it begins with "
                "age1, ssh-ed25519 or ssh-rsa."
            ) from None
    return recipients


def encrypt(content: bytes, recipients: list[Any]) -> bytes:
    # As a stream, which spares one copy of the whole bundle.
    encrypted = io.BytesIO()
    pyrage.encrypt_io(io.BytesIO(content), encrypted, recipients)
    return encrypted.getvalue()


def decrypt(content: bytes, identity: str) -> bytes:
    """`identity` is the text of an age key file, or of an SSH private key with no passphrase."""
    try:
        identities = find_identities(identity) or [
            pyrage.ssh.Identity.from_buffer(identity.encode())
        ]
    except pyrage.IdentityError:
        raise InputError(
            "The identity is neither an age secret key nor an SSH private key without a "
            "passphrase. Decrypt the bundle with `age -d`, and verify the zip."
        ) from None
    try:
        return bytes(pyrage.decrypt(content, identities))
    except (pyrage.DecryptError, OSError) as error:
        if "No matching keys" in str(error):
            raise InputError(
                "The bundle was not encrypted to this identity. Give the recipient's."
            ) from None
        raise BundleError("The encrypted file is damaged or cut short.") from error
