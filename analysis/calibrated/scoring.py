"""Scores for each trial, linear in its EEG.

Nothing here is told which item a trial shows, only whether it is a target. That is what keeps the
test exact however well or badly the scores are chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from analysis.calibrated.shapes import Floats, bump, fitted, plain_family
from analysis.calibrated.waves import Waves

# What is expected of a target's P3b before any is seen: its height (and the uncertainty of that),
# its peak time, and how far each channel's share may be from the usual one.
_TYPICAL_UV = 5.0
_TARGET_PEAKS_S = np.arange(0.28, 0.76, 0.02)
_PEAK_LOG_PRIOR = -0.5 * ((_TARGET_PEAKS_S - 0.48) / 0.1) ** 2
_FIELD_SPREAD = 0.15
# The candidates for how far a person departs from the fixed shape, in units of the noise.
_DEPARTURES = np.append(0, np.geomspace(0.1, 1000, 40))
_SPACE_SHRINKAGE = 0.03
_FOLDS = 5
_TINY = 1e-12


@dataclass(frozen=True)
class Bank:
    """Scores under many templates, of shape (trials, templates), and how likely each template is.

    The `leading` first ones are few and unlike, for a test that must pay for each that it tries.
    The mean of the `typical` first ones is the best single guess.
    """

    scores: Floats
    weights: Floats
    leading: int = 1
    typical: int = 1

    @property
    def plain(self) -> Floats:
        return np.asarray(self.scores[:, : self.typical].mean(axis=1, keepdims=True))


class Scorer:
    """Learns from the first `len(is_target)` kept trials, and scores them.

    Attributes
    ----------
    channels
        The channels used. With none, there is nothing to score.
    """

    def __init__(self, waves: Waves, is_target: NDArray[np.bool_]) -> None:
        self._is_target, rules = is_target, waves.rules
        data_uv, field, self.channels = waves.select(len(is_target))
        if not self.channels:
            return
        in_space, in_time, self._weights = _whiten(data_uv, rules.time_shrinkage)

        # A person's own response departs smoothly from the fixed shape, and mostly near the P3b.
        times_s = waves.times_s
        reach = bump(times_s, 0.45, 0.25) * (times_s > 0.1)
        departure = bump(times_s[:, None], times_s, 0.05) * np.outer(reach, reach)
        whitened = waves.basis @ in_time
        variances, axes = np.linalg.eigh(whitened.T @ departure @ whitened)
        self._variances = np.maximum(variances / variances.max(), 0)
        # On these axes both the noise and the departures are uncorrelated.
        in_time = in_time @ axes

        white = in_space @ data_uv @ in_time
        self._white = white - np.average(white, axis=0, weights=self._weights)
        self._field = in_space @ field
        self._field_variance = _FIELD_SPREAD**2 * in_space @ in_space.T
        self._shapes = [
            np.outer(self._field, wave) for wave in waves.p3b(rules.p3b_peaks_s) @ in_time
        ]
        family, self._family_chances = plain_family(times_s)
        shapes = np.vstack([*(fitted(times_s, shape) for shape in rules.shapes), family])
        self._fitted = len(rules.shapes)
        self._known = [np.outer(self._field, wave) for wave in shapes @ waves.basis @ in_time]
        self._courses = np.stack(
            [waves.p3b(_TARGET_PEAKS_S + delay_s) @ in_time for delay_s in rules.probe_delays_s]
        )

    @property
    def learns(self) -> bool:
        """Whether there are targets, and other trials, to learn from."""
        return bool(min(self._is_target.sum(), (~self._is_target).sum()) >= _FOLDS)

    def scores(self) -> Floats:
        """Shape (trials, templates), each column of unit variance. The test takes the best."""
        templates = self._shapes
        if self.learns:
            # The fixed shape stays in, in case the targets teach something that probes lack.
            templates = [*self._learn(np.ones_like(self._is_target)), self._shapes[1]]
        scores = self._score(templates)
        return np.asarray(scores / (scores.std(axis=0) + _TINY))

    def bank(self) -> Bank:
        """This person's learnt response at each delay, real people's, and plain P3bs."""
        learnt = self._learn(np.ones_like(self._is_target)) if self.learns else []
        scores = self._score([*learnt, *self._known])
        # Targets are left out of the unit, since learning has flattered their scores.
        scores /= scores[~self._is_target].std(axis=0) + _TINY
        # The three kinds are equally likely.
        shares = [np.full(count, 1 / count) for count in (len(learnt), self._fitted) if count]
        weights = np.concatenate([*shares, self._family_chances])
        leading = len(learnt) + self._fitted
        return Bank(scores, weights / weights.sum(), leading, len(learnt) or self._fitted)

    def cross_validated(self) -> Floats:
        """Scores under weights learnt without the trial, so targets gain nothing by being taught.

        Shape (trials, delays). The first column has no delay, and so suits the targets.
        """
        folds = np.empty(len(self._is_target), dtype=np.intp)
        for members in (self._is_target, ~self._is_target):
            folds[members] = np.arange(members.sum()) % _FOLDS
        scores = np.empty((len(folds), len(self._courses)))
        for fold in range(_FOLDS):
            held_out = folds == fold
            scores[held_out] = self._score(self._learn(~held_out))[held_out]
        return scores

    def _score(self, templates: list[Floats]) -> Floats:
        units = [template.ravel() / (np.linalg.norm(template) + _TINY) for template in templates]
        projections = self._white.reshape(len(self._white), -1) @ np.transpose(units)
        return np.asarray(self._weights[:, None] * projections)

    def _learn(self, training: NDArray[np.bool_]) -> list[Floats]:
        """The response expected of a probe at each delay, given the targets in `training`."""
        targets = self._weights * (training & self._is_target)
        others = self._weights * (training & ~self._is_target)
        error = np.sqrt(1 / targets.sum() + 1 / others.sum())
        contrast = targets / targets.sum() - others / others.sum()
        # From here on the unit is the standard error of the targets' difference wave.
        difference = np.tensordot(contrast, self._white, 1) / error
        p3b = self._fit_p3b(difference, self._courses / error)
        departure = self._fit_departure(difference - p3b[0])
        return [delayed + departure for delayed in p3b]

    def _fit_p3b(self, difference: Floats, courses: Floats) -> list[Floats]:
        """The posterior mean of a P3b: first over peak times and heights, then over fields."""
        field = self._field
        precision = 1 / _TYPICAL_UV**2 + (field @ field) * np.sum(courses[0] ** 2, axis=1)
        heights_uv = (1 / _TYPICAL_UV + courses[0] @ (field @ difference)) / precision
        chances = softmax(_PEAK_LOG_PRIOR + (heights_uv**2 * precision - np.log(precision)) / 2)
        delayed = (chances * heights_uv) @ courses

        energy = delayed[0] @ delayed[0]
        surprise = difference @ delayed[0] - energy * field
        spread = energy * self._field_variance + np.eye(len(field))
        field = field + self._field_variance @ np.linalg.solve(spread, surprise)
        return [np.outer(field, course) for course in delayed]

    def _fit_departure(self, residual: Floats) -> Floats:
        """Keep each spatial pattern as far as it stands out from the noise (empirical Bayes)."""
        plausible = np.sqrt(self._variances / (self._variances + 0.2))
        patterns = np.linalg.svd(residual * plausible, full_matrices=False)[0]
        courses = patterns.T @ residual
        totals = 1 + np.outer(_DEPARTURES, self._variances)
        likelihood = -0.5 * (courses**2 @ (1 / totals).T + np.log(totals).sum(axis=1))
        # A pattern is fitted to the noise as well, by more the more channels it has.
        likelihood[:, 1:] -= len(residual) / 4
        kept = 1 - 1 / totals[likelihood.argmax(axis=1)]
        return np.asarray(patterns @ (kept * courses))


def _whiten(data_uv: Floats, time_shrinkage: float) -> tuple[Floats, Floats, Floats]:
    """Matrices that make `in_space @ trial @ in_time` white, and a weight for each trial.

    The covariance is taken as one across channels times one across time, which a few dozen trials
    can estimate. A trial's weight is the inverse of its power, so wild ones count for little.
    """
    _, signals, bins = data_uv.shape
    centred = data_uv - np.median(data_uv, axis=0)
    in_time = np.eye(bins)
    power = np.mean(centred**2, axis=(1, 2))
    for _ in range(3):
        weighted = centred * np.sqrt(_weights(power))[:, None, None]
        across = (weighted @ in_time).transpose(0, 2, 1).reshape(-1, signals)
        spread = np.sqrt(np.mean(across**2, axis=0)) + _TINY
        in_space = _inverse_root(across / spread, _SPACE_SHRINKAGE) / spread
        in_time = _inverse_root((in_space @ weighted).reshape(-1, bins), time_shrinkage)
        power = np.mean((in_space @ centred @ in_time) ** 2, axis=(1, 2))
    weights = _weights(power)
    return in_space / np.sqrt(np.mean(power * weights) + _TINY), in_time, weights


def _weights(power: Floats) -> Floats:
    # Capped, or a nearly flat trial would outweigh all the rest.
    return np.asarray(1 / np.maximum(power / (np.median(power) + _TINY), 0.5))


def _inverse_root(samples: Floats, least_shrinkage: float) -> Floats:
    """The inverse square root of the samples' covariance, shrunk more the fewer they are."""
    count, size = samples.shape
    variances, axes = np.linalg.eigh(samples.T @ samples / count)
    shrinkage = min(1, least_shrinkage + size / count)
    variances = (1 - shrinkage) * variances + shrinkage * variances.mean() + _TINY
    return np.asarray(axes / np.sqrt(variances) @ axes.T)
