"""Each trial as a few smoothed samples per channel, and the P3b shape on the same grid.

A trial's numbers come from its own raw samples alone. A filter run over the whole recording would
let later EEG change them, and the final analysis could not repeat an earlier look.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analysis.artifacts import epoch_span
from analysis.calibrated.shapes import Floats, bump, plain
from analysis.channels import find_channel, site
from analysis.epochs import Evidence

# A Gaussian window this wide halves 12 Hz and leaves nothing of the mains.
_SMOOTHING_S = 0.016
_EPOCH_S = (-0.2, 1.4)

# The P3b relative to Pz: from front to back, and by steps away from the midline.
_ALONG = {
    "fp": 0.15, "af": 0.25, "f": 0.45, "fc": 0.65, "ft": 0.65, "c": 0.8,
    "t": 0.8, "cp": 0.95, "tp": 0.95, "p": 1.0, "po": 0.8, "o": 0.5,
}  # fmt: skip
_ACROSS = (1.0, 0.95, 0.8, 0.65, 0.45, 0.2)
_UNKNOWN_SITE = 0.5
_MOTOR_ROWS = ("fc", "c", "cp")


class Waves:
    """The kept trials, with each one's level and slope projected out.

    Attributes
    ----------
    times_s
        The times at which the smoothed EEG is sampled.
    basis
        Shape (times, bins): takes a waveform at `times_s` to its coordinates.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.rules = evidence.settings.rules
        recording, layout = evidence.recording, evidence.layout
        rate_hz = recording.montage.rate_hz
        before, after = epoch_span(rate_hz, evidence.settings.limits)
        first = max(-before, round(_EPOCH_S[0] * rate_hz))
        raw_s = np.arange(first, min(after, round(_EPOCH_S[1] * rate_hz))) / rate_hz
        margin_s = 4.5 * _SMOOTHING_S
        self.times_s = np.arange(raw_s[0] + margin_s, raw_s[-1] - margin_s, 2 * _SMOOTHING_S)
        self.basis: Floats = scipy.linalg.null_space(np.vander(self.times_s, 2).T)
        windows = bump(raw_s[:, None], self.times_s, _SMOOTHING_S)
        reduction = windows / windows.sum(axis=0) @ self.basis

        starts = evidence.onsets + first

        def reduced(row: int) -> Floats:
            if not evidence.kept:
                return np.empty((0, self.basis.shape[1]))
            raw_uv = sliding_window_view(recording.data_uv[row], len(raw_s))[starts]
            # What is not finite has been marked unclean, and is never read.
            return np.asarray(np.where(np.isfinite(raw_uv), raw_uv, 0) @ reduction)

        reference_uv = sum(reduced(row) / len(layout.mastoids) for row in layout.mastoids)
        self._data_uv = {row: reduced(row) - reference_uv for row in layout.eeg}
        eyes = [row for row in layout.eyes if row not in layout.eeg and self.rules.eye_reference]
        self._eyes_uv = [reduced(row) for row in eyes]

    def select(self, count: int) -> tuple[Floats, Floats, tuple[str, ...]]:
        """The first `count` trials on the channels that are usable in them.

        Returns the data, shape (trials, signals, bins); the P3b's strength in each signal; and
        the channels used. A signal is one channel, or the mean of a pair over the motor cortex.
        """
        evidence = self._evidence
        clean = evidence.clean[:count]
        enough = max(1, evidence.settings.limits.usable_share * count)
        groups = self._signals([row for row in self._data_uv if clean[:, row].sum() >= enough])
        data_uv = np.zeros((count, len(groups), self.basis.shape[1]))
        for column, group in enumerate(groups):
            mean_uv = np.mean([self._data_uv[row][:count] for row in group], axis=0)
            sound = clean[:, group].all(axis=1)
            data_uv[sound, column] = mean_uv[sound]
            for eye_uv in self._eyes_uv:
                data_uv[sound, column] = self._without(
                    data_uv[sound, column], eye_uv[:count][sound]
                )
        field = np.array([self._strength(group[0]) for group in groups])
        names = evidence.recording.montage.channels
        used = sorted(row for group in groups for row in group)
        return data_uv, field, tuple(names[row] for row in used)

    def p3b(self, peaks_s: ArrayLike) -> Floats:
        """The coordinates of a plain P3b for each peak time."""
        return plain(self.times_s, np.asarray(peaks_s)) @ self.basis

    def _without(self, waves_uv: Floats, eye_uv: Floats) -> Floats:
        """The waves less what an eye channel shares with them: small blinks, and common noise."""
        limits = self._evidence.settings.limits
        ranges_uv = np.ptp(eye_uv @ self.basis.T, axis=1)
        working = (ranges_uv > limits.flat_uv) & (ranges_uv < limits.eye_uv)
        if not working.any():
            return waves_uv
        # Fitted to slopes, since slow drifts would otherwise decide it, and the scores ignore them.
        slopes = np.diff(self.basis, axis=0).T
        eye, wave = eye_uv[working] @ slopes, waves_uv[working] @ slopes
        return np.asarray(
            waves_uv - np.sum(eye * wave) / np.sum(eye**2) * eye_uv * working[:, None]
        )

    def _signals(self, rows: list[int]) -> list[list[int]]:
        """Join mirror-image motor sites, so that no weights can tell one hand from the other."""
        names = self._evidence.recording.montage.channels
        singles = []
        pairs: dict[tuple[str, int], list[int]] = {}
        for row in rows:
            place = site(names[row])
            if place and place[0] in _MOTOR_ROWS and place[1]:
                pairs.setdefault((place[0], (place[1] + 1) // 2), []).append(row)
            else:
                singles.append([row])
        whole = [pair for pair in pairs.values() if len(pair) > 1]
        # Half a pair serves only when there is nothing else.
        return singles + whole or list(pairs.values())

    def _strength(self, row: int) -> float:
        names = self._evidence.recording.montage.channels
        place = site(names[row])
        if place is None:
            chosen = find_channel(names, self._evidence.settings.channel)
            return 1.0 if row == chosen else _UNKNOWN_SITE
        along, number = place
        # T3 to T6 are the old names of the sites numbered 7 and 8.
        steps = max((number + 1) // 2, 4 if along == "t" else 0)
        return _ALONG[along] * _ACROSS[min(steps, len(_ACROSS) - 1)]
