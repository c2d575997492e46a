"""What all real headsets share: a thread that notes when samples arrive, and the montage."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from device.headset import HeadsetError, HeadsetInfo, Samples

FIRST_SAMPLE_S = 5.0


@dataclass(frozen=True, eq=False)
class Delivery:
    """Samples of every input, shape (inputs, n), as a driver received them."""

    data_uv: NDArray[np.float32]
    counter: NDArray[np.int64]
    battery_percent: float | None = None
    impedance_kohm: tuple[float, ...] | None = None


class Driver(Protocol):
    """One kind of headset. Its calls never overlap, though they come from different threads."""

    @property
    def info(self) -> HeadsetInfo: ...

    def connect(self) -> None:
        """Start the stream. Raises HeadsetError."""

    def receive(self) -> Delivery | None:
        """Return as soon as samples arrive, or None after a moment. Raises HeadsetError."""

    def disconnect(self) -> None:
        """Never raises, even if not connected."""


def apply_montage(
    info: HeadsetInfo, names: Sequence[str] | None, eye_channel: str | None
) -> tuple[HeadsetInfo, list[int]]:
    """Rename a headset's inputs in order, leaving out those without a name.

    Returns the new description, and the inputs that were kept.
    """
    names = names or info.channels
    if len(names) > len(info.channels):
        raise HeadsetError(
            f"The settings name {len(names)} channels, but the {info.name} has "
            f"{len(info.channels)}. Shorten the list of channels in the headset's settings."
        )
    inputs = [index for index, name in enumerate(names) if name]
    channels = tuple(names[index] for index in inputs)
    eye = info.eye_channel if info.eye_channel in channels else None
    if eye_channel:
        eye = next((name for name in channels if name.casefold() == eye_channel.casefold()), None)
        if eye is None:
            raise HeadsetError(
                f'The eye channel "{eye_channel}" is not among {", ".join(channels)}. '
                "Correct it in the headset's settings."
            )
    return replace(info, channels=channels, eye_channel=eye), inputs


class StreamingHeadset:
    """A driver read by its own thread, so that arrival times do not wait for a busy caller."""

    def __init__(
        self, driver: Driver, channels: Sequence[str] | None, eye_channel: str | None
    ) -> None:
        self.info, self._inputs = apply_montage(driver.info, channels, eye_channel)
        self._driver = driver
        self._arrived: deque[tuple[Delivery, float]] = deque()
        self._failure: HeadsetError | None = None
        self._thread: threading.Thread | None = None
        self._stop = threading.Event()
        self._heard = threading.Event()
        # A reconnecting thread may still be in `open` when the session is closed.
        self._lock = threading.RLock()

    def open(self) -> None:
        with self._lock:
            self.close()
            try:
                self._start()
            except BaseException:
                self.close()
                raise

    def read(self) -> Samples:
        # Noted first, so that the samples from before a failure are handed over before it.
        failure = self._failure
        arrived = [self._arrived.popleft() for _ in range(len(self._arrived))]
        if not arrived:
            if failure:
                raise failure
            nothing_uv = np.empty((len(self._inputs), 0), np.float32)
            return Samples(nothing_uv, np.empty(0, np.int64), np.empty(0))
        newest = arrived[-1][0]
        impedance = newest.impedance_kohm
        return Samples(
            np.concatenate([delivery.data_uv for delivery, _ in arrived], axis=1)[self._inputs],
            np.concatenate([delivery.counter for delivery, _ in arrived]),
            np.concatenate([np.full(len(delivery.counter), at_s) for delivery, at_s in arrived]),
            newest.battery_percent,
            impedance and tuple(impedance[index] for index in self._inputs),
        )

    def close(self) -> None:
        with self._lock:
            self._stop.set()
            if self._thread:
                self._thread.join()
            self._thread = None
            self._driver.disconnect()

    def _start(self) -> None:
        self._arrived, self._failure = deque(), None
        self._stop.clear()
        self._heard.clear()
        self._driver.connect()
        self._thread = threading.Thread(target=self._listen, name="headset", daemon=True)
        self._thread.start()
        if not self._heard.wait(FIRST_SAMPLE_S):
            raise HeadsetError(
                f"The {self.info.name} sends no samples. Check that it is on, charged and in "
                "range, and that the model and port in the settings are its own."
            )
        if self._failure:
            raise self._failure

    def _listen(self) -> None:
        try:
            while not self._stop.is_set():
                if delivery := self._driver.receive():
                    self._arrived.append((delivery, time.monotonic()))
                    self._heard.set()
        except HeadsetError as error:
            self._failure = error
        except Exception as error:  # It must reach the examiner, whatever it is.
            self._failure = HeadsetError(
                f"Reading the {self.info.name} failed ({error!r}). Switch it off and on again."
            )
        self._heard.set()
