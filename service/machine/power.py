"""Restarting and switching off, through logind."""

from service.machine.bus import Service


def shut_down(*, restart: bool) -> None:
    """Returns once it is granted. The station is then stopped like any other service."""
    with Service("org.freedesktop.login1", "power service") as logind:
        method = "Reboot" if restart else "PowerOff"
        logind.call(
            "/org/freedesktop/login1", f"org.freedesktop.login1.Manager.{method}", "b", False
        )
