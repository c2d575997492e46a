"""The size of a response: its highest segment minus the lowest that follows."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from analysis.draws import Floats, stream_key
from analysis.epochs import GRID_HZ, Epochs, Evidence
from analysis.resampling import Extremes, Waves, height, resampled_heights
from analysis.settings import AnalysisSettings


class Heights:
    """Measures and bootstraps the average of any set of items at the analysis channel."""

    def __init__(
        self,
        epochs: Epochs,
        waves: Waves,
        extremes: Extremes,
        settings: AnalysisSettings,
        *,
        own_counts: bool = False,
    ) -> None:
        self._own_counts = own_counts
        self._epochs = epochs
        self._waves = waves
        self._extremes = extremes
        self._settings = settings
        self._last_probes: dict[tuple[int, ...], Floats] = {}
        self._shares: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}

    def count(self, items: Sequence[int]) -> int:
        return int(self._epochs.of(items).sum())

    def observed_uv(self, items: Sequence[int]) -> float | None:
        waves = self._waves[self._epochs.of(items)]
        return height(waves.mean(axis=0), self._extremes) if len(waves) else None

    def share_larger(self, probes: Sequence[int], others: Sequence[int]) -> float:
        """The share of draws in which the probes' average is the larger.

        Without `own_counts`, both averages hold as many trials as the probes have: a noisier
        average has a larger range, so unequal counts favour the probes.
        """
        probes, others, size = tuple(probes), tuple(others), self.count(probes)
        if (probes, others) not in self._shares:
            if probes not in self._last_probes:
                self._last_probes = {probes: self._draw(probes, size, "probe")}
            other_size = self.count(others) if self._own_counts else size
            larger = self._last_probes[probes] > self._draw(others, other_size, "other")
            self._shares[probes, others] = float(larger.mean())
        return self._shares[probes, others]

    def _draw(self, items: Sequence[int], size: int, side: str) -> Floats:
        key = stream_key(self._settings.seed, f"{side} {min(items)}")
        waves = self._waves[self._epochs.of(items)]
        return resampled_heights(waves, size, self._extremes, self._settings.draws, key)


# Four methods make some of the same draws. Weak keys, so that no EEG outlives its analysis.
_shared: WeakKeyDictionary[Evidence, Heights] = WeakKeyDictionary()


def amplitude_heights(evidence: Evidence) -> Heights:
    """Segment means; the trough is sought from the middle of the peak's segment."""
    if evidence in _shared:
        return _shared[evidence]
    settings = evidence.settings
    amplitude = settings.amplitude
    start_s, end_s = amplitude.peak_s
    # With shorter epochs no method runs, but the items' responses are still shown.
    window_s = (start_s, min(amplitude_end_s(settings), max(settings.limits.after_s, end_s)))
    epochs = evidence.epochs(amplitude.band, [settings.channel], window_s)
    width = samples(amplitude.segment_s)
    waves = segment_means(epochs.data_uv[:, 0], width)
    extremes = Extremes(
        peak_stop=max(1, samples(end_s) - samples(start_s) - width + 1),
        delay=width // 2,
        trough_start=0,
        trough_stop=waves.shape[1] if amplitude.measure == "peak-to-peak" else 0,
    )
    return _shared.setdefault(evidence, Heights(epochs, waves, extremes, settings))


def amplitude_end_s(settings: AnalysisSettings) -> float:
    amplitude = settings.amplitude
    return amplitude.trough_end_s if amplitude.measure == "peak-to-peak" else amplitude.peak_s[1]


def comparison_heights(evidence: Evidence) -> Heights:
    """Single voltages, in two fixed windows."""
    settings = evidence.settings
    peak_s, trough_s = settings.comparison.peak_s, settings.comparison.trough_s
    epochs = evidence.epochs(
        settings.correlation.band, [settings.channel], (peak_s[0], trough_s[1])
    )
    peak_stop, trough_start, trough_stop = (
        samples(edge_s) - samples(peak_s[0]) for edge_s in (peak_s[1], *trough_s)
    )
    extremes = Extremes(peak_stop, 0, trough_start, trough_stop)
    own_counts = settings.comparison.counts == "own"
    return Heights(epochs, epochs.data_uv[:, 0], extremes, settings, own_counts=own_counts)


def segment_means(waves: Waves, width: int) -> NDArray[np.float64]:
    """The mean of each run of `width` samples, placed at the run's start."""
    running = np.cumsum(np.pad(waves, ((0, 0), (1, 0))), axis=1, dtype=np.float64)
    width = min(width, waves.shape[1])
    return (running[:, width:] - running[:, :-width]) / width


def samples(time_s: float) -> int:
    return round(time_s * GRID_HZ)
