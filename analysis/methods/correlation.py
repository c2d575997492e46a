"""Is the probe's waveform more like the target's or the irrelevant's?

Farwell and Richardson 2022, doi:10.1007/s11571-022-09795-1.
"""

import math

from analysis.adequacy import qualify
from analysis.calibrated import guard_absent
from analysis.draws import stream_key
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Finding
from analysis.methods.classes import bootstrap_finding
from analysis.recording import ROLES, Role
from analysis.resampling import Waves, difference_p, nearer_to_target


def mermer(evidence: Evidence) -> Finding:
    return _correlation(evidence, evidence.settings.correlation.mermer_s)


def p300(evidence: Evidence) -> Finding:
    return _correlation(evidence, evidence.settings.correlation.p300_s)


def _correlation(evidence: Evidence, window_s: tuple[float, float]) -> Finding:
    settings = evidence.settings
    waves = _by_role(evidence, window_s)
    counts: dict[str, int] = {role: len(waves[role]) for role in ROLES}
    if not all(counts.values()):
        return qualify(NO_FIGURES, evidence, counts)
    probes, targets, irrelevants = waves.values()
    share = nearer_to_target(probes, targets, irrelevants, settings.draws, settings.seed)
    finding = bootstrap_finding([share], settings.present_at, settings.draws)
    if share <= round(1 - settings.absent_at, 12):
        finding = _absent_if_targets_responded(finding, evidence, window_s[1])
    elif share < settings.present_at:
        finding = finding.adding(
            determination="indeterminate",
            reason="The response to the probes is not clearly like that to the targets, nor "
            "clearly like that to the irrelevants.",
        )
    return guard_absent(qualify(finding, evidence, counts), evidence)


def _absent_if_targets_responded(finding: Finding, evidence: Evidence, end_s: float) -> Finding:
    """On mere noise the probe often lies nearer to the irrelevants, whose average is quieter."""
    settings = evidence.settings
    alpha = settings.correlation.target_alpha
    waves = _by_role(evidence, (0.0, end_s))
    key = stream_key(settings.seed, "target response")
    p_value = difference_p(waves["target"], waves["irrelevant"], math.ceil(2 / alpha), key)
    if p_value <= alpha:
        return finding.adding(determination="information-absent", target_p_value=p_value)
    return finding.adding(
        determination="indeterminate",
        reason="The targets got no clear response, so the lack of one to the probes shows nothing.",
        target_p_value=p_value,
    )


def _by_role(evidence: Evidence, window_s: tuple[float, float]) -> dict[Role, Waves]:
    settings = evidence.settings
    epochs = evidence.epochs(settings.correlation.band, [settings.channel], window_s)
    return {role: epochs.data_uv[epochs.of(evidence.items(role)), 0] for role in ROLES}
