"""Units, and whether a recording's values are of the size that EEG has."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from analysis.channels import lay_out
from analysis.recording import Montage
from analysis.settings import AnalysisSettings
from service.files.text import keyword
from service.recordings.source import Source

# `keyword` turns the micro sign into the Greek letter; "âμv" is UTF-8 read as Latin-1.
_MICROVOLTS = {
    **dict.fromkeys(("", "na", "unknown", "uv", "μv", "âμv", "microv", "microvolt"), 1.0),
    **dict.fromkeys(("mv", "millivolt"), 1e3),
    **dict.fromkeys(("v", "volt"), 1e6),
    **dict.fromkeys(("nv", "nanovolt"), 1e-3),
}
_TYPICAL_UV = 15.0
_LEAST_UV = 0.1
_MOST_UV = 1000.0
_MOST_SECONDS = 300
_FACTORS = {1: "a thousand", 2: "a million", 3: "a billion"}


def microvolts_per(unit: str) -> float | None:
    """Return None for a unit that is no voltage. With none stated, microvolts are the custom."""
    return None if "%" in unit else _MICROVOLTS.get(keyword(unit).replace("volts", "volt"))


def unit_problem(source: Source) -> str | None:
    """Say why the values cannot be EEG in microvolts, if they cannot."""
    scalp = lay_out(Montage(source.channels, source.rate_hz), AnalysisSettings()).eeg
    rows = [row for row in scalp if source.channels[row] not in source.auxiliary]
    seconds = _seconds(source, rows)
    if seconds is None:
        return None
    varying = np.mean(seconds == np.median(seconds, axis=2, keepdims=True), axis=2) < 0.9
    stuck = [source.channels[row] for row, v in zip(rows, varying, strict=True) if v.mean() < 0.1]
    if len(stuck) == len(rows):
        return (
            f"{source.name}: every EEG channel is flat or railed. "
            "Check the electrodes and the amplifier, and record again."
        )
    spread_uv = float(np.median(seconds.std(axis=2)[varying]))
    # Means over a tenth of a second cancel mains hum, and their differences cancel drift.
    tenths = seconds.reshape(*seconds.shape[:2], 10, -1).mean(axis=3)
    slow_uv = float(np.median(np.diff(tenths).std(axis=2)[varying]))
    if spread_uv >= _LEAST_UV and slow_uv <= _MOST_UV:
        return None
    size_uv = spread_uv if spread_uv < _LEAST_UV else slow_uv
    thousands = round(math.log10(size_uv / _TYPICAL_UV) / 3)
    factor = _FACTORS.get(abs(thousands), f"1e{3 * abs(thousands)}")
    scale = re.sub(r"\.?0*e\+?(-?)0*(?=\d)", r"e\1", f"{source.scale * 1e3**-thousands:.5e}")
    also = f" Flat or railed throughout: {', '.join(stuck)}." if stuck else ""
    return (
        f"{source.name}: the units look wrong. The signal varies by {size_uv:.2g} µV, "
        f"about {factor} times too {'large' if thousands > 0 else 'small'} for EEG. If it was "
        f"saved in the wrong unit, rescale it with --scale {scale}.{also}"
    )


def observed_rail(data_uv: NDArray[np.float32]) -> float | None:
    """Return the amplifier's limit if the data show it, by resting on their largest value."""
    peaks_uv = np.maximum(data_uv.max(axis=1), -data_uv.min(axis=1))
    row = data_uv[peaks_uv.argmax()]
    at_peak = np.abs(row) == peaks_uv.max()
    rests = np.count_nonzero(at_peak[2:] & at_peak[1:-1] & at_peak[:-2]) > 0
    # No amplifier's range is this small; a coarse converter repeats its values anyway.
    return float(peaks_uv.max()) if rests and peaks_uv.max() >= 400 else None


def _seconds(source: Source, rows: list[int]) -> NDArray[np.float64] | None:
    """Sample the time of the stimuli: shape (rows, seconds, samples). Outside it, caps come off."""
    length = 10 * max(round(source.rate_hz / 10), 1)
    last = source.samples - length
    shown = [int(m.position) for m in source.markers if m.stimulus and 0 <= m.position <= last]
    if not rows or last < 0:
        return None
    starts = shown if len(shown) >= 10 else range(0, last + 1, length)
    starts = starts[:: math.ceil(len(starts) / _MOST_SECONDS)]
    return np.stack([source.data_uv[rows, s : s + length] for s in starts], 1).astype(np.float64)
