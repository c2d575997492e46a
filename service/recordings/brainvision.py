"""BrainVision: a header that names a data file and a marker file."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from service.files.text import MB, check_file, decode, read_bytes
from service.ground.errors import InputError
from service.recordings.companions import beside, companion
from service.recordings.markers import labelled_marker, typed_marker
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import MAX_RECORDING_BYTES, Marker, Source

_MAX_TEXT_BYTES = 20 * MB


def read_brainvision(path: Path, *, needs_markers: bool) -> Source:
    header = _text(path)
    if not re.match(r"\s*Brain ?Vision", header, re.IGNORECASE):
        raise InputError(f"{path} is not a BrainVision header. Check that it is the right file.")
    if _setting(header, "Averaged").upper() == "YES":
        raise InputError(f"{path} holds an average. Export the continuous recording.")
    by_channel = _setting(header, "DataOrientation").upper() == "VECTORIZED"
    as_text = _setting(header, "DataFormat").upper() == "ASCII"
    if as_text and (by_channel or _setting(header, "SkipColumns") not in ("", "0")):
        raise InputError(
            f"{path} has its samples as text in a layout that cannot be read. Export it as binary."
        )
    data_file, notes = companion(path, _setting(header, "DataFile"), (".eeg", ".dat"), "data")
    check_file(data_file, MAX_RECORDING_BYTES)
    with tempfile.TemporaryDirectory() as folder, quiet_mne() as mne:
        plain = Path(folder) / "plain.vhdr"
        plain.write_text(_plain_header(header, data_file), encoding="utf-8")
        raw = mne.io.read_raw_brainvision(plain, eog=())
        source = source_from_raw(path, "BrainVision", raw)
    source = replace(source, files=(path, data_file), notes=notes)
    stated = _setting(header, "DataPoints")
    if stated.isdigit() and 0 < int(stated) != source.samples:
        problem = f"{data_file} holds {source.samples:,} samples, and its header says {stated}"
        # Stored channel after channel, a file of the wrong length would be read out of step.
        if by_channel:
            raise InputError(f"{problem}. It is cut short or mismatched: copy it again.")
        source = source.noting(f"{problem}.")
    named = _setting(header, "MarkerFile")
    if not named and not beside(path, f"{path.stem}.vmrk"):
        return source
    try:
        marker_file, notes = companion(path, named, (".vmrk",), "marker")
        markers = _markers(marker_file, raw.ch_names)
    except InputError as error:
        if needs_markers:
            raise
        return source.noting(f"Any pauses and bad spans are unknown. {error}")
    return replace(source, markers=markers, files=(*source.files, marker_file)).noting(*notes)


def _text(path: Path) -> str:
    content = read_bytes(path, _MAX_TEXT_BYTES)
    try:
        return decode(str(path), content).content
    except InputError:
        # Unlike a table, this format says what text is when it is not UTF-8: Windows' own.
        return "\n".join(content.decode("cp1252", "replace").splitlines())


def _setting(header: str, name: str) -> str:
    found = re.search(rf"^\s*{name}[ \t]*=(.*)$", header, re.IGNORECASE | re.MULTILINE)
    return found[1].strip() if found else ""


def _plain_header(header: str, data_file: Path) -> str:
    """Restate for MNE only how the samples are stored; it trips over comments and coordinates."""
    kept = ["Brain Vision Data Exchange Header File Version 1.0"]
    for section in re.split(r"(?m)^(?=\[)", re.sub(r"(?m)^[ \t]+", "", header))[1:]:
        if re.match(r"\[(Common|Binary|ASCII|Channel) Infos\]", section, re.IGNORECASE):
            title, _, body = section.partition("\n")
            kept.append(title)
            if title.lower().startswith("[common"):
                kept += ["Codepage=UTF-8", f"DataFile={data_file.resolve()}"]
            kept += re.findall(r"(?im)^(?!Codepage|DataFile|MarkerFile)\w+ *=.*", body)
    return "\n".join(kept).replace("\u03bcV", "µV") + "\n"


def _markers(path: Path, channels: list[str]) -> tuple[Marker, ...]:
    """Read every marker, also those past the end of the data, which MNE would drop unseen."""
    text = _text(path)
    if "[marker infos]" not in text.lower():
        raise InputError(f"{path} is cut short, or is not a marker file. Copy it again.")
    markers = []
    for number, line in enumerate(text.split("\n"), 1):
        if not re.match(r"\s*Mk\d+ *=", line, re.IGNORECASE):
            continue
        # The size must follow, or a file cut inside the position would give a wrong one.
        found = re.match(
            r"[^=]*=([^,]*),([^,]*), *(\d{1,12})(?:\.0*)? *, *(\d*)(?:[^,]*, *(\d+))?", line
        )
        if not found:
            raise InputError(
                f"{path}, line {number}: the marker is cut short or has no position. "
                "Copy the file again, or remove the line."
            )
        kind, label = (field.replace(r"\1", ",") for field in found.group(1, 2))
        position, length, row = float(found[3]) - 1, float(found[4] or 0), int(found[5] or 0)
        marker = (
            typed_marker(position, kind, label, length)
            if kind
            else labelled_marker(position, label, length=length)
        )
        channel = channels[row - 1] if 0 < row <= len(channels) else ""
        markers.append(replace(marker, channel=channel))
    return tuple(markers)
