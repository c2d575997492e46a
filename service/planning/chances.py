"""How often the calibrated test would answer, from a simulation of scores alone.

It takes milliseconds where simulating the EEG would take an hour. `make validate` sets it beside
the full simulation. It sees only how many items each row holds, so it cannot betray a probe.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from analysis.calibrated.design import choose_null
from analysis.calibrated.shapes import Floats
from analysis.settings import AnalysisSettings
from device.person.responses import LAPSE_SHARE, mean_recovery
from device.person.traits import POPULATIONS, Population
from service.ground.stimuli import Row
from service.protocols.lineup import Lineup
from service.protocols.protocol import Protocol

_PEOPLE = 1000
# A target's score in SDs of a single trial, for each unit of its height over the background's.
_EFFICIENCY = 0.8
# With too few ways to relabel items: the SD between items that the test allows for, and what its
# choice among templates adds to the criterion.
_ALLOWED_SPREAD = 0.15
_CHOICE_Z = 0.35
# The share of naive people in whom no safeguard happens to withhold an absent.
_UNGUARDED = 0.9


@dataclass(frozen=True)
class Chances:
    """The shares of knowing people found and of naive ones cleared, and the mean length."""

    found: float
    cleared: float
    duration_s: int


def chances(
    rules: Protocol, rows: Sequence[Row], settings: AnalysisSettings, population: Population
) -> Chances:
    sizes = [len(row.items) for row in rows if row.role == "probe"]
    targets = sum(row.role == "target" for row in rows)
    pace_s = rules.duration_s(rows) / rules.showings(rows) / sum(len(row.items) for row in rows)
    done = np.arange(1, settings.looks + 1)[:, None] / settings.looks
    trials = rules.showings(rows) * done
    rng = np.random.default_rng(0)

    def trait(name: str) -> Floats:
        median, spread = POPULATIONS[population][name]
        draws = spread * rng.standard_normal(_PEOPLE)
        return np.asarray(
            expit(logit(median) + draws) if name.endswith("_share") else median * np.exp(draws)
        )

    target = _EFFICIENCY * trait("response_uv") / trait("noise_uv") * (1 - LAPSE_SHARE)
    probe = target * trait("probe_share") * _recovery(rules, rows, pace_s)
    salience = target * trait("salience_share")
    # Sums over rows, of shape (looks, people), for the naive and then the knowing.
    effects, spreads = np.zeros((2, 2, len(done), _PEOPLE))
    for size in sizes:
        noise = rng.standard_normal((size, len(done), _PEOPLE)).cumsum(axis=1)
        means = noise * np.sqrt(trials[0]) / trials
        means += salience * rng.standard_normal((size, 1, _PEOPLE))
        for who in (0, 1):
            means[0] += who * probe
            effects[who] += (means[0] - means[1:].mean(axis=0)) / len(sizes)
            spreads[who] += means.var(axis=0) * (size / (size - 1) / len(sizes)) ** 2

    unit = sum(size / (size - 1) for size in sizes) / len(sizes) ** 2
    # Looks share most of their trials, so each may use more than the alpha that is new to it.
    level = settings.alpha * done**settings.rules.spending_power * (done * len(done)) ** -0.27
    if choose_null(sizes, settings.alpha).level == "item":
        passing = effects[1] > -ndtri(level) * np.sqrt(spreads[1])
    else:
        error = np.sqrt(unit * (1 / trials + _ALLOWED_SPREAD**2))
        passing = effects[1] > (_CHOICE_Z - ndtri(level)) * error
    adequate = trials * len(sizes) >= settings.min_trials
    found, clear = passing & adequate, np.zeros_like(passing)

    if targets and not settings.rapid_stream:
        share, error = settings.rules.absent_share, 1 / np.sqrt(trials * targets)
        seen = target * _spaced(targets, rows, pace_s) + error * rng.standard_normal(_PEOPLE)
        gap_error = np.sqrt((share * error) ** 2 + unit * (1 / trials + salience**2))
        clear = (
            share * seen - effects[0] > -ndtri(settings.rules.absent_doubt * done**2) * gap_error
        )
        clear &= (seen > settings.rules.target_z * error) & (
            trials * targets >= settings.min_trials
        )
        clear &= adequate & (rng.random(_PEOPLE) < _UNGUARDED)

    lengths = [np.where(sure, done, 1).min(axis=0).mean() for sure in (found, clear)]
    return Chances(
        float(found.any(axis=0).mean()),
        float(clear.any(axis=0).mean()),
        round(rules.duration_s(rows) * float(np.mean(lengths))),
    )


def _spaced(large: int, rows: Sequence[Row], pace_s: float) -> float:
    """A response's size, against the published design's, when so many items evoke one."""
    return mean_recovery(large / sum(len(row.items) for row in rows), pace_s) / mean_recovery(
        1 / 3, 3.0
    )


def _recovery(rules: Protocol, rows: Sequence[Row], pace_s: float) -> float:
    if not isinstance(rules, Lineup):
        return _spaced(len(rows), rows, pace_s)
    # The last probe was somewhere in the row before this one.
    size = math.ceil(np.mean([len(row.items) for row in rows if row.role == "probe"]))
    places = np.arange(size)
    fade = 1 - mean_recovery(1, pace_s)
    left = np.mean(fade ** (size + places[:, None] - places))
    return float(1 - left) * _spaced(sum(row.role == "target" for row in rows), rows, pace_s)
