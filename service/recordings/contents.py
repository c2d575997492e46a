"""What a recording holds, for a user who has yet to choose its probe."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel

from analysis.channels import lay_out
from analysis.recording import Montage
from analysis.settings import AnalysisSettings
from service.recordings.roles import NAME_THEM, Code, count_codes
from service.recordings.source import Source
from service.recordings.units import unit_problem

Use = Literal["eeg", "eye", "reference", "unused"]


class MarkerCount(BaseModel):
    code: str
    label: str
    kind: str
    count: int
    stimulus: bool
    # The channel, stream or list that it came from.
    origin: str
    # Another name by which it can be chosen, and the row that an events table gives it.
    alias: str | None
    row: str | None
    why_no_stimulus: str | None


class Contents(BaseModel):
    """`uses` says what the analysis would do with each channel."""

    file: str
    file_format: str
    rate_hz: float
    samples: int
    duration_s: float
    breaks: int
    channels: list[str]
    uses: dict[str, Use]
    markers: list[MarkerCount]
    warnings: list[str]


def contents_of(source: Source) -> Contents:
    montage = Montage(source.channels, source.rate_hz, eye_channel=source.eye_channel)
    layout = lay_out(montage, AnalysisSettings())
    jobs: dict[Use, tuple[int, ...]] = {
        "eeg": layout.eeg,
        "eye": layout.eyes,
        "reference": layout.mastoids,
    }
    uses: dict[str, Use] = dict.fromkeys(source.channels, "unused")
    for use, rows in jobs.items():
        names = (source.channels[row] for row in rows)
        uses |= {name: use for name in names if name not in source.auxiliary}
    problem = unit_problem(source)
    doubts = [
        f"It is unclear which markers are the stimuli: {d}. {NAME_THEM}" for d in source.doubts
    ]
    return Contents(
        file=source.name,
        file_format=source.format,
        rate_hz=source.rate_hz,
        samples=source.samples,
        duration_s=source.samples / source.rate_hz,
        breaks=len(source.breaks),
        channels=list(source.channels),
        uses=uses,
        markers=list(marker_counts([source]).values()),
        warnings=[*source.notes, *doubts, *([problem] if problem else [])],
    )


def marker_counts(sources: Sequence[Source]) -> dict[Code, MarkerCount]:
    labels = {Code.of(marker): marker.label for source in sources for marker in source.markers}
    return {
        code: MarkerCount(
            code=code.text,
            label=labels[code],
            kind=code.kind,
            count=count,
            stimulus=code.stimulus,
            origin=code.origin,
            alias=code.alias or None,
            row=code.row or None,
            why_no_stimulus=code.why_not or None,
        )
        for code, count in count_codes(sources).items()
    }
