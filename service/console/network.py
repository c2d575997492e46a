"""Where the console listens, and under which names it may be reached."""

import fcntl
import ipaddress
import socket
import struct

from service.ground.errors import StationError
from service.settings.console import ConsoleSettings

_SIOCGIFADDR = 0x8915


def listen(host: str, port: int) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise StationError(
            f"The console cannot listen on {host} port {port}: {cause.partition(' (')[0]}. "
            "Stop the program that uses the port, or choose another --host or --port."
        ) from error


def own_names(settings: ConsoleSettings) -> frozenset[str]:
    """The host names that a browser may use. Any other may be a stranger's, rebound to us."""
    machine = socket.gethostname()
    names = ("localhost", machine, f"{machine}.local", settings.host, *settings.names)
    return frozenset(name.lower() for name in names)


def console_urls(host: str, port: int, *, secure: bool) -> list[str]:
    """What an examiner can type into a browser just now, to reach a listening address."""
    if not ipaddress.ip_address(host).is_unspecified:
        hosts = [f"[{host}]" if ":" in host else host]
    else:
        addresses = [] if ":" in host else _interface_addresses()
        hosts = addresses or [f"{socket.gethostname()}.local"]
    return [f"{'https' if secure else 'http'}://{host}:{port}/" for host in hosts]


def is_cut_off(host: str) -> bool:
    """Whether it listens on every IPv4 network, and is in none."""
    return host == "0.0.0.0" and not _interface_addresses()


def _interface_addresses() -> list[str]:
    # Asked of the interfaces, since a station that is its own access point has no route or DNS.
    try:
        interfaces = socket.if_nameindex()
    except OSError:
        return []
    addresses = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for _, name in interfaces:
            try:
                reply = fcntl.ioctl(handle, _SIOCGIFADDR, struct.pack("256s", name.encode()))
            except OSError:  # The interface has no IPv4 address.
                continue
            address = ipaddress.ip_address(reply[20:24])
            if not address.is_loopback:
                addresses.append(str(address))
    return addresses
