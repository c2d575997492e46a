"""The headsets that the station knows by name."""

from dataclasses import replace
from functools import partial

from device import quick20, unicorn
from device.board import BLE, CLASSIC, Board, BrainFlowDriver
from device.headset import Headset, HeadsetError
from device.lsl import LslDriver
from device.packets import open_bluetooth, open_port
from device.settings import HeadsetSettings
from device.stream import Driver, StreamingHeadset

_MUSE = Board(38, "Muse 2", 1000.0, 2**16, samples_per_count=12, counter_proven=True, radio=BLE)
BOARDS = {
    # With a Daisy fitted the board sends its inputs in every other packet, until told not to.
    "cyton": Board(0, "Cyton", 187_500.0, counter_proven=True, command="c"),
    "cyton-daisy": Board(
        2, "Cyton Daisy", 187_500.0, counter_step=2, counter_proven=True, command="C"
    ),
    # Unless asked to look, BrainFlow decodes firmware 2 as firmware 3.
    "ganglion": Board(
        46, "Ganglion", 15_686.0, 100, samples_per_count=2, counter_proven=True, radio=BLE,
        other_info="fw:auto",
    ),
    "muse-2": _MUSE,
    "muse-s": replace(_MUSE, board_id=39, name="Muse S"),
    # Its values run from 0 to 1,450 µV, and its packet numbers follow no simple rule.
    "muse-s-athena": Board(
        67, "Muse S Athena", 725.0, battery_preset=2, radio=BLE, offset_uv=725.0
    ),
    "explore": Board(
        45, "Explore", 400_000.0, samples_per_count=16, battery_preset=2, radio=CLASSIC,
        counter_sharers=(1, 2),
    ),
    "unicorn-brainflow": Board(8, "Unicorn (BrainFlow)", 750_000.0, 2**32, counter_proven=True),
}  # fmt: skip
# The Ganglion through its dongle, which has no profile.
_OTHER_BOARDS = (replace(BOARDS["ganglion"], board_id=1, radio=None),)
NEEDS_PORT = ("cyton", "cyton-daisy", "quick-20")


def make_headset(settings: HeadsetSettings) -> Headset:
    """Return the configured hardware, not yet opened. Raises HeadsetError."""
    return StreamingHeadset(_driver(settings), settings.channels, settings.eye_channel)


def _driver(settings: HeadsetSettings) -> Driver:
    profile, port, address = settings.profile, settings.serial_port, settings.mac_address
    if profile in NEEDS_PORT and not port:
        raise _missing(f'The profile "{profile}" needs a port', "serial_port")
    if profile == "quick-20" and port:
        return quick20.Quick20(partial(open_port, port, settings.baud, handshake=True))
    if profile == "lsl":
        return LslDriver(settings.stream)
    if profile == "unicorn":
        if port:
            return unicorn.Unicorn(partial(open_port, port, unicorn.BAUD))
        if address:
            return unicorn.Unicorn(partial(open_bluetooth, address))
        raise _missing('The profile "unicorn" needs an address', "mac_address or serial_port")

    link = {"serial_port": port or "", "mac_address": address or ""}
    parameters = link | settings.board_parameters
    if settings.board_id is not None:
        named = (b for b in (*BOARDS.values(), *_OTHER_BOARDS) if b.board_id == settings.board_id)
        return BrainFlowDriver(next(named, Board(settings.board_id)), parameters)
    if profile in BOARDS:
        return BrainFlowDriver(BOARDS[profile], parameters)
    raise _missing("No headset is configured", "profile")


def _missing(cause: str, setting: str) -> HeadsetError:
    return HeadsetError(
        f"{cause}. Set {setting} under [headset] in station.toml, or choose the headset in the "
        "console's set-up."
    )
