"""Bootstraps and shuffles of waveforms. Every waveform array has shape (trials, times)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.draws import LANES, Floats, over_draws, stream_key

Waves = NDArray[np.floating]

# The share of the waveforms' energy that their projection may lose.
TOLERANCE = 1e-4
# Whitening adds this share of the largest variance to each, so that empty directions stay small.
RIDGE = 0.03


@dataclass(frozen=True)
class Extremes:
    """Where a wave's peak and trough are sought, in samples; see kernels.peak_to_peak."""

    peak_stop: int
    delay: int
    trough_start: int
    trough_stop: int


def project(waves: Waves) -> tuple[Floats, Floats]:
    """`weights` and orthonormal `basis` rows such that `weights @ basis` is nearly `waves`.

    Low-passed epochs of hundreds of samples span about 30 dimensions, and sums of their weights
    cost that much less. The basis grows until it meets TOLERANCE, whatever the filter.
    """
    waves = np.asarray(waves, dtype=np.float64)
    energy = np.sum(waves * waves)
    generator = np.random.default_rng(0)
    size = LANES
    while size < min(waves.shape):
        # A randomised range finder with one power iteration (Halko, Martinsson and Tropp 2011).
        sketch = np.linalg.qr(waves @ generator.standard_normal((waves.shape[1], size))).Q
        basis = np.linalg.qr(waves.T @ sketch).Q.T
        weights = waves @ basis.T
        if energy - np.sum(weights * weights) <= TOLERANCE * energy:
            break
        size *= 2
    else:
        basis = np.linalg.qr(waves.T).Q.T
        weights = waves @ basis.T
    return _padded(weights), _padded(basis)


def nearer_to_target(
    probes: Waves, targets: Waves, irrelevants: Waves, draws: int, seed: int
) -> float:
    """The share of draws in which the probe correlates more with the target than the irrelevant.

    Once the mean of the three averages is subtracted, that is so exactly when the probe's average
    is nearer to the target's than to the irrelevant's, each with its own mean removed.
    """
    waves = np.concatenate([probes, targets, irrelevants], dtype=np.float64)
    waves -= waves.mean(axis=1, keepdims=True)
    waves -= waves.mean(axis=0)
    classes = np.split(project(waves)[0], np.cumsum([len(probes), len(targets)]))
    classes = [_padded(rows / len(rows)) for rows in classes]
    keys = [stream_key(seed, role) for role in ("probe", "target", "irrelevant")]

    def work(first: int, count: int) -> NDArray[np.bool_]:
        probe, target, irrelevant = (
            _sums(rows, len(rows), key, first, count)
            for rows, key in zip(classes, keys, strict=True)
        )
        target -= probe
        irrelevant -= probe
        return _energy(target) < _energy(irrelevant)

    return float(over_draws(draws, work).mean())


def height(wave: Waves, extremes: Extremes) -> float:
    """The peak-to-peak of one wave, of shape (times,)."""
    return float(_heights(np.ones((1, 1), dtype=np.float32), _padded(wave[None]), extremes)[0])


def resampled_heights(
    waves: Waves, size: int, extremes: Extremes, draws: int, key: np.uint64
) -> Floats:
    """The peak-to-peak of the average of `size` waves, for each draw with replacement."""
    weights, basis = project(waves / size)

    def work(first: int, count: int) -> Floats:
        sums = _sums(weights, size, key, first, count)
        return _heights(sums, basis, extremes)

    return over_draws(draws, work)


def shuffled_heights(
    ones: Waves, others: Waves, extremes: Extremes, shuffles: int, key: np.uint64
) -> Floats:
    """The peak-to-peak of the difference wave: as observed, and then for each shuffle."""
    weights, basis = project(_pooled(ones, others))
    return _shuffle(weights, len(ones), lambda sums: _heights(sums, basis, extremes), shuffles, key)


def difference_p(ones: Waves, others: Waves, shuffles: int, key: np.uint64) -> float:
    """The permutation p-value of the distance between two classes' averages.

    The distance is whitened, or slow drifts would swamp it. The whitening sees no label, so the
    p-value stays exact.
    """
    axes, spreads, _ = np.linalg.svd(project(_pooled(ones, others))[0], full_matrices=False)
    white = axes * spreads / np.sqrt(spreads**2 + RIDGE * spreads[0] ** 2 + 1e-30)
    distances = _shuffle(_padded(white), len(ones), _energy, shuffles, key)
    return float(np.mean(distances >= distances[0]))


def _pooled(ones: Waves, others: Waves) -> Waves:
    """Both classes, scaled so that the sum of any len(ones) of them is a difference wave."""
    waves = np.concatenate([ones, others], dtype=np.float64)
    return np.asarray((waves - waves.mean(axis=0)) * (1 / len(ones) + 1 / len(others)))


def _shuffle(
    weights: Floats, size: int, measure: Callable[[Floats], Floats], shuffles: int, key: np.uint64
) -> Floats:
    def work(first: int, count: int) -> Floats:
        return measure(_sums(weights, size, key, first, count, shuffled=True))

    # A shuffle that redraws the true labels adds them in another order, and must still tie.
    observed = measure(weights[:size].sum(axis=0, keepdims=True))
    shuffled = over_draws(shuffles, work)
    shuffled[np.isclose(shuffled, observed, rtol=1e-5, atol=0)] = observed
    return np.concatenate([observed, shuffled])


def _sums(
    rows: Floats,
    size: int,
    key: np.uint64,
    first: int,
    count: int,
    *,
    shuffled: bool = False,
) -> Floats:
    from analysis import kernels

    kernel = kernels.shuffled_sums if shuffled else kernels.resampled_sums
    sums = _aligned(count, rows.shape[1])
    kernel(rows, size, key, first, sums)
    return sums


def _heights(weights: Floats, basis: Floats, extremes: Extremes) -> Floats:
    from analysis import kernels

    heights = np.empty(len(weights), dtype=np.float32)
    places = (extremes.peak_stop, extremes.delay, extremes.trough_start, extremes.trough_stop)
    kernels.peak_to_peak(weights, basis, places, heights)
    return heights


def _energy(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _padded(rows: Waves) -> Floats:
    """The rows as the kernels need them."""
    padded = _aligned(len(rows), -(-rows.shape[1] // LANES) * LANES)
    padded[:, : rows.shape[1]] = rows
    padded[:, rows.shape[1] :] = 0
    return padded


def _aligned(count: int, width: int) -> Floats:
    """An empty array that starts on a cache line: a load that straddles two costs double."""
    room = np.empty(count * width + 16, dtype=np.float32)
    skip = -room.ctypes.data % 64 // 4
    return room[skip : skip + count * width].reshape(count, width)
