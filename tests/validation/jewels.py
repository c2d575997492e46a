"""The real people of Gao and others 2014: ten knowing and ten naive, without their irrelevants."""

from functools import cache

import numpy as np

from analysis.recording import Item, Montage, Recording, Trial
from tests.shared import SHARED

FOLDER = SHARED / "eeg" / "jewels"
RATE_HZ = 100.0
TIMES_S = np.arange(-30, 130) / RATE_HZ
# As near to the simulated headset as the study's cap comes.
WORN = ("Fz", "C3", "Cz", "C4", "Pz", "P3", "P4", "VEOG")


def names(group):
    return sorted(path.stem for path in FOLDER.glob(f"{group}-*.npz"))


@cache
def trials_uv(name, role, channels=WORN):
    """Shape (trials, channels, times), from the baseline."""
    with np.load(FOLDER / f"{name}.npz") as file:
        rows = [list(file["channels"]).index(channel) for channel in channels]
        data_uv = file["counts"][file["role"] == role][:, rows] * file["step_uv"]
    return data_uv - data_uv[:, :, (TIMES_S >= -0.1) & (TIMES_S < 0)].mean(axis=2, keepdims=True)


def laid_out(items: tuple[Item, ...], shown, channels=WORN):
    """A recording from (item, round, epoch) triples. Each epoch is a stretch of its own."""
    length = len(TIMES_S)
    return Recording(
        np.concatenate([epoch for _, _, epoch in shown], axis=1).astype(np.float32),
        Montage(channels, RATE_HZ, eye_channel="VEOG"),
        items,
        tuple(
            Trial(item, n * length + 30, round_, round_) for n, (item, round_, _) in enumerate(shown)
        ),
        breaks=tuple(range(length, len(shown) * length, length)),
    )
