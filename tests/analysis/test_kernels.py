import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import signal, stats

import analysis
from analysis import draws as streams
from analysis import kernels, resampling
from analysis.resampling import Extremes
from tests.analysis import plain

KEY = np.uint64(2**63 + 12345)
EXTREMES = Extremes(peak_stop=120, delay=12, trough_start=0, trough_stop=300)


def smooth_waves(count, seed=0):
    noise = np.random.default_rng(seed).normal(0, 40, (count, 900))
    return signal.sosfiltfilt(signal.butter(4, 6, fs=250, output="sos"), noise)[:, 300:600]


def plain_height(wave, extremes):
    top = wave[: extremes.peak_stop].argmax()
    later = wave[max(top + extremes.delay, extremes.trough_start) : extremes.trough_stop]
    return wave[top] - (later.min() if extremes.trough_stop else 0)


def test_the_random_stream_is_splitmix64():
    # The first outputs of Vigna's splitmix64.c from the seed 1234567.
    words = [kernels.random_word(np.uint64(1234567), counter) for counter in range(2)]
    assert words == [6457827717110365317, 3203168211198807973]


@pytest.mark.parametrize(("count", "size", "width"), [(1, 1, 32), (7, 5, 32), (50, 80, 96)])
def test_resampled_sums_are_the_sums_of_the_drawn_rows(count, size, width):
    rows = np.random.default_rng(0).normal(size=(count, width)).astype(np.float32)
    sums = np.empty((20, width), dtype=np.float32)
    kernels.resampled_sums(rows, size, KEY, 5, sums)
    expected = [rows[plain.picks(count, size, KEY, draw)].sum(axis=0) for draw in range(5, 25)]
    np.testing.assert_allclose(sums, expected, atol=1e-4)


def test_rows_are_drawn_evenly_and_independently():
    counts = np.empty((40_000, 32), dtype=np.float32)
    kernels.resampled_sums(np.eye(32, dtype=np.float32), 32, KEY, 0, counts)
    assert stats.chisquare(counts.sum(axis=0, dtype=float)).pvalue > 0.001
    np.testing.assert_allclose(np.cov(counts.T), np.eye(32) - 1 / 32, atol=0.04)
    assert abs(np.corrcoef(counts[1:].ravel(), counts[:-1].ravel())[0, 1]) < 0.005


def test_a_shuffle_takes_every_subset_equally_often():
    taken = np.empty((20_000, 32), dtype=np.float32)
    kernels.shuffled_sums(np.eye(6, 32, dtype=np.float32), 3, KEY, 0, taken)
    subsets, counts = np.unique(taken, axis=0, return_counts=True)
    assert {tuple(np.flatnonzero(row)) for row in subsets} == set(combinations(range(6), 3))
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("extremes", [EXTREMES, Extremes(150, 0, 150, 300), Extremes(120, 0, 0, 0)])
def test_projected_heights_are_within_a_tenth_of_a_microvolt_of_exact(extremes):
    waves = smooth_waves(100)
    assert resampling.project(waves)[0].shape == (100, 32)
    heights = resampling.resampled_heights(waves, 25, extremes, 300, KEY)
    exact = [
        plain_height(waves[plain.picks(100, 25, KEY, draw)].mean(axis=0), extremes)
        for draw in range(300)
    ]
    # Between two peaks of nearly one height, the least error changes which trough follows.
    assert np.mean(abs(heights - exact) < 0.1) >= 0.99
    assert np.median(abs(heights - exact)) < 0.01


def test_projected_correlations_match_exact_pearson_on_the_same_draws():
    classes = [smooth_waves(count, seed) for seed, count in enumerate((30, 30, 120))]
    classes[0] += 0.6 * classes[1].mean(axis=0)
    keys = [streams.stream_key(3, role) for role in ("probe", "target", "irrelevant")]
    exact = np.mean(
        [
            plain.more_like_target(
                *(
                    waves[plain.picks(len(waves), len(waves), key, draw)].mean(axis=0)
                    for waves, key in zip(classes, keys, strict=True)
                )
            )
            for draw in range(2000)
        ]
    )
    assert 0.1 < exact < 0.9
    assert resampling.nearer_to_target(*classes, 2000, 3) == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize("shape", [(200, 300), (10, 300), (300, 20), (1, 1)])
def test_the_projection_keeps_even_white_noise(shape):
    waves = np.random.default_rng(0).normal(size=shape)
    weights, basis = resampling.project(waves)
    rebuilt = (weights[:, : len(basis)] @ basis)[:, : shape[1]]
    assert np.sum((rebuilt - waves) ** 2) <= resampling.TOLERANCE * np.sum(waves**2)


def test_the_permutation_p_value_matches_full_enumeration():
    waves = smooth_waves(9)

    covariance = np.cov(waves.T)
    ridge = resampling.RIDGE * np.linalg.eigvalsh(covariance).max()
    inverse = np.linalg.inv(covariance + ridge * np.eye(len(covariance)))

    def distance(chosen):
        difference = waves[chosen].mean(axis=0) - np.delete(waves, chosen, 0).mean(axis=0)
        return difference @ inverse @ difference

    every = np.array([distance(list(chosen)) for chosen in combinations(range(9), 3)])
    found = resampling.difference_p(waves[:3], waves[3:], 100_000, KEY)
    assert found == pytest.approx(np.mean(every >= every[0]), abs=0.005)


def draw_both(key=KEY):
    waves = smooth_waves(40)
    drawn = resampling.resampled_heights(waves, 40, EXTREMES, 9000, key)
    shuffled = resampling.shuffled_heights(waves[:20], waves[20:], EXTREMES, 9000, key)
    return drawn.tobytes() + shuffled.tobytes()


def test_the_numbers_depend_on_the_seed_and_not_on_the_threads(monkeypatch):
    found = set()
    for threads, chunk in [(1, 2048), (2, 2048), (7, 100)]:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr(streams, "_CHUNK", chunk)
        found.add(draw_both())
    assert len(found) == 1
    assert draw_both(np.uint64(1)) not in found


def test_several_threads_may_resample_at_once():
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(draw_both, [KEY] * 3)) == {draw_both()}


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    """Files stand where the cache folders would go, which stops even root."""
    copy = tmp_path / "analysis"
    shutil.copytree(Path(analysis.__file__).parent, copy, ignore=shutil.ignore_patterns("__pyc*"))
    for package in list(copy.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    program = "import analysis.warm_up as k; k.compile_kernels(); print(k.__file__)"
    outcome = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env={"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
    )
    assert (outcome.returncode, outcome.stderr) == (0, "")
    assert outcome.stdout.strip() == str(copy / "warm_up.py")
    assert not list(tmp_path.rglob("*.nbi"))
