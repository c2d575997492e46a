"""Asks a Bluetooth device on which RFCOMM channel its serial port is (Core Spec., vol. 3, B)."""

import re
import struct
from collections.abc import Callable

PSM = 1
_SEARCH, _ANSWER = 0x06, 0x07
# Records of the Serial Port class; of each, its list of protocols, 512 bytes at a time.
_QUESTION = bytes.fromhex("3503191101 0200 3503090004")
# The UUID of RFCOMM, in its short or long form, and then an 8-bit number.
_RFCOMM = re.compile(
    rb"(?:\x19\x00\x03|\x1c\x00\x00\x00\x03\x00\x00\x10\x00\x80\x00\x00\x80\x5f\x9b\x34\xfb)"
    rb"\x08([\x01-\x1e])"
)
_MOST_PARTS = 16


def serial_channel(exchange: Callable[[bytes], bytes]) -> int | None:
    """`exchange` sends a request and returns the response. None if no port is announced."""
    attributes, continuation = b"", b"\x00"
    for number in range(_MOST_PARTS):
        body = _QUESTION + continuation
        answer = exchange(struct.pack(">BHH", _SEARCH, number, len(body)) + body)
        if len(answer) < 8 or answer[0] != _ANSWER:
            return None
        end = 7 + int.from_bytes(answer[5:7])
        attributes, continuation = attributes + answer[7:end], answer[end:]
        if continuation in (b"", b"\x00"):
            break
    found = _RFCOMM.search(attributes)
    return found[1][0] if found else None
