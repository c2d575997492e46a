"""The calibrated test on other people's recordings. None is a concealed information test."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.io import loadmat

from analysis.assess import assess
from analysis.calibrated import calibrated, search
from analysis.epochs import Evidence
from analysis.methods import METHODS
from analysis.recording import Item, Montage, Recording, Trial
from analysis.settings import AnalysisSettings
from service.recordings import read_recording
from service.recordings.trials import assign_roles, join_runs
from tests.shared import SHARED
from tests.validation.sessions import DRAWS

EEG = SHARED / "eeg"
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
# The speller's channels are unnamed, so the test gets no help from their places.
_SPELLER = ("E1", "E2", "E3", "Pz", "E5", "E6", "E7", "E8")

ONE_ROW = (Item("probe", "probe", 0), Item("other", "irrelevant", 0), Item("target", "target", 1))
TWELVE_ROWS = tuple(
    Item(f"{row}.{place}", "irrelevant" if place else ("probe", "target")[row % 2], row)
    for row in range(12)
    for place in range(3)
)

# Named for what the test relabels in each.
DESIGNS = {"trials": ONE_ROW, "items": TWELVE_ROWS}


def _runs(paths, **typed):
    sources = [read_recording(path).eeg() for path in paths]
    return join_runs(sources, assign_roles(sources, typed), 0.0)


@cache
def resting():
    recordings = []
    for path in sorted(EEG.glob("resting/*.xdf")):
        source = read_recording(path)
        montage = Montage(_UNICORN, source.rate_hz)
        recordings.append(Recording(source.data_uv[:8], montage, (), (), source.breaks))
    return recordings


def resting_null(seed, design):
    """Lay markers at random over one person's rest, about one a second, and test them."""
    rng, items = np.random.default_rng(seed), DESIGNS[design]
    recording = resting()[seed % len(resting())]
    rate_hz = recording.montage.rate_hz
    onsets = np.cumsum(rng.uniform(0.6, 1.4, 400) * rate_hz).astype(int)
    onsets = onsets[onsets < recording.data_uv.shape[1]]
    shown = rng.permutation(np.arange(len(onsets)) % len(items))
    trials = tuple(Trial(int(item), int(onset)) for item, onset in zip(shown, onsets, strict=True))
    settings = AnalysisSettings(seed=seed, draws=DRAWS, min_trials=10)
    return calibrated(Evidence(replace(recording, items=items, trials=trials), settings))


def digits():
    """For each pupil, each digit's figures from a search; and p-values without their own."""
    settings = AnalysisSettings(min_trials=5, draws=20_000)
    with (EEG / "digits" / "truth.csv").open() as file:
        truth = list(csv.DictReader(file))
    pupils = []
    for row in truth:
        recording = _runs([EEG / "digits" / row["recording"]], irrelevant=list("123456789"))
        others = tuple(t for t in recording.trials if recording.items[t.item].name != row["digit"])
        nulls = search(Evidence(replace(recording, trials=others), settings))[1]
        pupils.append(
            {
                "digit": row["digit"],
                "items": assess(recording, settings, search=True).items,
                "nulls": [each["p_value"] for name, each in nulls.items() if name != row["digit"]],
            }
        )
    return pupils


@cache
def oddball(name):
    """A recording whose item 0 is rare and item 1 frequent, with the settings that suit it."""
    items = (Item("rare", "target", 1), Item("frequent", "irrelevant", 0))
    if name.startswith("speller"):
        file = loadmat(EEG / "speller" / f"S{name[-1]}.mat")
        flashes = file["trig"].ravel()
        trials = tuple(Trial(int(flashes[at] < 0), int(at)) for at in np.flatnonzero(flashes))
        montage = Montage(_SPELLER, float(file["fs"].item()))
        recording = Recording(file["y"].T.astype(np.float32), montage, items, trials)
        return recording, AnalysisSettings(draws=DRAWS)
    recording = _runs(sorted(EEG.glob(f"muse/subject{name[-1]}-*/*.csv")), target=["2"])
    trials = tuple(
        replace(trial, item=int(recording.items[trial.item].role != "target"))
        for trial in recording.trials
    )
    settings = AnalysisSettings(draws=DRAWS, mains_hz=60, primary="calibrated")
    return replace(recording, items=items, trials=trials), settings


def stand_in(seed, name, design, present):
    """Deal an oddball's trials out as a three-stimulus test, and return each method's finding.

    Half of the rare trials play the targets. The other half play the probes if `present`, and
    otherwise as many frequent ones do. Four times as many frequent ones play the irrelevants.
    """
    recording, settings = oddball(name)
    rng, items = np.random.default_rng(seed), DESIGNS[design]
    rare, frequent = (
        rng.permutation([n for n, trial in enumerate(recording.trials) if trial.item == kind])
        for kind in (0, 1)
    )
    half = len(rare) // 2
    cast = {
        "target": rare[:half],
        "probe": rare[half : 2 * half] if present else frequent[4 * half : 5 * half],
        "irrelevant": frequent[: 4 * half],
    }
    shows = {}
    for role, numbers in cast.items():
        own = [n for n, item in enumerate(items) if item.role == role]
        shows |= {number: own[turn % len(own)] for turn, number in enumerate(numbers)}
    trials = tuple(replace(recording.trials[n], item=item) for n, item in sorted(shows.items()))
    evidence = Evidence(replace(recording, items=items, trials=trials), settings)
    return {
        method: METHODS[method].run(evidence)
        for method in ("calibrated", "amplitude", "correlation-mermer")
        if not METHODS[method].obstacle(evidence)
    }
