"""The resampling kernels beside SciPy and NumPy, on the same epochs in one run."""

import os
import time

import numpy as np
from scipy import signal, stats

from analysis.draws import stream_key
from analysis.resampling import Extremes, nearer_to_target, shuffled_heights
from analysis.warm_up import compile_kernels

COUNTS = (120, 120, 480)
SAMPLES = 600
RATE_HZ = 500
WIDTH = 50
REPEATS = 5


def epochs():
    """Probes, targets and irrelevants: 1.2 s of noise low-passed at 6 to 8 Hz, and a weak P300."""
    taps = signal.remez(751, [0, 6, 8, RATE_HZ / 2], [1, 0], fs=RATE_HZ)
    noise = np.random.default_rng(0).normal(0, 60, (sum(COUNTS), SAMPLES + len(taps) - 1))
    waves = signal.fftconvolve(noise, taps[None], "valid", axes=1)
    wave = np.exp(-0.5 * ((np.arange(SAMPLES) - 100) / 45) ** 2)
    probes, targets, irrelevants = np.split(waves, np.cumsum(COUNTS)[:2])
    return probes + 5 * wave, targets + 8 * wave, irrelevants


def more_like_target(probe, target, irrelevant):
    """From averages with time on the last axis: r(probe, target) > r(probe, irrelevant)."""
    grand = (probe + target + irrelevant) / 3
    units = []
    for wave in (probe - grand, target - grand, irrelevant - grand):
        wave = wave - wave.mean(axis=-1, keepdims=True)
        units.append(wave / np.linalg.norm(wave, axis=-1, keepdims=True))
    return (units[0] * units[1]).sum(axis=-1) > (units[0] * units[2]).sum(axis=-1)


def scipy_bootstrap(classes, draws):
    def statistic(*samples, axis):
        return more_like_target(*(sample.mean(axis=axis).T for sample in samples)).astype(float)

    outcome = stats.bootstrap(
        classes, statistic, n_resamples=draws, batch=20, method="percentile", rng=0
    )
    return outcome.bootstrap_distribution.mean()


def numpy_counts(classes, draws, batch=1000):
    generator, wins = np.random.default_rng(0), 0
    for _ in range(draws // batch):
        means = []
        for waves in classes:
            size = len(waves)
            picks = generator.integers(size, size=(batch, size)) + size * np.arange(batch)[:, None]
            counts = np.bincount(picks.ravel(), minlength=batch * size).reshape(batch, size)
            means.append(counts.astype(waves.dtype) @ waves / size)
        wins += more_like_target(*means).sum()
    return wins / draws


def scipy_permutations(ones, others, shuffles):
    """Trial numbers are shuffled, because SciPy would give a p-value for each moment otherwise."""
    waves = np.concatenate([ones, others])

    def statistic(first, second, axis):
        wave = waves[first].mean(axis=-2) - waves[second].mean(axis=-2)
        peak = wave[..., :300].argmax(axis=-1, keepdims=True)
        later = np.where(np.arange(SAMPLES) >= peak + WIDTH, wave, np.inf)
        return wave[..., :300].max(axis=-1) - later.min(axis=-1)

    labels = np.split(np.arange(len(waves)), [len(ones)])
    return stats.permutation_test(
        labels, statistic, n_resamples=shuffles, batch=20, alternative="greater", rng=0
    ).pvalue


def our_permutations(ones, others, shuffles):
    extremes = Extremes(peak_stop=300, delay=WIDTH, trough_start=0, trough_stop=SAMPLES)
    heights = shuffled_heights(ones, others, extremes, shuffles, stream_key(0, "benchmark"))
    return np.mean(heights >= heights[0])


def compare(title, contenders):
    """Print each contender's best time a draw; the first is ours. They take turns."""
    best = {name: np.full(2, np.inf) for name in contenders}
    answers = {}
    for _ in range(REPEATS):
        for name, (work, draws) in contenders.items():
            started = np.array([time.perf_counter(), time.process_time()])
            answers[name] = work(draws)
            spent = np.array([time.perf_counter(), time.process_time()]) - started
            best[name] = np.minimum(best[name], spent / draws * 1e6)
    print(f"\n{title:<30}   draws  answer   µs/draw  ratio    CPU µs  ratio")
    ours = next(iter(best.values()))
    for name, (wall, cpu) in best.items():
        print(
            f"{name:<30}{contenders[name][1]:>8}{answers[name]:>8.3f}"
            f"{wall:>10.2f}{wall / ours[0]:>7.1f}{cpu:>10.2f}{cpu / ours[1]:>7.1f}"
        )


def main():
    compile_kernels()
    classes = epochs()
    single = [waves.astype(np.float32) for waves in classes]
    print(f"{COUNTS} trials of {SAMPLES} samples, {os.cpu_count()} cores, best of {REPEATS}")
    compare(
        "Correlation bootstrap",
        {
            "cit-station": (lambda draws: nearer_to_target(*classes, draws, 0), 100_000),
            "NumPy count matrix": (lambda draws: numpy_counts(classes, draws), 20_000),
            "NumPy count matrix, float32": (lambda draws: numpy_counts(single, draws), 20_000),
            "scipy.stats.bootstrap": (lambda draws: scipy_bootstrap(classes, draws), 1000),
        },
    )
    null = classes[2][:120], classes[2][120:240]
    compare(
        "Peak-to-peak permutations",
        {
            "cit-station": (lambda draws: our_permutations(*null, draws), 100_000),
            "scipy.stats.permutation_test": (lambda draws: scipy_permutations(*null, draws), 2000),
        },
    )


if __name__ == "__main__":
    main()
