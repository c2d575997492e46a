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
    # Half a sample is allowed for, as an epoch of 0.2 s is 25.6 samples at 128 Hz.
    before_s, after_s = (
        math.floor((min(held_s[side] for _, held_s in epoched) + shift_s + 0.49 / rate_hz) * 100)
        / 100
        for side, shift_s in ((0, lag_s), (1, -lag_s))
    )
    limits = settings.limits
    if before_s >= limits.before_s and after_s >= limits.after_s:
        return settings, []
    before_s, after_s = min(before_s, limits.before_s), min(after_s, limits.after_s)
    values = settings.model_dump()
    values["limits"] |= {"before_s": before_s, "after_s": after_s}
    values["amplitude"]["trough_end_s"] = min(settings.amplitude.trough_end_s, after_s)
    span = f"from {before_s:g} s before the stimulus to {after_s:g} s after it"
    try:
        fitted = AnalysisSettings.model_validate(values)
    except ValidationError:
        raise InputError(
            f"The epochs of {epoched[0][0].name} run {span}, too short for this analysis. Give the "
            f"continuous recording, or cut epochs from {-limits.before_s:g} to "
            f"{limits.after_s:g} s."
        ) from None
    return fitted, [
        f"The epochs are short, so trials were read only {span}. Methods that need more were left "
        "out, and published error rates may not apply."
    ]
