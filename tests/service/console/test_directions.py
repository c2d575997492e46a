"""What the screen of a locked station says of the way in."""

from unittest.mock import MagicMock

from service.console import network
from service.console.server import ConsoleServer
from service.settings.home import Home


def test_no_code_is_shown_until_there_is_an_address_for_it_to_lead_to(tmp_path, monkeypatch):
    station, listener = MagicMock(home=Home(tmp_path), vault=None), MagicMock()
    station.wifi.hotspot = None
    listener.getsockname.return_value = "0.0.0.0", 8300
    server = ConsoleServer(station, listener)

    def shown_with(addresses):
        monkeypatch.setattr(network, "_interface_addresses", lambda: addresses)
        server._show_directions()
        return station.show.call_args.args[0]

    slide = shown_with([])
    assert slide.text.startswith("Waiting for a network") and not slide.codes
    [(_, address)] = shown_with(["192.0.2.7"]).codes
    assert address == f"https://192.0.2.7:8300/sign-in?code={server.access.first_use_code}"
