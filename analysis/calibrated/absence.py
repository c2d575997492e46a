"""How the probes' response compares with the targets', which decides information-absent."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, stdtrit

from analysis.calibrated.relabelling import centred
from analysis.calibrated.shapes import Floats
from analysis.calibrated.trials import Trials
from analysis.revisions import Revision


@dataclass(frozen=True)
class Comparison:
    """`probe_share` is the probe effect over the target effect, which is in SDs of one trial.

    `well_under` says that the share is surely below the revision's limit.
    """

    target_z: float
    targets_respond: bool
    target_effect: float
    probe_share: float
    well_under: bool


def compare_with_targets(
    delayed: Floats, trials: Trials, rules: Revision, done: float
) -> Comparison | None:
    """Compare the effects on cross-validated scores, of shape (trials, delays).

    The probes are measured at whichever delay suits them best, so that an early or late response
    does not pass for a small one. `done` is the share of the planned looks that have been taken.
    None if there is nothing to measure.
    """
    probes = trials.is_probe & trials.compared
    irrelevants = ~trials.is_probe & ~trials.is_target
    # Both effects are weighted sums of the scores, and so is the gap between them.
    target = trials.is_target / trials.is_target.sum() - irrelevants / irrelevants.sum()
    probe = np.zeros(len(delayed))
    for row in np.unique(trials.row[probes]):
        own_probes, own = (mask & (trials.row == row) for mask in (probes, irrelevants))
        if own.any():
            probe += own_probes / own_probes.sum() - own / own.sum()
    scores = delayed[:, 0]
    variances = np.empty(len(scores))
    for members in (trials.is_target, trials.is_probe, irrelevants):
        variances[members] = scores[members].var(ddof=1) if members.sum() > 1 else scores.var()
    if not probe.any() or not target @ scores or not target**2 @ variances:
        return None
    probe /= probe[probes].sum()

    target_effect, probe_effect = target @ scores, np.max(probe @ delayed)
    gap = rules.absent_share * target - probe
    by_item = np.bincount(trials.item, gap)
    variance = gap**2 @ variances + by_item @ by_item * _item_variance(scores, trials)[0]
    doubt = rules.absent_doubt * (done**2 if rules.stops_for_absent else 1)
    margin = stdtrit(max(1, min(probes.sum(), trials.is_target.sum()) - 1), 1 - doubt)
    target_z = float(target_effect / np.sqrt(target**2 @ variances))
    return Comparison(
        target_z=target_z,
        targets_respond=target_z >= rules.target_z,
        target_effect=float(target_effect / np.sqrt(variances[irrelevants].mean())),
        probe_share=float(probe_effect / target_effect),
        well_under=bool(
            rules.absent_share * target_effect - probe_effect > margin * np.sqrt(variance)
        ),
    )


def unevenness(scores: Floats, trials: Trials) -> tuple[float, float]:
    """The SD between the irrelevants as a share of the targets' effect, and its p-value."""
    irrelevants = ~trials.is_probe & ~trials.is_target
    target_effect = scores[trials.is_target].mean() - scores[irrelevants].mean()
    variance, p_value = _item_variance(scores, trials)
    return float(np.sqrt(variance) / max(target_effect, 1e-9)), p_value


def _item_variance(scores: Floats, trials: Trials) -> tuple[float, float]:
    """How much the irrelevants differ beyond the noise of their means, and its p-value."""
    irrelevants = ~trials.is_probe & ~trials.is_target
    items, which, counts = np.unique(
        trials.item[irrelevants], return_inverse=True, return_counts=True
    )
    rows = trials.item_row[items]
    freedom = len(items) - len(np.unique(rows))
    if not freedom:
        return 0.0, 1.0
    means = np.bincount(which, scores[irrelevants]) / counts
    between = np.sum(centred(means[:, None], rows) ** 2) / freedom
    noise = scores[irrelevants].var() * np.mean(1 / counts)
    p_value = chdtrc(freedom, freedom * between / max(noise, 1e-12))
    return max(0.0, float(between - noise)), float(p_value)
