"""BCI2000's data files. MNE reads the samples, but not their names, gains or other states."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from service.recordings.levels import runs_of
from service.recordings.raw import quiet_mne, source_from_raw
from service.recordings.source import Source, Span, Trigger, numbered_channels
from service.recordings.units import microvolts_per

_MOST_HEADER_BYTES = 10_000_000


def is_bci2000(start: bytes) -> bool:
    return start.startswith((b"BCI2000V=", b"HeaderLen="))


def read_bci2000(path: Path) -> Source:
    with path.open("rb") as file:
        header = file.read(_MOST_HEADER_BYTES).decode("latin1")
    header = header[: _stated(header, "HeaderLen")]
    with quiet_mne() as mne:
        source = source_from_raw(path, "BCI2000", mne.io.read_raw_bci2k(path, preload=True))
    count = len(source.channels)
    names = _list(header, "ChannelNames")[:count]
    gains_uv = [_gain_uv(text) for text in _list(header, "SourceChGain")[:count]] or [1.0]
    offsets = [float(text) for text in _list(header, "SourceChOffset")[:count]] or [0.0]
    # MNE took the converter's counts for volts.
    counts = source.data_uv.astype(np.float64) / 1e6
    data_uv = (counts - np.array(offsets)[:, None]) * np.array(gains_uv)[:, None]

    states = _states(path, header, source.samples)
    triggers = []
    if "StimulusCode" in states:
        triggers.append(Trigger("StimulusCode", _shown(states), wired=False))
    running = states.get("Running", np.ones(source.samples))
    starts, lengths = runs_of(running if running.any() else running + 1)
    halts = [(at, at + n) for at, n in zip(starts, lengths, strict=True) if not running[at]]
    return replace(
        source,
        data_uv=data_uv.astype(np.float32),
        channels=(*names, *numbered_channels(count)[len(names) :]),
        triggers=tuple(triggers),
        breaks=tuple(starts[1:].tolist()),
        bad_spans=tuple(Span(*halt) for halt in halts if running.any()),
    )


def _shown(states: dict[str, NDArray[np.float64]]) -> NDArray[np.float64]:
    """An item shown twice with no interval keeps its code, and only StimulusBegin rises again."""
    codes = states["StimulusCode"].copy()
    if "StimulusBegin" in states:
        again = np.flatnonzero((np.diff(states["StimulusBegin"]) > 0) & (np.diff(codes) == 0))
        codes[again] = 0
    return codes


def _stated(header: str, name: str) -> int:
    found = re.search(rf"{name}\w*=\s*(\d+)", header, re.IGNORECASE)
    if not found:
        raise ValueError(f"its header lacks {name}")
    return int(found[1])


def _list(header: str, name: str) -> list[str]:
    """A list gives its length, or labels in braces, then its values, then defaults and limits."""
    found = re.search(rf"\s{name}= *(?:(\d+)|\{{([^}}]*)\}})([^\r\n]*)", header)
    if not found:
        return []
    length = int(found[1]) if found[1] else len(found[2].split())
    return [unquote(text) for text in found[3].split()[:length] if text != "auto"]


def _gain_uv(text: str) -> float:
    number = re.sub(r"[a-zA-Zµ]*V$", "", text)
    return float(number) * (microvolts_per(text[len(number) :].replace("mu", "u")) or 1)


def _states(path: Path, header: str, samples: int) -> dict[str, NDArray[np.float64]]:
    """Each sample ends in a vector of bits, and the header says which bits are which state."""
    width = _stated(header, "StatevectorLen")
    sample_bytes = 4 if re.search(r"DataFormat= *\w+32", header) else 2
    frame = _stated(header, "SourceCh") * sample_bytes + width
    vectors = np.memmap(path, np.uint8, "r", len(header), (samples, frame))[:, frame - width :]
    states = {}
    wanted = r"(?m)^(StimulusCode|StimulusBegin|Running) +(\d+) +\d+ +(\d+) +(\d+)"
    for name, length, byte, bit in re.findall(wanted, header):
        first = 8 * int(byte) + int(bit)
        places = range(first, first + int(length))
        bits = ((vectors[:, at // 8] >> at % 8 & 1) * 2.0 ** (at - first) for at in places)
        states[name] = sum(bits, np.zeros(samples))
    return states
