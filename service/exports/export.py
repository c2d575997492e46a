"""Writing a bundle: logged, read back, and in its place only once it is whole."""

import contextlib
import hashlib
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import BinaryIO, cast

from service.exports.bag import TAG_MANIFEST, BundleError, Files, Signed, check_bag, make_bag
from service.exports.containers import folder_bag, write_folder, write_zip, zip_bag
from service.exports.contents import exportable, payload
from service.exports.encryption import Tally, to_passphrase, to_recipients
from service.ground.atomic import new_file, staged
from service.ground.errors import InputError, StationError
from service.vault import Vault
from service.vault.chain import sha256
from service.vault.recipients import parse_recipient


class _Export:
    """The log has a line from before the first byte leaves, and another once all have."""

    def __init__(
        self,
        vault: Vault,
        sessions: Sequence[str],
        recipients: Sequence[str],
        passphrase: str | None,
        form: str,
    ) -> None:
        if recipients and passphrase:
            raise InputError("An export is encrypted to keys or to a passphrase. Choose one.")
        keys = vault.recipients.keys_of(recipients)
        self._vault = vault
        self._recipients = [parse_recipient(key) for key in keys]
        self._passphrase = passphrase
        self._seals = exportable(vault, sessions)
        self._sessions = tuple(seal.session for seal in self._seals)
        self._detail: dict[str, object] = {"form": form, "recipients": keys}
        if passphrase:
            self._detail["passphrase"] = True
        self._digest = ""
        more = len(self._sessions) - 1
        self.top = f"cit-{self._sessions[0]}" + (f"-and-{more}-more" if more else "")

    def files(self) -> Files:
        for session in self._sessions:
            self._vault.log("export-begun", session, self._detail)
        guide = resources.files(__package__).joinpath("README.txt").read_text("utf-8")
        files = payload(self._vault, self._seals)
        for name, content in make_bag(files, self._sessions, guide, self._vault.signer):
            if name == TAG_MANIFEST:
                self._digest = sha256(content)
            yield name, content

    def stream(self, out: BinaryIO) -> str:
        """Write the zip, encrypted as was asked, and return the SHA-256 of what was written."""
        tally = Tally(out)
        with contextlib.ExitStack() as stack:
            plain = cast(BinaryIO, tally)
            if self._recipients:
                plain = stack.enter_context(to_recipients(tally, self._recipients))
            elif self._passphrase:
                plain = stack.enter_context(to_passphrase(tally, self._passphrase))
            write_zip(self.files(), plain, self.top)
        return tally.digest.hexdigest()

    def succeeded(self) -> Signed:
        for session in self._sessions:
            self._vault.log("exported", session, self._detail | {"bundle": self._digest})
        return Signed(self._vault.signer.public_key, self._digest, self._sessions)


def export_into(
    out: BinaryIO,
    vault: Vault,
    sessions: Sequence[str],
    recipients: Sequence[str] = (),
    passphrase: str | None = None,
) -> Signed:
    """Write a zip to a stream, one session at a time. Nothing touches the disk.

    It is encrypted with age to the `passphrase`, or to `recipients`: keys, or names of kept ones.
    """
    export = _Export(vault, sessions, recipients, passphrase, "download")
    export.stream(out)
    return export.succeeded()


def export_to(
    path: Path,
    vault: Vault,
    sessions: Sequence[str],
    recipients: Sequence[str] = (),
    passphrase: str | None = None,
) -> Signed:
    """Write an encrypted zip as `export_into` does; or else a zip or a folder, by the name."""
    encrypted = bool(recipients or passphrase)
    zipped = encrypted or path.suffix.lower() == ".zip"
    _check_destination(path, zipped, encrypted)
    export = _Export(vault, sessions, recipients, passphrase, "zip" if zipped else "folder")
    with staged(path) as draft:
        try:
            _write(export, draft, zipped, encrypted)
        except BundleError as error:
            raise StationError(
                f"{path} did not read back as it was written, and was removed. Use another drive."
            ) from error
    return export.succeeded()


def _write(export: _Export, draft: Path, zipped: bool, encrypted: bool) -> None:
    if encrypted:
        with new_file(draft) as file:
            written = export.stream(file)
        with draft.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != written:
                raise BundleError
    elif zipped:
        with new_file(draft) as file:
            write_zip(export.files(), file, export.top)
        with draft.open("rb") as file, zip_bag(file) as bag:
            check_bag(bag)
    else:
        write_folder(export.files(), draft)
        check_bag(folder_bag(draft))


def _check_destination(path: Path, zipped: bool, encrypted: bool) -> None:
    if path.suffix.lower() == ".age" and not encrypted:
        raise InputError(
            f"{path} would not be encrypted. Give --to or --passphrase, or another name."
        )
    # A rename can take the place of an empty folder, unless that is in use.
    vacant = not zipped and path.is_dir() and not any(path.iterdir())
    if path.exists() and (not vacant or os.path.ismount(path) or path.samefile(".")):
        raise InputError(f"{path} already exists, and is left as it is. Give a new name.")
