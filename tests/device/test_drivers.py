"""Where a headset's own habits would otherwise spoil the EEG unseen."""

import platform
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from device import board, connections, packets, quick20, sdp
from device.clock import SampleClock
from device.headset import HeadsetError
from device.profiles import make_headset
from device.settings import HeadsetSettings
from tests.device.emulators import CytonEmulator, quick20_packet
from tests.servers import wait_until


class Shim:
    """Stands in for a BrainFlow session whose radio is not here."""

    def __init__(self):
        self.tables = {0: [], 1: [], 2: []}
        self.prepare_session = self.start_stream = self.release_session = lambda: None

    def __call__(self, board_id, parameters):
        self.parameters = parameters
        return self

    def get_board_data_count(self, preset=0):
        return len(self.tables[preset])

    def get_board_data(self, _=None, preset=0):
        columns, self.tables[preset] = self.tables[preset], []
        return np.array(columns, float).reshape(-1, 20).T

    def push(self, preset, count, samples=1, value=0):
        self.tables[preset] += [[count % 256] + [value] * 19] * samples


@pytest.fixture
def shim(monkeypatch):
    shim = Shim()
    monkeypatch.setattr(board, "_unowned_shim_class", lambda: shim)
    monkeypatch.setattr(board, "COUNTER_TRIAL_S", 0)
    return shim


def connected(**settings):
    driver = make_headset(HeadsetSettings(**settings))._driver
    driver.connect()
    return driver


@pytest.mark.parametrize(
    "chosen", [{"profile": "ganglion"}, {"profile": "brainflow", "board_id": 1}]
)
def test_a_ganglion_is_asked_for_its_firmware_unless_the_owner_names_it(shim, chosen):
    connected(**chosen)
    assert shim.parameters.other_info == "fw:auto"
    connected(**chosen, board_parameters={"other_info": "fw:2"})
    assert shim.parameters.other_info == "fw:2"


def test_an_address_reaches_brainflow_in_capitals(shim):
    connected(profile="muse-2", mac_address="00:55:da:b0:1c:ef")
    assert shim.parameters.mac_address == "00:55:DA:B0:1C:EF"
    connected(profile="muse-2", board_parameters={"mac_address": "00:55:da:b0:1c:ef"})
    assert shim.parameters.mac_address == "00:55:DA:B0:1C:EF"


def test_both_limits_of_an_athena_count_as_railed(shim):
    driver = connected(profile="muse-s-athena")
    shim.push(0, 0, value=0)
    shim.push(0, 0, value=1450)
    assert driver.receive().data_uv[0].tolist() == [-driver.info.rail_uv, driver.info.rail_uv]


@pytest.mark.parametrize("lost", [None, "eeg", "motion"])
def test_a_packet_that_an_explore_loses_shifts_no_onset(shim, lost):
    driver = connected(profile="explore")
    clock, count, taken_s = SampleClock(driver.info), 0, []
    for packet in range(400):
        for _ in range(1 + packet % 2):
            if (lost, packet) != ("motion", 200):
                shim.push(1, count)
            count += 1
        if (lost, packet) != ("eeg", 200):
            shim.push(0, count, samples=16)
            taken_s += list((16 * packet + np.arange(16)) / 250)
            clock.add(driver.receive().counter, np.full(16, taken_s[-1]))
        count += 1
    assert bool(clock.breaks()) == bool(lost)
    onsets_s = np.arange(1, 24, 0.1)
    rows = {onset_s: clock.row_at(onset_s) for onset_s in onsets_s}
    errors_s = [abs(taken_s[row] - onset_s) for onset_s, row in rows.items() if row is not None]
    assert len(errors_s) > 0.95 * len(onsets_s)
    assert max(errors_s) < 0.003


def test_a_brainflow_without_bluetooth_says_how_to_build_it(tmp_path, monkeypatch):
    assert board.lacks_bluetooth() is None
    monkeypatch.setattr(board.load_brainflow(), "__file__", str(tmp_path / "board_shim.py"))
    for profile, library in (("muse-2", "libsimpleble-c"), ("explore", "libBrainFlowBluetooth")):
        with pytest.raises(HeadsetError, match=f"lacks {library}.so. .* --ble --bluetooth"):
            make_headset(HeadsetSettings(profile=profile))


def test_the_unicorns_library_is_refused_on_64_bit_arm(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    with pytest.raises(HeadsetError, match='Use the profile "unicorn"'):
        make_headset(HeadsetSettings(profile="unicorn-brainflow"))


@pytest.mark.realtime
def test_a_fitted_daisy_does_not_get_among_a_cytons_samples(tmp_path):
    with CytonEmulator(tmp_path) as emulator:
        emulator.has_daisy = True
        with closing(make_headset(HeadsetSettings(**emulator.settings))) as headset:
            headset.open()
            heard = []
            wait_until(lambda: heard.extend(headset.read().data_uv[0]) or len(heard) > 20)
    assert np.ptp(heard) < 200


@pytest.mark.realtime
def test_a_missing_daisy_is_named(tmp_path):
    with CytonEmulator(tmp_path) as emulator:
        headset = make_headset(HeadsetSettings(**emulator.settings | {"profile": "cyton-daisy"}))
        with pytest.raises(HeadsetError, match="has no Daisy"):
            headset.open()


def test_a_quick20_packet_that_lost_one_input_is_no_shorter_model():
    sent = [quick20_packet(number, np.arange(25.0)) for number in range(8)]
    damaged = sent[5][:10] + sent[5][13:]
    framer = quick20.framer()
    stream = b"".join([*sent[:5], damaged, *sent[6:]])
    assert [p for byte in stream for p in framer.feed(bytes([byte]))] == sent[:5] + sent[6:]


def test_the_serial_channel_is_the_one_that_the_headset_announces(monkeypatch):
    # L2CAP, then RFCOMM on channel 5, in two parts with a continuation between them.
    answers = [
        "07 0000 000f 000a 35133511090004350c35 02aabb",
        "07 0001 000e 000b 03190100 3505190003 0805 00",
    ]
    sockets = Mock()
    link = sockets.socket.return_value
    link.recv.side_effect = map(bytes.fromhex, answers)
    monkeypatch.setattr(packets, "socket", sockets)
    packets.open_bluetooth("00:11:22:33:44:55")
    assert [call.args[0][1] for call in link.connect.call_args_list] == [sdp.PSM, 5]
    assert link.send.call_args.args[0].endswith(bytes.fromhex("02aabb"))


@pytest.mark.parametrize("answer", ["", "01 0000 0002 0003", "07 0000 0005 0002 3500 00"])
def test_a_device_may_announce_no_channel(answer):
    assert sdp.serial_channel(lambda _: bytes.fromhex(answer)) is None


def test_bluetooth_that_rfkill_blocks_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "SYS_CLASS", tmp_path)
    radio = SimpleNamespace(type="bluetooth", soft="0", hard="0")

    def problem():
        (tmp_path / "rfkill/rfkill0").mkdir(parents=True, exist_ok=True)
        for name, value in vars(radio).items():
            (tmp_path / "rfkill/rfkill0" / name).write_text(f"{value}\n")
        return connections.bluetooth_blocked()

    assert problem() is None
    radio.soft = "1"
    assert "Restart the station" in problem()
    with pytest.raises(HeadsetError, match="blocked"):
        connections.paired_devices()
    radio.hard = "1"
    assert "switch" in problem()
    radio.type = "wlan"
    assert problem() is None
