"""A virtual machine that boots an image through its own boot loader, with no outside network."""

import base64
import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from tests.servers import wait_until

ROOT_OFFSET = 260 * 2**20
CARD_BYTES = 6 * 2**30
_RIG_PACKAGES = "bluez-test-tools busybox iproute2 iw libbpf1 libelf1t64 libmnl0 libtirpc3t64"
# systemd takes units from the firmware's tables, so the image itself needs no change.
_RIG_UNITS = {
    "systemd.extra-unit.rig.service": "[Unit]\nBefore=NetworkManager.service\n[Service]\n"
    "Type=oneshot\nRemainAfterExit=yes\nStandardOutput=tty\nTTYPath=/dev/ttyS0\n"
    "Environment=LD_LIBRARY_PATH=/run/rig/usr/lib/x86_64-linux-gnu\n"
    "ExecStart=mount --mkdir --read-only /dev/vdb /run/rig\nExecStart=sh /run/rig/start.sh\n",
    "systemd.unit-dropin.multi-user.target": "[Unit]\nWants=rig.service\n",
}


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, **options
    ).stdout


def make_rig(root, folder):
    """A disk with the scripts in `rig`, and the programs that they need and the image lacks."""
    tools, apt = folder / "rig", folder / "apt"
    if not tools.exists():
        (apt / "lists/partial").mkdir(parents=True, exist_ok=True)
        mirrors = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
        (apt / "sources.list").write_text(f"deb {mirrors.split()[0].decode()} trixie main\n")
        places = {"Etc::SourceList": apt / "sources.list", "Etc::SourceParts": "-", "Cache": apt}
        places |= {"State::Lists": apt / "lists", "State::Status": root / "var/lib/dpkg/status"}
        options = [f"-oDir::{name}={place}" for name, place in places.items()]
        run("apt-get", *options, "update")
        run("apt-get", *options, "download", *_RIG_PACKAGES.split(), cwd=apt)
        for package in apt.glob("*.deb"):
            run("dpkg-deb", "--extract", package, tools)
    shutil.copytree(Path(__file__).with_name("rig"), tools, dirs_exist_ok=True)
    (folder / "rig.img").unlink(missing_ok=True)
    run("mkfs.ext4", "-q", "-d", tools, folder / "rig.img", "64M")


def write_card(image, card):
    run("cp", "--sparse=always", image, card)
    os.truncate(card, CARD_BYTES)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def _pc(folder):
    credentials = [
        f"type=11,value=io.systemd.credential.binary:{name}={base64.b64encode(unit.encode()).decode()}"
        for name, unit in _RIG_UNITS.items()
    ]
    return [
        *("qemu-system-x86_64", "-machine", "q35,i8042=off", "-cpu", "Nehalem"),
        # Its time follows its instructions, a thousand million a second, so that a busy host
        # makes it no slower as it sees things.
        *("-icount", "shift=0"),
        *("-drive", "if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE_4M.fd"),
        *("-drive", f"if=none,id=rig,format=raw,readonly=on,file={folder}/rig.img"),
        *("-device", "virtio-blk-pci,drive=rig,addr=8", "-serial", f"file:{folder}/sent"),
        *("-device", "virtio-vga,xres=1024,yres=600"),
        *(part for credential in credentials for part in ("-smbios", credential)),
    ]


def _arm(folder):
    return [
        *("qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a72"),
        *("-bios", "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd"),
        *("-device", "virtio-gpu-pci,xres=1024,yres=600"),
    ]


