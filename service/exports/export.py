"""Writing a bundle: logged, read back, and in its place only once it is whole."""

import io
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from service.exports.bag import BundleError, Files, Signed, check_bag, make_bag
from service.exports.containers import folder_bag, write_folder, write_zip, zip_bag
from service.exports.contents import exportable, payload
from service.exports.encryption import encrypt, parse_recipients
from service.ground.atomic import new_file, staged
from service.ground.errors import InputError, StationError
from service.vault import Vault


class _Export:
    """The log has a line from before the first byte leaves, and another once all have."""

    def __init__(
        self, vault: Vault, sessions: Sequence[str], recipients: Sequence[str], form: str
    ) -> None:
        self._vault = vault
        self._recipients = parse_recipients(recipients)
        self._seals = exportable(vault, sessions)
        self._sessions = [seal.session for seal in self._seals]
        self._detail = {"form": form, "recipients": list(recipients)}
        more = len(self._sessions) - 1
        self.top = f"cit-{self._sessions[0]}" + (f"-and-{more}-more" if more else "")

    def files(self) -> Files:
        for session in self._sessions:
            self._vault.log("export-begun", session, self._detail)
        guide = resources.files(__package__).joinpath("README.txt").read_text("utf-8")
        return make_bag(
            payload(self._vault, self._seals), self._sessions, guide, self._vault.signer
        )

    def in_memory(self) -> tuple[bytes, Signed]:
        with io.BytesIO() as file:
            write_zip(self.files(), file, self.top)
            with zip_bag(file) as bag:
                signed = check_bag(bag)
            content = file.getvalue()
        return encrypt(content, self._recipients) if self._recipients else content, signed

    def succeeded(self, signed: Signed) -> None:
        for session in self._sessions:
            self._vault.log("exported", session, self._detail | {"bundle": signed.digest})


def export_bytes(vault: Vault, sessions: Sequence[str], recipients: Sequence[str] = ()) -> bytes:
    """Return a zip, encrypted with age if there are `recipients`. Nothing touches the disk."""
    export = _Export(vault, sessions, recipients, "download")
    content, signed = export.in_memory()
    export.succeeded(signed)
    return content


def export_to(
    path: Path, vault: Vault, sessions: Sequence[str], recipients: Sequence[str] = ()
) -> Signed:
    """Write an encrypted zip if there are `recipients`; else a zip or a folder, by the name."""
    zipped = bool(recipients) or path.suffix.lower() == ".zip"
    _check_destination(path, zipped, bool(recipients))
    export = _Export(vault, sessions, recipients, "zip" if zipped else "folder")
    with staged(path) as draft:
        try:
            signed = _write(export, draft, zipped, bool(recipients))
        except BundleError as error:
            raise StationError(
                f"{path} did not read back as it was written, and was removed. Use another drive."
            ) from error
    export.succeeded(signed)
    return signed


def _write(export: _Export, draft: Path, zipped: bool, encrypted: bool) -> Signed:
    if encrypted:
        content, signed = export.in_memory()
        with new_file(draft) as file:
            file.write(content)
        if draft.read_bytes() != content:
            raise BundleError
        return signed
    if zipped:
        with new_file(draft) as file:
            write_zip(export.files(), file, export.top)
        with draft.open("rb") as file, zip_bag(file) as bag:
            return check_bag(bag)
    write_folder(export.files(), draft)
    return check_bag(folder_bag(draft))


def _check_destination(path: Path, zipped: bool, encrypted: bool) -> None:
    if path.suffix.lower() == ".age" and not encrypted:
        raise InputError(f"{path} would not be encrypted. Give --to, or another name.")
    # A rename can take the place of an empty folder, unless that is in use.
    vacant = not zipped and path.is_dir() and not any(path.iterdir())
    if path.exists() and (not vacant or os.path.ismount(path) or path.samefile(".")):
        raise InputError(f"{path} already exists, and is left as it is. Give a new name.")
