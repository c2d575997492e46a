"""Finding and pairing a headset, through BlueZ."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from jeepney import HeaderFields, Message, new_error, new_method_return

from device.connections import bluetooth_blocked
from service.ground.errors import StationError
from service.machine.bus import BusError, Service

SEARCH_S = 10.0
PAIRING_S = 60.0
_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_AGENT = "/org/cit_station/agent"
_COME_NEARER = "Switch it on, bring it near, and disconnect it from any other computer."


@dataclass(frozen=True)
class Device:
    path: str
    address: str
    name: str
    paired: bool


def known_devices() -> list[Device]:
    """Those that are paired, or were heard in a search of the last half minute."""
    with _bluez() as bluez:
        return _devices(bluez, _adapter(bluez))


def search() -> list[Device]:
    with _bluez() as bluez, _searching(bluez) as adapter:
        time.sleep(SEARCH_S)
        return _devices(bluez, adapter)


def pair(address: str, pin: str = "") -> None:
    """`pin` is for a device that asks for one."""
    with _bluez() as bluez:
        device = _find(bluez, address)
        if not device.paired:
            bluez.answer = partial(_answer, device.path, pin or "0000")
            register = "org.bluez.AgentManager1.RegisterAgent"
            bluez.call("/org/bluez", register, "os", _AGENT, "NoInputNoOutput")
            try:
                bluez.call(device.path, f"{_DEVICE}.Pair", patience_s=PAIRING_S)
            except BusError as error:
                refused = error.name.endswith(("AuthenticationFailed", "AuthenticationRejected"))
                remedy = "Give the PIN from its manual." if refused else _COME_NEARER
                raise StationError(f"{device.name} would not pair. {remedy}") from error
        bluez.switch_on(device.path, _DEVICE, "Trusted")


def forget(address: str) -> None:
    with _bluez() as bluez:
        adapter = _adapter(bluez)
        for device in _devices(bluez, adapter):
            if device.address == address:
                bluez.call(adapter, f"{_ADAPTER}.RemoveDevice", "o", device.path)


def _bluez() -> Service:
    return Service("org.bluez", "Bluetooth service")


def _adapter(bluez: Service) -> str:
    """The first, which is the one that a socket goes through."""
    for path, interfaces in bluez.objects("/").items():
        if _ADAPTER in interfaces:
            return path
    raise StationError("This machine has no Bluetooth adapter. Plug one in.")


def _devices(bluez: Service, adapter: str) -> list[Device]:
    return [
        Device(path, found["Address"], found.get("Name") or found["Address"], found["Paired"])
        for path, interfaces in bluez.objects("/").items()
        if (found := interfaces.get(_DEVICE)) and found["Adapter"] == adapter
    ]


@contextlib.contextmanager
def _searching(bluez: Service) -> Iterator[str]:
    adapter = _adapter(bluez)
    if not bluez.properties(adapter, _ADAPTER)["Powered"]:
        if problem := bluetooth_blocked():
            raise StationError(problem)
        bluez.switch_on(adapter, _ADAPTER, "Powered")
    bluez.call(adapter, f"{_ADAPTER}.SetDiscoveryFilter", "a{sv}", {"Transport": ("s", "auto")})
    bluez.call(adapter, f"{_ADAPTER}.StartDiscovery")
    try:
        yield adapter
    finally:
        with contextlib.suppress(BusError):
            bluez.call(adapter, f"{_ADAPTER}.StopDiscovery")


def _find(bluez: Service, address: str) -> Device:
    """BlueZ soon forgets what it has heard, so this may have to search again."""

    def heard() -> Device | None:
        return next((d for d in _devices(bluez, _adapter(bluez)) if d.address == address), None)

    if device := heard():
        return device
    with _searching(bluez):
        deadline_s = time.monotonic() + 2 * SEARCH_S
        while time.monotonic() < deadline_s:
            if device := heard():
                return device
            time.sleep(0.5)
    raise StationError(f"The headset is no longer heard. {_COME_NEARER}")


def _answer(device: str, pin: str, call: Message) -> Message:
    """As the pairing agent, agree to the chosen device and no other."""
    member = call.header.fields[HeaderFields.member]
    if member == "RequestPinCode" and call.body[0] == device:
        return new_method_return(call, "s", (pin,))
    agreeable = ("RequestConfirmation", "RequestAuthorization")
    if member in ("Release", "Cancel") or (member in agreeable and call.body[0] == device):
        return new_method_return(call)
    return new_error(call, "org.bluez.Error.Rejected")
