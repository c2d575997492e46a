"""Every number that the analysis uses, with its published default."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from analysis import revisions


def _ordered(window_s: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= window_s[0] <= window_s[1] - 0.02 <= 4:
        raise ValueError("a window is [start, end] in seconds, 0.02 s or longer, within 0 to 4")
    return window_s


# The methods whose error rate allows for looks.
CALIBRATED = ("calibrated", "calibrated-combined")
_BLIND_AT = 0.75

Window = Annotated[tuple[float, float], AfterValidator(_ordered)]
Edge = Annotated[float, Field(ge=0.05, le=48)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Limits(_Strict):
    """When a trial is rejected: by its range, or by its peak either side of zero."""

    measure: Literal["range", "peak"] = Field(
        default="range", description="Highest minus lowest, or the peak either side of zero."
    )
    eye_uv: float = Field(default=150.0, gt=0, description="The limit on the eye channel.")
    eeg_uv: float = Field(default=150.0, gt=0, description="The limit on EEG channels.")
    before_s: float = Field(default=0.2, ge=0.1, le=2, description="The epoch before the onset.")
    after_s: float = Field(default=1.8, ge=0.8, le=4, description="The epoch after the onset.")
    flat_uv: float = Field(default=1.0, gt=0, description="A smaller range is flat.")
    stuck_s: float = Field(
        default=0.2, ge=0.05, le=1, description="One value held this long is flat or railed."
    )
    railed_uv: float = Field(
        default=990.0,
        gt=0,
        description="With the amplifier's rail unknown, a channel stuck beyond this is railed.",
    )
    jump_uv: float = Field(
        default=500.0,
        gt=0,
        description="Between epochs, a larger step in a tenth of a second is not filtered across.",
    )
    usable_share: float = Field(
        default=0.8,
        gt=0,
        le=1,
        description="A further channel is usable when it is clean in this share of kept trials.",
    )

    @model_validator(mode="after")
    def _long_enough_to_filter(self) -> Self:
        if self.before_s + self.after_s < 1:
            raise ValueError("before_s and after_s must together be a second or more")
        return self


class Band(_Strict):
    """A zero-phase filter. The edges of its Butterworth parts are at half amplitude."""

    high_pass_hz: Edge = Field(default=0.3, description="The Butterworth high-pass.")
    low_pass_hz: tuple[Edge, ...] = Field(
        default=(), max_length=3, description="Butterworth low-passes, applied in turn."
    )
    notch_hz: tuple[Edge, Edge] | None = Field(default=None, description="A band to remove.")
    equiripple_hz: tuple[Edge, Edge] | None = Field(
        default=None, description="The pass and stop edges of an equiripple FIR low-pass."
    )

    @model_validator(mode="after")
    def _edges_ascend(self) -> Self:
        pairs = [pair for pair in (self.notch_hz, self.equiripple_hz) if pair]
        if any(high - low < 1 for low, high in pairs):
            raise ValueError("a pair of edges is [lower, higher], at least 1 Hz apart")
        if any(edge <= self.high_pass_hz for edge in self.low_pass_hz + (self.equiripple_hz or ())):
            raise ValueError("every low-pass must lie above the high-pass")
        return self


class Correlation(_Strict):
    """Settings of `correlation-mermer` and `correlation-p300`."""

    band: Band = Field(default=Band(equiripple_hz=(6, 8)), description="Also for `comparison`.")
    mermer_s: Window = Field(default=(0.3, 1.5), description="The window of P300 and MERMER.")
    p300_s: Window = Field(default=(0.3, 0.9), description="The window of the P300 alone.")
    target_alpha: float = Field(
        default=0.0001,
        ge=0.00001,
        lt=0.5,
        description="Absent needs the targets to differ from the irrelevants at this p-value.",
    )


class Amplitude(_Strict):
    """Settings of `amplitude`, `imax`, `imax-screened` and `blind-imax`."""

    band: Band = Field(default=Band(low_pass_hz=(30, 6)), description="The filter.")
    measure: Literal["peak-to-peak", "base-to-peak"] = Field(
        default="peak-to-peak", description="Whether the following trough is subtracted."
    )
    peak_s: Window = Field(default=(0.3, 0.8), description="Where the highest segment is sought.")
    trough_end_s: float = Field(default=1.3, le=4, description="Where the trough's search ends.")
    segment_s: float = Field(default=0.1, ge=0.01, description="The length of a segment.")
    blind_at: float = Field(
        default=_BLIND_AT,
        gt=0.5,
        lt=1,
        description="The `blind-imax` criterion for the mean of three blocks or more.",
    )
    blind_block_at: float = Field(
        default=0.9,
        gt=0.5,
        lt=1,
        description="Its criterion for one block or two. Unset, it follows a changed `blind_at`.",
    )
    slower_alpha: float = Field(
        default=0.05,
        gt=0,
        lt=0.5,
        description="`imax-screened` passes over irrelevants slower than the probe at this p.",
    )

    @model_validator(mode="before")
    @classmethod
    def _a_chosen_criterion_holds_throughout(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("blind_at", _BLIND_AT) != _BLIND_AT:
            return {"blind_block_at": given["blind_at"], **given}
        return given

    @model_validator(mode="after")
    def _segments_fit(self) -> Self:
        start_s, end_s = self.peak_s
        if end_s - start_s < self.segment_s or self.trough_end_s < end_s + self.segment_s:
            raise ValueError("a segment must fit in peak_s, and another before trough_end_s")
        return self


class Comparison(_Strict):
    """Settings of `comparison`."""

    peak_s: Window = Field(default=(0.3, 0.9), description="Where the highest voltage is sought.")
    trough_s: Window = Field(default=(0.9, 1.5), description="Where the lowest is sought.")
    counts: Literal["equal", "own"] = Field(
        default="equal",
        description="Draw as many irrelevants as probes, or each class at its own count as Farwell "
        "does, which favours the probes.",
    )

    @model_validator(mode="after")
    def _trough_follows(self) -> Self:
        if self.trough_s[0] < self.peak_s[1]:
            raise ValueError("trough_s must not start before peak_s ends")
        return self


class Fisher(_Strict):
    """Settings of `fisher`."""

    band: Band = Field(
        default=Band(high_pass_hz=0.5, low_pass_hz=(45,), notch_hz=(8, 12)),
        description="The filter.",
    )
    peaks_s: dict[str, Window] = Field(
        default={"Fz": (0.15, 0.3), "Cz": (0.15, 0.3), "Pz": (0.3, 1.0)},
        min_length=1,
        description="The sites, each with the window in which its peak is sought.",
    )
    trough_end_s: float = Field(default=1.0, le=4, description="Where the trough's search ends.")
    segment_s: float = Field(default=0.1, ge=0.01, description="The length of a segment.")
    shuffles: int = Field(default=10_000, ge=100, le=1_000_000, description="Label shuffles.")
    alpha: float = Field(default=0.05, gt=0, lt=0.5, description="Present at this p or less.")

    @model_validator(mode="after")
    def _segments_fit(self) -> Self:
        for start_s, end_s in self.peaks_s.values():
            if min(end_s, self.trough_end_s - self.segment_s) - start_s < self.segment_s:
                raise ValueError("a segment must fit in peaks_s, and another before trough_end_s")
        return self


class Countermeasures(_Strict):
    """When a sign of countermeasures is worth a warning, and withholds absent."""

    slowing_s: float = Field(
        default=0.03, gt=0, description="Mean reaction time above that of the practice run."
    )
    slow_item_s: float = Field(
        default=0.03, gt=0, description="Some irrelevants' reaction time above the others'."
    )
    late_wave_s: Window = Field(default=(0.8, 1.0), description="The window of the late wave.")
    late_wave_sites: tuple[str, ...] = Field(
        default=("Fz", "Cz"), min_length=1, description="The sites that must all show it."
    )
    alpha: float = Field(
        default=0.01, gt=0, lt=0.5, description="The p-value that each sign needs."
    )


class AnalysisSettings(_Strict):
    """Fixed in the plan before the first trial, and repeated in the result."""

    revision: int = Field(
        default_factory=revisions.newest,
        ge=1,
        description="The revision of the analysis. A new test always takes the newest.",
    )
    primary: str | None = Field(
        default=None, description="The method that gives the determination."
    )
    channel: str = Field(default="Pz", description="The channel that one-site methods read.")
    seed: int = Field(default=0, ge=0, lt=2**63, description="The seed of all resampling.")
    draws: int = Field(default=100_000, ge=100, le=10_000_000, description="Bootstrap draws.")
    min_trials: int = Field(
        default=20, ge=2, description="Clean trials needed in each class that a method uses."
    )
    max_rejected: float = Field(
        default=0.5, gt=0, le=1, description="A larger share of rejected trials is inadequate."
    )
    limits: Limits = Field(default=Limits(), description="When a trial is rejected.")
    mains_hz: float = Field(default=50.0, ge=45, le=65, description="The mains frequency.")
    baseline_s: float = Field(
        default=0.1, ge=0.02, le=2, description="The baseline's length, ending at the onset."
    )
    mastoids: tuple[str, ...] | None = Field(
        default=None,
        description="Channels whose mean is the reference. Unset finds M1 and M2, A1 and A2 or "
        "LM and RM; an empty list keeps the recorded reference.",
    )
    eye_regression: bool = Field(
        default=False, description="Subtract the eye channel's share from each EEG channel."
    )
    eye_ica: bool = Field(
        default=False,
        description="Remove blinks by ICA, and judge their trials again. It needs eight channels, "
        "and then replaces `eye_regression`.",
    )
    present_at: float = Field(
        default=0.9, gt=0.5, lt=1, description="The share of draws that means present."
    )
    absent_at: float = Field(
        default=0.9, gt=0.5, lt=1, description="The share of opposite draws that means absent."
    )
    average_rows: bool = Field(
        default=False,
        description="Score each probe against its own irrelevants and average the percentages, "
        "as the complex trial protocol does.",
    )
    alpha: float = Field(
        default=0.01, gt=0, lt=0.5, description="`calibrated` says present at this p or less."
    )
    rapid_stream: bool = Field(
        default=False, description="The items were in a rapid stream, so no method says absent."
    )
    looks: int = Field(
        default=1,
        ge=1,
        le=50,
        description="With early stopping, the planned rounds: the test looks at the end of each.",
    )
    correlation: Correlation = Field(default=Correlation(), description="The correlation methods.")
    amplitude: Amplitude = Field(default=Amplitude(), description="The amplitude methods.")
    comparison: Comparison = Field(default=Comparison(), description="The comparison method.")
    fisher: Fisher = Field(default=Fisher(), description="The Fisher method.")
    countermeasures: Countermeasures = Field(
        default=Countermeasures(), description="Signs of countermeasures."
    )

    @model_validator(mode="after")
    def _baseline_fits(self) -> Self:
        if self.baseline_s > self.limits.before_s:
            raise ValueError("baseline_s must not be longer than limits.before_s")
        return self

    @property
    def rules(self) -> revisions.Revision:
        return revisions.revision(self.revision)


StoredSettings = Annotated[AnalysisSettings, BeforeValidator(revisions.as_stored)]
