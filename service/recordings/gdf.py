"""GDF, and the standard event codes that it shares with OpenViBE."""

from dataclasses import replace
from pathlib import Path

from service.recordings.markers import BY_WORDS, no_stimulus
from service.recordings.raw import annotated_source, quiet_mne
from service.recordings.source import Marker, Source

_END = 0x8000
# Eye, heart, muscle, movement, electrode and other artifacts.
_ARTIFACTS = range(0x0101, 0x0110)
_REJECTED_TRIAL = 0x03FF
_OPENVIBE_ARTIFACT = {0x8302: "start", 0x8301: "end"}
# OpenViBE's starts and stops of an experiment, a trial, a rest and so on.
_OPENVIBE_STAGES = range(0x8001, 0x8020)


def read_gdf(path: Path) -> Source:
    with quiet_mne() as mne, path.open("rb") as file:
        # MNE would cut the fractions and the high lines off a trigger channel.
        raw = mne.io.read_raw_gdf(file, stim_channel=None, preload=True)
        source = annotated_source(path, "GDF", raw)
    return replace(source, markers=with_standard_codes(source.markers))


def with_standard_codes(markers: tuple[Marker, ...]) -> tuple[Marker, ...]:
    """Name the codes whose meaning is fixed. An event's end is its code with the top bit set."""
    codes = {int(marker.label) for marker in markers if marker.label.isdecimal()}

    def named(marker: Marker) -> Marker:
        code = int(marker.label) if marker.label.isdecimal() else 0
        begun = code & ~_END
        if code in _OPENVIBE_ARTIFACT and 0x8302 in codes:
            return replace(marker, label=f"BAD_artifact {_OPENVIBE_ARTIFACT[code]}")
        # OpenViBE's labels, from 33025, are not the ends of artifacts that never began.
        if (begun in _ARTIFACTS or begun == _REJECTED_TRIAL) and begun in codes:
            edge = " end" if code & _END else " start" if code | _END in codes else ""
            return replace(marker, label=f"BAD_{begun}{edge}")
        if code & _END and begun in codes:
            return no_stimulus(marker, f"it ends the event {begun}")
        return no_stimulus(marker, BY_WORDS) if code in _OPENVIBE_STAGES else marker

    return tuple(map(named, markers))
