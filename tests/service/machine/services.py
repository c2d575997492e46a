"""A private system bus, with python-dbusmock in the place of each service."""

import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from service.machine.bus import Service
from tests.servers import wait_until

MOCK = "org.freedesktop.DBus.Mock"
UDISKS, DISKS = "org.freedesktop.UDisks2", "/org/freedesktop/UDisks2"
UNICORN, MUSE = "60:B6:47:E8:53:D2", "00:55:DA:B0:1C:EF"
MOCKS = {
    "org.bluez": ["--template", "bluez5"],
    "org.freedesktop.login1": ["--template", "logind"],
    "org.freedesktop.timedate1": ["--template", "timedated", "--parameters", '{"NTP": false}'],
    "org.freedesktop.NetworkManager": ["-t", Path(__file__).with_name("network_template.py")],
    UDISKS: ["--system", "--is-object-manager", UDISKS, DISKS, f"{UDISKS}.Manager"],
}
_BUS = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def call(name, path, method, signature="", *arguments):
    with Service(name, "mock") as service:
        return service.call(path, method, signature, *arguments)


def calls(name, path, method):
    """The arguments of each call of a method so far."""
    (made,) = call(name, path, f"{MOCK}.GetMethodCalls", "s", method)
    return [[value for _, value in arguments] for _, arguments in made]


@contextmanager
def _started(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def services(folder, monkeypatch, names=MOCKS):
    (folder / "bus.conf").write_text(_BUS.format(folder / "bus"))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={folder}/bus")
    with ExitStack() as stack:
        stack.enter_context(_started("dbus-daemon", "--nofork", f"--config-file={folder}/bus.conf"))
        wait_until((folder / "bus").exists)
        for name in names:
            stack.enter_context(_started("/usr/bin/python3", "-B", "-m", "dbusmock", *MOCKS[name]))
        bus = "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus.ListNames"
        wait_until(lambda: set(names) <= set(call(*bus)[0]))
        if "org.bluez" in names:
            call("org.bluez", "/", "org.bluez.Mock.AddAdapter", "ss", "hci0", "station")
        yield


def switch_on(address, name):
    call("org.bluez", "/", "org.bluez.Mock.AddDevice", "sss", "hci0", address, name)


class Stick:
    """A drive whose files are in `folder`."""

    def __init__(self, folder, label="EVIDENCE", *, name="sda1", bus="usb", mounted_at=None):
        self.folder, self.id = folder, f"{name}-1A2B"
        self.path, self.disk = f"{DISKS}/block_devices/{name}", f"{DISKS}/drives/{name[:3]}"
        folder.mkdir(exist_ok=True)
        block = {"Drive": ("o", self.disk), "IdUUID": ("s", "1A2B"), "IdLabel": ("s", label)}
        block |= {"Size": ("t", 16 * 10**9), "HintIgnore": ("b", False)}
        self._add(self.path, "Block", block, [])
        files = f"{UDISKS}.Filesystem"
        methods = [("Mount", "a{sv}", "s", f"ret = {str(folder)!r}"), ("Unmount", "a{sv}", "", "")]
        call(UDISKS, self.path, f"{MOCK}.AddMethods", "sa(ssss)", files, methods)
        points = "aay", [f"{mounted_at}\0".encode()] if mounted_at else []
        call(UDISKS, self.path, f"{MOCK}.AddProperty", "ssv", files, "MountPoints", points)
        if name.endswith("1"):
            disk = {
                "ConnectionBus": ("s", bus),
                "Model": ("s", "Stick"),
                "CanPowerOff": ("b", True),
            }
            self._add(self.disk, "Drive", disk, [("PowerOff", "a{sv}", "", "")])

    def _add(self, path, interface, *parts):
        signature = "ssa{sv}a(ssss)"
        call(UDISKS, DISKS, f"{MOCK}.AddObject", signature, path, f"{UDISKS}.{interface}", *parts)

    @property
    def is_mounted(self):
        return len(calls(UDISKS, self.path, "Mount")) > len(calls(UDISKS, self.path, "Unmount"))

    def pull_out(self):
        shutil.rmtree(self.folder)
        for path in (self.path, self.disk):
            call(UDISKS, DISKS, f"{MOCK}.RemoveObject", "s", path)
