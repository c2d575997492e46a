"""Settings for a file whose epochs are shorter than the analysis would cut them."""

import math
from collections.abc import Sequence

from pydantic import ValidationError

from analysis.settings import AnalysisSettings
from service.ground.errors import InputError
from service.recordings.source import Source


def fitted_to_epochs(
    settings: AnalysisSettings, sources: Sequence[Source], lag_s: float
) -> tuple[AnalysisSettings, list[str]]:
    """Shorten the trial to what every file holds, with a warning if that was needed."""
    epoched = [(source, source.epoch_s) for source in sources if source.epoch_s]
    if not epoched:
        return settings, []
    rate_hz = epoched[0][0].rate_hz
    lag_s = round(lag_s * rate_hz) / rate_hz
    before_s, after_s = (
        _within(min(held_s[side] for _, held_s in epoched) + shift_s, rate_hz)
        for side, shift_s in ((0, lag_s), (1, -lag_s))
    )
    limits = settings.limits
    if before_s >= limits.before_s and after_s >= limits.after_s:
        return settings, []
    before_s, after_s = min(before_s, limits.before_s), min(after_s, limits.after_s)
    values = settings.model_dump()
    values["limits"] |= {"before_s": before_s, "after_s": after_s}
    span = f"from {before_s:g} s before the stimulus to {after_s:g} s after it"
    amplitude, measured = settings.amplitude, ""
    if after_s >= amplitude.peak_s[1] + 2 * amplitude.segment_s:
        values["amplitude"]["trough_end_s"] = min(amplitude.trough_end_s, after_s)
    elif amplitude.trough_end_s > after_s and amplitude.measure == "peak-to-peak":
        values["amplitude"]["measure"] = "base-to-peak"
        measured = " They end before the trough, so amplitudes were measured from the baseline."
    try:
        fitted = AnalysisSettings.model_validate(values)
    except ValidationError:
        fitted = None
    # The filters pass over anything shorter than a second.
    if fitted is None or any(round(sum(held_s), 6) < 1 for _, held_s in epoched):
        raise InputError(
            f"The epochs of {epoched[0][0].name} run {span}, too short for this analysis. Give the "
            f"continuous recording, or cut epochs from {-limits.before_s:g} to "
            f"{limits.after_s:g} s."
        )
    return fitted, [
        f"The epochs are short, so trials were read only {span}.{measured} Methods that need "
        "more were left out, and published error rates may not apply."
    ]


def _within(held_s: float, rate_hz: float) -> float:
    """The most hundredths of a second that round to no more samples than there are."""
    hundredths = math.floor((held_s + 0.51 / rate_hz) * 100)
    return (hundredths - (round(hundredths / 100 * rate_hz) > round(held_s * rate_hz))) / 100
