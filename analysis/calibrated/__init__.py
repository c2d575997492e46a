"""A permutation test whose false-positive rate holds by construction. See docs/calibrated.md."""

from analysis.calibrated.method import (
    calibrated,
    calibrated_combined,
    details,
    guard_absent,
    stop_early,
)
from analysis.calibrated.unknown_probe import search

__all__ = ["calibrated", "calibrated_combined", "details", "guard_absent", "search", "stop_early"]
