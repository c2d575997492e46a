"""Headsets on pseudo-terminals, speaking each wire protocol. They are not the hardware.

    with CytonEmulator(tmp_path) as emulator:
        headset = make_headset(HeadsetSettings(**emulator.settings))

The packets are built here from the protocols' descriptions, with nothing taken from `device`.
"""

import contextlib
import json
import os
import pty
import select
import threading
import time
import tty

import numpy as np


def _triple(count):
    return (int(count) & 0xFFFFFF).to_bytes(3, "big")


def cyton_packet(number, values_uv):
    counts = np.clip(np.round(np.asarray(values_uv) / 0.02235174), -(2**23), 2**23 - 1)
    return bytes([0xA0, number % 256]) + b"".join(map(_triple, counts)) + bytes(6) + b"\xc0"


def unicorn_packet(number, values_uv, battery=12):
    counts = np.clip(np.round(np.asarray(values_uv) / 0.08940698), -(2**23), 2**23 - 1)
    body = b"".join(map(_triple, counts)) + bytes(12) + (number % 2**32).to_bytes(4, "little")
    return bytes([0xC0, 0x00, battery]) + body + b"\r\n"


def quick20_packet(number, values_uv, state=0x12, battery=103):
    counts = np.clip(np.round(np.asarray(values_uv) / 0.79472860), -(2**20), 2**20 - 1)
    sevens = counts.astype(int)[:, None] >> np.array([14, 7, 0]) & 0x7F
    body = (sevens << 1).astype(np.uint8).tobytes()
    return bytes([0xFF, number % 128]) + body + bytes([state, battery, 0, 0])


class Emulator:
    """Takes samples on its own clock, whether or not anybody listens.

    Parameters
    ----------
    folder
        Where `port`, a symbolic link that outlives a cut, is made.
    burst_s
        Samples are held back and sent together this often.
    drift
        How much faster than declared it samples; 0.001 is 0.1%.
    """

    profile = ""
    rate_hz = 250
    inputs = 8
    offset_uv = 20_000
    montage = {}

    def __init__(self, folder, *, burst_s=0.004, drift=0.0, seed=0):
        self.port = folder / f"{self.profile}-port"
        self.silent = False
        self.streaming = False
        # Input number to the constant that it reads, as a loose or shorted electrode does.
        self.stuck_uv = {}
        self._burst_s = burst_s
        self._true_hz = self.rate_hz * (1 + drift)
        self._background_uv = self._make_background(np.random.default_rng(seed))
        self._pulses = []
        self._master = self._slave = None
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def settings(self):
        """The fields of HeadsetSettings."""
        return {"profile": self.profile, "serial_port": str(self.port), **self.montage}

    @property
    def toml(self):
        """The same, as a section of station.toml."""
        lines = [f"{name} = {json.dumps(value)}\n" for name, value in self.settings.items()]
        return "[headset]\n" + "".join(lines)

    def __enter__(self):
        self._zero_s = time.monotonic()
        self.restore()
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stop.set()
        self._thread.join()
        self.cut()

    def inject(self, time_s, size_uv=1000.0, duration_s=0.0):
        """Add to every input from the sample nearest a monotonic time, which must lie ahead."""
        first = round((time_s - self._zero_s) * self._true_hz)
        with self._lock:
            self._pulses.append((first, first + max(round(duration_s * self._true_hz), 1), size_uv))

    def cut(self):
        """Take the port away, as pulling the dongle does. Set `silent` for a link out of range."""
        with self._lock:
            if self._master is not None:
                self.port.unlink()
                os.close(self._master)
                os.close(self._slave)
            self._master = self._slave = None
            self.streaming = False

    def restore(self):
        with self._lock:
            self._master, self._slave = pty.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self.port.symlink_to(os.ttyname(self._slave))

    def _make_background(self, rng):
        """A minute that loops smoothly: 1/f noise, alpha, mains hum and an offset."""
        length = 60 * self.rate_hz
        hertz = np.fft.rfftfreq(length, 1 / self.rate_hz)
        shape = 1 / np.sqrt(np.maximum(hertz, 1)) + 0.8 * np.exp(-((hertz - 10) ** 2))
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(self.inputs, length))) * shape)
        hum = 5 * np.sin(2 * np.pi * 50 * np.arange(length) / self.rate_hz)
        return 8 * noise / noise.std() + hum + rng.uniform(-1, 1, (self.inputs, 1)) * self.offset_uv

    def _values_uv(self, number):
        values = self._background_uv[:, number % self._background_uv.shape[1]].copy()
        values += sum(size for first, end, size in self._pulses if first <= number < end)
        for index, value in self.stuck_uv.items():
            values[index] = value
        return values

    def _run(self):
        sent = 0
        next_burst_s = self._zero_s
        while not self._stop.wait(min(max(next_burst_s - time.monotonic(), 0), 0.01)):
            with self._lock:
                self._listen()
                if time.monotonic() < next_burst_s:
                    continue
                taken = self._taken()
                packets = [self._packet(number) for number in range(sent, taken)]
                # Those taken while the others were being packed leave with them.
                sent = self._taken()
                packets += [self._packet(number) for number in range(taken, sent)]
                if self.streaming:
                    self._write(b"".join(packets))
                self._pulses = [pulse for pulse in self._pulses if pulse[1] > sent]
            next_burst_s = max(next_burst_s + self._burst_s, time.monotonic())

    def _taken(self):
        return int((time.monotonic() - self._zero_s) * self._true_hz) + 1

    def _listen(self):
        if self._master is not None and select.select([self._master], [], [], 0)[0]:
            self._answer(os.read(self._master, 1024))

    def _write(self, data):
        """What a full buffer will not take is lost, as on a radio link."""
        while data and not self.silent and self._master is not None:
            if not select.select([], [self._master], [], 0.02)[1]:
                return
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]


