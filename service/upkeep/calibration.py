"""Measures the lag from screen to EEG with a light sensor."""

import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.channels import find_channel
from device import light
from device.clock import SampleClock
from device.headset import Headset, HeadsetInfo
from device.profiles import make_headset
from display.screen import Finished, Look, Onset, Press, Screen, ScreenInfo, Slide
from display.window import WindowScreen
from service.ground.errors import InputError, StationError
from service.session.lag import Lag, lag_of, pairing, store_lag, stored_lags
from service.settings.home import Home
from service.vault import station_lock

LIT_S = 0.2
# Dark times vary, so that the flashes meet samples, bursts and mains hum at every phase.
DARK_S = 0.6, 0.9
SETTLE_S = 2.0


@dataclass(frozen=True)
class Calibration:
    """`stored_for` names the screen and headset for which the lag was stored, if it was."""

    lag: Lag
    flashes: light.Flashes
    channel: str
    stored_for: str | None
    warnings: list[str]

    @property
    def spread_ms(self) -> list[float]:
        """Nine flashes in ten lie between these."""
        return list(map(float, np.percentile(self.flashes.lags_ms, [5, 95]).round(1)))


def calibrate(
    home: Home,
    recording: Path | None = None,
    *,
    channel: str | None = None,
    marker: str | None = None,
    flashes: int = 60,
    save: bool = True,
    say: Callable[[str], None] = lambda _: None,
    lent: Screen | None = None,
) -> Calibration:
    """Measure live, or from a `recording`. A running station must have `lent` its screen."""
    if save:
        # A damaged file is reported before the measurement, not after it.
        stored_lags(home.folder)
    if recording:
        name, found = _from_recording(recording, channel, marker)
        parts = _configured_parts(home) if save else None
    else:
        name, found, parts = _live(home, channel, flashes, say, lent)
    lag = lag_of(found)
    warnings = [lag.warning] if lag.warning else []
    if parts and parts[0].problem:
        warnings.append(f"The screen's timing is unverified. {parts[0].problem}")
    stored_for = None
    if save and parts:
        store_lag(home.folder, *parts, lag)
        stored_for = pairing(*parts)
    return Calibration(lag, found, name, stored_for, warnings)


def _from_recording(
    path: Path, channel: str | None, marker: str | None
) -> tuple[str, light.Flashes]:
    from service.recordings import read_recording

    source = read_recording(path)
    row = _sensor_row(source.channels, channel)
    labels = Counter(found.label for found in source.markers if found.stimulus or marker)
    if not labels:
        raise InputError(f"{path.name} has no markers. Record one at the onset of each flash.")
    label = marker or labels.most_common(1)[0][0]
    if label not in labels:
        known = ", ".join(f'"{name}"' for name, _ in labels.most_common(20))
        raise InputError(f'{path.name} has no marker "{label}". Choose from: {known}.')
    onsets = [found.position for found in source.markers if found.label == label]
    flashes = light.find_flashes(source.data_uv[row], source.rate_hz, onsets, source.breaks)
    if not flashes.enough:
        raise InputError(
            f"{_too_few(flashes, source.channels[row])} Name the light sensor's channel with "
            "--channel, and the marker of its flashes with --marker."
        )
    return source.channels[row], flashes


def _configured_parts(home: Home) -> tuple[ScreenInfo, HeadsetInfo]:
    headset = _real_headset(home)
    with station_lock(home.folder), closing(WindowScreen(home.config.screen)) as screen:
        return screen.open(), headset.info


def _live(
    home: Home, channel: str | None, count: int, say: Callable[[str], None], lent: Screen | None
) -> tuple[str, light.Flashes, tuple[ScreenInfo, HeadsetInfo]]:
    headset = _real_headset(home)
    info = headset.info
    row = _sensor_row(info.channels, channel)
    screen = lent or WindowScreen(home.config.screen)
    with nullcontext() if lent else station_lock(home.folder), closing(headset), closing(screen):
        headset.open()
        screen_info = screen.open()
        say(f"Showing {count} flashes, about one a second. Escape stops.")
        onsets_s = _flash(screen, count)
        samples = headset.read()
    clock = SampleClock(info)
    clock.add(samples.counter, samples.arrival_s)
    if onsets_s and clock.covered_s < onsets_s[-1]:
        raise StationError(
            f"The {info.name} fell silent during the flashes. Check its battery and its "
            "distance, and measure again."
        )
    onsets = [
        sample + (onset_s - taken_s) * info.rate_hz
        for onset_s in onsets_s
        if (sample := clock.row_at(onset_s)) is not None
        and (taken_s := clock.time_of(sample)) is not None
    ]
    seen = light.find_flashes(samples.data_uv[row], info.rate_hz, onsets, clock.breaks())
    flashes = light.Flashes(seen.lags_ms, count)
    if not flashes.enough:
        raise StationError(
            f"{_too_few(flashes, info.channels[row])} Tape the sensor to the middle of the "
            f"screen, shade it, and name its channel{'' if lent else ' with --channel'}."
        )
    return info.channels[row], flashes, (screen_info, info)


def _flash(screen: Screen, count: int) -> list[float]:
    """Return the onsets of the flashes, without those on a late frame, as in a session."""
    slides = [Slide(duration_s=SETTLE_S)]
    for _ in range(count):
        slides += [Slide(duration_s=LIT_S, patch=True), Slide(duration_s=random.uniform(*DARK_S))]
    screen.prepare(Look(), {})
    screen.play([*slides, Slide(duration_s=SETTLE_S)])
    onsets_s = []
    while True:
        for event in screen.poll():
            match event:
                case Onset() if event.slide < len(slides) and slides[event.slide].patch:
                    if not event.late_s:
                        onsets_s.append(event.time_s)
                case Press(key="escape"):
                    raise StationError("The measurement was stopped, and nothing was stored.")
                case Finished():
                    return onsets_s
        time.sleep(0.02)


def _real_headset(home: Home) -> Headset:
    settings = home.config.headset
    if settings.profile not in ("simulated", "replay"):
        headset = make_headset(settings)
        if not headset.info.simulated:
            return headset
    raise InputError("A simulated headset has no lag. Choose a real headset first.")


def _sensor_row(channels: Sequence[str], name: str | None) -> int:
    numbers = [str(number) for number in range(1, len(channels) + 1)]
    row = find_channel(channels, name) if name else 0
    if row is None and name in numbers:
        row = numbers.index(name)
    if row is None:
        raise InputError(f'There is no channel "{name}". Choose from: {", ".join(channels)}.')
    return row


def _too_few(flashes: light.Flashes, channel: str) -> str:
    return (
        f"Channel {channel} shows {len(flashes.lags_ms)} of {flashes.shown} flashes; at least "
        f"half, and {light.LEAST_FLASHES}, are needed."
    )
