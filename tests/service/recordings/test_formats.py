import datetime
import json
import shutil

import numpy as np
import pytest

from service.files.text import MB
from service.ground.errors import InputError
from service.recordings import find_runs, read_recording
from service.recordings.markers import code_of
from service.recordings.source import MAX_RECORDING_BYTES
from tests.service.files.saving import TEXT_WAYS, text
from tests.service.recordings import writers
from tests.service.recordings.writers import RATE_HZ, WRITERS, sample, xdf_file, xdf_stream

MADE = sample()


def events_of(source):
    return [(round(m.position), int(code_of(m.label))) for m in source.markers if m.stimulus]


def assert_is_the_sample(source):
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(source.data_uv[:3], MADE.data_uv, atol=0.01)
    assert events_of(source) == MADE.events
    assert source.breaks == ()


def edit(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_gives_the_values_and_events_that_were_written(tmp_path, capfd, write):
    path = write(tmp_path, MADE)
    capfd.readouterr()
    assert_is_the_sample(read_recording(path))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("write", WRITERS)
def test_names_in_capitals_read_the_same(tmp_path, write):
    name = write(tmp_path, MADE).name
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_name(path.name.upper()))
    assert_is_the_sample(read_recording(tmp_path / name.upper()))


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_cut_anywhere_gives_its_true_start_or_a_message(tmp_path, write):
    path = write(tmp_path, MADE)
    content = path.read_bytes()
    for size in (0, 3, 100, 300, len(content) // 2, len(content) - 7):
        path.write_bytes(content[:size])
        try:
            source = read_recording(path)
        except InputError as error:
            assert path.stem in str(error)
            assert "\n" not in str(error)
        else:
            expected = MADE.data_uv[:, : source.samples]
            np.testing.assert_allclose(source.data_uv[:3], expected, atol=0.01)


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".xdf", ".set", ".fif", ".csv", ".pdf"])
@pytest.mark.parametrize("content", [b"Dear all,\nhere it is.\n", bytes(range(256)) * 9], ids="tb")
def test_a_file_of_another_kind_gets_a_message(tmp_path, suffix, content):
    (tmp_path / f"run{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"run{suffix}"):
        read_recording(tmp_path / f"run{suffix}")


def test_a_recording_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "run.edf").open("wb") as file:
        file.truncate(MAX_RECORDING_BYTES + MB)
    with pytest.raises(InputError, match="limit"):
        read_recording(tmp_path / "run.edf")


@pytest.mark.parametrize(("gone", "given"), [("eeg", "vhdr"), ("vmrk", "vhdr"), ("vhdr", "eeg")])
def test_a_missing_part_of_a_brainvision_recording_is_named(tmp_path, gone, given):
    writers.brainvision(tmp_path, MADE).with_suffix(f".{gone}").unlink()
    with pytest.raises(InputError, match=rf"run\.{gone}.* missing"):
        read_recording(tmp_path / f"run.{given}")


def test_a_renamed_brainvision_recording_opens_by_any_of_its_files(tmp_path):
    writers.brainvision(tmp_path, MADE)
    for path in list(tmp_path.iterdir()):
        if path.suffix != ".eeg":
            path.write_text(path.read_text("utf-8"), "utf-16", newline="\r\n")
        path.rename(path.with_stem("Süd [2]"))
    for path in tmp_path.iterdir():
        assert_is_the_sample(read_recording(path))


def test_brainvision_segments_are_breaks_and_only_stimuli_are_stimuli(tmp_path):
    more = [
        {"onset": 700, "description": 1, "type": "Response"},
        {"onset": 800, "description": "door, open", "type": "Comment"},
    ]
    path = writers.brainvision(tmp_path, MADE, more=more)
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk11=New Segment,,1301,1,0,20260101120000000000\n")
    edit(path.with_suffix(".vmrk"), b"door, open", rb"door\1 open")
    source = read_recording(path)
    assert (events_of(source), source.breaks) == (MADE.events, (1300,))
    assert [m.label for m in source.markers if not m.stimulus] == ["R 1", "door, open"]


def test_markers_past_the_end_of_cut_data_are_kept_and_told_of(tmp_path):
    path = writers.brainvision(tmp_path, MADE)
    path.with_suffix(".eeg").write_bytes(path.with_suffix(".eeg").read_bytes()[: 12 * 2200 + 5])
    source = read_recording(path)
    assert (source.samples, events_of(source)) == (2200, MADE.events)
    assert "4 of the 8 markers" in source.notes[0]


def test_cut_data_stored_channel_by_channel_are_refused(tmp_path):
    path = writers.brainvision(tmp_path, MADE)
    edit(path, b"=MULTIPLEXED\n", b"=VECTORIZED\nDataPoints=6000\n")
    with pytest.raises(InputError, match="5,000 samples, and its header says 6000"):
        read_recording(path)


