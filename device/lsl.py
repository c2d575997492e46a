"""Any amplifier whose software sends EEG over Lab Streaming Layer.

A stream has no counter, and its timestamps are whatever the sender made of them. So samples are
counted as they come, and timed by their arrival, like those of any other headset.
"""

import functools
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.headset import HeadsetError, HeadsetInfo
from device.stream import Delivery

SEARCH_S = 2.0
CONNECT_S = 5.0
WAIT_S = 0.05
RATES_HZ = 100, 5000
MOST_CHANNELS = 128
# LSL's convention is microvolts, in words. MNE-LSL gives a power of ten of volts.
_UV_PER_UNIT = {
    **dict.fromkeys(("", "microvolts", "microvolt", "uv", "µv".casefold(), "-6"), 1.0),
    **dict.fromkeys(("millivolts", "millivolt", "mv", "-3"), 1e3),
    **dict.fromkeys(("volts", "volt", "v", "0"), 1e6),
    **dict.fromkeys(("nanovolts", "nanovolt", "nv", "-9"), 1e-3),
}
# The source that MNE-LSL's player of recordings names.
_PLAYER = "MNE-LSL"
_START_IT = "Start the amplifier's LSL program, on a computer in the station's network."


@functools.cache
def _library() -> ModuleType:
    try:
        from mne_lsl import lsl
    except (ImportError, OSError, RuntimeError) as error:
        raise HeadsetError(
            f"Lab Streaming Layer will not load ({error}). Install the station again."
        ) from error
    module: ModuleType = lsl
    return module


def stream_names() -> list[str]:
    """The EEG streams that answer just now."""
    return sorted({stream.name for stream in _eeg_streams()})


def _eeg_streams() -> list[Any]:
    # With no filter it listens for the whole time, and so hears a second stream of the same name.
    found = _library().resolve_streams(SEARCH_S)
    return [stream for stream in found if stream.stype.casefold() == "eeg"]


class LslDriver:
    """Without a `name`, there must be just one EEG stream."""

    def __init__(self, name: str | None) -> None:
        self._name = name
        self._inlet: Any = None
        self._received = 0
        try:
            self.info, self._rows, self._uv_per_unit = self._open()
        finally:
            self.disconnect()

    def connect(self) -> None:
        info, self._rows, self._uv_per_unit = self._open()
        if info != self.info:
            raise HeadsetError(
                f"The {self.info.name} has come back with other channels or another rate. "
                "Set its program as it was."
            )

    def receive(self) -> Delivery | None:
        try:
            first, stamp = self._inlet.pull_sample(WAIT_S)
            if stamp is None:
                return None
            # The inlet uses its buffer again.
            first = first.copy()
            rest, _ = self._inlet.pull_chunk(0.0, 4096)
        except RuntimeError as error:
            raise HeadsetError(f"The {self.info.name} has ended. {_START_IT}") from error
        data_uv = np.vstack([first, rest]).T[self._rows] * self._uv_per_unit[:, None]
        counter = self._received + np.arange(data_uv.shape[1], dtype=np.int64)
        self._received += len(counter)
        # Some programs fill a loss with NaN. Those samples are lost, and the counter shows it.
        whole = np.isfinite(data_uv).all(axis=0)
        if not whole.any():
            return None
        return Delivery(data_uv[:, whole].astype(np.float32), counter[whole])

    def disconnect(self) -> None:
        # The inlet closes when it is let go.
        self._inlet = None

    def _open(self) -> tuple[HeadsetInfo, list[int], NDArray[np.float64]]:
        stream = self._find()
        self._name = stream.name
        label = f'LSL stream "{stream.name}"'
        if not RATES_HZ[0] <= stream.sfreq <= RATES_HZ[1] or isinstance(stream.dtype, str):
            raise HeadsetError(
                f"The {label} has {stream.sfreq:g} samples a second. Set its program to send "
                f"numbers at a steady {RATES_HZ[0]} to {RATES_HZ[1]}."
            )
        try:
            # Left to recover by itself, it would hide a break in the middle of a trial.
            self._inlet = _library().StreamInlet(stream, max_buffered=30, recover=False)
            self._inlet.open_stream(CONNECT_S)
            described = self._inlet.get_sinfo(CONNECT_S)
        except (RuntimeError, TimeoutError) as error:
            raise HeadsetError(
                f"The {label} is announced but does not answer. Check its computer's firewall."
            ) from error
        count = stream.n_channels
        names, kinds, units = (_column(described, tag, count) for tag in ("label", "type", "unit"))
        rows = [row for row in range(count) if kinds[row].casefold() in ("", "eeg", "eog")]
        if not 0 < len(rows) <= MOST_CHANNELS:
            raise HeadsetError(
                f"The {label} has {len(rows)} channels of EEG. Send 1 to {MOST_CHANNELS}."
            )
        if not all(names[row] for row in rows) or len({names[row] for row in rows}) < len(rows):
            names = [f"EEG{row + 1}" for row in range(count)]
        info = HeadsetInfo(
            label,
            tuple(names[row] for row in rows),
            float(stream.sfreq),
            eye_channel=next((names[row] for row in rows if kinds[row].casefold() == "eog"), None),
            simulated=stream.source_id == _PLAYER,
        )
        return info, rows, np.array(_scales([units[row] for row in rows], label))

    def _find(self) -> Any:
        streams = _eeg_streams()
        chosen = [stream for stream in streams if self._name in (None, stream.name)]
        if len(chosen) == 1:
            return chosen[0]
        names = ", ".join(f'"{name}"' for name in sorted(stream.name for stream in streams))
        if chosen:
            raise HeadsetError(
                f"Several EEG streams answer ({names}), and one may be another person's. "
                "Give each a name of its own, and choose one."
            )
        wanted = f' called "{self._name}"' if self._name else ""
        others = f", only {names}" if streams else ""
        raise HeadsetError(f"No EEG stream{wanted} answers{others}. {_START_IT}")


def _column(described: Any, tag: str, count: int) -> list[str]:
    """One field of every channel's description, which may be absent or cut short."""
    values = []
    channel = described.desc.child("channels").child("channel")
    while not channel.empty():
        values.append(channel.child_value(tag).strip())
        channel = channel.next_sibling("channel")
    return values if len(values) == count else [""] * count


def _scales(units: Sequence[str], label: str) -> list[float]:
    for unit in units:
        if unit.casefold() not in _UV_PER_UNIT:
            raise HeadsetError(
                f'The {label} is in "{unit}", which is no voltage. Set its program to send '
                "microvolts."
            )
    return [_UV_PER_UNIT[unit.casefold()] for unit in units]
