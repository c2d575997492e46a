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


def partly_recognised(finding: Finding, evidence: Evidence, look: Look | None) -> Finding:
    """Where the probes fall short together but some stand out alone, say so, and give no answer."""
    settings = evidence.settings
    undecided = finding.determination in ("not-detected", "indeterminate") and finding.adequate
    if not (undecided and look and settings.rules.safeguards):
        return finding
    if len(look.sight.trials.ways_by_row) < 2:
        return finding
    standing_out = _standing_out(evidence, look, settings.alpha)
    if not standing_out or hasattr(finding, "withheld"):
        return finding
    reason = (
        f"{standing_out} The details together fall short of present. Knowing only some of them "
        "looks like this, and so does an item that is striking for another reason."
    )
    return finding.adding(determination="indeterminate", reason=reason)


def _standing_out(evidence: Evidence, look: Look, level: float) -> str | None:
    names = " and ".join(
        f'"{detail.item}"'
        for detail in details_of(look.sight, evidence)
        if detail.p_corrected is not None and detail.p_corrected <= level
    )
    return f"The response to {names} stands out from its alternatives." if names else None


def _doubt(evidence: Evidence, look: Look | None) -> str | None:
    if evidence.settings.rapid_stream:
        return "In a rapid stream a known word can pass unnoticed, so its lack shows nothing."
    if look is None:
        return "The tested details could not be checked one by one."
    if standing_out := _standing_out(evidence, look, _ONE_PROBE_P):
        return standing_out
    if look.alone <= _PROBES_TOGETHER_P:
        return "The tested details together got more of a response than their alternatives."
    if signs := countermeasure_signs(evidence):
        return " ".join(signs)
    if look.sight.scorer.learns:
        share, p_value = unevenness(look.sight.cross_validated[:, 0], look.sight.trials)
        if share >= _UNEVEN_SHARE and p_value <= _UNEVEN_P:
            return "Some alternatives got a marked response, which could hide that to a detail."
    return None
