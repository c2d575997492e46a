"""Signs that a person tried to defeat the test. They warn and withhold, but never determine."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.epochs import Evidence
from analysis.reactions import greater_p, reactions_s

_MIN_REACTIONS = 5
_CAUTION = "This can be a sign of countermeasures, and has other causes too."
# Ordinary words differ in reading time: the SD between items in the tests that Lukács gathered.
_ORDINARY_SPREAD_S = 0.032
# Up to this many items cannot show whether they form two groups or one wide one. For them it is
# enough that each group is as even as its trials allow, at this p-value.
_FEW = 8
_EVEN_P = 0.5


def countermeasure_signs(evidence: Evidence) -> list[str]:
    signs = [_slowing(evidence), _slow_items(evidence), _late_wave(evidence)]
    return [f"{sign} {_CAUTION}" for sign in signs if sign]


def _slowing(evidence: Evidence) -> str | None:
    settings, recording = evidence.settings.countermeasures, evidence.recording
    baseline_s = np.array(recording.baseline_reactions_s)
    test_s = np.array(recording.answer_reactions_s)
    if not len(test_s):
        test_s = reactions_s(evidence, evidence.items("probe") + evidence.items("irrelevant"))
    if min(len(baseline_s), len(test_s)) < _MIN_REACTIONS:
        return None
    slowing_s = test_s.mean() - baseline_s.mean()
    if slowing_s < settings.slowing_s or greater_p(test_s, baseline_s) > settings.alpha:
        return None
    return f"Reaction times were {slowing_s * 1000:.0f} ms slower than in the practice run."


def _slow_items(evidence: Evidence) -> str | None:
    """Whether the irrelevants fall into a slow and a quick group, and not merely differ."""
    settings = evidence.settings.countermeasures
    times_s = {item: reactions_s(evidence, [item]) for item in evidence.items("irrelevant")}
    times_s = {item: each for item, each in times_s.items() if len(each) >= _MIN_REACTIONS}
    order = sorted(times_s, key=lambda item: -times_s[item].mean())
    if len(order) < 2:
        return None
    means_s = np.array([times_s[item].mean() for item in order])
    noise = np.mean([each.var(ddof=1) / len(each) for each in times_s.values()]) + 1e-12
    size, between, within = (each[0] for each in _split(means_s[None]))
    lag_s = means_s[:size].mean() - means_s[size:].mean()
    # Where two groups explain all the differences, these words do not differ by themselves.
    if len(order) <= _FEW:
        grouped = len(order) == 2 or special.chdtrc(len(order) - 2, within / noise) > _EVEN_P
    else:
        grouped = within <= _tightest(len(order), settings.alpha) * between
    variance = noise if grouped else noise + _ORDINARY_SPREAD_S**2
    p_value = special.ndtr(-np.sqrt(between / variance)) * math.comb(len(order), size)
    if lag_s < settings.slow_item_s or p_value > settings.alpha:
        return None
    names = ", ".join(sorted(f'"{evidence.recording.items[item].name}"' for item in order[:size]))
    return (
        f"Some irrelevants were answered {lag_s * 1000:.0f} ms more slowly than the rest: {names}."
    )


def _split(means: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """For each row of descending means, the best cut, and the squares between and within."""
    count = means.shape[1]
    centred, sizes = means - means.mean(axis=1, keepdims=True), np.arange(1, count)
    between = centred.cumsum(axis=1)[:, :-1] ** 2 * count / (sizes * (count - sizes))
    most = between.max(axis=1)
    return 1 + between.argmax(axis=1), most, np.maximum(np.sum(centred**2, axis=1) - most, 0)


@cache
def _tightest(count: int, alpha: float) -> float:
    """The ratio of within to between that one normal group gets under this rarely."""
    means = -np.sort(np.random.default_rng(0).standard_normal((5000, count)))
    _, between, within = _split(means)
    return float(np.quantile(within / between, alpha))


def _late_wave(evidence: Evidence) -> str | None:
    settings = evidence.settings.countermeasures
    sites, (start_s, end_s) = settings.late_wave_sites, settings.late_wave_s
    if end_s > evidence.settings.limits.after_s or not all(map(evidence.has_channel, sites)):
        return None
    epochs = evidence.epochs(evidence.settings.amplitude.band, sites, (2 * start_s - end_s, end_s))
    probes, irrelevants = (epochs.of(evidence.items(role)) for role in ("probe", "irrelevant"))
    if min(probes.sum(), irrelevants.sum()) < evidence.settings.min_trials:
        return None
    earlier_uv, late_uv = (
        half.mean(axis=2).T for half in np.array_split(epochs.data_uv, 2, axis=2)
    )
    # The wave must also rise from what came just before, or it is only the tail of a P300.
    for values_uv in (*late_uv, *(late_uv - earlier_uv)):
        if greater_p(values_uv[probes], values_uv[irrelevants]) > settings.alpha:
            return None
    return (
        f"The probes were followed by a positive wave near {(start_s + end_s) * 500:.0f} ms at "
        f"{' and '.join(sites)}, a sign that the literature holds tentative."
    )
