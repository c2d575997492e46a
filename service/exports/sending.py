"""Exports as tasks for the station's worker, which are given the vault first."""

import socket
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, cast

from service.exports.export import export_into, export_to
from service.ground.errors import StationError
from service.vault import Vault

# A tablet that stops reading must not keep the worker from a test's analysis.
_STALLED_S = 60.0


def export_file(
    vault: Vault, path: Path, ids: Sequence[str], recipients: Sequence[str], passphrase: str | None
) -> None:
    export_to(path, vault, ids, recipients, passphrase)


def export_over_socket(
    vault: Vault, path: Path, ids: Sequence[str], recipients: Sequence[str], passphrase: str | None
) -> None:
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(_STALLED_S)
            link.connect(str(path))
            with link.makefile("wb") as out:
                export_into(cast(BinaryIO, out), vault, ids, recipients, passphrase)
    except OSError as error:
        raise StationError("The download broke off. Export the sessions again.") from error
