"""`cit monitor`: a live table of the stations on a broker."""

import contextlib
import time
from collections import Counter
from collections.abc import Sequence

import click
from rich.console import Group
from rich.live import Live
from rich.text import Text

from service.cli.options import json_option, with_home
from service.cli.output import console, make_table, print_json, printable
from service.ground.errors import InputError
from service.settings.home import Home
from service.status.fleet import Fleet, Sighting
from service.status.settings import parse_broker

_HEADINGS = ("Station", "State", "Done", "Signal", "Rejected", "Battery", "Disk", "°C", "Heard")
_STYLES = {"stale": "yellow", "offline": "dim", "online": ""}
_AT_REST = ("locked", "idle", "finished", "stopped")
_REDRAW_S = 1.0


@click.command()
@click.option("--broker", metavar="HOST:PORT", help="Watch this broker, not the configured one.")
@click.option("--once", is_flag=True, help="Print the table once and exit, as --json does.")
@json_option
@with_home
def command(home: Home, broker: str | None, once: bool, as_json: bool) -> None:
    """Watch stations over MQTT. Ctrl-C ends it."""
    settings = parse_broker(broker, home.config.mqtt) if broker is not None else home.config.mqtt
    if settings is None:
        raise InputError(
            "No broker is configured. Give --broker HOST:PORT, or add [mqtt] to station.toml."
        )
    with Fleet(settings, home.folder) as fleet:
        if as_json:
            stations = [_as_json(sighting) for sighting in fleet.sightings()]
            print_json({"broker": fleet.broker.name, "stations": stations})
        elif once:
            console().print(_view(fleet))
        else:
            with contextlib.suppress(KeyboardInterrupt):
                _watch(fleet)


def _watch(fleet: Fleet) -> None:
    terminal = console()
    if terminal.is_terminal:
        with Live(console=terminal, auto_refresh=False) as live:
            while True:
                live.update(_view(fleet, most=max(1, terminal.height - 5)), refresh=True)
                time.sleep(_REDRAW_S)
    # Into a pipe or a log, the table is printed again whenever it says something new.
    printed = None
    while True:
        news = fleet.broker.problem, [(_cells(s)[:-1], s.problem) for s in fleet.sightings()]
        if news != printed:
            terminal.print(_view(fleet), "")
            printed = news
        time.sleep(_REDRAW_S)


def _view(fleet: Fleet, most: int | None = None) -> Group:
    sightings = fleet.sightings()
    shown = sorted(sightings, key=_calm)[:most]
    table = make_table(_HEADINGS, map(_cells, shown))
    for row, sighting in zip(table.rows, shown, strict=True):
        row.style = _STYLES[sighting.condition]
    lines = [Text(_summary(sightings, fleet.broker.name, len(shown)), style="bold")]
    if fleet.broker.problem:
        lines.append(Text(printable(fleet.broker.problem), style="red"))
    problems = [Text(_one_line(f"{s.station}: {s.problem}")) for s in shown if s.problem]
    return Group(*lines, table, *problems) if shown else Group(*lines)


def _calm(sighting: Sighting) -> int:
    """Orders the table: stations that need someone, then the working ones, then those off."""
    status = sighting.status
    if sighting.condition == "offline":
        return 2 if status is None or status.state in _AT_REST else 0
    troubled = status is None or status.state == "failed" or status.link == "lost"
    return 0 if troubled or sighting.condition == "stale" else 1


def _summary(sightings: Sequence[Sighting], broker: str, shown: int) -> str:
    if not sightings:
        return f"No station has reported to {broker}."
    counts = Counter(sighting.condition for sighting in sightings)
    summary = f"{broker}: " + ", ".join(f"{counts[c]} {c}" for c in ("online", "stale", "offline"))
    return summary if shown == len(sightings) else f"{summary} ({shown} shown; --once lists all)"


def _cells(sighting: Sighting) -> list[str]:
    name, heard = _one_line(sighting.station), _duration(sighting.age_s)
    status = sighting.status
    if status is None or "state" not in status.model_fields_set:
        return [name, sighting.condition, *[""] * (len(_HEADINGS) - 3), heard]
    online = sighting.condition == "online"
    return [
        name,
        status.state if online else f"{sighting.condition} ({status.state})",
        _percent(status.progress),
        "link lost" if status.link == "lost" else _percent(status.signal_quality),
        _percent(status.rejection_rate),
        _percent(status.battery),
        "" if status.disk_free_mb is None else f"{status.disk_free_mb / 1000:.1f} GB",
        "" if status.temperature_c is None else f"{status.temperature_c:.0f}",
        heard,
    ]


def _as_json(sighting: Sighting) -> dict[str, object]:
    status, age_s = sighting.status, sighting.age_s
    return {
        "station": sighting.station,
        "condition": sighting.condition,
        "age_s": None if age_s is None else round(age_s, 1),
        "status": status and status.model_dump(mode="json", exclude_unset=True),
        "problem": sighting.problem,
    }


def _one_line(text: str) -> str:
    return printable(" ".join(text.split())[:120])


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    for unit, size_s in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds // size_s:.0f} {unit}"
    return f"{seconds:.0f} s"
