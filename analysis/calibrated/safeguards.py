"""What keeps any method from calling a person absent."""

from analysis.calibrated.absence import unevenness
from analysis.calibrated.each_probe import details_of
from analysis.calibrated.looks import Look
from analysis.countermeasures import countermeasure_signs
from analysis.epochs import Evidence
from analysis.findings import Finding

# Far short of recognition, but too much for a person to be cleared.
_PROBES_TOGETHER_P = 0.05
_ONE_PROBE_P = 0.1
# Covert responses to some irrelevants hide a probe among them. Ordinary items differ by about a
# tenth of the targets' effect; this is twice that, at this p-value.
_UNEVEN_SHARE = 0.2
_UNEVEN_P = 0.05


def guarded(finding: Finding, evidence: Evidence, look: Look | None) -> Finding:
    """The finding with its figures, but indeterminate if it is an absent that is in doubt."""
    if finding.determination != "information-absent" or not evidence.settings.rules.safeguards:
        return finding
    if doubt := _doubt(evidence, look):
        return finding.adding(
            determination="indeterminate",
            reason=f"The method's own criterion for absent was met, but that is withheld. {doubt}",
            withheld="information-absent",
        )
    return finding


def _doubt(evidence: Evidence, look: Look | None) -> str | None:
    if evidence.settings.rapid_stream:
        return "In a rapid stream a known word can pass unnoticed, so its lack shows nothing."
    if look is None:
        return "The tested details could not be checked one by one."
    standing_out = [
        f'"{detail.item}"'
        for detail in details_of(look.sight, evidence)
        if detail.p_corrected is not None and detail.p_corrected <= _ONE_PROBE_P
    ]
    if standing_out:
        return f"The response to {' and '.join(standing_out)} stands out from its alternatives."
    if look.alone <= _PROBES_TOGETHER_P:
        return "The tested details together got more of a response than their alternatives."
    if signs := countermeasure_signs(evidence):
        return " ".join(signs)
    if look.sight.scorer.learns:
        share, p_value = unevenness(look.sight.cross_validated[:, 0], look.sight.trials)
        if share >= _UNEVEN_SHARE and p_value <= _UNEVEN_P:
            return "Some alternatives got a marked response, which could hide that to a detail."
    return None
