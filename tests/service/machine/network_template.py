"""A python-dbusmock template of NetworkManager with checkpoints, which its own template lacks.

It runs under the system's Python. One radio hears three networks, of which Office lets in.
"""

import itertools

import dbus
from dbusmock import MOCK_IFACE, mockobject

BUS_NAME = NM = "org.freedesktop.NetworkManager"
MAIN_OBJ, SYSTEM_BUS, IS_OBJECT_MANAGER = "/org/freedesktop", True, True
TOP = "/org/freedesktop/NetworkManager"
RADIO, ACTIVE = f"{TOP}/Devices/1", f"{TOP}/ActiveConnection/1"
NEARBY = {"Office": 0x188, "Cafe <b>": 0, "Campus": 0x288}
numbers = itertools.count()
state = {"active": None, "profiles": {}, "saved": set(), "checkpoint": None}


def load(mock, _):
    state["mock"] = mock
    methods = [
        ("AddAndActivateConnection2", "a{sa{sv}}ooa{sv}", "ooa{sv}", add),
        ("CheckpointCreate", "aouu", "o", checkpoint),
        ("CheckpointRollback", "o", "", roll_back),
        ("CheckpointDestroy", "o", "", drop),
    ]
    mock.AddObject(TOP, NM, {"WirelessEnabled": True, "Checkpoints": paths()}, methods)
    listing = [("ListConnections", "", "ao", lambda _: list(state["profiles"]))]
    mock.AddObject(f"{TOP}/Settings", f"{NM}.Settings", {}, listing)
    device = {"DeviceType": 2, "Managed": True, "State": 30, "ActiveConnection": "/"}
    mock.AddObject(RADIO, f"{NM}.Device", device, [])
    mockobject.objects[RADIO].AddMethod(f"{NM}.Device.Wireless", "RequestScan", "a{sv}", "", "")
    for number, (name, flags) in enumerate(NEARBY.items()):
        point = {"Ssid": dbus.ByteArray(name.encode()), "Strength": 80 - number, "WpaFlags": 0}
        point |= {"RsnFlags": flags, "Flags": int(bool(flags))}
        mock.AddObject(f"{TOP}/AccessPoint/{number}", f"{NM}.AccessPoint", point, [])


def paths(*some):
    return dbus.Array(some, signature="o")


def activate(profile):
    if ACTIVE in mockobject.objects:
        state["mock"].RemoveObject(ACTIVE)
    if profile:
        state["mock"].AddObject(ACTIVE, f"{NM}.Connection.Active", {"Connection": profile}, [])
    state["active"] = profile
    device = mockobject.objects[RADIO].props[f"{NM}.Device"]
    device.update(State=100 if profile else 30, ActiveConnection=ACTIVE if profile else "/")


def add(_, settings, *__):
    path, wireless = f"{TOP}/Settings/{next(numbers)}", settings["802-11-wireless"]
    methods = [
        ("GetSettings", "", "a{sa{sv}}", lambda _: settings),
        ("Save", "", "", lambda _: state["saved"].add(path)),
        ("Delete", "", "", lambda _: delete(path)),
    ]
    state["mock"].AddObject(path, f"{NM}.Settings.Connection", {}, methods)
    state["profiles"][path] = settings
    password = settings.get("802-11-wireless-security", {}).get("psk")
    activate(path if wireless["mode"] == "ap" or password == "open sesame" else None)
    return path, ACTIVE, {}


def delete(path):
    del state["profiles"][path]
    if state["active"] == path:
        activate(None)


def checkpoint(*_):
    state["checkpoint"] = state["active"], set(state["profiles"])
    mockobject.objects[TOP].props[NM]["Checkpoints"] = paths(f"{TOP}/Checkpoint/1")
    return f"{TOP}/Checkpoint/1"


def drop(*_):
    mockobject.objects[TOP].props[NM]["Checkpoints"] = paths()


def roll_back(*_):
    active, profiles = state["checkpoint"]
    for path in set(state["profiles"]) - profiles:
        delete(path)
    activate(active)
    drop()


@dbus.service.method(MOCK_IFACE)
def LetTimeRunOut(_):  # noqa: N802
    roll_back()


@dbus.service.method(MOCK_IFACE, out_signature="as")
def SavedNames(_):  # noqa: N802
    saved = state["saved"] & set(state["profiles"])
    return [state["profiles"][path]["connection"]["id"] for path in saved]
