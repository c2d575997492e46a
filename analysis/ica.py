"""Blink removal by independent component analysis, as in Lukács and others 2016.

The fit and the choice of components read no trial and no item, so neither can favour a probe.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.channels import Layout, lay_out, site
from analysis.filters import filter_stretches, sound_samples
from analysis.recording import Recording, Unmixing
from analysis.settings import AnalysisSettings, Band

MIN_CHANNELS = 8

# Slow drifts spoil the fit, so it sees less than is afterwards corrected.
_FIT_BAND = Band(high_pass_hz=1.0, low_pass_hz=(30,))
# Under every method's own high-pass, so that the whole of a blink goes and no offset comes in.
_SOURCE_BAND = Band(high_pass_hz=0.05)
_FIT_RATE_HZ = 64.0
_MOST_SAMPLES = 30_000
_MOST_COMPONENTS = 20
_SAMPLES_PER_WEIGHT = 20
_STEPS = 200
# A blink may pass the limit at which the analysis cuts a channel, and must stay whole here.
_JUMP_UV = 1500.0
# While any fitted electrode is out, nothing is corrected. One that is often out is not fitted.
_SOUND_SHARE = 0.9

# What makes a component a blink. The paper chose by eye, which nobody could recompute.
_MIN_CORRELATION = 0.5
_MIN_KURTOSIS = 2.0
_MIN_BLINK_UV = 75.0
_MOST_AT_THE_BACK = 0.25

Floats = NDArray[np.float64]


class _NoUnmixingError(Exception):
    """Why ICA cannot be used on this recording, as words to follow "because"."""


def with_unmixing(recording: Recording, settings: AnalysisSettings) -> tuple[Recording, list[str]]:
    """The recording with the ICA that the settings ask for; or with none, and a warning."""
    try:
        unmixing = _unmix(recording, settings) if settings.eye_ica else None
    except _NoUnmixingError as error:
        warning = f"Blinks were not removed by ICA, because {error}."
        return replace(recording, unmixing=None), [warning]
    return replace(recording, unmixing=unmixing), []


def _unmix(recording: Recording, settings: AnalysisSettings) -> Unmixing:
    """Fit the recording, or take its stored matrix, and find the components that are blinks.

    A fit is iterative and may end elsewhere on another processor, which is why it is stored.
    """
    if settings.looks > 1:
        raise _NoUnmixingError("a test that may stop early must see the same data at every look")
    layout, names = lay_out(recording.montage, settings), recording.montage.channels
    stored = recording.unmixing
    rows = [names.index(name) for name in stored.channels] if stored else _rows(recording, layout)
    if len(rows) < MIN_CHANNELS:
        raise _NoUnmixingError(f"it needs {MIN_CHANNELS} working channels and has {len(rows)}")
    eyes = [place for place, row in enumerate(rows) if row in layout.eyes or _forehead(names[row])]
    if not eyes:
        raise _NoUnmixingError("no working channel lies near the eyes")
    data_uv = _fitted_samples(recording, rows)
    matrix = np.array(stored.matrix) if stored else _infomax(data_uv, settings.seed)
    read = [place for place, row in enumerate(rows) if row in layout.needed]
    removed = _blink_components(matrix, data_uv, eyes, read)
    if not removed:
        raise _NoUnmixingError("no component looked like blinks")
    return Unmixing(tuple(names[row] for row in rows), tuple(map(tuple, matrix.tolist())), removed)


def without_blinks(recording: Recording) -> Recording:
    """Subtract the blinks, and open the trials that were rejected for them to a new verdict."""
    unmixing = recording.unmixing
    if unmixing is None:
        return recording
    rows = [recording.montage.channels.index(name) for name in unmixing.channels]
    matrix, sound = np.array(unmixing.matrix), _all_sound(recording, rows)
    data_uv = recording.data_uv.copy()
    for component in unmixing.removed:
        source = np.zeros(len(sound))
        for row, weight in zip(rows, matrix[component], strict=True):
            source += weight * np.where(sound, recording.data_uv[row], 0).astype(np.float64)
        blinks = filter_stretches(
            source, sound, recording.breaks, _SOURCE_BAND, recording.montage.rate_hz
        )
        for row, share in zip(rows, np.linalg.pinv(matrix)[:, component], strict=True):
            data_uv[row] -= np.float32(share) * blinks
    trials = tuple(
        replace(trial, rejected=None) if trial.rejected == "eye" else trial
        for trial in recording.trials
    )
    return replace(recording, data_uv=data_uv, trials=trials, screened=False, unmixing=None)


def _forehead(name: str) -> bool:
    place = site(name)
    return place is not None and place[0] in ("fp", "af")


def _sound(recording: Recording, row: int) -> NDArray[np.bool_]:
    return sound_samples(recording.data_uv[row], recording.montage.rate_hz, _JUMP_UV)


def _all_sound(recording: Recording, rows: Sequence[int]) -> NDArray[np.bool_]:
    return np.asarray(np.logical_and.reduce([_sound(recording, row) for row in rows]))


def _rows(recording: Recording, layout: Layout) -> list[int]:
    """The channels to fit. The mastoids are among them, since they are subtracted later."""
    rows = sorted({*layout.eeg, *layout.eyes, *layout.mastoids})
    shares = {row: _sound(recording, row).mean() for row in rows}
    best = max(shares.values())
    return [row for row in rows if best and shares[row] >= _SOUND_SHARE * best]


def _fitted_samples(recording: Recording, rows: Sequence[int]) -> Floats:
    """Filtered samples from the whole length of the recording, shape (rows, samples)."""
    rate_hz, sound = recording.montage.rate_hz, _all_sound(recording, rows)
    # ICA ignores the order of samples, so taking every nth needs no filter against aliasing.
    step = max(round(rate_hz / _FIT_RATE_HZ), -(-int(sound.sum()) // _MOST_SAMPLES))
    taken = np.flatnonzero(sound)[::step]
    if len(taken) < _SAMPLES_PER_WEIGHT * min(len(rows), _MOST_COMPONENTS) ** 2:
        raise _NoUnmixingError("too little of the recording is sound on all channels at once")
    waves = (
        filter_stretches(recording.data_uv[row], sound, recording.breaks, _FIT_BAND, rate_hz)[taken]
        for row in rows
    )
    return np.array(list(waves), dtype=np.float64)


def _infomax(data_uv: Floats, seed: int) -> Floats:
    """The matrix that takes channels to components, shape (components, channels)."""
    from mne.preprocessing import infomax

    centred = data_uv - data_uv.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.cov(centred))
    # An average reference, or two bridged electrodes, leave a direction with nothing in it.
    kept = np.flatnonzero(variances > 1e-6 * variances[-1])[::-1][:_MOST_COMPONENTS]
    if len(kept) < MIN_CHANNELS - 1:
        raise _NoUnmixingError("several channels carry the same signal")
    whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
    weights = infomax(
        (whitening @ centred).T,
        extended=False,
        max_iter=_STEPS,
        rng=seed,
        verbose="error",
    )
    return np.asarray(weights @ whitening)


def _blink_components(
    matrix: Floats, data_uv: Floats, eyes: Sequence[int], read: Sequence[int]
) -> tuple[int, ...]:
    """Those that follow an eye channel, come in bursts, and are largest at the eyes."""
    sources = matrix @ data_uv
    sources -= sources.mean(axis=1, keepdims=True)
    peaks = np.quantile(abs(sources), 0.999, axis=1)
    sources /= sources.std(axis=1, keepdims=True)
    following = abs(np.corrcoef(sources, data_uv[eyes])[: len(sources), len(sources) :]).max(axis=1)
    bursts = np.mean(sources**4, axis=1) - 3
    fields = np.linalg.pinv(matrix)
    # From the median channel, so that the answer is the same under any reference.
    fields = abs(fields - np.median(fields, axis=0))
    blinks = (
        (following >= _MIN_CORRELATION)
        & (bursts >= _MIN_KURTOSIS)
        & np.isin(fields.argmax(axis=0), eyes)
        & (fields[read].max(axis=0, initial=0) <= _MOST_AT_THE_BACK * fields.max(axis=0))
    )
    # Each one removed takes a little of the response along, so the small ones are left.
    sizes_uv = fields.max(axis=0) * peaks
    return tuple(int(n) for n in np.flatnonzero(blinks & (sizes_uv >= _MIN_BLINK_UV)))
