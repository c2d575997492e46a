"""Whether the data can carry a determination."""

from collections import Counter
from collections.abc import Mapping

from analysis.epochs import Evidence
from analysis.findings import Count, Finding
from analysis.recording import ROLES, Cause, Role

# These trials were left out for reasons that say nothing about the signal.
_NO_ARTIFACT: tuple[Cause, ...] = ("set-aside", "interrupted")

CAUSE_WORDS: dict[Cause, str] = {
    "eye": "blinks or eye movements",
    "range": "voltages beyond the EEG limit",
    "flat": "a flat channel",
    "railed": "a railed channel",
    "gap": "lost samples",
    "incomplete": "data that start or end inside the trial",
    "late-frame": "late frames",
    "interrupted": "interruptions",
    "set-aside": "blocks set aside",
    "marked-bad": "spans marked as bad",
}


def count_trials(evidence: Evidence) -> dict[Role, Count]:
    recording = evidence.recording
    causes: dict[Role, Counter[Cause | None]] = {role: Counter() for role in ROLES}
    for trial, cause in zip(recording.trials, evidence.causes, strict=True):
        causes[recording.items[trial.item].role][cause] += 1
    return {
        role: Count(
            shown=counter.total(),
            kept=counter[None],
            rejected={cause: count for cause, count in counter.most_common() if cause},
        )
        for role, counter in causes.items()
    }


def inadequacy(evidence: Evidence, classes: Mapping[str, int]) -> str | None:
    """Why no determination can be made, or None.

    `classes` holds the clean trials in each class that the method needs, as in {"probe": 12}.
    """
    settings = evidence.settings
    reasons = list(evidence.recording.failed_checks)
    judged = [cause for cause in evidence.causes if cause not in _NO_ARTIFACT]
    rejected = Counter(cause for cause in judged if cause)
    causes = ", ".join(f"{n} for {CAUSE_WORDS[cause]}" for cause, n in rejected.most_common())
    if rejected.total() > settings.max_rejected * len(judged):
        reasons.append(f"{rejected.total()} of {len(judged)} trials were rejected: {causes}.")
        layout, names = evidence.layout, evidence.recording.montage.channels
        rows = {
            *(layout.needed or layout.eeg),
            *layout.mastoids,
            *(layout.eyes or layout.stand_ins[:1]),
        }
        reasons.append(f"Trials are judged on {_some([names[row] for row in sorted(rows)])}.")
    if short := [f"{name} has {n}" for name, n in classes.items() if n < settings.min_trials]:
        reasons.append(
            f"Too few clean trials: {_some(short)}; each class needs {settings.min_trials}."
        )
    return " ".join(reasons) or None


def qualify(finding: Finding, evidence: Evidence, classes: Mapping[str, int]) -> Finding:
    """The finding as it is on adequate data; otherwise indeterminate, with its figures kept."""
    reason = inadequacy(evidence, classes)
    if reason is None:
        return finding
    return finding.adding(determination="indeterminate", reason=reason, adequate=False)


def _some(phrases: list[str], most: int = 6) -> str:
    more = f" and {len(phrases) - most} more" if len(phrases) > most else ""
    return ", ".join(phrases[:most]) + more
