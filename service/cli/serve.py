"""`cit serve`: the appliance."""

import signal

import click

from service.cli.options import with_home
from service.cli.output import say
from service.settings.home import Home


@click.command("serve")
@click.option("--host", metavar="ADDRESS", help="Listen here. Any but loopback is served over TLS.")
@click.option("--port", type=click.IntRange(0, 65535), help="Listen on this port.")
@with_home
def command(home: Home, host: str | None, port: int | None) -> None:
    """Hold the screen, serve the examiner's console, and publish status."""
    from service.console.memory import share_one_heap
    from service.console.network import listen
    from service.console.server import ConsoleServer
    from service.station import Station

    settings = home.config.console
    share_one_heap()
    with (
        Station(home) as station,
        listen(host or settings.host, settings.port if port is None else port) as listener,
    ):
        server = ConsoleServer(station, listener)
        # Left to its default, the signal would end the process before the journal is closed.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, server.handle_exit)
        say("\n".join(server.directions()))
        server.run()