class Machine:
    """`ports` maps the guest's to this machine's loopback. With `state`, it goes on from there."""

    def __init__(self, folder, card, architecture="amd64", state=None):
        self.folder = folder
        self.ports = {port: _free_port() for port in (8300, 8301, 8302)}
        forwards = [f"hostfwd=tcp:127.0.0.1:{ours}-:{its}" for its, ours in self.ports.items()]
        program, *board = (_pc if architecture == "amd64" else _arm)(folder)
        (folder / "qmp").unlink(missing_ok=True)
        self.process = subprocess.Popen(
            [
                *(program, "-nodefaults", "-display", "none", "-m", "1536", "-smp", "1"),
                *("-accel", "tcg", "-serial", f"file:{folder}/serial.log", *board),
                *("-drive", f"if=none,id=card,format=raw,file={card}"),
                *("-device", "virtio-blk-pci,drive=card,addr=7,bootindex=0"),
                *("-netdev", ",".join(["user,id=net,restrict=on", *forwards])),
                *("-device", "virtio-net-pci,netdev=net,addr=9,romfile="),
                *("-device", "qemu-xhci", "-device", "usb-kbd,id=keyboard"),
                *("-qmp", f"unix:{folder}/qmp,server=on,wait=off"),
                *(("-incoming", f"exec:cat {state}") if state else ()),
            ]
        )
        self._link = socket.socket(socket.AF_UNIX)
        wait_until(lambda: self._link.connect_ex(f"{folder}/qmp") == 0, 120)
        self._answers = self._link.makefile()
        self.qmp("qmp_capabilities")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut_power()

    def cut_power(self):
        self.process.kill()
        self.process.wait()
        self._answers.close()
        self._link.close()

    def qmp(self, command, **arguments):
        self._link.sendall(json.dumps({"execute": command, "arguments": arguments}).encode())
        for answer in map(json.loads, self._answers):
            assert "error" not in answer, answer
            if "return" in answer:
                return answer["return"]
        raise ConnectionError("QEMU has ended.")

    def press(self, *keys):
        self.qmp("send-key", keys=[{"type": "qcode", "data": key} for key in keys])

    def screenshot(self, name):
        path = self.folder / f"{name}.png"
        self.qmp("screendump", filename=str(path), format="png")
        return path

    def codes(self, name):
        """What a camera reads in the QR codes on the screen."""
        command = ["zbarimg", "--quiet", "--raw", "--nodbus", self.screenshot(name)]
        return sorted(subprocess.run(command, capture_output=True, text=True).stdout.split())

    def plug_in(self, drive):
        name = f"drive{time.monotonic_ns()}"
        file = {"driver": "file", "filename": str(drive), "locking": "off"}
        self.qmp("blockdev-add", driver="raw", file=file, **{"node-name": name})
        self.qmp("device_add", driver="usb-storage", drive=name, id="drive", removable=True)

    def pull_out(self):
        self.qmp("device_del", id="drive")

    def in_the_room(self, script):
        """Run a script where the tablet is, and return what it prints."""
        with socket.create_connection(("127.0.0.1", self.ports[8302]), 300) as link:
            link.sendall(script.encode() + b"\0")
            printed = b"".join(iter(lambda: link.recv(2**16), b""))
        if not printed.endswith(b"\0"):
            raise ConnectionError("The rig does not answer.")
        return printed[:-1].decode(errors="replace")

    def last_sample_sent(self):
        """Or 0. A line may be cut short at either end of the file."""
        lines = (self.folder / "sent").read_text().split("\n")[1:-1]
        return int(lines[-1]) if lines else 0

    def go_on(self):
        """After `save`; or from the state that it was given, once that is loaded."""
        while self.qmp("query-status")["status"] == "inmigrate":
            time.sleep(0.1)
        self.qmp("cont")

    def save(self, state):
        """Stop, and write all that is in memory to a file."""
        self.qmp("stop")
        self.qmp("migrate-set-parameters", **{"max-bandwidth": 2**32})
        self.qmp("migrate", uri=f"exec:cat >{state}")
        while (status := self.qmp("query-migrate")["status"]) != "completed":
            assert status != "failed"
            time.sleep(0.5)


def copy_from_card(card, path, folder):
    """As the next boot would find it: after the file system's journal has been replayed."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    partition = f"{card}?offset={ROOT_OFFSET}"
    subprocess.run(["e2fsck", "-y", "-E", "journal_only", partition], capture_output=True)
    run("debugfs", "-R", f"rdump {path} {folder}", partition)
