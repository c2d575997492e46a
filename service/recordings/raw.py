"""Formats that MNE-Python reads: what they share, and FIF and EEGLAB files."""

import contextlib
import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from service.ground.errors import InputError
from service.recordings.markers import TRIGGER_CHANNEL, labelled_marker, trigger_markers
from service.recordings.source import Marker, Source, check_values

_UV_PER_VOLT = 1e6
# FIF files may hold each trigger line alone beside one of these, which sums them.
_SUMMED_TRIGGERS = ("STI 014", "STI101")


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
    """Load the signals of an MNE `Raw`, with the markers of its trigger channels."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    triggers = [name for name in types if types[name] == "stim" or TRIGGER_CHANNEL.search(name)]
    signals = [n for n in types if n not in triggers and types[n] not in ("mag", "grad", "ref_meg")]
    check_values(str(path), len(signals), raw.n_times)
    markers: list[Marker] = []
    for name in [name for name in triggers if name in _SUMMED_TRIGGERS] or triggers:
        values = raw.get_data(picks=[raw.ch_names.index(name)])[0]
        if format_name == "BDF" and types[name] == "stim":
            values = np.mod(values, 2**16)  # The bits above tell the amplifier's state.
        # MNE turns a channel that it does not know for a trigger into volts.
        markers += trigger_markers(values * (_UV_PER_VOLT if abs(values).max() < 0.5 else 1))
    data = raw.get_data(picks=[raw.ch_names.index(name) for name in signals])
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
        tuple(markers),
        eye_channel=eye_channel,
        auxiliary=frozenset(others | set(raw.info["bads"])),
        mains_hz=raw.info["line_freq"],
    )


def read_fif(path: Path) -> Source:
    if path.stem.lower().endswith(("-epo", "_epo", "-ave", "_ave")):
        raise _epoched(path)
    with quiet_mne() as mne:
        return _annotated(path, "FIF", mne.io.read_raw_fif(path))


def read_eeglab(path: Path) -> Source:
    # SciPy's reader can crash on a damaged MATLAB file, so another process tries it first.
    attempt = [sys.executable, "-I", "-c", "import sys, scipy.io; scipy.io.loadmat(sys.argv[1])"]
    if subprocess.run([*attempt, path.resolve()], capture_output=True, check=False).returncode < 0:
        raise ValueError("its MATLAB structure is broken")
    with tempfile.TemporaryDirectory() as folder, quiet_mne() as mne:
        try:
            raw = mne.io.read_raw_eeglab(_in_lower_case(path, Path(folder)), uint16_codec="latin1")
        except FileNotFoundError as error:
            raise InputError(
                f"{path} needs its data file, {path.with_suffix('.fdt').name}, which is missing. "
                "Copy it into the same folder."
            ) from error
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raise _epoched(path) from error
        return _annotated(path, "EEGLAB", raw)


def _epoched(path: Path) -> InputError:
    return InputError(f"{path} is already cut into epochs. Give the continuous recording.")


def _in_lower_case(path: Path, folder: Path) -> Path:
    """MNE takes only .set and .fdt, so names in capitals are reached through links."""
    if path.suffix == ".set":
        return path
    for part in (path, path.with_suffix(".FDT"), path.with_suffix(".fdt")):
        link = folder / f"run{part.suffix.lower()}"
        if part.is_file() and not link.exists():
            link.symlink_to(part.resolve())
    return folder / "run.set"


def _annotated(path: Path, format_name: str, raw: Any) -> Source:
    source = source_from_raw(path, format_name, raw)
    positions = (raw.annotations.onset - raw.first_time) * source.rate_hz
    labels = map(str, raw.annotations.description)
    noted = map(labelled_marker, positions.tolist(), labels)
    return replace(source, markers=(*source.markers, *noted))
