"""The search for a probe that nobody has named."""

from collections.abc import Collection

import numpy as np

from analysis.adequacy import qualify
from analysis.calibrated.allowance import Indices, Items, best_p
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
# A leader this far out is not counted as a sign of how much items differ.
_APART_P = 0.05
# So far out in the tail the allowance is too hopeful. With Bonferroni's correction alone, items as
# uneven as it expects were named up to twice as often as alpha.
_MARGIN = 2
_ASSUMPTION = (
    "A search allows for differences between candidates as far as the others show them. One that "
    "is far more striking than the rest would still pass for a recognised one."
)

Figures = dict[str, dict[str, float | None]]


def search(evidence: Evidence) -> tuple[Finding, Figures]:
    """Test each item against the rest of its row.

    Returns the finding for the item that stands out most, and each item's `p_value`,
    `p_corrected` and, from revision 2, `effect`. The correction is over all items of all rows.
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
    if allowed:
        scores = sight.bank.scores[:, : sight.bank.leading]
        alone, corrected, effects = with_allowance(sight.items(scores), shown)
        best = int(np.lexsort((-effects, alone))[0])
        columns = {"p_value": alone, "p_corrected": corrected, "effect": effects}
    else:
        alone, corrected, observed = _by_shuffling(sight, labels, settings)
        best = int(observed.argmax())
        columns = {"p_value": alone, "p_corrected": corrected}
    for place, item in enumerate(shown):
        figures[items[item].name] = {key: float(each[place]) for key, each in columns.items()}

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
        assumption=_ASSUMPTION if allowed else EQUAL_SALIENCE,
        channels=list(scorer.channels),
    )
    own = int(np.sum(labels == best))
    classes = {f'the best item, "{name}",': own, "the class of other items": len(labels) - own}
    return qualify(finding, evidence, classes), figures


def with_allowance(items: Items, shown: Indices) -> tuple[Floats, Floats, Floats]:
    """Each item's p-value alone and corrected, and how far it stands above the rest of its row."""
    weights = {item: items.contrast([item], list(shown[shown != item])) for item in shown}

    def tested(item: int, apart: Collection[int]) -> float:
        plain = [other for other in shown if other != item and other not in apart]
        return best_p(items, weights[item], plain)

    effects = {item: float(weights[item] @ items.means.mean(axis=1)) for item in shown}
    # Someone who knows one answer often knows the others, and those must not pass for differences
    # between items and hide each other. So each row's leader is first tried against the spread of
    # the items that lead none.
    leaders = [
        max(shown[items.rows[shown] == row], key=effects.__getitem__)
        for row in np.unique(items.rows[shown])
    ]
    apart = [item for item in leaders if len(shown) * tested(item, leaders) <= _APART_P]
    alone = np.array([tested(item, apart) for item in shown])
    return alone, np.minimum(1, _MARGIN * len(shown) * alone), np.array(list(effects.values()))


def _by_shuffling(
    sight: Sight, labels: Indices, settings: AnalysisSettings
) -> tuple[Floats, Floats, Floats]:
    """Revision 1 shuffles trials, and corrects by the maximum statistic."""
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
