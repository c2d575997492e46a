"""Any board that BrainFlow drives.

BrainFlow's timestamps are never used. They come from the wall clock, and for some boards are
interpolated to before the sample can have arrived. Its buffer is polled instead.
"""

import contextlib
import errno
import functools
import os
import platform
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.headset import HeadsetError, HeadsetInfo
from device.packets import port_error
from device.shared_counter import SharedCounter
from device.stream import Delivery

POLL_S = 0.002
PLAYBACK, STREAMING, SYNTHETIC, UNICORN = -3, -2, -1, 8
# The libraries for each kind of Bluetooth, which BrainFlow builds only when asked.
BLE, CLASSIC = "libsimpleble-c.so", "libBrainFlowBluetooth.so"
# Long enough to see a one-byte counter wrap at the usual 250 Hz.
COUNTER_TRIAL_S = 1.5

_ON_AND_IN_RANGE = "Check that it is on, charged, in range and, for Bluetooth, paired."
_REMEDIES = {
    "PORT_ALREADY_OPEN_ERROR": "Close the other program that is using it.",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check its port or address.",
    "SET_PORT_ERROR": "Check that serial_port is a serial port.",
    "INVALID_ARGUMENTS_ERROR": "Give the port, address or board_parameters that this board needs.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is in use by this station; wait for that to end.",
}


@dataclass(frozen=True)
class Board:
    """What BrainFlow does not say about a board.

    An unproven counter is watched on connecting; if it breaks its rule, samples are counted as
    they come and losses are found from arrival times alone. But if packets of the presets
    `counter_sharers` take their numbers from it, it is read together with theirs.

    `command` is sent before the stream starts, and `radio` names a library that the board needs.
    """

    board_id: int
    name: str | None = None
    rail_uv: float | None = None
    counter_modulus: int = 256
    counter_step: int = 1
    samples_per_count: int = 1
    counter_proven: bool = False
    battery_preset: int = 0
    counter_sharers: tuple[int, ...] = ()
    offset_uv: float = 0.0
    command: str = ""
    other_info: str = ""
    radio: str | None = None


@functools.cache
def load_brainflow() -> ModuleType:
    try:
        from brainflow import board_shim

        # The first native call, which loads the library.
        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise HeadsetError(
            f"BrainFlow will not load on this {platform.machine()} machine ({error}). Its "
            "published wheel has Linux libraries for x86-64 only: install one built here, as "
            'BrainFlow documents, or use the profile "unicorn" or "quick-20", which need none.'
        ) from error
    module: ModuleType = board_shim
    return module


def lacks_bluetooth(*libraries: str) -> str | None:
    """Say which of these, or else of both, BrainFlow was built without."""
    folder = Path(str(load_brainflow().__file__)).with_name("lib")
    missing = [name for name in libraries or (BLE, CLASSIC) if not (folder / name).exists()]
    if not missing or platform.system() != "Linux":
        return None
    return (
        f"This BrainFlow was built without Bluetooth: it lacks {' and '.join(missing)}. Install "
        "libdbus-1-dev, and build it again with --ble --bluetooth."
    )


