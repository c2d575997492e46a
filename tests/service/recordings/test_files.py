"""Renamed, packed, epoched and unread files."""

import bz2
import gzip
import lzma
import tarfile
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from service.ground.errors import InputError
from service.recordings import archives, read_recording
from tests.service.recordings import scenes
from tests.service.recordings.outcomes import trials_of
from tests.service.recordings.scenes import AFTER, BEFORE, scene
from tests.service.recordings.writers import CHANNELS

MADE, OTHER = scene(1, repeats=4), scene(2, repeats=4)


def rename(folder, old, new):
    for path in folder.glob(f"{old}.*"):
        path.rename(path.with_stem(new))


@pytest.mark.parametrize(("write", "data"), [(scenes.brainvision, "eeg"), (scenes.eeglab, "fdt")])
def test_a_header_that_names_another_persons_eeg_never_reads_it(tmp_path, write, data):
    path = write(tmp_path, MADE, "p1").with_stem("p12")
    rename(tmp_path, "p1", "p12")
    write(tmp_path, OTHER, "p1")
    source = read_recording(path)
    np.testing.assert_allclose(source.data_uv, MADE.data_uv, atol=0.01)
    assert [(m.position, int(m.label[-1])) for m in source.markers] == MADE.shown
    assert {file.stem for file in source.files} == {"p12"}
    assert f"names p1.{data}" in source.notes[0]
    path.with_suffix(f".{data}").unlink()
    with pytest.raises(InputError, match=rf"names p1\.{data}.*p12\.{data} is missing"):
        read_recording(path)


def test_a_header_that_alone_was_renamed_says_whose_samples_it_read(tmp_path):
    source = read_recording(scenes.brainvision(tmp_path, MADE).rename(tmp_path / "new.vhdr"))
    assert "takes its data from run.eeg" in source.notes[0]


