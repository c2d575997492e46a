"""The search for a probe that nobody has named."""

from collections.abc import Collection

import numpy as np

from analysis.adequacy import qualify
from analysis.calibrated.allowance import ASSUMPTION, Indices, best_p
from analysis.calibrated.design import EQUAL_SALIENCE
from analysis.calibrated.looks import Sight
from analysis.calibrated.relabelling import TIE, centred, sampled_sums
from analysis.calibrated.shapes import Floats
from analysis.calibrated.trials import NO_CHANNEL, Trials
from analysis.calibrated.waves import Waves
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Finding
from analysis.settings import AnalysisSettings

# Every shuffle is held for every item, so a search draws fewer than a test of known probes.
_MAX_DRAWS = 20_000
_SURE_P = 0.002

Figures = dict[str, dict[str, float | None]]


def search(evidence: Evidence) -> tuple[Finding, Figures]:
    """Test each item against the rest of its row.

    Returns the finding for the item that stands out most, and each item's `p_value` and
    `p_corrected`. The correction is over all items of all rows.
    """
    settings, items = evidence.settings, evidence.recording.items
    figures: Figures = {
        item.name: {"p_value": None, "p_corrected": None} for item in items if item.role != "target"
    }
    trials = Trials(evidence)
    pool = ~trials.is_target
    shown, labels = np.unique(trials.item[pool], return_inverse=True)
    sight = Sight(Waves(evidence), trials)
    scorer = sight.scorer
    if len(shown) < 2 or not scorer.channels:
        reason = NO_CHANNEL if len(shown) > 1 else "Fewer than two items have a clean trial."
        return qualify(NO_FIGURES.adding(reason=reason), evidence, {}), figures

    allowed = settings.rules.item_allowance
    alone, corrected, observed = (
        _with_allowance(sight, shown) if allowed else _by_shuffling(sight, labels, settings)
    )
    for item, p_value, p_corrected in zip(shown, alone, corrected, strict=True):
        figures[items[item].name] = {"p_value": float(p_value), "p_corrected": float(p_corrected)}

    best = int(observed.argmax())
    name = items[shown[best]].name
    present = corrected[best] <= settings.alpha
    finding = Finding(
        determination="information-present" if present else "not-detected",
        reason=f'The response to "{name}" stands out from the rest.'
        if present
        else f'No item stands out enough; "{name}" comes nearest.',
        p_value=float(corrected[best]),
    ).adding(
        item=name,
        null="trial",
        assumption=ASSUMPTION if allowed else EQUAL_SALIENCE,
        channels=list(scorer.channels),
    )
    own = int(np.sum(labels == best))
    classes = {f'the best item, "{name}",': own, "the class of other items": len(labels) - own}
    return qualify(finding, evidence, classes), figures


def _with_allowance(sight: Sight, shown: Indices) -> tuple[Floats, Floats, Floats]:
    """Each item's p-value alone and corrected, and how far it stands out."""
    items = sight.items(sight.bank.scores[:, : sight.bank.leading])

    def tested(item: int, apart: Collection[int]) -> float:
        others = [other for other in shown if other != item]
        plain = [other for other in others if other not in apart]
        return best_p(items, items.contrast([item], others), plain)

    # One item that is surely recognised must not pass for a difference between items, and hide
    # another. So each row's leader is first tried against the spread of the items that lead none.
    means = items.means.mean(axis=1)
    leaders = [
        max(shown[items.rows[shown] == row], key=means.__getitem__)
        for row in set(items.rows[shown])
    ]
    sure = [item for item in leaders if len(shown) * tested(item, leaders) <= _SURE_P]
    alone = np.array([tested(item, sure) for item in shown])
    return alone, np.minimum(1, len(shown) * alone), -alone


def _by_shuffling(
    sight: Sight, labels: Indices, settings: AnalysisSettings
) -> tuple[Floats, Floats, Floats]:
    """The same by shuffling trials, corrected by the maximum statistic."""
    trials, scorer, pool = sight.trials, sight.scorer, ~sight.trials.is_target
    strata = trials.strata[pool]
    values = centred(scorer.scores()[pool], strata)
    sums = sampled_sums(values, strata, labels, min(settings.draws, _MAX_DRAWS), settings.seed)
    # In units of its own spread, a rarely shown item competes fairly with a frequent one.
    sums /= sums.std(axis=0) + TIE
    statistics = sums.max(axis=2)
    observed = statistics[0]
    alone = np.mean(statistics >= observed - TIE, axis=0)
    corrected = np.mean(statistics.max(axis=1, keepdims=True) >= observed - TIE, axis=0)
    return alone, corrected, observed
