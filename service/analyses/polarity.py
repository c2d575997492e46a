"""Signs that a recording was saved upside down. The probe is never looked at."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from analysis.channels import find_channel, site
from analysis.epochs import Evidence
from analysis.recording import Recording
from analysis.settings import AnalysisSettings

_FRONT_ROWS = ("fp", "af", "f")
_BACK_ROWS = ("p", "po", "cp", "o")
_LEAST_BLINK_UV = 40.0
_FEWEST_BLINKS = 5
_FEWEST_TARGETS = 10
_P300_S = (0.3, 0.6)
_CLEARLY_T = 3.0


def polarity_warnings(recording: Recording, settings: AnalysisSettings, scale: float) -> list[str]:
    up, down = count_blinks(recording)
    lean = _target_t(recording, settings)
    signs = []
    if down >= max(_FEWEST_BLINKS, 4 * up) and lean < _CLEARLY_T:
        signs.append(f"{down} of {up + down} blinks point downwards at the forehead")
    if lean <= -_CLEARLY_T and up < max(_FEWEST_BLINKS, 4 * down):
        signs.append(f"the targets' response at {settings.channel} is negative")
    if not signs:
        return []
    return [
        f"The polarity looks inverted: {', and '.join(signs)}. Recognition would then be missed. "
        f"If the recording was saved or wired the other way round, repeat with --scale {-scale:g}."
    ]


def count_blinks(recording: Recording) -> tuple[int, int]:
    """Count blink-shaped waves that point up and down, at the front of the head against the back.

    The difference is the same under any reference.
    """
    channels, rate_hz = recording.montage.channels, recording.montage.rate_hz
    front, back = (_nearest(channels, rows) for rows in (_FRONT_ROWS, _BACK_ROWS))
    if front is None or back is None or recording.data_uv.shape[1] < 10 * rate_hz:
        return 0, 0
    front_uv, back_uv = (_smooth(recording.data_uv[row], rate_hz) for row in (front, back))
    wave_uv = front_uv - back_uv
    least_uv = max(_LEAST_BLINK_UV, 6 * float(np.median(np.abs(wave_uv))))
    # The filter gives each blink two lobes of the other sign, so only the largest wave counts.
    peaks, _ = signal.find_peaks(np.abs(wave_uv), height=(least_uv, 1000), distance=0.8 * rate_hz)
    widths_s = signal.peak_widths(np.abs(wave_uv), peaks)[0] / rate_hz
    frontal = np.abs(front_uv[peaks]) > 1.5 * np.abs(back_uv[peaks])
    blinks_uv = wave_uv[peaks[frontal & (widths_s > 0.06) & (widths_s < 0.35)]]
    return int(np.sum(blinks_uv > 0)), int(np.sum(blinks_uv < 0))


def _nearest(channels: tuple[str, ...], rows: tuple[str, ...]) -> int | None:
    """The channel nearest the midline, in the first of these rows of electrodes that has one."""
    places = {n: place for n, name in enumerate(channels) if (place := site(name))}
    fitting = [n for n, place in places.items() if place[0] in rows]
    return min(fitting, key=lambda n: (rows.index(places[n][0]), places[n][1]), default=None)


def _smooth(raw_uv: NDArray[np.float32], rate_hz: float) -> NDArray[np.float64]:
    band = signal.butter(2, (0.3, 8), "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(band, raw_uv.astype(np.float64)))


def _target_t(recording: Recording, settings: AnalysisSettings) -> float:
    """Welch's t for the targets' P300 against the irrelevants'; 0 where it cannot tell."""
    row = find_channel(recording.montage.channels, settings.channel)
    place = None if row is None else site(recording.montage.channels[row])
    # Far from the top of the head, as on a Muse, a true P300 may be negative.
    central = place is not None and place[0] in ("c", "cp", "p") and place[1] <= 4
    if not central or not any(item.role == "target" for item in recording.items):
        return 0.0
    evidence = Evidence(recording, settings)
    epochs = evidence.epochs(settings.amplitude.band, [settings.channel], _P300_S)
    means_uv = epochs.data_uv[:, 0].mean(axis=1, dtype=np.float64)
    targets, others = (means_uv[epochs.of(evidence.items(r))] for r in ("target", "irrelevant"))
    if min(len(targets), len(others)) < _FEWEST_TARGETS:
        return 0.0
    error = np.sqrt(targets.var(ddof=1) / len(targets) + others.var(ddof=1) / len(others))
    return float((targets.mean() - others.mean()) / error) if error else 0.0