@pytest.mark.parametrize(("unit", "factor"), [("UV", 1), ("", 1), ("mV", 1e3), ("nV", 1e-3)])
def test_any_spelling_of_an_edf_unit_gives_microvolts(tmp_path, unit, factor):
    assert_is_the_sample(read_recording(writers.edf(tmp_path, MADE, unit, factor)))


def test_a_bdf_that_is_named_edf_is_read_as_what_it_is(tmp_path):
    assert_is_the_sample(read_recording(writers.bdf(tmp_path, MADE).rename(tmp_path / "a.edf")))


def test_a_pause_in_an_edf_is_a_break_and_later_events_stay_on_their_samples(tmp_path):
    path = writers.edf(tmp_path, MADE)
    edit(path, b"EDF+C", b"EDF+D")
    content = path.read_bytes()
    # Every onset from 10 to 19 s becomes one from 70 to 79 s.
    for second in range(10):
        for follows in (b"\x14", b"."):
            content = content.replace(b"+1%d%b" % (second, follows), b"+7%d%b" % (second, follows))
    path.write_bytes(content)
    source = read_recording(path)
    assert (source.breaks, events_of(source)) == ((2500,), MADE.events)


def test_an_eeglab_boundary_is_a_break(tmp_path):
    source = read_recording(writers.eeglab(tmp_path, MADE, boundary_s=1299.5 / RATE_HZ))
    assert (source.breaks, events_of(source)) == ((1300,), MADE.events)


def test_xdf_markers_keep_their_fraction_of_a_sample_across_a_loss(tmp_path):
    kept = np.r_[:2000, 2100:5000]
    stamps_s = MADE.times_s[kept] * 0.999
    source = read_recording(
        xdf_file(
            tmp_path / "a.xdf",
            xdf_stream(
                "cap", "EEG", 250, stamps_s, MADE.data_uv.T[kept] / 1e3, "abc", "millivolts"
            ),
            xdf_stream("cues", "Markers", 0, np.array([2050, 4000.25]) / 250 * 0.999, ["x", "y"]),
        )
    )
    assert source.breaks == (2000,)
    assert 1999 < source.markers[0].position < 2000
    assert source.markers[1].position == pytest.approx(3900.25, abs=0.01)
    np.testing.assert_allclose(source.data_uv, MADE.data_uv[:, kept], atol=0.01)


def test_two_eeg_streams_need_a_choice(tmp_path):
    path = xdf_file(
        tmp_path / "a.xdf",
        xdf_stream("left", "EEG", 250, MADE.times_s, MADE.data_uv.T, "abc"),
        xdf_stream("right", "EEG", 250, MADE.times_s, MADE.data_uv.T, "def"),
    )
    with pytest.raises(InputError, match=r"1 \(left\), 2 \(right\).*--stream"):
        read_recording(path)
    assert read_recording(path, stream="Right").channels == tuple("def")


@pytest.mark.parametrize("way", TEXT_WAYS)
def test_a_text_recording_reads_the_same_however_it_was_saved(tmp_path, way):
    (tmp_path / "run.csv").write_bytes(TEXT_WAYS[way](writers.muse_lsl_rows(MADE)))
    assert_is_the_sample(read_recording(tmp_path / "run.csv"))


def test_missing_values_are_fenced_off_and_a_wrong_one_is_named(tmp_path):
    rows = writers.muse_lsl_rows(MADE)
    rows[1][1] = rows[301][3] = rows[302][3] = ""
    (tmp_path / "run.csv").write_text(text(rows))
    source = read_recording(tmp_path / "run.csv")
    assert (source.channels, source.breaks) == (("Fz", "Cz", "Pz"), (1, 300, 302))
    rows[40][2] = "#REF!"
    (tmp_path / "run.csv").write_text(text(rows))
    with pytest.raises(InputError, match="row 41, column 3"):
        read_recording(tmp_path / "run.csv")


def test_the_old_openbci_layout_is_read_with_decimal_commas(tmp_path):
    lines = [
        ", ".join([str(n % 256), *(f"{v:.2f}".replace(".", ",") for v in [*row, *[0] * 8]), "9:00"])
        for n, row in enumerate(MADE.data_uv.T)
    ]
    del lines[1000:1003]
    (tmp_path / "a.txt").write_text(
        "%OpenBCI Raw EEG\n%Sample Rate = 250.0 Hz\n" + "\n".join(lines)
    )
    source = read_recording(tmp_path / "a.txt")
    assert (len(source.channels), source.breaks) == (8, (1000,))
    np.testing.assert_allclose(source.data_uv[:3, :1000], MADE.data_uv[:, :1000], atol=0.01)


@pytest.mark.parametrize(
    ("board_id", "first", "simulated"), [(0, "Ch1", False), (8, "Fz", False), (-1, "Fz", True)]
)
def test_a_brainflow_file_has_sites_only_where_its_board_fixes_them(
    tmp_path, board_id, first, simulated
):
    source = read_recording(writers.brainflow(tmp_path, MADE, board_id))
    assert_is_the_sample(source)
    assert (source.channels[0], source.simulated) == (first, simulated)


