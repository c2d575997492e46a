"""What the test shows of each probe on its own."""

import numpy as np

from analysis.calibrated.allowance import Chance, Items
from analysis.calibrated.looks import Sight
from analysis.epochs import Evidence
from analysis.findings import Detail


def plain_items(sight: Sight) -> Items:
    """Means under one score, chosen blind, so that an effect is not the best of several."""
    return sight.items(sight.bank.plain)


def details_of(sight: Sight, evidence: Evidence) -> list[Detail]:
    """One for each row that has a probe."""
    trials, settings = sight.trials, evidence.settings
    items = plain_items(sight) if sight.scorer.channels else None
    rows = np.unique(trials.item_row[trials.probes])
    found = []
    for row in rows:
        probes = [item for item in trials.probes if trials.item_row[item] == row]
        detail = Detail(
            row=int(row),
            item=", ".join(evidence.recording.items[item].name for item in probes),
            kept=int(np.isin(trials.item, probes).sum()),
        )
        if items and (weights := items.contrast(probes, trials.irrelevants)).any():
            chance = Chance(items, weights, trials.irrelevants)
            detail.effect = chance.effect
            detail.interval = chance.effect - chance.size(0.025), chance.effect - chance.size(0.975)
            detail.p_value = chance.tail(chance.effect)
            detail.p_corrected = min(1.0, len(rows) * detail.p_value)
            detail.smallest_findable = chance.findable(settings.alpha / len(rows))
        found.append(detail)
    return found
