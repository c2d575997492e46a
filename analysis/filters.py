"""Zero-phase filtering of one channel, one continuous stretch at a time."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

# SciPy loads a part when it is first used, so the station, which filters nothing, is spared it.
import scipy
from numpy.typing import NDArray

from analysis.settings import Band

# A mean over a tenth of a second holds neither 50 nor 60 Hz.
_BLOCK_S = 0.1
_TREND_S = 2.0
_DESIGN_RATE_HZ = 100.0


def sound_samples(
    raw_uv: NDArray[np.floating], rate_hz: float, jump_uv: float
) -> NDArray[np.bool_]:
    """False in and beside each tenth of a second that is missing, stuck or jumps."""
    size = round(_BLOCK_S * rate_hz)
    blocks_uv = raw_uv[: len(raw_uv) // size * size].reshape(-1, size)
    with np.errstate(invalid="ignore", over="ignore"):
        steady = abs(np.diff(blocks_uv.mean(axis=1, dtype=np.float64))) <= jump_uv
    moving = (blocks_uv[:, 1:] != blocks_uv[:, :-1]).any(axis=1)
    joined = steady & moving[1:] & moving[:-1]
    sound = np.zeros(len(raw_uv), dtype=np.bool_)
    if len(joined):
        sound[: blocks_uv.size] = np.repeat(np.append(joined, True) & np.append(True, joined), size)
    return sound


def filter_stretches(
    raw_uv: NDArray[np.floating],
    sound: NDArray[np.bool_],
    breaks: Sequence[int],
    band: Band,
    rate_hz: float,
) -> NDArray[np.float32]:
    """Filter each run of sound samples between breaks on its own. Other samples become zero."""
    filtered_uv = np.zeros(len(raw_uv), dtype=np.float32)
    edges = np.unique([0, *np.flatnonzero(sound[1:] != sound[:-1]) + 1, *breaks, len(raw_uv)])
    edges = edges[edges <= len(raw_uv)]
    for start, stop in pairwise(edges):
        # No epoch is shorter than a second, so shorter scraps are never read.
        if stop - start >= rate_hz and sound[start]:
            filtered_uv[start:stop] = _filter(raw_uv[start:stop].astype(np.float64), band, rate_hz)
    return filtered_uv


def _filter(wave_uv: NDArray[np.float64], band: Band, rate_hz: float) -> NDArray[np.float64]:
    pad = round(max(2 / band.high_pass_hz, _TREND_S) * rate_hz)
    padded_uv = np.concatenate(
        [_lead_in(wave_uv, pad, rate_hz), wave_uv, _lead_in(wave_uv[::-1], pad, rate_hz)[::-1]]
    )
    # Starting each pass from zero spares the filter the step of the electrode's offset.
    for _ in ("forwards", "backwards"):
        padded_uv -= padded_uv[0]
        padded_uv = scipy.signal.sosfilt(_butterworth(band, rate_hz), padded_uv)[::-1]
    if band.equiripple_hz:
        padded_uv = scipy.signal.oaconvolve(
            padded_uv, _equiripple(*band.equiripple_hz, rate_hz), "same"
        )
    return padded_uv[pad:-pad]


def _lead_in(wave_uv: NDArray[np.float64], length: int, rate_hz: float) -> NDArray[np.float64]:
    """Samples to put before a stretch: its start, mirrored about its own drift."""
    head_uv = wave_uv[: round(_TREND_S * rate_hz)]
    ramp = np.arange(len(head_uv)) - (len(head_uv) - 1) / 2
    slope = (head_uv * ramp).sum() / (ramp * ramp).sum()
    level_uv = head_uv - slope * np.arange(len(head_uv))
    mirrored_uv = np.pad(level_uv, (length, 0), mode="reflect")[:length]
    return np.asarray(mirrored_uv + slope * np.arange(-length, 0))


@lru_cache(maxsize=16)
def _butterworth(band: Band, rate_hz: float) -> NDArray[np.float64]:
    sections = [scipy.signal.butter(2, band.high_pass_hz, "highpass", fs=rate_hz, output="sos")]
    sections += [
        scipy.signal.butter(4, edge, fs=rate_hz, output="sos") for edge in band.low_pass_hz
    ]
    if band.notch_hz:
        sections.append(scipy.signal.butter(2, band.notch_hz, "bandstop", fs=rate_hz, output="sos"))
    return np.concatenate(sections)


@lru_cache(maxsize=16)
def _equiripple(pass_hz: float, stop_hz: float, rate_hz: float) -> NDArray[np.float64]:
    """Taps with a ripple of about 0.2% in both bands.

    The Remez exchange fails on the thousands of taps that a fast amplifier needs, so one design
    is interpolated to every rate, which also gives every amplifier the same response.
    """
    half = round(1.5 * _DESIGN_RATE_HZ / (stop_hz - pass_hz))
    edges_hz = [0, pass_hz, stop_hz, _DESIGN_RATE_HZ / 2]
    design = scipy.signal.remez(2 * half + 1, edges_hz, [1, 0], fs=_DESIGN_RATE_HZ)
    step = _DESIGN_RATE_HZ / rate_hz
    reach = round((half + 10) / step)
    places = np.arange(-reach, reach + 1)[:, None] * step - np.arange(-half, half + 1)
    return np.asarray((np.sinc(places) * design).sum(axis=1) * step)
