"""What differs between revisions of the analysis.

A session is run, resumed and verified under the revision in its plan, for good. So a revision that
has been released is never edited: whatever would change a stored number or the order of trials
becomes a field here, and a new revision gives it its new value.
"""

from dataclasses import dataclass
from typing import Any

from analysis.errors import AnalysisError


@dataclass(frozen=True)
class Revision:
    """The defaults are revision 1."""

    # An early, a typical and a late P3b, which `calibrated` tries where it has no targets.
    p3b_peaks_s: tuple[float, float, float] = (0.4, 0.5, 0.625)
    # Every protocol's practice is the reaction-time baseline, not the complex trial's alone.
    practice_is_baseline: bool = False
    # `blind-imax` has a stricter criterion for fewer than three blocks.
    blind_criterion_by_blocks: bool = False
    # Too many wrong or missing presses fail the complex trial's attention check.
    complex_trial_accuracy: bool = False


REVISIONS = {
    1: Revision(),
    2: Revision(
        practice_is_baseline=True,
        blind_criterion_by_blocks=True,
        complex_trial_accuracy=True,
    ),
}


def newest() -> int:
    return max(REVISIONS)


def revision(number: int) -> Revision:
    if number not in REVISIONS:
        raise AnalysisError(
            f"This needs analysis revision {number}, and this version of cit-station knows 1 to "
            f"{newest()}. Upgrade cit-station; nothing has been changed."
        )
    return REVISIONS[number]


def as_stored(settings: Any) -> Any:
    """Analysis settings that were stored without a revision are of the first."""
    return {"revision": 1, **settings} if isinstance(settings, dict) else settings
