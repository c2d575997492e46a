"""The packet reader of our own drivers: bytes from a port or socket in, whole packets out."""

import contextlib
import errno
import os
import re
import select
import socket
import termios
from collections.abc import Callable
from typing import Protocol

import serial

from device import sdp
from device.headset import HeadsetError

WAIT_S = 0.05
CONNECT_S = 10.0
# For a device that announces none.
USUAL_CHANNEL = 1

_PORT_REMEDIES = {
    errno.ENOENT: "Plug in the dongle, and check that this is its port.",
    errno.EACCES: "Add this user to the group dialout, and log in again.",
    errno.EBUSY: "Close the other program that is using it.",
    errno.EAGAIN: "Close the other program that is using it.",
}


class Link(Protocol):
    """An open serial port or socket."""

    def fileno(self) -> int: ...

    def close(self) -> None: ...


class Framer:
    """Finds packets in a stream of bytes, however it is chunked, and skips whatever is not one."""

    def __init__(self, packet: re.Pattern[bytes], longest: int) -> None:
        self._packet = packet
        self._longest = longest
        self._rest = b""

    def feed(self, chunk: bytes) -> list[bytes]:
        data = self._rest + chunk
        found = list(self._packet.finditer(data))
        self._rest = data[found[-1].end() if found else 0 :][-self._longest :]
        return [match[0] for match in found]


def port_error(port: str, code: int | None) -> HeadsetError:
    cause = os.strerror(code) if code else "it is not a serial port"
    remedy = _PORT_REMEDIES.get(code or 0, "Choose the dongle's port as serial_port.")
    return HeadsetError(f"Cannot open {port}: {cause}. {remedy}")


def open_port(port: str, baud: int, *, handshake: bool = False) -> Link:
    try:
        link: Link = serial.Serial(port, baud, rtscts=handshake, exclusive=True)
    except OSError as error:
        raise port_error(port, error.errno) from error
    except (ValueError, termios.error) as error:
        raise HeadsetError(f"Cannot open {port}: {error}. Check serial_port and baud.") from error
    return link


def open_bluetooth(address: str) -> Link:
    if not hasattr(socket, "BTPROTO_RFCOMM"):
        raise HeadsetError(
            "This Python was built without Bluetooth. Use Debian's, or run "
            f'`sudo rfcomm bind 0 {address}` and set serial_port = "/dev/rfcomm0".'
        )
    try:
        channel = _announced_channel(address) or USUAL_CHANNEL
        with contextlib.ExitStack() as on_failure:
            link = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)
            on_failure.callback(link.close)
            link.settimeout(CONNECT_S)
            link.connect((address, channel))
            on_failure.pop_all()
    except OSError as error:
        raise HeadsetError(
            f"Cannot connect to {address}: {error.strerror or error}. Check that Bluetooth is on, "
            "and that the headset is on and paired."
        ) from error
    return link


def _announced_channel(address: str) -> int | None:
    link = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_SEQPACKET, socket.BTPROTO_L2CAP)

    def exchange(request: bytes) -> bytes:
        link.send(request)
        return link.recv(4096)

    try:
        link.settimeout(CONNECT_S)
        link.connect((address, sdp.PSM))
        return sdp.serial_channel(exchange)
    except (ConnectionError, TimeoutError):
        return None
    finally:
        link.close()


class PacketReader:
    """Sends commands to a headset and returns its packets."""

    def __init__(self, name: str, open_link: Callable[[], Link], framer: Framer) -> None:
        self._name = name
        self._framer = framer
        self._link = open_link()

    def send(self, command: bytes) -> None:
        try:
            os.write(self._link.fileno(), command)
        except OSError as error:
            raise self._lost() from error

    def packets(self) -> list[bytes]:
        """Return as soon as bytes arrive, or after a moment without any."""
        try:
            if not select.select([self._link], [], [], WAIT_S)[0]:
                return []
            chunk = os.read(self._link.fileno(), 65536)
        except BlockingIOError:
            return []
        except OSError as error:
            raise self._lost() from error
        if not chunk:
            raise self._lost()
        return self._framer.feed(chunk)

    def close(self, last_command: bytes) -> None:
        with contextlib.suppress(HeadsetError):
            self.send(last_command)
        with contextlib.suppress(OSError):
            self._link.close()

    def _lost(self) -> HeadsetError:
        return HeadsetError(
            f"The link to the {self._name} was lost. Check that it is on, charged and in range, "
            "and that its dongle is plugged in."
        )
