"""The rule that rejects a trial: the same during a session and for an outside recording."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.causal import low_passed
from analysis.channels import Layout, lay_out
from analysis.recording import Cause, Montage
from analysis.settings import AnalysisSettings, Limits

# Data before the epoch, in which the causal filter settles.
LEAD_S = 0.5

# The positive rail is one count short of the negative one, and formats round both.
_AT_RAIL = 0.999
_DEAD: tuple[Cause, ...] = ("gap", "railed", "flat")


def epoch_span(rate_hz: float, limits: Limits) -> tuple[int, int]:
    """Samples before and after the onset: the epoch is [onset - before, onset + after)."""
    return round(limits.before_s * rate_hz), round(limits.after_s * rate_hz)


def judge(
    raw_uv: NDArray[np.floating], onset: int, montage: Montage, settings: AnalysisSettings
) -> Cause | None:
    """Why the trial at sample `onset` is rejected, or None to keep it.

    `raw_uv`, of shape (channels, samples), is continuous and unfiltered. It holds the epoch and
    up to LEAD_S before it; nothing after the epoch is read.
    """
    layout = lay_out(montage, settings)
    before, after = epoch_span(montage.rate_hz, settings.limits)
    if onset < before or onset + after > raw_uv.shape[1]:
        return "incomplete"
    first = max(0, onset - before - round(LEAD_S * montage.rate_hz))
    window_uv = raw_uv[None, :, first : onset + after]
    return inspect(window_uv, layout.needed or layout.eeg, layout, montage, settings)[0][0]


def inspect(
    windows_uv: NDArray[np.floating],
    eeg: Sequence[int],
    layout: Layout,
    montage: Montage,
    settings: AnalysisSettings,
) -> list[tuple[Cause | None, dict[int, Cause | None]]]:
    """The verdict on each trial, and the fault, if any, on each of the rows `eeg`.

    `windows_uv` has shape (trials, channels, samples), and ends with the epoch.
    """
    limits = settings.limits
    length = sum(epoch_span(montage.rate_hz, limits))
    rows = sorted({*eeg, *layout.eyes, *layout.stand_ins, *layout.mastoids})
    stacked_uv = windows_uv[:, rows].astype(np.float64).reshape(-1, windows_uv.shape[2])
    causes = _dead(stacked_uv[:, -length:], montage, limits)
    smooth_uv = _smooth(stacked_uv, length, montage, settings.mains_hz)
    for flat in np.flatnonzero(np.ptp(smooth_uv, axis=1) < limits.flat_uv):
        causes[flat] = causes[flat] or "flat"
    smooth_uv = smooth_uv.reshape(-1, len(rows), length)

    def sizes_uv(waves_uv: NDArray[np.float64]) -> list[dict[int, float]]:
        sizes = np.ptp(waves_uv, axis=2) if limits.measure == "range" else abs(waves_uv).max(axis=2)
        return [dict(zip(rows, each, strict=True)) for each in sizes.tolist()]

    recorded = referenced = sizes_uv(smooth_uv)
    if mastoids := [rows.index(row) for row in layout.mastoids]:
        referenced = sizes_uv(smooth_uv - smooth_uv[:, mastoids].mean(axis=1, keepdims=True))

    verdicts = []
    for trial, (eye_uv, eeg_uv) in enumerate(zip(recorded, referenced, strict=True)):
        dead = dict(zip(rows, causes[trial * len(rows) : (trial + 1) * len(rows)], strict=True))
        eyes = [row for row in layout.eyes if not dead[row]]
        eyes = eyes or [row for row in layout.stand_ins if not dead[row]][:1]
        blinked = any(eye_uv[row] > limits.eye_uv for row in eyes)
        # A flat mastoid is the amplifier's own reference, saved as a channel.
        spoiled = next((dead[n] for n in layout.mastoids if dead[n] in ("gap", "railed")), None)
        faults: dict[int, Cause | None] = {
            row: dead[row] or spoiled or ("range" if eeg_uv[row] > limits.eeg_uv else None)
            for row in eeg
        }
        verdicts.append((_verdict(faults, blinked, layout), faults))
    return verdicts


def _verdict(faults: Mapping[int, Cause | None], blinked: bool, layout: Layout) -> Cause | None:
    """One cause for the trial. An electrode that the primary method does not read has no say."""
    found = [faults[row] for row in layout.needed]
    if not layout.needed:
        # A method that reads all channels needs half of the working ones to be clean.
        working = [fault for fault in faults.values() if fault not in _DEAD]
        if not working:
            found = [*faults.values(), "flat"]
        elif working.count("range") > len(working) / 2:
            found = ["range"]
    for cause in _DEAD:
        if cause in found:
            return cause
    return "eye" if blinked else "range" if "range" in found else None


def _dead(epoch_uv: NDArray[np.float64], montage: Montage, limits: Limits) -> list[Cause | None]:
    peaks_uv = abs(epoch_uv).max(axis=1)
    repeats = epoch_uv[:, 1:] == epoch_uv[:, :-1]
    run = round(limits.stuck_s * montage.rate_hz)
    causes: list[Cause | None] = [None] * len(epoch_uv)
    rail_uv = np.inf if montage.rail_uv is None else _AT_RAIL * montage.rail_uv
    for row in np.flatnonzero(~(peaks_uv < rail_uv) | (repeats.sum(axis=1) >= run)):
        if not np.isfinite(peaks_uv[row]):
            causes[row] = "gap"
        elif peaks_uv[row] >= rail_uv:
            causes[row] = "railed"
        elif (at := repeats[row].tobytes().find(b"\x01" * run)) >= 0:
            railed = montage.rail_uv is None and abs(epoch_uv[row, at]) >= limits.railed_uv
            causes[row] = "railed" if railed else "flat"
    return causes


def _smooth(
    window_uv: NDArray[np.float64], length: int, montage: Montage, mains_hz: float
) -> NDArray[np.float64]:
    """The last `length` samples, free of mains and drift.

    Drift is removed as a straight line, because a high-pass would carry the tail of a permitted
    blink, or of a railed stretch, into the epoch.
    """
    lead = window_uv.shape[1] - length
    with np.errstate(invalid="ignore"):
        window_uv = window_uv - window_uv[:, lead : lead + 1]
    window_uv[~np.isfinite(window_uv)] = 0
    # Whatever in the lead is far beyond the epoch's own values would ring on into it.
    reach_uv = 2 * abs(window_uv[:, lead:]).max(axis=1, keepdims=True)
    np.clip(window_uv, -reach_uv, reach_uv, out=window_uv)
    # It passes to about 30 Hz, and is 60 dB down from just below the mains upwards.
    stop_hz = min(0.94 * mains_hz, 0.47 * montage.rate_hz)
    epoch_uv = low_passed(window_uv, montage.rate_hz, stop_hz)[:, lead:]
    ramp = np.arange(length) - (length - 1) / 2
    slopes = np.einsum("ct,t->c", epoch_uv, ramp) / (ramp * ramp).sum()
    epoch_uv -= epoch_uv.mean(axis=1, keepdims=True) + slopes[:, None] * ramp
    return epoch_uv
