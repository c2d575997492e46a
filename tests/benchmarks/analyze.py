"""Whole processes on one file: `cit analyze`, beside a plain MNE and SciPy script.

The script does the `amplitude` bootstrap alone. The command also rejects flat and railed trials
and runs every other method that the file allows.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 3
DRAWS = (100_000, 10_000, 1000)


def plain(path, draws):
    import mne
    import numpy as np
    from scipy import ndimage

    mne.set_log_level("error")
    raw = mne.io.read_raw_brainvision(path, preload=True).pick("Pz")
    raw.filter(0.3, 6, method="iir")
    events, codes = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, codes, -0.1, 1.3, reject={"eeg": 150e-6}, preload=True)
    waves = ndimage.uniform_filter1d(epochs.get_data()[:, 0], round(0.1 * raw.info["sfreq"]))
    inside = (epochs.times >= 0.35) & (epochs.times <= 1.25)
    waves, times = waves[:, inside], epochs.times[inside]
    is_probe = epochs.events[:, 2] == 3
    rng = np.random.default_rng(0)

    def heights(trials):
        means = trials[rng.integers(len(trials), size=(1000, is_probe.sum()))].mean(axis=1)
        top = means[:, times <= 0.75].argmax(axis=1)
        later = np.where(np.arange(len(times)) > top[:, None], means, np.inf)
        return means[np.arange(1000), top] - later.min(axis=1)

    batches = [heights(waves[is_probe]) > heights(waves[~is_probe]) for _ in range(draws // 1000)]
    return float(np.mean(batches))


def timed(command):
    start_s = time.perf_counter()
    printed = subprocess.check_output(command)
    return time.perf_counter() - start_s, json.loads(printed)


def main():
    from tests.command import CIT
    from tests.service.recordings import writers

    print("| Draws | cit analyze, s | Plain script, s | Times slower | Their amplitude shares |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        made = writers.sample(repeats=120)
        path = writers.brainvision(Path(folder), made)
        for draws in DRAWS:
            ours = [CIT, "analyze", path, "--probe", "3", "--set", f"draws={draws}", "--json"]
            theirs = [sys.executable, __file__, path, str(draws)]
            runs = [(timed(ours), timed(theirs)) for _ in range(RUNS)]
            (our_s, result), (their_s, share) = (
                min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True)
            )
            shares = f"{result['methods']['amplitude']['present_probability']:.2f}, {share:.2f}"
            print(f"| {draws:,} | {our_s:.2f} | {their_s:.2f} | {their_s / our_s:.2f} | {shares} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        # Run as a file, its neighbours would hide modules of the same names.
        del sys.path[0]
        print(plain(sys.argv[1], int(sys.argv[2])))
    else:
        main()
