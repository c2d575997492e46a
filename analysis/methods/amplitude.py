"""Is the response to the probe larger than that to the irrelevants?

Rosenfeld 2011 and Lukács and others 2016; `comparison` is from Farwell and Richardson 2022.
"""

from collections.abc import Sequence

import numpy as np

from analysis.adequacy import qualify
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Finding
from analysis.methods.classes import Contrast, bootstrap_finding, candidate_rows, contrasts
from analysis.methods.heights import Heights, amplitude_heights, comparison_heights
from analysis.reactions import greater_p, reactions_s

# Rosenfeld's lower criterion is for the mean of this many blocks.
_BLIND_BLOCKS = 3
_OWN_COUNTS = (
    "The comparison method drew each class at its own count, as published. The probes' average is "
    "then the noisier, and noise alone often meets the criterion."
)


def amplitude(evidence: Evidence) -> Finding:
    return _against_all(evidence, amplitude_heights(evidence))


def comparison(evidence: Evidence) -> Finding:
    finding = _against_all(evidence, comparison_heights(evidence))
    share = finding.present_probability
    if evidence.settings.comparison.counts == "own":
        finding = finding.adding(note=_OWN_COUNTS)
    if share is None or finding.determination == "indeterminate":
        return finding
    confidence = share if finding.determination == "information-present" else 1 - share
    return finding.adding(
        confidence=confidence,
        valid=confidence >= 0.5,
        reason=None
        if confidence >= 0.5
        else "The reading is invalid: its confidence is under 50%.",
        reading_at_50="information-present" if share >= 0.5 else "not-detected",
    )


def imax(evidence: Evidence) -> Finding:
    return _against_each(evidence, [(each, each.rivals) for each in contrasts(evidence)])


def imax_screened(evidence: Evidence) -> Finding:
    alpha = evidence.settings.amplitude.slower_alpha
    screened, passed_over = [], []
    for contrast in contrasts(evidence):
        probe_s = reactions_s(evidence, contrast.probes)
        rivals = {
            name: items
            for name, items in contrast.rivals.items()
            if greater_p(reactions_s(evidence, items), probe_s) > alpha
        }
        passed_over += [name.strip('"') for name in contrast.rivals if name not in rivals]
        screened.append((contrast, rivals))
    if all(rivals for _, rivals in screened):
        return _against_each(evidence, screened).adding(passed_over=passed_over)
    reason = "Every irrelevant was answered more slowly than its probe, so none is left to compare."
    return NO_FIGURES.adding(reason=reason, passed_over=passed_over)


def blind_imax(evidence: Evidence) -> Finding:
    """The largest response against the second largest, as if nobody knew the probe."""
    heights, items, settings = (
        amplitude_heights(evidence),
        evidence.recording.items,
        evidence.settings,
    )
    groups = [sorted(each.probes + each.irrelevants) for each in contrasts(evidence)]
    pairs = [
        sorted(group, key=lambda item: -(heights.observed_uv([item]) or -np.inf))[:2]
        for group in groups or candidate_rows(evidence)
    ]
    counts = {f'"{items[item].name}"': heights.count([item]) for pair in pairs for item in pair}
    if not all(counts.values()):
        return qualify(NO_FIGURES, evidence, counts)
    shares = [heights.share_larger([largest], [second]) for largest, second in pairs]
    criterion = settings.amplitude.blind_at
    if settings.rules.blind_criterion_by_blocks and len(shares) < _BLIND_BLOCKS:
        criterion = settings.amplitude.blind_block_at
    finding = bootstrap_finding(shares, criterion, settings.draws).adding(
        largest=[items[largest].name for largest, _ in pairs],
        shares=shares,
        note="Under countermeasures this method often names the wrong item (42% in Lukács and "
        "others 2016).",
    )
    names_probes = all(items[largest].role == "probe" for largest, _ in pairs)
    if groups and not names_probes and finding.determination == "information-present":
        finding = finding.adding(
            determination="indeterminate", reason="The item that stands out is not the probe."
        )
    return qualify(finding, evidence, counts)


def _against_all(evidence: Evidence, heights: Heights) -> Finding:
    found, settings = contrasts(evidence), evidence.settings
    counts = {}
    for contrast in found:
        others = "irrelevant" if len(found) == 1 else f"the class of irrelevants of {contrast.name}"
        counts[contrast.name] = heights.count(contrast.probes)
        counts[others] = heights.count(contrast.irrelevants)
    if not all(counts.values()):
        return qualify(NO_FIGURES, evidence, counts)
    shares = [heights.share_larger(each.probes, each.irrelevants) for each in found]
    finding = bootstrap_finding(shares, settings.present_at, settings.draws).adding(
        probe_uv=heights.observed_uv([item for each in found for item in each.probes]),
        irrelevant_uv=heights.observed_uv([item for each in found for item in each.irrelevants]),
    )
    return qualify(finding, evidence, counts)


def _against_each(
    evidence: Evidence, found: Sequence[tuple[Contrast, dict[str, list[int]]]]
) -> Finding:
    heights, settings = amplitude_heights(evidence), evidence.settings
    counts = {}
    for contrast, rivals in found:
        counts[contrast.name] = heights.count(contrast.probes)
        counts |= {name: heights.count(items) for name, items in rivals.items()}
    if not all(counts.values()):
        return qualify(NO_FIGURES, evidence, counts)
    lowest = [
        min((heights.share_larger(contrast.probes, items), name) for name, items in rivals.items())
        for contrast, rivals in found
    ]
    finding = bootstrap_finding([share for share, _ in lowest], settings.present_at, settings.draws)
    return qualify(
        finding.adding(against=[name.strip('"') for _, name in lowest]), evidence, counts
    )
