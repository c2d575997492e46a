"""BrainVision: a header that names a data file and a marker file."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from service.files.text import MB, check_file, decode, read_bytes, tidy
from service.ground.errors import InputError
from service.recordings.markers import labelled_marker, typed_marker
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import MAX_RECORDING_BYTES, Marker, Source

_MAX_TEXT_BYTES = 20 * MB


def read_brainvision(path: Path, *, with_markers: bool) -> Source:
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
    data_file = _companion(path, _setting(header, "DataFile"), (".eeg", ".dat"), "data")
    check_file(data_file, MAX_RECORDING_BYTES)
    with tempfile.TemporaryDirectory() as folder, quiet_mne() as mne:
        plain = Path(folder) / "plain.vhdr"
        plain.write_text(_plain_header(header, data_file), encoding="utf-8")
        source = source_from_raw(path, "BrainVision", mne.io.read_raw_brainvision(plain, eog=()))
    stated = _setting(header, "DataPoints")
    if stated.isdigit() and 0 < int(stated) != source.samples:
        problem = f"{data_file} holds {source.samples:,} samples, and its header says {stated}"
        # Stored channel after channel, a file of the wrong length would be read out of step.
        if by_channel:
            raise InputError(f"{problem}. It is cut short or mismatched: copy it again.")
        source = replace(source, notes=(f"{problem}.",))
    if with_markers and (named := _setting(header, "MarkerFile")):
        markers = _markers(_companion(path, named, (".vmrk",), "marker"))
        source = replace(source, markers=(*source.markers, *markers))
    return source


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


def _companion(header: Path, named: str, suffixes: tuple[str, ...], what: str) -> Path:
    """Find a file beside the header. Renaming a recording leaves the old names inside it."""
    name = re.split(r"[/\\]", named.replace("$b", header.stem))[-1]
    beside = {tidy(path.name).casefold(): path for path in sorted(header.parent.iterdir())}
    for candidate in (name, *(header.stem + suffix for suffix in suffixes)):
        if (header.parent / candidate).is_file():
            return header.parent / candidate
        if found := beside.get(tidy(candidate).casefold()):
            return found
    raise InputError(
        f"{header} needs its {what} file, {name or header.stem + suffixes[0]}, which is missing. "
        "Copy it into the same folder."
    )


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


def _markers(path: Path) -> list[Marker]:
    """Read every marker, also those past the end of the data, which MNE would drop unseen."""
    text = _text(path)
    if "[marker infos]" not in text.lower():
        raise InputError(f"{path} is cut short, or is not a marker file. Copy it again.")
    markers = []
    for number, line in enumerate(text.split("\n"), 1):
        if not re.match(r"\s*Mk\d+ *=", line, re.IGNORECASE):
            continue
        # The size must follow, or a file cut inside the position would give a wrong one.
        found = re.match(r"[^=]*=([^,]*),([^,]*), *(\d{1,12})(\.0*)? *,", line)
        if not found:
            raise InputError(
                f"{path}, line {number}: the marker is cut short or has no position. "
                "Copy the file again, or remove the line."
            )
        kind, label = (field.replace(r"\1", ",") for field in found.group(1, 2))
        position = float(found[3]) - 1
        markers.append(
            typed_marker(position, kind, label) if kind else labelled_marker(position, label)
        )
    return markers
