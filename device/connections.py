"""The serial ports, Bluetooth devices and buttons of this machine."""

import os
import re
import shutil
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

from device.headset import HeadsetError

# bluetoothctl waits for ever if the Bluetooth service is not running.
PATIENCE_S = 3.0
SYS_CLASS = Path("/sys/class")
INPUT_DEVICES = Path("/dev/input")
# From the kernel's input-event-codes.h.
_KEY_A, _KEY_SPACE, _BTN_JOYSTICK, _BTN_GAMEPAD = 30, 57, 0x120, 0x130


@dataclass(frozen=True)
class Connection:
    address: str
    description: str


def serial_ports() -> list[Connection]:
    return [
        Connection(port.device, "" if port.description == "n/a" else port.description)
        for port in sorted(list_ports.comports())
    ]


def lasting_port(port: str) -> str:
    """The dongle's own name, which stays when another takes its number."""
    links = sorted(Path("/dev/serial/by-id").glob("*"))
    return next((str(link) for link in links if link.resolve() == Path(port)), port)


def button_devices() -> list[Connection]:
    """Readable keyboards and gamepads. A power button and HDMI are input devices too."""
    found = []
    for event in sorted(SYS_CLASS.glob("input/event*")):
        keys = 0
        for word in _attribute(event / "device/capabilities/key").split():
            keys = keys << 8 * struct.calcsize("l") | int(word, 16)
        keyboard = keys >> _KEY_A & keys >> _KEY_SPACE & 1
        pad = (keys >> _BTN_JOYSTICK | keys >> _BTN_GAMEPAD) & 1
        if (keyboard or pad) and os.access(node := INPUT_DEVICES / event.name, os.R_OK):
            found.append(Connection(str(node), _attribute(event / "device/name")))
    return found


def bluetooth_blocked() -> str | None:
    """Say so if every adapter is switched off by rfkill, as Raspberry Pi OS starts out."""
    radios = [r for r in SYS_CLASS.glob("rfkill/*") if _attribute(r / "type") == "bluetooth"]
    blocks = [{kind for kind in ("soft", "hard") if _attribute(r / kind) == "1"} for r in radios]
    if not (blocks and all(blocks)):
        return None
    if all("hard" in block for block in blocks):
        return "Bluetooth is blocked by a switch. Turn on this machine's wireless switch."
    return "Bluetooth is blocked. Restart the station or, if the installer set it up, run that."


def _attribute(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:  # Unplugged just now.
        return ""


def paired_devices() -> list[Connection]:
    """Raises HeadsetError if they cannot be listed."""
    if problem := bluetooth_blocked():
        raise HeadsetError(problem)
    program = shutil.which("bluetoothctl")
    if program is None:
        raise HeadsetError("bluetoothctl is not installed. Install the package bluez.")
    try:
        listing = subprocess.run(
            [program, "devices", "Paired"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PATIENCE_S,
            check=True,
        ).stdout.decode(errors="replace")
    except (subprocess.SubprocessError, OSError) as error:
        raise HeadsetError(
            "Bluetooth does not answer. Check that this machine has an adapter, and run "
            "`sudo systemctl start bluetooth`."
        ) from error
    found = re.findall(r"^Device ((?:[0-9A-F]{2}:){5}[0-9A-F]{2}) ?(.*)$", listing, re.MULTILINE)
    return [Connection(address, name.strip()) for address, name in found]
