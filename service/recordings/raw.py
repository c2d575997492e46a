"""Formats that MNE-Python reads: what they share."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.recordings.markers import labelled_marker
from service.recordings.source import Marker, Source, Trigger, check_values
from service.recordings.triggers import TRIGGER_CHANNEL

_UV_PER_VOLT = 1e6


@contextlib.contextmanager
def quiet_mne() -> Iterator[Any]:
    """Give the `mne` module, silenced: it logs to standard output, where only results belong."""
    import mne

    with (
        warnings.catch_warnings(),
        contextlib.redirect_stdout(io.StringIO()),
        mne.use_log_level("critical"),
    ):
        warnings.simplefilter("ignore")
        yield mne


def source_from_raw(path: Path, format_name: str, raw: Any) -> Source:
    """Load the signals and trigger channels of an MNE `Raw` or `Epochs`; epochs lie end to end."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    triggers = [name for name in types if types[name] == "stim" or TRIGGER_CHANNEL.search(name)]
    signals = [n for n in types if n not in triggers and types[n] not in ("mag", "grad", "ref_meg")]
    check_values(str(path), len(signals), len(raw.times) * len(getattr(raw, "events", [0])))

    def rows(names: list[str]) -> NDArray[np.float64]:
        values = raw.get_data(picks=[raw.ch_names.index(name) for name in names])
        return np.asarray(np.hstack(values) if values.ndim == 3 else values)

    def codes(name: str) -> NDArray[np.float64]:
        values = rows([name])[0]
        # MNE turns a channel that it does not know for a trigger into volts.
        return np.asarray(values * (_UV_PER_VOLT if np.nanmax(abs(values)) < 0.5 else 1))

    data = rows(signals)
    data *= _UV_PER_VOLT
    eyes = [name for name in signals if types[name] == "eog"]
    eye_channel = max(eyes, key=lambda name: "v" in name.lower(), default=None)
    others = {name for name in signals if types[name] != "eeg" and name != eye_channel}
    return Source(
        str(path),
        format_name,
        data.astype(np.float32),
        tuple(signals),
        float(raw.info["sfreq"]),
        eye_channel=eye_channel,
        auxiliary=frozenset(others | set(raw.info["bads"])),
        mains_hz=raw.info["line_freq"],
        triggers=tuple(Trigger(name, codes(name)) for name in triggers),
        files=(path,),
    )


def annotated_source(path: Path, format_name: str, raw: Any) -> Source:
    source = source_from_raw(path, format_name, raw)
    markers: list[Marker] = []
    for note in raw.annotations:
        position = float(note["onset"] - raw.first_time) * source.rate_hz
        length = float(np.nan_to_num(note["duration"])) * source.rate_hz
        marker = labelled_marker(position, str(note["description"]), length=length)
        markers += (replace(marker, channel=name) for name in note.get("ch_names") or [""])
    return replace(source, markers=tuple(markers))
