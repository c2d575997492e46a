"""Locks that hold across threads and processes, and that die with their holder."""

import fcntl
import os
import time
from pathlib import Path
from typing import Self

from service.ground.errors import StationError


class Lock:
    """Taken on creation; raises StationError(`refusal`) if it stays held for `patience_s`.

    `path` is a folder, or a file that is made if need be. Many can hold a `shared` lock at once.
    """

    def __init__(
        self, path: Path, refusal: str, *, patience_s: float = 0.0, shared: bool = False
    ) -> None:
        flags = os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT
        descriptor = os.open(path, flags, 0o600)
        deadline_s = time.monotonic() + patience_s
        while True:
            try:
                fcntl.flock(
                    descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
                )
                break
            except BlockingIOError:
                if time.monotonic() >= deadline_s:
                    os.close(descriptor)
                    raise StationError(refusal) from None
                time.sleep(0.05)
        self._descriptor: int | None = descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def station_lock(folder: Path) -> Lock:
    """Claim a home's headset and screen. Reading the vault needs no lock."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return Lock(
        folder / "station.lock",
        f"Another station is running on {folder}. Use its console, or stop it first.",
    )
