"""What differs between revisions of the analysis.

A session is run, resumed and verified under the revision in its plan, for good. So a revision that
has been released is never edited: whatever would change a stored number or the order of trials
becomes a field here, and a new revision gives it its new value.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.errors import AnalysisError


class Shape(NamedTuple):
    """Recognition at Pz: a P3b, and the dip before it and trough after it as shares of it."""

    peak_s: float
    width_s: float
    dip: float
    dip_s: float
    trough: float
    trough_s: float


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
    # Gaps up to this long are bridged. Under the 6 Hz low-pass they do not show.
    bridged_s: float = 0.0
    # Real people's responses. With them, `calibrated` averages over a bank of templates.
    shapes: tuple[Shape, ...] = ()
    # How much later than a target a probe may be recognised. The first is for the targets.
    probe_delays_s: tuple[float, ...] = (0.0, 0.06)
    # The least shrinkage of the covariance across time, and whether eye channels cancel noise.
    time_shrinkage: float = 0.03
    eye_reference: bool = False
    # Alpha is spent as the share of the looks, to this power.
    spending_power: float = 1.0
    # With too few ways for the item null, allow for the differences between items.
    item_allowance: bool = False
    # Absent needs targets this many standard errors high, and probes under this share of them
    # but for this much doubt.
    target_z: float = 6.0
    absent_share: float = 0.5
    absent_doubt: float = 0.05
    stops_for_absent: bool = False
    # Each probe is judged on its own as well, and any method's absent is withheld when in doubt.
    safeguards: bool = False


REVISIONS = {
    1: Revision(),
    2: Revision(
        practice_is_baseline=True,
        bridged_s=0.02,
        # Fitted by tests/validation/fit_shapes.py: to the probes and the targets of 20 adults (Gao
        # and others 2014, doi:10.5061/dryad.2qc64), and to the chosen digits of 128 pupils (Mouček
        # and others 2017, doi:10.1038/sdata.2016.121).
        shapes=(
            Shape(0.465, 0.179, 0.694, 0.26, 0.082, 1.075),
            Shape(0.406, 0.112, 0.794, 0.251, 0.0, 1.3),
            Shape(0.535, 0.138, 0.361, 0.278, 0.509, 1.099),
        ),
        probe_delays_s=(0.0, -0.05, 0.06),
        time_shrinkage=0.2,
        eye_reference=True,
        spending_power=1.5,
        item_allowance=True,
        target_z=4.0,
        absent_share=0.4,
        absent_doubt=0.025,
        stops_for_absent=True,
        safeguards=True,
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
