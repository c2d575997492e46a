"""Other people's files, against readers that share no code with ours where there is one."""

import logging
import re
import warnings

import numpy as np
import pytest

from service.ground.errors import InputError
from service.recordings import read_recording
from service.recordings.markers import code_of
from service.recordings.units import unit_problem
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
EEG = SHARED / "eeg"


def each(*patterns):
    paths = sorted(path for pattern in patterns for path in EEG.glob(pattern))
    # With the folder missing, one made-up path lets the test skip, or fail in CI.
    return pytest.mark.parametrize(
        "path", paths or [EEG], ids=lambda p: f"{p.parent.name}/{p.name}"
    )


def assert_same(source, names, data_uv):
    expected = np.asarray(data_uv)[[list(names).index(name) for name in source.channels]]
    np.testing.assert_allclose(source.data_uv, expected, rtol=1e-6, atol=1e-4)


@each("**/*.vhdr", "**/*.set")
def test_brainvision_and_eeglab_agree_with_mne_reading_the_file_itself(path):
    import mne

    raw = mne.io.read_raw(path, verbose="error")
    source = read_recording(path)
    assert source.rate_hz == raw.info["sfreq"]
    assert_same(source, raw.ch_names, raw.get_data() * 1e6)
    expected = [
        (round(onset * source.rate_hz), code_of(label.rpartition("/")[2]))
        for onset, label in zip(raw.annotations.onset, raw.annotations.description, strict=True)
        if re.match("Stimulus|square", label)
    ]
    assert [(round(m.position), code_of(m.label)) for m in source.markers if m.stimulus] == expected


@each("**/*.edf", "**/*.bdf")
def test_edf_and_bdf_agree_with_edfio(path):
    import edfio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some of these files state a wrong length, on purpose.
        file = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        signals = [s for s in file.signals if not re.search("(?i)status|trig", s.label)]
        values = [s.data * (1e6 if s.physical_dimension == "V" else 1) for s in signals]
    source = read_recording(path)
    assert len(source.channels) == len(signals)
    for row, signal, expected in zip(source.data_uv, signals, values, strict=True):
        if signal.sampling_frequency == source.rate_hz:
            np.testing.assert_allclose(row, expected, rtol=1e-6, atol=1e-3)
    found = {(round(marker.position, 3), marker.label) for marker in source.markers}
    assert found >= {(round(a.onset * source.rate_hz, 3), a.text) for a in file.annotations}


@each("**/*.xdf")
def test_xdf_agrees_with_pyxdf(path, caplog):
    import pyxdf

    caplog.set_level(logging.ERROR, "pyxdf")
    streams = [s for s in pyxdf.load_xdf(path)[0] if isinstance(s["time_series"], np.ndarray)]
    eeg = max(streams, key=lambda stream: len(stream["time_stamps"]))
    source = read_recording(path)
    np.testing.assert_array_equal(source.data_uv, eeg["time_series"].T)
    if path.parent.name in ("resting", "light-sensor"):
        assert source.breaks == ()
        np.testing.assert_allclose(source.times_s, eeg["time_stamps"], rtol=0, atol=1e-4)


@each("muse/*/*.csv")
def test_muse_lsl_agrees_with_numpy(path):
    columns = np.loadtxt(path, delimiter=",", skiprows=1).T
    source = read_recording(path)
    assert (source.rate_hz, source.breaks, unit_problem(source)) == (256, (), None)
    assert_same(source, ["TP9", "AF7", "AF8", "TP10", "Right AUX"], columns[1:6])
    expected = [(at, f"{columns[6, at]:.0f}") for at in np.flatnonzero(columns[6])]
    assert [(marker.position, marker.label) for marker in source.markers] == expected


@each("formats/openbci_gui/*.txt", "formats/brainflow/*.csv")
def test_cyton_text_agrees_with_numpy(path):
    separator = "," if path.suffix == ".txt" else "\t"
    columns = np.loadtxt(path, delimiter=separator, comments=["%", "Sample"], usecols=range(1, 9))
    source = read_recording(path)
    np.testing.assert_allclose(source.data_uv, columns.T, rtol=1e-6)
    # The BrainFlow file begins with three stale samples, as its counter shows.
    assert (source.rate_hz, source.breaks) == (250, () if path.suffix == ".txt" else (3,))


def test_muse_monitor_at_one_sample_a_second_is_told_what_it_lacks():
    with pytest.raises(InputError, match=r"lacks continuous EEG.*Constant"):
        read_recording(EEG / "formats/eeglab/testmusemonitor.csv")


@each("digits/*.vhdr", "resting/*.xdf")
def test_real_eeg_has_plausible_units_despite_offsets_and_wild_endings(path):
    names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"] if path.suffix == ".xdf" else None
    assert unit_problem(read_recording(path, channel_names=names)) is None


def test_an_eeglab_data_file_that_is_missing_or_cut_is_named(tmp_path):
    (tmp_path / "a.set").write_bytes((EEG / "eeglab/eeglab_data.set").read_bytes())
    with pytest.raises(InputError, match=r"a\.fdt, which is missing"):
        read_recording(tmp_path / "a.set")
    (tmp_path / "a.fdt").write_bytes(bytes(4096))
    with pytest.raises(InputError, match="cut short"):
        read_recording(tmp_path / "a.set")
