"""From a raw recording to the clean, filtered epochs that every method reads."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.artifacts import LEAD_S, epoch_span, inspect
from analysis.channels import find_channel, lay_out
from analysis.errors import AnalysisError
from analysis.filters import filter_stretches, sound_samples
from analysis.ica import without_blinks
from analysis.recording import Cause, Recording, Role
from analysis.settings import AnalysisSettings, Band

# The published methods read every recording on this grid, whatever the amplifier's rate.
GRID_HZ = 250.0
MIN_RATE_HZ = 100.0
# Trials inspected at once: few enough to stay in the processor's cache.
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Epochs:
    """The kept trials, in the order shown.

    Attributes
    ----------
    data_uv
        Shape (trials, channels, times); filtered, re-referenced and baseline-corrected.
    clean
        Shape (trials, channels). False where a channel that the primary method does not need
        had a fault; `data_uv` is zero there.
    item
        Shape (trials,): the index of each trial's item in the recording.
    """

    data_uv: NDArray[np.float32]
    times_s: NDArray[np.float64]
    channels: tuple[str, ...]
    clean: NDArray[np.bool_]
    item: NDArray[np.intp]

    def of(self, items: Sequence[int]) -> NDArray[np.bool_]:
        """Which trials show one of `items` and are clean on every channel."""
        return np.asarray(np.isin(self.item, items) & self.clean.all(axis=1))


class Evidence:
    """A recording with its trials judged: the one input of every method.

    Attributes
    ----------
    causes
        For each of the recording's trials, why it is left out, or None.
    kept
        The trials whose cause is None.
    onsets
        Their samples.
    clean
        Shape (kept trials, channels). False where a channel had a fault, or is no EEG.
    """

    def __init__(self, recording: Recording, settings: AnalysisSettings) -> None:
        rate_hz = recording.montage.rate_hz
        if not rate_hz >= MIN_RATE_HZ:
            raise AnalysisError(
                f"The EEG is sampled at {rate_hz:g} Hz, and the analysis needs {MIN_RATE_HZ:g} Hz "
                "or more. Use the recording as it was before it was downsampled."
            )
        # After ICA the eye channel holds little but brain.
        self._regress = settings.eye_regression and recording.unmixing is None
        self.recording = recording = without_blinks(recording)
        self.settings = settings
        self.layout = lay_out(recording.montage, settings)
        if not self.layout.eeg:
            raise AnalysisError(
                f"None of the channels {', '.join(recording.montage.channels)} is named like EEG. "
                "Pass --channel with the one to analyse."
            )
        self.causes, self.clean = self._judge_trials()
        self.kept = [t for t, cause in zip(recording.trials, self.causes, strict=True) if not cause]
        self.onsets = np.array([trial.sample for trial in self.kept], dtype=np.intp)
        self._filtered: dict[tuple[int, Band], NDArray[np.float32]] = {}

    def items(self, role: Role) -> list[int]:
        return [index for index, item in enumerate(self.recording.items) if item.role == role]

    def has_channel(self, name: str) -> bool:
        return find_channel(self.recording.montage.channels, name) in self.layout.eeg

    @cached_property
    def usable_channels(self) -> tuple[str, ...]:
        """The EEG channels that are clean in most kept trials. No role is looked at."""
        enough = self.settings.limits.usable_share * len(self.kept)
        names = self.recording.montage.channels
        return tuple(names[row] for row in self.layout.eeg if self.clean[:, row].sum() >= enough)

    def epochs(self, band: Band, channels: Sequence[str], window_s: tuple[float, float]) -> Epochs:
        """Cut [start, end) around each kept onset. The window must lie in the judged epoch."""
        recording = self.recording
        start, stop = (round(edge_s * GRID_HZ) for edge_s in window_s)
        times_s = np.arange(start, stop) / GRID_HZ
        places = times_s * recording.montage.rate_hz
        below = np.floor(places).astype(np.intp)
        share = (places - below).astype(np.float32)
        before, after = epoch_span(recording.montage.rate_hz, self.settings.limits)
        onsets = self.onsets[:, None]
        left, right = (onsets + np.clip(below + step, -before, after - 1) for step in (0, 1))
        baseline = np.arange(-round(self.settings.baseline_s * recording.montage.rate_hz), 0)

        rows = [self._row(name) for name in channels]
        data_uv = np.empty((len(self.kept), len(rows), len(times_s)), dtype=np.float32)
        for column, row in enumerate(rows):
            wave_uv = self._corrected(row, band)
            data_uv[:, column] = wave_uv[left] * (1 - share) + wave_uv[right] * share
            data_uv[:, column] -= wave_uv[onsets + baseline].mean(axis=1, keepdims=True)
        clean = self.clean[:, rows]
        data_uv[~clean] = 0
        return Epochs(
            data_uv=data_uv,
            times_s=times_s,
            channels=tuple(recording.montage.channels[row] for row in rows),
            clean=clean,
            item=np.array([trial.item for trial in self.kept], dtype=np.intp),
        )

    def _row(self, name: str) -> int:
        channels = self.recording.montage.channels
        row = find_channel(channels, name)
        if row is None:
            raise AnalysisError(f"There is no channel {name}. Choose from {', '.join(channels)}.")
        return row

    def _judge_trials(self) -> tuple[list[Cause | None], NDArray[np.bool_]]:
        """Each trial's cause, and which channels are clean in each kept trial."""
        recording, layout = self.recording, self.layout
        channels, samples = recording.data_uv.shape
        before, after = epoch_span(recording.montage.rate_hz, self.settings.limits)
        edges = [0, *recording.breaks, samples]
        lead = round(LEAD_S * recording.montage.rate_hz)
        causes: list[Cause | None] = []
        # The trials to inspect, by the length of their windows, each with its window's end.
        whole: dict[int, list[tuple[int, int]]] = {}
        for number, trial in enumerate(recording.trials):
            cause, onset = trial.rejected, trial.sample
            if cause or onset is None:
                cause = cause or "gap"
            elif onset < before or onset + after > samples:
                cause = "incomplete"
            else:
                stretch = bisect_right(edges, onset - before)
                start, stop = edges[stretch - 1 : stretch + 1]
                end = onset + after
                if end > stop:
                    cause = "gap"
                else:
                    length = end - max(start, onset - before - lead)
                    whole.setdefault(length, []).append((number, end))
            causes.append(cause)

        clean = np.zeros((len(causes), channels), dtype=np.bool_)
        for length, members in whole.items():
            for first in range(0, len(members), _BATCH):
                numbers, ends = zip(*members[first : first + _BATCH], strict=True)
                windows_uv = np.stack([recording.data_uv[:, end - length : end] for end in ends])
                verdicts = inspect(windows_uv, layout.eeg, layout, recording.montage, self.settings)
                for number, (cause, faults) in zip(numbers, verdicts, strict=True):
                    if recording.screened and cause in ("eye", "range"):
                        # The online verdict stands; the final clock fit may move an epoch a little.
                        cause = None
                        faults |= dict.fromkeys(layout.needed)
                    causes[number] = cause
                    clean[number, [row for row, fault in faults.items() if not fault]] = True
        return causes, clean[np.array([not cause for cause in causes], dtype=np.bool_)]

    def _corrected(self, row: int, band: Band) -> NDArray[np.float32]:
        """A whole channel, filtered, with the eye's share removed if that was asked for."""
        wave_uv = self._filter(row, band)
        regressor = self.layout.regressor
        if not self._regress or regressor is None or regressor == row:
            return wave_uv
        eye_uv = self._filter(regressor, band)
        both = (wave_uv != 0) & (eye_uv != 0)
        power = np.sum(eye_uv[both] ** 2, dtype=np.float64)
        if power <= both.sum() * self.settings.limits.flat_uv**2:
            return wave_uv
        weight = np.sum(eye_uv[both] * wave_uv[both], dtype=np.float64) / power
        return wave_uv - np.float32(weight) * eye_uv

    def _filter(self, row: int, band: Band) -> NDArray[np.float32]:
        if (row, band) in self._filtered:
            return self._filtered[row, band]
        recording, limits = self.recording, self.settings.limits
        rate_hz = recording.montage.rate_hz
        raw_uv = recording.data_uv[row]
        # A blink that the eye limit lets through must stay whole, to be regressed out.
        sound = sound_samples(raw_uv, rate_hz, max(limits.jump_uv, limits.eye_uv))
        if self.layout.mastoids and row in self.layout.eeg:
            with np.errstate(invalid="ignore", over="ignore"):
                raw_uv = raw_uv - recording.data_uv[list(self.layout.mastoids)].mean(axis=0)
            sound &= sound_samples(raw_uv, rate_hz, limits.jump_uv)
        before, after = epoch_span(rate_hz, limits)
        for onset in self.onsets[self.clean[:, row]]:
            sound[onset - before : onset + after] = True
        filtered_uv = filter_stretches(raw_uv, sound, recording.breaks, band, rate_hz)
        # Several methods share the needed channels; keeping all would double the recording.
        if row in self.layout.needed or row == self.layout.regressor:
            self._filtered[row, band] = filtered_uv
        return filtered_uv
