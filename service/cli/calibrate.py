"""`cit calibrate`."""

from pathlib import Path
from typing import Any

import click

from device import light
from service.cli.options import json_option, with_home
from service.cli.output import print_json, printable, say
from service.settings.home import Home
from service.upkeep.calibration import calibrate


@click.command()
@click.argument("recording", required=False, type=click.Path(path_type=Path))
@click.option("--channel", help="The sensor's channel, by name or number.  [default: the first]")
@click.option("--marker", help="In a recording, the flashes' marker.  [default: the commonest]")
@click.option(
    "--flashes",
    type=click.IntRange(light.LEAST_FLASHES, 1000),
    default=60,
    show_default=True,
    help="How many to show, live.",
)
@click.option(
    "--save/--no-save",
    default=None,
    help="Store the lag for this screen and headset.  [default: live yes, from a recording no]",
)
@json_option
@with_home
def command(
    home: Home, recording: Path | None, save: bool | None, as_json: bool, **options: Any
) -> None:
    """Measure the lag from screen to EEG, live or from a RECORDING.

    Tape a light sensor to the middle of the screen and wire it to a headset channel.
    """
    save = recording is None if save is None else save
    made = calibrate(home, recording, save=save, say=say, **options)
    lag, found, (low_ms, high_ms) = made.lag, made.flashes, made.spread_ms
    if as_json:
        print_json(
            {
                "lag_ms": lag.lag_ms,
                "jitter_ms": lag.jitter_ms,
                "percentiles_ms": {"5": low_ms, "95": high_ms},
                "flashes": {"shown": found.shown, "seen": len(found.lags_ms)},
                "channel": made.channel,
                "stored_for": made.stored_for,
                "warnings": made.warnings,
            }
        )
    else:
        lines = (
            f"Lag      {lag.lag_ms:.1f} ms",
            f"Jitter   {lag.jitter_ms:.1f} ms; nine in ten lie in {low_ms:.0f} to {high_ms:.0f} ms",
            f"Flashes  {len(found.lags_ms)} of {found.shown} seen on channel {made.channel}",
            f"Stored   {f'for {made.stored_for}' if made.stored_for else 'no'}",
        )
        click.echo(printable("\n".join(lines)))
    for warning in made.warnings:
        say(f"Warning: {warning}")
