"""The test of known probes, at the end of a session or after each of its rounds."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from analysis.adequacy import qualify
from analysis.calibrated import allowance
from analysis.calibrated.absence import compare_with_targets
from analysis.calibrated.design import EQUAL_SALIENCE
from analysis.calibrated.each_probe import details_of, plain_items
from analysis.calibrated.looks import Course, Look, Sight, sights
from analysis.calibrated.safeguards import guarded, partly_recognised
from analysis.calibrated.trials import NO_CHANNEL, Trials
from analysis.calibrated.waves import Waves
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Detail, Determination, Finding
from analysis.recording import Recording
from analysis.settings import AnalysisSettings

# Probes that stand out this much are not called absent, however they compare with the targets.
_SUSPECT_P = 0.05


def calibrated(evidence: Evidence) -> Finding:
    """Test whether the probes stand out from their own irrelevants."""
    return _final(evidence, combined=False)


def calibrated_combined(evidence: Evidence) -> Finding:
    """The same, by brain response and reaction time together."""
    return _final(evidence, combined=True)


def _final(evidence: Evidence, *, combined: bool) -> Finding:
    look = _deciding_look(evidence, combined=combined)
    return partly_recognised(decide(look, evidence), evidence, look)


def stop_early(recording: Recording, settings: AnalysisSettings) -> bool:
    """Whether the rounds so far give an answer, within the share of error that they may spend."""
    if settings.looks == 1:
        return False
    evidence = Evidence(recording, settings)
    look = _deciding_look(evidence, combined=settings.primary == "calibrated-combined")
    return look is not None and is_sure(look, decide(look, evidence), settings)


def is_sure(look: Look, finding: Finding, settings: AnalysisSettings) -> bool:
    absent = finding.determination == "information-absent" and settings.rules.stops_for_absent
    return absent or (look.may_stop and finding.adequate)


def details(evidence: Evidence) -> list[Detail]:
    return details_of(_whole(evidence).sight, evidence) if evidence.items("probe") else []


def guard_absent(finding: Finding, evidence: Evidence) -> Finding:
    """Withhold another method's absent on the grounds on which this one's would be."""
    if finding.determination != "information-absent" or not evidence.settings.rules.safeguards:
        return finding
    look = _whole(evidence)
    return guarded(finding, evidence, look if look.sight.scorer.channels else None)


def decide(look: Look | None, evidence: Evidence) -> Finding:
    """The finding at this look. None stands for there being nothing to compare."""
    settings, classes = evidence.settings, _classes(Trials(evidence))
    if look is None:
        return qualify(NO_FIGURES.adding(reason=NO_CHANNEL), evidence, classes)
    scorer, trials = look.sight.scorer, look.sight.trials
    comparison = None
    if scorer.learns and trials.is_target.sum() >= settings.min_trials:
        done = (look.number + 1) / settings.looks
        comparison = compare_with_targets(look.sight.cross_validated, trials, settings.rules, done)
    determination: Determination = "indeterminate"
    reason = None
    if look.p_value <= settings.alpha:
        determination = "information-present"
    elif not evidence.items("target"):
        determination = "not-detected"
    elif comparison is None or not comparison.targets_respond:
        reason = "The probes did not stand out, but there was no clear response to targets either."
    elif comparison.well_under and look.p_value > _SUSPECT_P:
        determination = "information-absent"
    else:
        reason = "The probes' response was too weak for present, and too uncertain for absent."

    figures = _figures(look, settings)
    if comparison is not None:
        figures["target_z"] = round(comparison.target_z, 2)
        if comparison.targets_respond:
            figures["probe_share"] = round(comparison.probe_share, 3)
            figures["target_effect"] = round(comparison.target_effect, 3)
    finding = Finding(determination=determination, reason=reason, p_value=look.p_value)
    return guarded(qualify(finding.adding(**figures), evidence, classes), evidence, look)


def _figures(look: Look, settings: AnalysisSettings) -> dict[str, object]:
    figures: dict[str, object] = {
        "null": look.null.level,
        "channels": list(look.sight.scorer.channels),
    }
    if look.null.level == "item":
        # Capped at the largest integer that every JSON reader can hold.
        figures["ways"] = min(look.null.ways, 2**53)
    else:
        allowed = settings.rules.item_allowance
        figures["assumption"] = allowance.ASSUMPTION if allowed else EQUAL_SALIENCE
    if settings.looks > 1:
        figures |= {"look": look.number + 1, "looks": settings.looks}
    if settings.rules.safeguards:
        trials, items = look.sight.trials, plain_items(look.sight)
        if (weights := items.contrast(trials.probes, trials.irrelevants)).any():
            chance = allowance.Chance(items, weights, trials.irrelevants)
            figures["effect"] = round(chance.effect, 3)
            figures["smallest_findable"] = round(chance.findable(settings.alpha), 3)
    return figures


def _classes(trials: Trials) -> dict[str, int]:
    return {
        "probe": int(trials.is_probe.sum()),
        "irrelevant": int((trials.compared & ~trials.is_probe).sum()),
    }


def _deciding_look(evidence: Evidence, *, combined: bool) -> Look | None:
    """The first look that may stop for present, or else the last that the recording reaches."""
    settings = evidence.settings
    if not all(_classes(Trials(evidence)).values()):
        return None
    if settings.looks == 1 and not combined:
        look = _whole(evidence)
    else:
        course, found = Course(settings, combined=combined), None
        for sight in sights(evidence):
            found = found if found and found.may_stop else course.look(sight)
        assert found is not None
        # The figures beside the p-value are those of all trials.
        look = replace(found, sight=sight)
    return look if look.sight.scorer.channels else None


# Several methods need this look. Weak keys, so that no EEG outlives its analysis.
_wholes: WeakKeyDictionary[Evidence, Look] = WeakKeyDictionary()


def _whole(evidence: Evidence) -> Look:
    """One look at all the trials."""
    if evidence not in _wholes:
        course = Course(evidence.settings.model_copy(update={"looks": 1}))
        _wholes[evidence] = course.look(Sight(Waves(evidence), Trials(evidence)))
    return _wholes[evidence]
