"""The shapes of analysis revision 2, and how they do on people whom the fit never saw.

`python -m tests.validation.fit_shapes` prints them.
"""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy import optimize, signal

from analysis.calibrated.scoring import Scorer
from analysis.calibrated.shapes import fitted, plain
from analysis.calibrated.trials import Trials
from analysis.calibrated.waves import Waves
from analysis.epochs import Evidence
from analysis.recording import Item
from analysis.revisions import REVISIONS, Shape
from tests.shared import SHARED
from tests.validation import jewels

_FOLDS = 10
# Half of a lineup has about this many targets to learn from.
_TEACHING = 50


def fit(times_s, wave_uv):
    def model(times_s, height_uv, *shape):
        return height_uv * fitted(times_s, Shape(*shape))

    start = [wave_uv.max(), 0.47, 0.12, 0.4, 0.26, 0.2, 0.95]
    bounds = [0, 0.3, 0.05, 0, 0.2, 0, 0.7], [100, 0.7, 0.25, 2, 0.35, 2, 1.3]
    found = optimize.curve_fit(model, times_s, wave_uv, start, bounds=bounds)[0]
    return Shape(*found[1:].round(3).tolist())


@cache
def pupils():
    """Times; Pz of shape (pupils, digits, times), from the baseline; and each chosen digit."""
    with np.load(SHARED / "eeg" / "digit-averages.npz") as file:
        times_s, waves_uv, chosen = file["times_s"], file["waves_uv"][:, :, 2], file["thought"] - 1
    waves_uv = waves_uv - waves_uv[..., (times_s >= -0.1) & (times_s < 0)].mean(-1, keepdims=True)
    calm = np.ptp(waves_uv, axis=2).max(axis=1) < 150
    return times_s, waves_uv[calm].astype(float), chosen[calm]


def shapes(without_adult=None, without_pupils=()):
    """For the adults' probes, the adults' targets, and the pupils' chosen digits."""

    def mean_uv(group, role):
        names = [name for name in jewels.names(group) if name != without_adult]
        return np.mean([jewels.at_pz(name, role).mean(axis=0) for name in names], axis=0)

    # Only a naive person has unknown items, so theirs are the plain response for everyone.
    unknown_uv = mean_uv("naive", "probe")
    times_s, waves_uv, chosen = pupils()
    used = np.setdiff1d(np.arange(len(chosen)), without_pupils)
    own_uv = waves_uv[used, chosen[used]]
    others_uv = (waves_uv[used].sum(axis=1) - own_uv) / 8
    return (
        fit(jewels.TIMES_S, mean_uv("knowing", "probe") - unknown_uv),
        fit(jewels.TIMES_S, mean_uv("naive", "target") - unknown_uv),
        fit(times_s, (own_uv - others_uv).mean(axis=0)),
    )


def adult(number):
    """How far one recognised trial stands from an unknown one (d-prime), by revision and teaching.

    A naive person's targets are the only recognised trials that have unknown ones beside them in
    the same head. Some of them teach, and the rest play the probes.
    """
    name = jewels.names("naive")[number]
    recognised, unknown = (jewels.trials_uv(name, role) for role in ("target", "probe"))
    items = (Item("probe", "probe", 0), Item("other", "irrelevant", 0), Item("told", "target", 1))
    found = {}
    with patch.dict(REVISIONS, {2: replace(REVISIONS[2], shapes=shapes(without_adult=name))}):
        for taught in (False, True):
            # Probes are rare in a real test, and the whitening must not be told more of them.
            cast = (recognised[-30:], unknown, recognised[: _TEACHING * taught])
            shown = [(item, 0, epoch) for item, epochs in enumerate(cast) for epoch in epochs]
            for revision in (1, 2):
                evidence = Evidence(
                    jewels.laid_out(items, shown), jewels.settings(revision=revision)
                )
                trials = Trials(evidence)
                scorer = Scorer(Waves(evidence), trials.is_target)
                # Each revision's one best guess.
                scores = scorer.bank().plain if revision == 2 else scorer.scores()[:, 1 - taught]
                own, rest = scores[trials.item == 0], scores[trials.item == 1]
                found[taught, revision] = (own.mean() - rest.mean()) / rest.std()
    return found


def pupil_leads():
    """By revision, how far each pupil's chosen digit leads the rest, in their SDs."""
    times_s, waves_uv, chosen = pupils()
    waves_uv = signal.detrend(waves_uv)
    leads = {1: np.empty(len(chosen)), 2: np.empty(len(chosen))}
    for fold in range(_FOLDS):
        held_out = np.arange(fold, len(chosen), _FOLDS)
        templates = {
            1: plain(times_s, np.array([0.5]))[0],
            2: np.mean([fitted(times_s, each) for each in shapes(None, held_out)], axis=0),
        }
        for revision, template in templates.items():
            for pupil in held_out:
                scores = waves_uv[pupil] @ template
                rest = np.delete(scores, chosen[pupil])
                leads[revision][pupil] = (scores[chosen[pupil]] - rest.mean()) / rest.std(ddof=1)
    return leads


if __name__ == "__main__":
    print(*shapes(), sep="\n")
