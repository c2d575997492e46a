"""Each driver against an emulator of its wire protocol."""

import gc
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from device import stream
from device.clock import SampleClock
from device.headset import HeadsetError
from device.profiles import make_headset
from device.settings import HeadsetSettings
from tests.device.emulators import EMULATORS, CytonEmulator, Quick20Emulator, UnicornEmulator
from tests.servers import wait_until

pytestmark = pytest.mark.realtime
every_emulator = pytest.mark.parametrize("kind", EMULATORS, ids=lambda kind: kind.profile)


def headset_on(emulator, **changes):
    return closing(make_headset(HeadsetSettings(**emulator.settings | changes)))


def some_samples(headset):
    def fresh():
        samples = headset.read()
        return samples if len(samples.counter) else None

    return wait_until(fresh)


@every_emulator
def test_an_impulse_is_found_where_it_belongs_though_the_caller_is_busy(kind, tmp_path):
    with kind(tmp_path, burst_s=0.103, drift=0.001) as emulator, headset_on(emulator) as headset:
        headset.open()
        onsets_s = time.monotonic() + 0.5 + 0.437 * np.arange(8)
        for onset_s in onsets_s:
            emulator.inject(onset_s, 5000)
        time.sleep(5)
        samples = headset.read()
    clock = SampleClock(headset.info)
    clock.add(samples.counter, samples.arrival_s)
    pz_uv = samples.data_uv[headset.info.channels.index("Pz")]
    impulses = (pz_uv > np.median(pz_uv) + 2500).nonzero()[0]
    errors_s = (impulses - [clock.row_at(onset_s) for onset_s in onsets_s]) / headset.info.rate_hz
    assert np.abs(errors_s).max() <= 0.004
    assert (np.diff(samples.arrival_s) >= 0).all()
    assert clock.breaks() == ()


@every_emulator
def test_a_cut_link_is_opened_again_from_another_thread(kind, tmp_path):
    with kind(tmp_path) as emulator, headset_on(emulator) as headset:
        headset.open()
        emulator.cut()
        with pytest.raises(HeadsetError, match=r"No such file or directory.*Plug in the dongle"):
            headset.open()
        emulator.restore()
        worker = threading.Thread(target=headset.open)
        worker.start()
        worker.join()
        headset.read()
        assert some_samples(headset).data_uv.shape[0] == len(headset.info.channels)


def test_samples_from_before_a_lost_port_come_before_the_error(tmp_path):
    with UnicornEmulator(tmp_path) as emulator, headset_on(emulator) as headset:
        headset.open()
        emulator.cut()
        time.sleep(0.2)
        assert len(headset.read().counter)
        with pytest.raises(HeadsetError, match="link to the Unicorn was lost"):
            wait_until(lambda: not headset.read())


def test_a_headset_that_sends_nothing_is_not_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "FIRST_SAMPLE_S", 0.3)
    with UnicornEmulator(tmp_path) as emulator, headset_on(emulator) as headset:
        emulator.silent = True
        with pytest.raises(HeadsetError, match=r"sends no samples.*on, charged and in range"):
            headset.open()


def test_a_port_in_use_is_left_to_its_user(tmp_path):
    with (
        UnicornEmulator(tmp_path) as emulator,
        headset_on(emulator) as first,
        headset_on(emulator) as second,
    ):
        first.open()
        with pytest.raises(HeadsetError, match="Close the other program"):
            second.open()
        first.read()
        some_samples(first)


def test_the_unicorn_gives_its_battery_and_is_stopped_on_closing(tmp_path):
    with UnicornEmulator(tmp_path) as emulator:
        with headset_on(emulator) as headset:
            headset.open()
            assert headset.read().battery_percent == 80
        wait_until(lambda: not emulator.streaming)


def test_the_quick20_measures_impedance_and_then_stops_its_carrier(tmp_path):
    channels = ["", "EOG", "", "", "", "Fz"]
    with Quick20Emulator(tmp_path) as emulator, headset_on(emulator, channels=channels) as headset:
        headset.open()
        time.sleep(1)
        samples = headset.read()
    assert headset.info.channels == ("EOG", "Fz")
    assert samples.impedance_kohm == pytest.approx(emulator.impedance_kohm[[1, 5]], rel=0.1)
    assert samples.battery_percent == 78
    assert np.ptp(samples.data_uv[:, -100:], axis=1).max() < 150