class CytonEmulator(Emulator):
    """For BrainFlow's own driver."""

    profile = "cyton"
    montage = {"channels": ["Fz", "Cz", "Pz", "P3", "P4", "O1", "O2", "EOG"], "eye_channel": "EOG"}

    has_daisy = False
    # A fitted Daisy takes every other packet from each reset on, until it is told not to.
    _daisy_in_use = False

    def _packet(self, number):
        from_daisy = self._daisy_in_use and number % 2 == 0
        return cyton_packet(number, [-90_000] * 8 if from_daisy else self._values_uv(number))

    def _answer(self, commands):
        for command in commands.decode("latin-1"):
            if command in "vbs":
                self.streaming = command == "b"
            if command == "c":
                self._write(b"daisy removed$$$" if self._daisy_in_use else b"")
                self._daisy_in_use = False
            elif command == "C":
                self._write(b"16$$$" if self.has_daisy else b"no daisy to attach!8$$$")
            elif command == "v":
                self._daisy_in_use = self.has_daisy
                self._write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
            elif command == "d":
                self._write(b"updating channel settings to default$$$")


class UnicornEmulator(Emulator):
    profile = "unicorn"
    offset_uv = 250_000

    def _packet(self, number):
        return unicorn_packet(number, self._values_uv(number))

    def _answer(self, commands):
        start, stop = commands.rfind(b"\x61\x7c\x87"), commands.rfind(b"\x63\x5c\xc5")
        if start != stop:
            self.streaming = start > stop
            self._write(bytes(3))


class Quick20Emulator(Emulator):
    profile = "quick-20"
    rate_hz = 500
    inputs = 20
    impedance_kohm = np.linspace(100, 1050, 20)
    measuring = False

    def _packet(self, number):
        values = self._values_uv(number)
        if self.measuring:
            values += self.impedance_kohm / 0.265393 * np.sin(np.pi / 2 * (number % 4) + 0.4)
        return quick20_packet(number, values, 0x11 if self.measuring else 0x12)

    def _answer(self, commands):
        # The real one needs no command; waiting for one keeps stale bytes out of the terminal.
        self.streaming = True
        self.measuring = commands[-1] == 0x11


EMULATORS = (CytonEmulator, UnicornEmulator, Quick20Emulator)
