"""Run every method that a recording allows, and say what the examiner should know."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.adequacy import count_trials
from analysis.calibrated import details
from analysis.channels import find_channel
from analysis.countermeasures import countermeasure_signs
from analysis.epochs import Evidence
from analysis.errors import AnalysisError
from analysis.findings import Assessment, Finding, ItemResponse
from analysis.ica import with_unmixing
from analysis.methods import METHODS
from analysis.methods.classes import candidate_rows
from analysis.methods.heights import amplitude_heights
from analysis.reactions import reactions_s
from analysis.recording import Item, Montage, Recording
from analysis.search import SEARCH_METHODS, categories, search_items
from analysis.settings import AnalysisSettings


def assess(recording: Recording, settings: AnalysisSettings, *, search: bool = False) -> Assessment:
    """With `search`, no probe is known and each irrelevant is tested against the rest."""
    recording, not_corrected = with_unmixing(recording, settings)
    evidence = Evidence(recording, settings)
    primary = _primary(evidence, search)
    items = None
    if search:
        findings, items = search_items(evidence)
    else:
        findings = {
            name: method.run(evidence)
            for name, method in METHODS.items()
            if not method.obstacle(evidence)
        }
    return Assessment(
        primary=primary,
        determination=findings[primary].determination,
        reason=findings[primary].reason,
        trials=count_trials(evidence),
        methods=findings,
        responses=_responses(evidence),
        warnings=[
            *_disagreement(findings, primary, search),
            *_caveats(findings, primary),
            *_channel_warnings(evidence),
            *not_corrected,
            *countermeasure_signs(evidence),
        ],
        details=details(evidence) if settings.rules.safeguards else [],
        items=items,
        categories=categories(evidence, primary, findings[primary], items) if items else None,
        ica=recording.unmixing,
    )


def choose_primary(
    montage: Montage, items: Sequence[Item], settings: AnalysisSettings, *, search: bool = False
) -> str:
    """The primary method of a planned test. Raises AnalysisError if it could not be run."""
    no_eeg = np.empty((len(montage.channels), 0), dtype=np.float32)
    return _primary(Evidence(Recording(no_eeg, montage, tuple(items), ()), settings), search)


def _primary(evidence: Evidence, search: bool) -> str:
    settings, channels = evidence.settings, evidence.recording.montage.channels
    if search and not candidate_rows(evidence):
        raise AnalysisError("A search needs two or more items to compare. Name more with --items.")
    if not search and not (evidence.items("probe") and evidence.items("irrelevant")):
        raise AnalysisError("A test needs a probe and an irrelevant. Give at least one of each.")
    choices = SEARCH_METHODS if search else tuple(METHODS)
    default = "correlation-mermer" if evidence.items("target") else "amplitude"
    primary = settings.primary or (choices[0] if search else default)
    if primary not in choices:
        kind = "method for a search" if search else "method"
        raise AnalysisError(f"{primary!r} is no {kind}. Choose from {', '.join(choices)}.")

    if not evidence.has_channel(settings.channel):
        if settings.channel != AnalysisSettings().channel:
            raise AnalysisError(
                f"There is no channel {settings.channel}. Choose from {', '.join(channels)}."
            )
        if settings.channel in METHODS[primary].sites(settings):
            raise AnalysisError(
                f"There is no channel {settings.channel}, where the P300 is largest and where the "
                "published methods read it. At another site the response is weaker or reversed, "
                "so recognition is missed more often and the published error rates do not apply. "
                f"Pass --channel with one of {', '.join(channels)}, or use --method calibrated, "
                "which reads them all."
            )
    if obstacle := METHODS[primary].obstacle(evidence):
        possible = [name for name in choices if not METHODS[name].obstacle(evidence)]
        raise AnalysisError(
            f"The method {primary} needs {obstacle}. This test allows {', '.join(possible)}."
        )
    return primary


def _responses(evidence: Evidence) -> list[ItemResponse]:
    heights = (
        amplitude_heights(evidence) if evidence.has_channel(evidence.settings.channel) else None
    )
    items = evidence.recording.items
    kept = np.bincount([trial.item for trial in evidence.kept], minlength=len(items))
    responses = []
    for index, item in enumerate(items):
        times_s = reactions_s(evidence, [index])
        responses.append(
            ItemResponse(
                name=item.name,
                role=item.role,
                row=item.row,
                kept=int(kept[index]),
                amplitude_uv=heights.observed_uv([index]) if heights else None,
                reaction_ms=float(np.median(times_s)) * 1000 if len(times_s) else None,
            )
        )
    return responses


def _disagreement(findings: Mapping[str, Finding], primary: str, search: bool) -> list[str]:
    """Absent and not-detected agree with each other, and indeterminate disagrees with nothing."""
    saying: dict[str, list[str]] = {}
    for name, finding in findings.items():
        # Where the probe is known, blind-imax answers another question.
        counts = search or name != "blind-imax" or name == primary
        if counts and finding.determination != "indeterminate":
            saying.setdefault(finding.determination, []).append(name)
    if "information-present" not in saying or len(saying) == 1:
        return []
    sides = "; ".join(f"{said} by {', '.join(names)}" for said, names in saying.items())
    return [f"The methods disagree: {sides}. The determination is that of {primary}."]


def _caveats(findings: Mapping[str, Finding], primary: str) -> list[str]:
    """What a method's finding rests on, where a reader might rely on that finding."""
    return [
        caveat
        for name, finding in findings.items()
        if name == primary or (name, finding.determination) == ("calibrated", "information-present")
        for field in ("assumption", "note")
        if (caveat := finding.model_dump().get(field))
    ]


def _channel_warnings(evidence: Evidence) -> list[str]:
    settings, layout = evidence.settings, evidence.layout
    names = evidence.recording.montage.channels
    warnings = []
    if not evidence.has_channel(settings.channel):
        warnings.append("There is no channel Pz, so the published methods were left out.")
    elif find_channel([settings.channel], "Pz") is None:
        warnings.append(
            f"The published methods read {settings.channel} instead of Pz, where the P300 is "
            "largest. Their published error rates do not apply."
        )
    if bad := [names[row] for row in layout.eeg if names[row] not in evidence.usable_channels]:
        warnings.append(
            f"The signal was flat, railed or too large in many trials on {', '.join(bad)}."
        )
    if settings.eye_regression and layout.regressor is None:
        warnings.append("No channel lies near the eyes, so eye regression was not applied.")
    return warnings