def test_brainflows_wall_clock_stamps_change_nothing(tmp_path, monkeypatch):
    with CytonEmulator(tmp_path) as emulator, headset_on(emulator) as headset:
        from brainflow.board_shim import BoardShim

        get_board_data, real_time, step_s = BoardShim.get_board_data, time.time, 0.0

        def stepped(shim):
            table = get_board_data(shim)
            table[BoardShim.get_timestamp_channel(0)] += step_s
            return table

        monkeypatch.setattr(BoardShim, "get_board_data", stepped)
        monkeypatch.setattr(time, "time", lambda: real_time() + step_s)
        headset.open()
        for step_s in (-2.0, 86_400.0):  # noqa: B007
            before_s = some_samples(headset).arrival_s[-1]
            time.sleep(0.1)
            arrival_s = some_samples(headset).arrival_s
            assert before_s <= arrival_s[0] <= arrival_s[-1] <= time.monotonic()
        monkeypatch.undo()


def test_an_old_or_rival_object_does_not_end_a_brainflow_session(tmp_path):
    with CytonEmulator(tmp_path) as emulator, headset_on(emulator) as headset:
        headset.open()
        with headset_on(emulator) as rival, pytest.raises(HeadsetError, match="Cyton"):
            rival.open()
        del rival
        gc.collect()
        headset.read()
        some_samples(headset)


def test_brainflow_prints_nothing_and_leaves_no_file(tmp_path):
    work = tmp_path / "work"
    work.mkdir()
    program = """if True:
        import sys
        from device.profiles import make_headset
        from device.settings import HeadsetSettings
        headset = make_headset(HeadsetSettings(profile="cyton", serial_port=sys.argv[1]))
        headset.open()
        headset.close()
    """
    with CytonEmulator(tmp_path) as emulator:
        command = [sys.executable, "-c", program, emulator.port]
        outcome = subprocess.run(command, cwd=work, capture_output=True, check=True)
    assert (outcome.stdout, outcome.stderr, list(work.iterdir())) == (b"", b"", [])


def test_any_board_id_streams_and_a_synthetic_one_is_marked():
    with closing(make_headset(HeadsetSettings(profile="brainflow", board_id=-1))) as headset:
        headset.open()
        samples = some_samples(headset)
    assert headset.info.simulated
    assert headset.info.channels[4] == "Pz"
    assert (np.diff(samples.counter) % 256 == 1).all()
    assert 0 <= samples.battery_percent <= 100


@pytest.mark.parametrize("step", [0, 1, 2])
def test_an_unknown_boards_counter_is_used_only_if_it_counts_by_one(tmp_path, step):
    table = np.zeros((5000, 24))
    table[:, 0] = np.arange(5000) * step % 256
    table[:, 1] = np.arange(5000)
    table[:, 22] = 1e9 + np.arange(5000) / 250
    # Lost samples that only a counter can show, after the time in which it is on trial.
    np.savetxt(tmp_path / "board.tsv", np.delete(table, [520, 521], axis=0), "%f", "\t")
    parameters = {"file": str(tmp_path / "board.tsv"), "master_board": 0}
    settings = HeadsetSettings(profile="brainflow", board_id=-3, board_parameters=parameters)
    with closing(make_headset(settings)) as headset:
        headset.open()
        clock = SampleClock(headset.info)

        def past_the_loss():
            samples = headset.read()
            clock.add(samples.counter, samples.arrival_s)
            return (samples.data_uv[0] > 530).any()

        wait_until(past_the_loss)
    assert len(clock.breaks()) == (step == 1)


def test_a_fault_in_the_reading_thread_reaches_the_caller(tmp_path, monkeypatch):
    with UnicornEmulator(tmp_path) as emulator, headset_on(emulator) as headset:
        headset.open()
        monkeypatch.setattr("device.unicorn.decode", lambda packets: 1 / 0)
        with pytest.raises(HeadsetError, match=r"Reading the Unicorn failed.*ZeroDivisionError"):
            wait_until(lambda: not headset.read())
