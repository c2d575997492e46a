"""Which items are compared with which, and the figures that every bootstrap reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.epochs import Evidence
from analysis.findings import Finding


@dataclass(frozen=True)
class Contrast:
    """Probes and the irrelevants that they are compared with, as indices of items.

    `rivals` names each irrelevant that is compared on its own. Where several rows are pooled, the
    first irrelevants of all probes make one rival, the second another, and so on, so that a rival
    has as many trials, and as many different items, as the probes.
    """

    name: str
    probes: list[int]
    irrelevants: list[int]
    rivals: dict[str, list[int]]

    @property
    def first_irrelevants(self) -> list[int]:
        """One for each probe, also where an outside recording puts several probes in one row."""
        return [item for rival in self.rivals.values() for item in rival][: len(self.probes)]


def contrasts(evidence: Evidence) -> list[Contrast]:
    """One contrast for each probe's row with `average_rows`; otherwise one for all."""
    items = evidence.recording.items
    probes, irrelevants = evidence.items("probe"), evidence.items("irrelevant")
    rows = {
        items[probe].row: [index for index in irrelevants if items[index].row == items[probe].row]
        or irrelevants
        for probe in probes
    }
    if len(rows) > 1 and not evidence.settings.average_rows:
        rivals = {
            f"irrelevant {place + 1}": [own[place] for own in rows.values() if place < len(own)]
            for place in range(max(map(len, rows.values())))
        }
        return [Contrast("probe", probes, irrelevants, rivals)]
    found = []
    for row, own in rows.items():
        in_row = [probe for probe in probes if items[probe].row == row]
        found.append(
            Contrast(
                name="probe" if len(rows) == 1 else f'"{items[in_row[0]].name}"',
                probes=in_row,
                irrelevants=own if evidence.settings.average_rows else irrelevants,
                rivals={f'"{items[index].name}"': [index] for index in own},
            )
        )
    return found


def candidate_rows(evidence: Evidence) -> list[list[int]]:
    """The items of a search, by row. One that is alone in its row has nothing to stand out from."""
    items, candidates = evidence.recording.items, evidence.items("irrelevant")
    rows = sorted({items[index].row for index in candidates})
    groups = ([index for index in candidates if items[index].row == row] for row in rows)
    return [group for group in groups if len(group) > 1]


def bootstrap_finding(shares: Sequence[float], criterion: float, draws: int) -> Finding:
    """Present when the mean of independent bootstrap shares meets the criterion."""
    each = np.array(shares)
    probability = float(each.mean())
    return Finding(
        determination="information-present" if probability >= criterion else "not-detected",
        present_probability=probability,
    ).adding(
        monte_carlo_error=float(np.sqrt(np.sum(each * (1 - each)) / draws) / len(each)),
        criterion=criterion,
    )
