"""USB drives, through udisks. One is mounted only while it is being read or written."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from service.ground.errors import InputError, StationError
from service.machine.bus import BusError, Service

_NAME = "org.freedesktop.UDisks2"
_BLOCK, _DRIVE, _FILES = (f"{_NAME}.{part}" for part in ("Block", "Drive", "Filesystem"))
# A disk with any of these mounted is the one that the station runs from.
_OWN_PLACES = ("/", "/boot", "/boot/firmware", "/usr", "/var", "/home")
# How long udisks may take to hear that a drive is gone.
NOTICE_S = 2.0
_FLUSH_S = 600.0
_in_use = threading.Lock()


class PulledError(StationError):
    """The drive went away while it was in use."""


@dataclass(frozen=True)
class Drive:
    """A file system on a USB drive. `id` is not that of another which takes its place."""

    id: str
    name: str
    size_bytes: int
    path: str
    disk: str
    can_power_off: bool
    folder: Path | None


def list_drives() -> list[Drive]:
    with _udisks() as udisks:
        return _drives(udisks)


@contextlib.contextmanager
def mounted(drive_id: str) -> Iterator[Path]:
    """Yield the drive's folder. When this ends without an error, all is on the drive."""
    with _alone(), _udisks() as udisks:
        drive = _find(udisks, drive_id)
        try:
            folder = drive.folder or _mount(udisks, drive)
            try:
                yield folder
            except BaseException as error:
                if isinstance(error, StationError):
                    # An examiner knows a file by its place on the drive.
                    error.args = (str(error).replace(f"{folder}/", ""),)
                with contextlib.suppress(BusError):
                    _release(udisks, drive)
                raise
            _release(udisks, drive)
        except (OSError, StationError) as error:
            if _vanishes(udisks, drive):
                raise PulledError(
                    f"The drive {drive.name} was pulled out before the station had finished with "
                    "it. Nothing on the station is lost. Plug it in and do this again."
                ) from error
            if isinstance(error, OSError):
                raise StationError(
                    f"The drive {drive.name} cannot be used ({error.strerror}). Use another, "
                    "formatted as exFAT or FAT32."
                ) from error
            raise


def eject(drive_id: str) -> Drive:
    with _alone(), _udisks() as udisks:
        drive = _find(udisks, drive_id)
        for part in _drives(udisks):
            if part.disk == drive.disk and part.folder:
                _unmount(udisks, part)
        if drive.can_power_off:
            udisks.call(drive.disk, f"{_DRIVE}.PowerOff", "a{sv}", {})
        return drive


def _udisks() -> Service:
    return Service(_NAME, "drive service")


@contextlib.contextmanager
def _alone() -> Iterator[None]:
    if not _in_use.acquire(timeout=NOTICE_S):
        raise StationError("The station is busy with a drive. Leave it in, and try again shortly.")
    try:
        yield
    finally:
        _in_use.release()


def _drives(udisks: Service) -> list[Drive]:
    objects = udisks.objects("/org/freedesktop/UDisks2")
    drives, own_disks = [], set()
    for path, interfaces in objects.items():
        if _FILES not in interfaces:
            continue
        block = interfaces[_BLOCK]
        disk = objects.get(block["Drive"], {}).get(_DRIVE, {})
        folders = [os.fsdecode(each.rstrip(b"\0")) for each in interfaces[_FILES]["MountPoints"]]
        if any(folder in _OWN_PLACES for folder in folders):
            own_disks.add(block["Drive"])
        if disk.get("ConnectionBus") == "usb" and not block["HintIgnore"]:
            drive = Drive(
                f"{path.rpartition('/')[2]}-{block['IdUUID']}",
                block["IdLabel"] or disk["Model"] or "without a name",
                block["Size"],
                path,
                block["Drive"],
                disk["CanPowerOff"],
                Path(folders[0]) if folders else None,
            )
            drives.append(drive)
    return [drive for drive in drives if drive.disk not in own_disks]


def _find(udisks: Service, drive_id: str) -> Drive:
    for drive in _drives(udisks):
        if drive.id == drive_id:
            return drive
    raise InputError("That drive is not plugged in. Plug it in, and choose it again.")


def _mount(udisks: Service, drive: Drive) -> Path:
    options = {"options": ("s", "noexec")}
    return Path(udisks.call(drive.path, f"{_FILES}.Mount", "a{sv}", options)[0])


def _release(udisks: Service, drive: Drive) -> None:
    """What somebody else mounted stays so."""
    if drive.folder is None:
        _unmount(udisks, drive)


def _unmount(udisks: Service, drive: Drive) -> None:
    udisks.call(drive.path, f"{_FILES}.Unmount", "a{sv}", {}, patience_s=_FLUSH_S)


def _vanishes(udisks: Service, drive: Drive) -> bool:
    deadline_s = time.monotonic() + NOTICE_S
    while any(each.id == drive.id for each in _drives(udisks)):
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.2)
    return True