class BrainFlowDriver:
    def __init__(self, board: Board, parameters: Mapping[str, str | int]) -> None:
        if board.board_id == UNICORN and platform.machine() == "aarch64":
            raise HeadsetError(
                'The Unicorn has no library for 64-bit ARM. Use the profile "unicorn".'
            )
        self._brainflow = load_brainflow()
        if board.radio and (problem := lacks_bluetooth(board.radio)):
            raise HeadsetError(problem)
        self._board = board
        self._parameters = self._input_parameters({"other_info": board.other_info, **parameters})
        self._parameters.mac_address = self._parameters.mac_address.upper()
        relayed = board.board_id in (PLAYBACK, STREAMING)
        source_id = self._parameters.master_board if relayed else board.board_id
        self._layout = self._describe(source_id)
        rows = self._layout["eeg_channels"]
        names = self._layout.get("eeg_names", "").split(",")
        if len(names) != len(rows) or not all(names):
            names = [f"EEG{number}" for number in range(1, len(rows) + 1)]
        self.info = HeadsetInfo(
            board.name or f"{self._layout['name']} board",
            tuple(names),
            float(self._layout["sampling_rate"]),
            board.rail_uv,
            counter_modulus=board.counter_modulus,
            counter_step=board.counter_step,
            samples_per_count=board.samples_per_count,
            simulated=board.board_id == PLAYBACK or source_id == SYNTHETIC,
        )
        self._shim: Any = None
        self._counter_holds = True
        self._received = 0
        self._shared = SharedCounter()
        self._battery_percent: float | None = None

    def connect(self) -> None:
        self._check_port()
        self._shim = _unowned_shim_class()(self._board.board_id, self._parameters)
        try:
            try:
                self._shim.prepare_session()
            except self._brainflow.BrainFlowError:
                # The session, if there is one, is somebody else's to release.
                self._shim = None
                raise
            self._command()
            self._shim.start_stream()
            self._shared = SharedCounter()
            self._counter_holds = self._board.counter_proven or self._try_counter()
        except self._brainflow.BrainFlowError as error:
            raise self._error("connect to", error) from error

    def receive(self) -> Delivery | None:
        try:
            if not self._shim.get_board_data_count():
                time.sleep(POLL_S)
                return None
            table = self._shim.get_board_data()
            # Read after the EEG, so that every packet that came before it is among them.
            presets = {self._board.battery_preset, *self._board.counter_sharers} - {0}
            tables = {0: table} | {
                preset: self._shim.get_board_data(None, preset)
                for preset in presets
                if self._shim.get_board_data_count(preset)
            }
        except self._brainflow.BrainFlowError as error:
            raise self._error("read", error) from error
        self._note_battery(tables.get(self._board.battery_preset))
        data_uv = table[self._layout["eeg_channels"]] - self._board.offset_uv
        return Delivery(data_uv.astype(np.float32), self._numbers(tables), self._battery_percent)

    def disconnect(self) -> None:
        if self._shim is not None:
            # Releasing stops the stream too, and works where stop_stream fails on a lost port.
            with contextlib.suppress(self._brainflow.BrainFlowError):
                self._shim.release_session()
        self._shim = None

    def _input_parameters(self, given: Mapping[str, str | int]) -> Any:
        parameters = self._brainflow.BrainFlowInputParams()
        known = vars(parameters)
        for name, value in given.items():
            if name not in known:
                raise HeadsetError(
                    f'BrainFlow has no parameter "{name}". In board_parameters, use: '
                    f"{', '.join(known)}."
                )
            if isinstance(value, str) != isinstance(known[name], str):
                kind = "text in quotes" if isinstance(known[name], str) else "a whole number"
                raise HeadsetError(f"In board_parameters, give {name} as {kind}.")
            known[name] = value
        return parameters

    def _describe(self, board_id: int, preset: int = 0) -> dict[str, Any]:
        layout: dict[str, Any] = {}
        with contextlib.suppress(self._brainflow.BrainFlowError):
            layout = self._brainflow.BoardShim.get_board_descr(board_id, preset)
        if not preset and not layout.get("eeg_channels"):
            relayed = self._board.board_id in (PLAYBACK, STREAMING)
            setting = "master_board in board_parameters" if relayed else "board_id"
            raise HeadsetError(
                f"BrainFlow knows no EEG board with the id {board_id}. Set {setting} to one from "
                "its list of supported boards."
            )
        return layout

    def _check_port(self) -> None:
        """BrainFlow gives one code for every way in which a port can be wrong."""
        port = self._parameters.serial_port
        if port and not os.access(port, os.R_OK | os.W_OK):
            raise port_error(port, errno.EACCES if Path(port).exists() else errno.ENOENT)
        if port and not Path(port).is_char_device():
            raise port_error(port, None)

    def _command(self) -> None:
        if not self._board.command:
            return
        reply = self._shim.config_board(self._board.command)
        if self._board.command == "C" and "no daisy to attach" in reply.casefold():
            raise HeadsetError('This Cyton has no Daisy. Fit it, or use the profile "cyton".')

    def _numbers(self, tables: Mapping[int, NDArray[np.float64]]) -> NDArray[np.int64]:
        if self._counter_holds:
            return self._counter(tables[0])
        if not self._board.counter_sharers:
            return self._count(tables[0].shape[1])
        others = [int(n) for preset in tables if preset for n in self._counter(tables[preset])]
        return self._shared.renumber(self._counter(tables[0]), others)

    def _try_counter(self) -> bool:
        time.sleep(COUNTER_TRIAL_S)
        table = self._shim.get_board_data()
        steps = np.diff(self._counter(table)) % self._board.counter_modulus
        moves = steps[steps > 0]
        expected = len(steps) // self._board.samples_per_count
        return 0 < expected <= len(moves) <= expected + 1 and bool(
            (moves == self._board.counter_step).all()
        )

    def _counter(self, table: NDArray[np.float64]) -> NDArray[np.int64]:
        counter: NDArray[np.float64] = np.nan_to_num(table[self._layout["package_num_channel"]])
        return counter.astype(np.int64) % self._board.counter_modulus

    def _count(self, samples: int) -> NDArray[np.int64]:
        rows = self._received + np.arange(samples, dtype=np.int64)
        self._received += samples
        counts = rows // self._board.samples_per_count * self._board.counter_step
        return counts % self._board.counter_modulus

    def _note_battery(self, table: NDArray[np.float64] | None) -> None:
        if table is None:
            return
        preset = self._board.battery_preset
        layout = self._describe(self._board.board_id, preset) if preset else self._layout
        if "battery_channel" in layout and 0 <= table[layout["battery_channel"], -1] <= 100:
            self._battery_percent = round(table[layout["battery_channel"], -1])

    def _error(self, verb: str, error: Any) -> HeadsetError:
        code = self._brainflow.BrainFlowExitCodes(error.exit_code).name
        return HeadsetError(
            f"BrainFlow cannot {verb} the {self.info.name} ({code}). "
            f"{_REMEDIES.get(code, _ON_AND_IN_RANGE)}"
        )


@functools.cache
def _unowned_shim_class() -> type:
    """BoardShim without its finaliser, which would end a newer session on the same port."""
    return type("Shim", (load_brainflow().BoardShim,), {"__del__": lambda self: None})
