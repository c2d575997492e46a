"""age encryption of a bundle as it is made, so that its plain form never reaches a disk."""

import contextlib
import hashlib
import io
import os
import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

import pyrage

from service.exports.bag import BundleError
from service.ground.errors import InputError
from service.vault.slots import find_identities

AGE_BEGINNINGS = (b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----")
# pyrage has no streaming form of the passphrase mode, so such a bundle is held in memory.
MOST_PASSPHRASE_BYTES = 128 * 2**20
# No look-alikes and one case, so that it can be read out or copied by hand.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


def new_passphrase() -> str:
    """Five groups of four characters, which is 99 bits."""
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(5))


@contextlib.contextmanager
def to_recipients(out: "Tally", recipients: list[Any]) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes reach `out` encrypted."""
    reading, writing = os.pipe()

    def encrypt() -> None:
        with os.fdopen(reading, "rb") as source:
            pyrage.encrypt_io(source, out, recipients)

    with ThreadPoolExecutor(1) as thread:
        encrypting = thread.submit(encrypt)
        # A broken pipe means that the other end failed, and its own error says why.
        with contextlib.suppress(BrokenPipeError), os.fdopen(writing, "wb") as plain:
            yield plain
    # pyrage replaces an error of the stream by one without its cause, and drops one at the end.
    if out.error:
        raise out.error
    encrypting.result()


@contextlib.contextmanager
def to_passphrase(out: "Tally", passphrase: str) -> Iterator[BinaryIO]:
    with _Bounded() as plain:
        yield plain
        out.write(pyrage.passphrase.encrypt(plain.getvalue(), passphrase))


class Tally(io.RawIOBase):
    """Passes bytes on to `out`, and keeps their hash and any error."""

    def __init__(self, out: BinaryIO) -> None:
        self._out = out
        self.digest = hashlib.sha256()
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        try:
            self._out.write(content)
        except OSError as error:
            self.error = error
            raise
        self.digest.update(content)
        return len(content)


class _Bounded(io.BytesIO):
    def write(self, content: Any) -> int:
        if self.tell() + len(content) > MOST_PASSPHRASE_BYTES:
            raise InputError(
                f"An export under a passphrase holds {MOST_PASSPHRASE_BYTES >> 20} MiB at most. "
                "Export fewer sessions at a time, or encrypt to a public key."
            )
        return super().write(content)


def decrypt(content: bytes, identity: str) -> bytes:
    """`identity` is the text of an age key file, an SSH private key, or the passphrase."""
    if content.startswith(AGE_BEGINNINGS[0] + b"v1\n-> scrypt "):
        return _decrypt_with_passphrase(content, identity)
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


def _decrypt_with_passphrase(content: bytes, passphrase: str) -> bytes:
    try:
        return bytes(pyrage.passphrase.decrypt(content, passphrase.strip()))
    except (pyrage.DecryptError, OSError) as error:
        if "Decryption failed" in str(error):
            raise InputError(
                "That is not this bundle's passphrase. Check each character."
            ) from None
        if "work" in str(error).lower():
            raise InputError(
                "This machine is too slow or too busy for the bundle's passphrase. Decrypt it "
                "with `age -d`, and verify the zip."
            ) from None
        raise BundleError("The encrypted file is damaged or cut short.") from error