def test_a_constant_muse_monitor_recording_is_read_with_its_markers(tmp_path):
    rows = [["TimeStamp", "Delta_TP9", "RAW_TP9", "RAW_AF7", "RAW_AF8", "Battery", "Elements"]]
    for time_s, values, code in zip(MADE.times_s, MADE.data_uv.T, MADE.codes, strict=True):
        stamp = datetime.datetime(2026, 1, 1) + datetime.timedelta(seconds=time_s - time_s % 0.048)
        rows.append([f"{stamp:%F %T.%f}"[:-3], 0.3, *values, 80])
        if code:
            rows += [[rows[-1][0], *[""] * 5, e] for e in (f"/Marker/{code:.0f}", "/muse/blink")]
    (tmp_path / "a.csv").write_text(text(rows))
    source = read_recording(tmp_path / "a.csv")
    assert_is_the_sample(source)
    assert source.channels == ("TP9", "AF7", "AF8")


def test_names_go_to_the_first_channels_and_the_rest_are_left_out(tmp_path):
    path = writers.brainflow(tmp_path, MADE)
    assert read_recording(path, channel_names=["Pz", "Ch5"]).eeg().channels == ("Pz", "Ch5")
    with pytest.raises(InputError, match="has 8 channels"):
        read_recording(path, channel_names=list("abcdefghi"))


def bids_run(root, subject, run):
    folder, stem = root / f"sub-{subject}/eeg", f"sub-{subject}_task-cit_run-{run}"
    writers.brainvision(folder, MADE, f"{stem}_eeg")
    return folder / stem


def test_a_bids_folder_gives_its_runs_in_order_with_what_their_sidecars_say(tmp_path):
    stem, _ = bids_run(tmp_path, "a", 2), bids_run(tmp_path, "a", 10)
    shutil.copytree(tmp_path / "sub-a", tmp_path / "derivatives/sub-a")
    (tmp_path / "task-cit_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    channels = "name\ttype\tstatus\nFz\tVEOG\tgood\nCz\tEEG\tbad\nPz\tEEG\tgood\n"
    stem.with_name(f"{stem.name}_channels.tsv").write_text(channels)
    stem.with_name(f"{stem.name}_events.tsv").write_text("onset\ttrial_type\n2.0\tknife\n")
    first, second = map(read_recording, find_runs(tmp_path))
    assert (first.eeg().channels, first.eye_channel, first.mains_hz) == (("Fz", "Pz"), "Fz", 60)
    assert [(m.position, m.label) for m in first.markers] == [(500, "knife")]
    assert_is_the_sample(second)


def test_a_folder_of_several_people_or_of_none_is_refused(tmp_path):
    with pytest.raises(InputError, match="no EEG-BIDS recording"):
        find_runs(tmp_path)
    bids_run(tmp_path, "a", 1), bids_run(tmp_path, "b", 1)
    with pytest.raises(InputError, match="several people: sub-a, sub-b"):
        find_runs(tmp_path)


def test_a_fif_trigger_is_read_once_and_its_channel_types_are_kept(tmp_path):
    import mne

    types = {"Fz": "eeg", "above": "eog", "heart": "ecg", "STI 001": "stim", "STI 014": "stim"}
    data = np.vstack([MADE.data_uv * 1e-6, 5 * (MADE.codes % 2), MADE.codes])
    info = mne.create_info(list(types), RATE_HZ, list(types.values()))
    raw = mne.io.RawArray(data, info, verbose="error")
    at, code = MADE.events[0]
    raw.set_annotations(mne.Annotations([at / RATE_HZ], 0, [str(code)]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    source = read_recording(tmp_path / "a_raw.fif")
    assert_is_the_sample(source)
    assert (source.eeg().channels, source.eye_channel) == (("Fz", "above"), "above")


def test_brainvision_samples_as_text_are_read_by_row_and_refused_by_channel(tmp_path):
    path = writers.brainvision(tmp_path, MADE)
    np.savetxt(path.with_suffix(".eeg"), MADE.data_uv.T * 10)
    edit(path, b"=BINARY", b"=ASCII")
    edit(path, b"[Binary Infos]", b"[ASCII Infos]\nSkipLines=0\nDecimalSymbol=.")
    assert_is_the_sample(read_recording(path))
    edit(path, b"=MULTIPLEXED\n", b"=VECTORIZED\n")
    with pytest.raises(InputError, match="Export it as binary"):
        read_recording(path)


def test_an_eeglab_file_saved_as_matlab_7_3_is_read(tmp_path):
    assert_is_the_sample(read_recording(writers.eeglab(tmp_path, MADE, version="v7.3")))


def test_a_matlab_file_that_crashes_scipy_gets_a_message(tmp_path):
    path = writers.eeglab(tmp_path, MADE)
    # The type of the first number that follows the name "nbchan" becomes one that does not exist.
    content = bytearray(path.read_bytes())
    content[content.index(b"nbchan") + 8] = 0
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)