def test_a_split_fif_is_read_whole_unless_its_parts_were_renamed(tmp_path):
    import mne

    data = np.random.default_rng(0).normal(0, 1e-5, (40, 9000))
    raw = mne.io.RawArray(data, mne.create_info(40, 250, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    source = read_recording(tmp_path / "a_raw.fif")
    assert (source.samples, len(source.files)) == (9000, 2)
    with pytest.raises(InputError, match=r"b_raw\.fif goes on in a_raw-1\.fif"):
        read_recording((tmp_path / "a_raw.fif").rename(tmp_path / "b_raw.fif"))


@pytest.mark.parametrize(
    ("write", "name", "pack"),
    [
        (scenes.fif, "a_raw.fif.gz", gzip.compress),
        (scenes.xdf, "a.xdfz", gzip.compress),
        (scenes.bdf, "a.BDF.BZ2", bz2.compress),
        (scenes.muse_lsl, "a.csv.xz", lambda content: lzma.compress(content, preset=0)),
    ],
)
def test_a_compressed_file_reads_like_the_plain_one(tmp_path, write, name, pack):
    packed = pack(write(tmp_path, MADE).read_bytes())
    (tmp_path / name).write_bytes(packed)
    assert trials_of(tmp_path / name) == MADE.trials()
    assert read_recording(tmp_path / name).files == (tmp_path / name,)
    (tmp_path / name).write_bytes(packed[:-200])
    with pytest.raises(InputError, match=f"{name} cannot be unpacked"):
        read_recording(tmp_path / name)


def test_an_archive_gives_its_one_recording_with_its_tables_and_refuses_two(tmp_path):
    scenes.bids(tmp_path / "set", MADE)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "set", "set")
    assert {m.origin for m in read_recording(tmp_path / "a.tar.gz").markers} == {"events"}
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("../one.edf", "")
        archive.writestr("two.edf", "")
    with pytest.raises(InputError, match=r"b\.zip holds one\.edf, two\.edf.*Unpack it"):
        read_recording(tmp_path / "b.zip")


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_RECORDING_BYTES", 100_000)
    (tmp_path / "a.edf.gz").write_bytes(gzip.compress(bytes(3_000_000)))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_recording(tmp_path / "a.edf.gz")


@pytest.mark.parametrize(
    ("name", "start", "said"),
    [
        ("a.cnt", b"RIFF", "ANT Neuro"),
        ("a.EEG", b"EEG-1100A", "Nihon Kohden"),
        ("a.eeg", b"Version 3.0", "Neuroscan"),
        ("a.cdt", b"x", "Curry"),
        ("a.ov", b"x", "OpenViBE"),
        ("a.mat", b"MATLAB", "MATLAB"),
        ("a.7z", b"7z", "7z archive"),
        ("a.edf", b"version https://git-lfs", "Git LFS"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(tmp_path, name, start, said):
    (tmp_path / name).write_bytes(start + bytes(2000))
    with pytest.raises(InputError, match=said):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("states_length", [True, False])
def test_a_cnt_is_read_at_its_own_width(tmp_path, width, states_length):
    source = read_recording(scenes.cnt(tmp_path, MADE, width, states_length))
    np.testing.assert_allclose(source.data_uv, MADE.data_uv, atol=0.01)


def test_the_unicorns_file_is_known_without_headings(tmp_path):
    assert trials_of(scenes.unicorn(tmp_path, MADE, headed=False)) == MADE.trials()


def test_emotivs_edf_flags_the_samples_that_it_made_up(tmp_path):
    made = replace(MADE, bad=[(2000, 2050)])
    flags = np.isin(np.arange(made.samples), range(2000, 2050))
    more = {"COUNTER": (np.arange(made.samples) % 128, (0, 128)), "INTERPOLATED": (flags, (0, 1))}
    path = scenes.edf(tmp_path, made, MADE.notes(), **more)
    assert trials_of(path) == made.trials()
    assert read_recording(path).eeg().channels == tuple(CHANNELS)


EPOCHS_UV = np.stack([MADE.data_uv[:, at - BEFORE : at + AFTER] for at, _ in MADE.shown], axis=2)
EPOCH_TRIALS = [(BEFORE + 500 * n, str(code), n != 4) for n, (_, code) in enumerate(MADE.shown)]


def test_eeglabs_epochs_give_the_event_at_their_zero_and_keep_their_rejections(tmp_path):
    events = [
        (1.0 + 500 * n + BEFORE + at - zero, 0.0, float(code))
        for n, (zero, _) in enumerate(MADE.shown)
        for at, code in MADE.shown
        if -BEFORE <= at - zero < AFTER
    ]
    more = {"xmin": -0.2, "xmax": 1.796, "reject": {"rejmanual": np.arange(20) == 4}}
    path = scenes.eeglab_file(tmp_path / "a.set", EPOCHS_UV, events, "a.fdt", **more)
    assert trials_of(path) == EPOCH_TRIALS
    np.testing.assert_allclose(
        read_recording(path).data_uv[:, 500:1000], EPOCHS_UV[..., 1], atol=1e-3
    )


@pytest.mark.parametrize("name", ["a-epo.fif", "a.fif"])
def test_mnes_epochs_keep_their_names_and_their_bad_spans(tmp_path, name):
    import mne

    bad = (MADE.shown[4][0] + 215, 2, "BAD_x")
    raw = scenes.raw_of(MADE, [*MADE.notes(), bad], MADE.port())
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        events, names = mne.events_from_annotations(raw, {str(c): 6 - c for c in range(1, 6)})
        cut = mne.Epochs(raw, events, names, -0.2, 1.796, None, reject_by_annotation=False)
        cut.save(tmp_path / name)
        cut.average().save(tmp_path / "mean.fif")
    assert trials_of(tmp_path / name) == EPOCH_TRIALS
    with pytest.raises(InputError, match="holds an average"):
        read_recording(tmp_path / "mean.fif")


@pytest.mark.parametrize("shift_s", [-1e9, -12, 14])
def test_markers_on_another_clock_allow_no_determination(tmp_path, shift_s):
    source = read_recording(scenes.xdf(tmp_path, MADE, shift_s=shift_s))
    assert "different clocks" in source.failed_checks[0]
    assert "cut short" not in " ".join(source.notes)
