"""The Cognionics (CGX) Quick-20 through its USB dongle.

A packet is FF, a 7-bit counter, three bytes for each input, the impedance state, the battery and
a 16-bit trigger. Models differ in how many inputs follow the twenty that are read here.
"""

import re
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from device.headset import HeadsetInfo
from device.packets import Framer, Link, PacketReader
from device.stream import Delivery

IMPEDANCE_ON = b"\x11"
IMPEDANCE_OFF = b"\x12"
UV_PER_COUNT = 1e6 * (5 / 3) / 2**32
KOHM_PER_UV = 0.265393
VOLTS_PER_BATTERY_COUNT = 5 / 128
# The charge is estimated between these voltages of a lithium cell.
EMPTY_V, FULL_V = 3.4, 4.2
# For the impedance carrier to come or go, and to measure it.
SETTLE_S, MEASURE_S = 0.3, 1.0
# Any real electrode has more. The state byte is no proof: a capture says "on" with no carrier.
LEAST_KOHM = 5.0
INPUTS = range(20, 41)

INFO = HeadsetInfo(
    "Quick-20",
    (
        "F7", "Fp1", "Fp2", "F8", "F3", "Fz", "F4", "C3", "Cz", "P8",
        "P7", "Pz", "P4", "T3", "P3", "O1", "O2", "C4", "T4", "A2",
    ),
    rate_hz=500.0,
    rail_uv=833_333.0,
    counter_modulus=128,
)  # fmt: skip


def _packet(inputs: int) -> bytes:
    # Samples use the upper seven bits of each byte, so that FF cannot occur among them.
    even = b"[" + re.escape(bytes(range(0, 256, 2))) + b"]"
    return rb"\xff[\x00-\x7f]%b{%d}[\x11\x12].{3}" % (even, 3 * inputs)


class _LearningFramer(Framer):
    """Takes the length from the first three whole packets in a row, and then accepts no other."""

    def __init__(self) -> None:
        super().__init__(re.compile(b"(?!)"), longest=4096)
        self._learnt = False

    def feed(self, chunk: bytes) -> list[bytes]:
        for inputs in () if self._learnt else INPUTS:
            if re.search(_packet(inputs) * 3, self._rest + chunk, re.DOTALL):
                self._packet = re.compile(_packet(inputs), re.DOTALL)
                self._longest, self._learnt = 3 * inputs + 6, True
                break
        return super().feed(chunk)


def framer() -> Framer:
    return _LearningFramer()


def decode(packets: list[bytes]) -> Delivery:
    heads = b"".join(packet[:62] for packet in packets)
    octets = np.frombuffer(heads, np.uint8).reshape(len(packets), -1)
    triples = octets[:, 2:].reshape(len(packets), -1, 3).astype(np.int32)
    counts = triples[..., 0] << 24 | triples[..., 1] << 17 | triples[..., 2] << 10
    charge = (packets[-1][-3] * VOLTS_PER_BATTERY_COUNT - EMPTY_V) / (FULL_V - EMPTY_V)
    return Delivery(
        (counts.T * UV_PER_COUNT).astype(np.float32),
        octets[:, 1].astype(np.int64),
        battery_percent=round(100 * min(max(charge, 0), 1)),
    )


def impedance_kohm(delivery: Delivery) -> tuple[float, ...] | None:
    """From the amplitude of the carrier, at a quarter of the rate; None where there is none."""
    data_uv = delivery.data_uv.astype(np.float64)
    data_uv -= data_uv.mean(axis=1, keepdims=True)
    # The phase comes from the counter, so that lost packets do no harm.
    carrier = np.exp(-0.5j * np.pi * delivery.counter)
    kohm: NDArray[np.float64] = 2 * np.abs((data_uv * carrier).mean(axis=1)) * KOHM_PER_UV
    return tuple(kohm.round().tolist()) if kohm.max() >= LEAST_KOHM else None


class Quick20:
    """Impedance is measured on connecting; its carrier, of millivolts, is then switched off."""

    info = INFO

    def __init__(self, open_link: Callable[[], Link]) -> None:
        self._open_link = open_link
        self._reader: PacketReader | None = None
        self._impedance_kohm: tuple[float, ...] | None = None

    def connect(self) -> None:
        reader = self._reader = PacketReader(INFO.name, self._open_link, framer())
        reader.send(IMPEDANCE_ON)
        _collect(reader, SETTLE_S)
        packets = _collect(reader, MEASURE_S)
        reader.send(IMPEDANCE_OFF)
        _collect(reader, SETTLE_S)
        self._impedance_kohm = impedance_kohm(decode(packets)) if packets else None

    def receive(self) -> Delivery | None:
        packets = self._reader.packets() if self._reader else []
        return replace(decode(packets), impedance_kohm=self._impedance_kohm) if packets else None

    def disconnect(self) -> None:
        if self._reader:
            self._reader.close(IMPEDANCE_OFF)
        self._reader = None


def _collect(reader: PacketReader, duration_s: float) -> list[bytes]:
    packets = []
    end_s = time.monotonic() + duration_s
    while time.monotonic() < end_s:
        packets += reader.packets()
    return packets
