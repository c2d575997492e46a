"""EGI's MFF, a folder. MNE reads the samples; it drops the events' tracks and durations."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from service.recordings.markers import labelled_marker
from service.recordings.raw import annotated_source, quiet_mne
from service.recordings.source import Marker, Source
from service.recordings.spans import starts_segment

# The electrodes of each HydroCel net that stand for the sites that the analysis looks for.
_SITES = {
    "32": {"E1": "Fp1", "E17": "Fz", "E19": "Pz"},
    "64": {"E10": "Fp1", "E6": "Fz", "E34": "Pz"},
    "128": {"E22": "Fp1", "E11": "Fz", "E62": "Pz"},
    "256": {"E37": "Fp1", "E21": "Fz", "E101": "Pz"},
}
_DIGITAL_INPUT = re.compile(r"D(?:IN?)?(\d+)")


def read_mff(path: Path) -> Source:
    with quiet_mne() as mne:
        raw = mne.io.read_raw_egi(path)
        source = annotated_source(path, "EGI MFF", raw)
        events = list(_events(path, raw.info["meas_date"], source.rate_hz))
    net = re.search(r"HydroCel GSN (32|64|128|256)", str(raw.info["device_info"]["type"]))
    sites = _SITES[net[1]] if net else {}
    if sites:
        named = ", ".join(f"{number} as {site}" for number, site in sites.items())
        source = source.noting(f"{path} was recorded with a {net and net[0]} net; read {named}.")
    return replace(
        source,
        channels=tuple(sites.get(name, name) for name in source.channels),
        auxiliary=frozenset(sites.get(name, name) for name in source.auxiliary),
        markers=(*filter(starts_segment, source.markers), *events),
        triggers=(),
        files=tuple(sorted(filter(Path.is_file, path.iterdir()))),
    )


def _events(path: Path, start: datetime, rate_hz: float) -> Iterator[Marker]:
    from mffpy.xml_files import XML

    for file in sorted(path.glob("Events*.xml")):
        track = XML.from_file(str(file))
        for event in track.events:
            position = (event["beginTime"] - start).total_seconds() * rate_hz
            marker = _marker(position, event, event.get("duration", 0) / 1e6 * rate_hz)
            yield replace(marker, origin=file.stem.removeprefix("Events").strip("_") or "events")


def _marker(position: float, event: dict[str, Any], length: float) -> Marker:
    code = str(event["code"])
    if line := _DIGITAL_INPUT.fullmatch(code):
        return Marker(position, code, wired=True, alias=line[1])
    # E-Prime sends one code for all stimuli, and tells them apart by their cell.
    if (cell := (event.get("keys") or {}).get("cel#")) is not None:
        return replace(labelled_marker(position, f"{code}_{cell}"), alias=str(cell))
    kind = "artifact" if re.match(r"(?i)bad|artifact", event.get("label") or "") else ""
    return labelled_marker(position, code, kind, length)
