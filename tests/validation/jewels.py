"""The real people of Gao and others 2014: ten knowing and ten naive, without their irrelevants."""

from functools import cache

import numpy as np

from analysis.calibrated import calibrated
from analysis.calibrated.shapes import bump
from analysis.epochs import Evidence
from analysis.recording import Item, Montage, Recording, Trial
from analysis.settings import AnalysisSettings
from tests.shared import SHARED
from tests.validation.sessions import DRAWS

FOLDER = SHARED / "eeg" / "jewels"
RATE_HZ = 100.0
TIMES_S = np.arange(-30, 130) / RATE_HZ
# As near to the simulated headset as the study's cap comes.
WORN = ("Fz", "C3", "Cz", "C4", "Pz", "P3", "P4", "VEOG")
_P3B_FIELD = (0.45, 0.7, 0.8, 0.7, 1.0, 0.85, 0.85, 0.0)


def names(group):
    return sorted(path.stem for path in FOLDER.glob(f"{group}-*.npz"))


@cache
def trials_uv(name, role, channels=WORN):
    """Shape (trials, channels, times), from the baseline."""
    with np.load(FOLDER / f"{name}.npz") as file:
        rows = [list(file["channels"]).index(channel) for channel in channels]
        data_uv = file["counts"][file["role"] == role][:, rows] * file["step_uv"]
    return data_uv - data_uv[:, :, (TIMES_S >= -0.1) & (TIMES_S < 0)].mean(axis=2, keepdims=True)


def at_pz(name, role):
    waves_uv = trials_uv(name, role)[:, WORN.index("Pz")]
    return waves_uv[np.ptp(waves_uv, axis=1) < 150]


def settings(**changes):
    """The study's epochs end at 1.3 s."""
    return AnalysisSettings(limits={"after_s": 1.28}, draws=DRAWS, **changes)


def laid_out(items: tuple[Item, ...], shown, channels=WORN):
    """A recording from (item, round, epoch) triples. Each epoch is a stretch of its own."""
    length = len(TIMES_S)
    return Recording(
        np.concatenate([epoch for _, _, epoch in shown], axis=1).astype(np.float32),
        Montage(channels, RATE_HZ, eye_channel="VEOG"),
        items,
        tuple(
            Trial(item, n * length + 30, round_, round_)
            for n, (item, round_, _) in enumerate(shown)
        ),
        breaks=tuple(range(length, len(shown) * length, length)),
    )


def dealt(seed, known, rows=6, row_size=5, uneven_uv=0.0, revision=2):
    """What `calibrated` says when a naive person's probe trials are dealt out as unknown items.

    The `known` first probes, and the targets with them, take a knowing person's trials instead.
    With `uneven_uv`, each unknown item gains a P3b of its own, whose heights have that SD.
    """
    rng = np.random.default_rng(seed)
    naive, knowing = names("naive")[seed % 10], names("knowing")[seed // 10 % 10]
    items = [
        Item(f"{row}.{place}", "irrelevant" if place else "probe", row)
        for row in range(rows)
        for place in range(row_size)
    ]
    unknown, recognised = (iter(rng.permutation(trials_uv(n, "probe"))) for n in (naive, knowing))
    repeats = len(trials_uv(naive, "probe")) // (len(items) - known)
    p3b = np.outer(_P3B_FIELD, bump(TIMES_S, 0.46, 0.11))
    shown = []
    for number, item in enumerate(items):
        is_known = item.role == "probe" and item.row < known
        own_uv = uneven_uv * (rng.gamma(4) - 4) / 2 * p3b
        for _ in range(repeats):
            shown.append((number, 0, next(recognised) if is_known else next(unknown) + own_uv))
    if rows > 1:
        targets = rng.permutation(trials_uv(knowing if known else naive, "target"))
        shown += [(len(items), 0, epoch) for epoch in targets]
        items.append(Item("target", "target", rows))
    recording = laid_out(tuple(items), [shown[n] for n in rng.permutation(len(shown))])
    chosen = settings(seed=seed, revision=revision, min_trials=15)
    return calibrated(Evidence(recording, chosen)).determination
