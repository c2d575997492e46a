"""What the station asks of NetworkManager. `wifi` decides when."""

import uuid
from dataclasses import dataclass
from typing import Any

from service.ground.errors import StationError
from service.machine.bus import Service, plain

_NAME, _PATH = "org.freedesktop.NetworkManager", "/org/freedesktop/NetworkManager"
_DEVICE, _PROFILE = f"{_NAME}.Device", f"{_NAME}.Settings.Connection"
_ACTIVE = f"{_NAME}.Connection.Active"
_WIRELESS, _SECURITY = "802-11-wireless", "802-11-wireless-security"
_ETHERNET, _WIFI = 1, 2
_PREPARING, _ACTIVATED = 40, 100
_PRIVACY, _PSK, _ENTERPRISE, _SAE = 0x1, 0x100, 0x200, 0x400
_DELETE_NEW_CONNECTIONS = 0x2

Settings = dict[str, dict[str, tuple[str, Any]]]


@dataclass(frozen=True)
class Nearby:
    """`security` is NetworkManager's name for it: "" for none, None for one that is not offered."""

    name: str
    strength: int
    security: str | None


@dataclass(frozen=True)
class Profile:
    path: str
    name: str
    is_hotspot: bool


@dataclass(frozen=True)
class Links:
    """`radio` is the Wi-Fi device, if there is one, and `active` what it is on or joining."""

    cable: bool
    radio: str | None
    active: Profile | None
    connected: bool
    nearby: list[Nearby]


class NetworkManager(Service):
    def __init__(self) -> None:
        super().__init__(_NAME, "network service")

    def links(self) -> Links:
        objects = self.objects("/org/freedesktop")
        devices = {path: each[_DEVICE] for path, each in objects.items() if _DEVICE in each}
        cable = any(
            (d["DeviceType"], d["State"]) == (_ETHERNET, _ACTIVATED) for d in devices.values()
        )
        radios = [path for path, d in devices.items() if d["DeviceType"] == _WIFI and d["Managed"]]
        if not radios:
            return Links(cable, None, None, False, [])
        radio, active = devices[radios[0]], None
        connection = objects.get(radio["ActiveConnection"], {}).get(_ACTIVE)
        if connection and _PREPARING <= radio["State"] <= _ACTIVATED:
            active = self._profile(connection["Connection"])
        points = [each[p] for each in objects.values() if (p := f"{_NAME}.AccessPoint") in each]
        return Links(cable, radios[0], active, radio["State"] == _ACTIVATED, _nearby(points))

    def profiles(self) -> list[Profile]:
        (paths,) = self.call(f"{_PATH}/Settings", f"{_NAME}.Settings.ListConnections")
        return [profile for path in paths if (profile := self._profile(path))]

    def radio(self) -> str:
        """The Wi-Fi device, switched on."""
        if (radio := self.links().radio) is None:
            raise StationError("This machine has no Wi-Fi. Plug in an adapter, or use a cable.")
        if not self.properties(_PATH, _NAME)["WirelessEnabled"]:
            self.switch_on(_PATH, _NAME, "WirelessEnabled")
        return radio

    def scan(self) -> None:
        self.call(self.radio(), f"{_DEVICE}.Wireless.RequestScan", "a{sv}", {})

    def activate(self, settings: Settings) -> str:
        """Returns the new profile, which is in memory only until it is saved."""
        method, options = f"{_NAME}.AddAndActivateConnection2", {"persist": ("s", "memory")}
        return str(
            self.call(_PATH, method, "a{sa{sv}}ooa{sv}", settings, self.radio(), "/", options)[0]
        )

    def is_active(self, profile: str) -> bool:
        """Whether it is in use, or on its way to that."""
        objects = self.objects("/org/freedesktop").values()
        connections = [each[_ACTIVE] for each in objects if _ACTIVE in each]
        return any(each["Connection"] == profile for each in connections)

    def save(self, profile: str) -> None:
        self.call(profile, f"{_PROFILE}.Save")

    def delete(self, profile: str) -> None:
        self.call(profile, f"{_PROFILE}.Delete")

    def checkpoint(self, seconds: int) -> str:
        """NetworkManager returns to it by itself, even if the station has died by then."""
        arguments = [self.radio()], seconds, _DELETE_NEW_CONNECTIONS
        return str(self.call(_PATH, f"{_NAME}.CheckpointCreate", "aouu", *arguments)[0])

    def checkpoints(self) -> list[str]:
        return list(self.properties(_PATH, _NAME)["Checkpoints"])

    def roll_back(self, checkpoint: str) -> None:
        self.call(_PATH, f"{_NAME}.CheckpointRollback", "o", checkpoint)

    def drop(self, checkpoint: str) -> None:
        self.call(_PATH, f"{_NAME}.CheckpointDestroy", "o", checkpoint)

    def _profile(self, path: str) -> Profile | None:
        wireless = plain(self.call(path, f"{_PROFILE}.GetSettings")[0].get(_WIRELESS, {}))
        if not wireless:
            return None
        return Profile(
            path, wireless["ssid"].decode(errors="replace"), wireless.get("mode") == "ap"
        )


def client_settings(name: str, password: str, security: str) -> Settings:
    settings = _wifi(name, "infrastructure")
    # Asking for it by name also finds a hidden network.
    settings[_WIRELESS]["hidden"] = "b", True
    if security:
        settings[_SECURITY] = {"key-mgmt": ("s", security), "psk": ("s", password)}
    return settings


def hotspot_settings(name: str, password: str) -> Settings:
    settings = _wifi(name, "ap")
    settings["connection"]["autoconnect"] = "b", False
    settings[_WIRELESS]["band"] = "s", "bg"
    return settings | {
        _SECURITY: {
            "key-mgmt": ("s", "wpa-psk"),
            "psk": ("s", password),
            # WPA2 alone. A Raspberry Pi's radio cannot protect management frames as a hotspot.
            "proto": ("as", ["rsn"]),
            "pairwise": ("as", ["ccmp"]),
            "group": ("as", ["ccmp"]),
            "pmf": ("i", 1),
        },
        "ipv4": {"method": ("s", "shared")},
        "ipv6": {"method": ("s", "disabled")},
    }


def _wifi(name: str, mode: str) -> Settings:
    identity = {"id": name, "uuid": str(uuid.uuid4()), "type": _WIRELESS}
    return {
        "connection": {key: ("s", value) for key, value in identity.items()},
        _WIRELESS: {"ssid": ("ay", name.encode()), "mode": ("s", mode)},
    }


def _nearby(points: list[dict[str, Any]]) -> list[Nearby]:
    """The strongest of each name, strongest first."""
    found: dict[str, Nearby] = {}
    for point in sorted(points, key=lambda point: -point["Strength"]):
        flags = point["RsnFlags"] | point["WpaFlags"]
        locked = None if flags & _ENTERPRISE or point["Flags"] & _PRIVACY else ""
        security = "wpa-psk" if flags & _PSK else "sae" if flags & _SAE else locked
        if name := point["Ssid"].decode(errors="replace").strip("\0"):
            found.setdefault(name, Nearby(name, point["Strength"], security))
    return list(found.values())
