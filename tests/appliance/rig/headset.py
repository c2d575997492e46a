"""A Unicorn behind the second Bluetooth adapter. It tells the host of each sample that it sends."""

import contextlib
import os
import random
import select
import threading
import time

from jeepney import DBusAddress, HeaderFields, MessageType, new_method_call, new_method_return
from jeepney.io.blocking import open_dbus_connection

NAME = "UN-2024.04.49"
# Not the usual one, so that the station has to ask.
CHANNEL = 5
SERIAL_PORT = "00001101-0000-1000-8000-00805f9b34fb"
RATE_HZ, BURST_S = 250, 0.1
NOISE = [
    b"".join((round(random.gauss(0, 150)) & 0xFFFFFF).to_bytes(3) for _ in range(8))
    for _ in range(5003)
]


def stream(link):
    os.set_blocking(link, True)
    told = os.open("/dev/ttyS1", os.O_WRONLY | os.O_NOCTTY)
    with contextlib.suppress(OSError):
        os.read(link, 3)
        os.write(link, bytes(3))
        sent = int(time.monotonic() * RATE_HZ)
        while not select.select([link], [], [], BURST_S)[0]:
            numbers = range(sent, sent := int(time.monotonic() * RATE_HZ))
            packets = (
                b"\xc0\x00\x0c"
                + NOISE[n % len(NOISE)]
                + bytes(12)
                + n.to_bytes(4, "little")
                + b"\r\n"
                for n in numbers
            )
            os.write(link, b"".join(packets))
            os.write(told, b"%d\n" % (sent - 1))
    os.close(link)
    os.close(told)


def call(path, method, signature, *arguments):
    interface, _, member = method.rpartition(".")
    message = new_method_call(
        DBusAddress(path, "org.bluez", interface), member, signature, arguments
    )
    while bus.send_and_get_reply(message).header.message_type is MessageType.error:
        time.sleep(2)


bus = None
while bus is None:
    with contextlib.suppress(OSError):
        bus = open_dbus_connection("SYSTEM", enable_fds=True, auth_timeout=60)
    time.sleep(1)
call("/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", "/agent", "NoInputNoOutput")
call("/org/bluez", "org.bluez.AgentManager1.RequestDefaultAgent", "o", "/agent")
for name, value in {
    "Powered": ("b", True),
    "Alias": ("s", NAME),
    "Pairable": ("b", True),
    "DiscoverableTimeout": ("u", 0),
    "Discoverable": ("b", True),
}.items():
    setting = "org.bluez.Adapter1", name, value
    call("/org/bluez/hci1", "org.freedesktop.DBus.Properties.Set", "ssv", *setting)
options = {"Role": ("s", "server"), "Channel": ("q", CHANNEL), "RequireAuthentication": ("b", True)}
call(
    "/org/bluez",
    "org.bluez.ProfileManager1.RegisterProfile",
    "osa{sv}",
    "/port",
    SERIAL_PORT,
    options,
)
while True:
    message = bus.receive()
    if message.header.message_type is MessageType.method_call:
        bus.send(new_method_return(message))
        if message.header.fields[HeaderFields.member] == "NewConnection":
            threading.Thread(target=stream, args=[message.body[1].to_raw_fd()]).start()
