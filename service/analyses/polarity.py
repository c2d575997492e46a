"""Signs that a recording was saved upside down. The probe is never looked at."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from analysis.channels import find_channel, site
from analysis.epochs import Evidence
from analysis.recording import Recording
from analysis.settings import AnalysisSettings
from service.analyses.provenance import Polarity

_FRONT_ROWS = ("fp", "af", "f")
_BACK_ROWS = ("p", "po", "cp", "o")
_LEAST_BLINK_UV = 40.0
_FEWEST_BLINKS = 5
_FEWEST_TARGETS = 10
_P300_S = (0.3, 0.6)
_CLEARLY_T = 3.0


def check_polarity(
    recording: Recording, settings: AnalysisSettings, scale: float
) -> tuple[Polarity, list[str]]:
    """Return what the blinks and the targets show, with a warning if they are upside down."""
    up, down = count_blinks(recording)
    lean = _target_t(recording, settings)
    signs = []
    if down >= max(_FEWEST_BLINKS, 4 * up) and lean < _CLEARLY_T:
        signs.append(f"{down} of {up + down} blinks are more negative at the front of the head")
    blinks_up = up >= max(_FEWEST_BLINKS, 4 * down)
    if lean <= -_CLEARLY_T and not blinks_up:
        signs.append(f"the targets' response at {settings.channel} is negative")
    if not signs:
        return "upright" if blinks_up or lean >= _CLEARLY_T else "unchecked", []
    return "inverted", [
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
    size_uv = np.maximum(np.abs(front_uv), np.abs(back_uv))
    least_uv = max(_LEAST_BLINK_UV, 5 * float(np.median(size_uv)))
    # The filter gives each blink two lobes of the other sign, so only the largest wave counts.
    peaks, _ = signal.find_peaks(size_uv, height=(least_uv, 1000), distance=0.8 * rate_hz)
    widths_s = signal.peak_widths(size_uv, peaks)[0] / rate_hz
    peaks = peaks[(widths_s > 0.06) & (widths_s < 0.35)]
    front_uv, back_uv = front_uv[peaks], back_uv[peaks]
    leans_uv = front_uv - back_uv
    blinks = np.abs(front_uv) > 1.5 * np.abs(back_uv)
    # With the reference on the nose, a blink is in every channel, and larger than any P300.
    share = front_uv / np.where(back_uv == 0, np.inf, back_uv)
    blinks |= (np.abs(back_uv) > 2 * _LEAST_BLINK_UV) & (share > 0.5) & (share < 0.9)
    middle = _nearest(channels, ("c",))
    if middle is not None and _nearest(channels, ("fp", "af")) is None:
        # A blink that is seen at Fz reaches Cz too, and a loose electrode does not.
        middle_uv = _smooth(recording.data_uv[middle], rate_hz)[peaks]
        blinks &= (middle_uv - back_uv) * leans_uv > 0.15 * leans_uv**2
    return int(np.sum(leans_uv[blinks] > 0)), int(np.sum(leans_uv[blinks] < 0))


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
