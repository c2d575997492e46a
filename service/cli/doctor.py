"""`cit doctor`."""

from dataclasses import asdict

import click

from device.connections import Connection
from service.cli.options import json_option, with_home
from service.cli.output import print_json, print_table, printable, say
from service.ground.errors import StationError
from service.session.readiness import Check
from service.settings.home import Home
from service.upkeep.doctor import diagnose


@click.command()
@click.option("--buttons", is_flag=True, help="Also ask for a press, and name the button.")
@json_option
@with_home
def command(home: Home, buttons: bool, as_json: bool) -> None:
    """Check the headset, screen, buttons, disk and broker, and say what to put right."""
    found = diagnose(home, buttons=buttons, say=say)
    if as_json:
        print_json({"ok": not found.failures, **asdict(found)})
    else:
        _print_connections("Serial ports", found.serial_ports, "none")
        _print_connections(
            "Paired Bluetooth devices", found.bluetooth_devices, found.bluetooth_problem or "none"
        )
        click.echo()
        print_table(
            ("Check", "Result", "Detail"),
            ((c.name, _verdict(c), f"{c.detail} {c.remedy}".strip()) for c in found.checks),
        )
    if found.failures:
        raise StationError(f"Failed: {', '.join(found.failures)}. The report gives each remedy.")


def _verdict(check: Check) -> str:
    return "ok" if check.ok else "FAILED" if check.blocking else "warning"


def _print_connections(heading: str, connections: list[Connection], otherwise: str) -> None:
    click.echo(f"{heading}:")
    lines = [f"{found.address}  {found.description}".strip() for found in connections]
    for line in lines or [otherwise]:
        click.echo(printable(f"  {line}"))
