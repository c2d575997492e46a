import subprocess
import sys
from typing import get_args

import pytest
from pydantic import ValidationError

from device.headset import HeadsetError
from device.profiles import BOARDS, make_headset
from device.settings import HeadsetSettings, ProfileName


def info_of(**settings):
    return make_headset(HeadsetSettings(**settings)).info


@pytest.mark.parametrize(
    ("profile", "rate_hz", "inputs", "has_pz"),
    [
        ("unicorn", 250, 8, True),
        ("quick-20", 500, 20, True),
        ("cyton", 250, 8, False),
        ("cyton-daisy", 125, 16, False),
        ("ganglion", 200, 4, False),
        ("muse-2", 256, 4, False),
        ("muse-s", 256, 4, False),
        ("muse-s-athena", 256, 4, False),
        ("explore", 250, 8, False),
        ("unicorn-brainflow", 250, 8, True),
    ],
)
def test_a_profile_describes_its_headset_before_it_is_opened(profile, rate_hz, inputs, has_pz):
    info = info_of(profile=profile, serial_port="unused")
    assert (info.rate_hz, len(info.channels), "Pz" in info.channels) == (rate_hz, inputs, has_pz)
    assert info.rail_uv
    assert not info.simulated


def test_every_brainflow_profile_can_be_named_in_the_settings():
    assert set(BOARDS) <= set(get_args(ProfileName))


def test_the_id_of_a_named_board_brings_its_counter_rule():
    assert info_of(profile="brainflow", board_id=2).counter_step == 2


def test_a_montage_renames_and_picks_channels():
    channels = ["", " Pz ", "", "eog"]
    info = info_of(profile="cyton", serial_port="unused", channels=channels, eye_channel="EOG")
    assert (info.channels, info.eye_channel) == (("Pz", "eog"), "eog")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "No headset is configured. Set profile"),
        ({"profile": "cyton"}, "needs a port. Set serial_port"),
        ({"profile": "quick-20"}, "needs a port. Set serial_port"),
        ({"profile": "unicorn"}, "Set mac_address or serial_port"),
        ({"profile": "muse-2", "channels": list("abcde")}, "5 channels, but the Muse 2 has 4"),
        ({"profile": "muse-2", "eye_channel": "EOG"}, '"EOG" is not among TP9, AF7'),
        ({"profile": "brainflow", "board_id": 999}, "no EEG board with the id 999"),
        ({"profile": "brainflow", "board_id": 10}, "no EEG board with the id 10"),
        ({"profile": "brainflow", "board_id": -3}, "Set master_board"),
        ({"profile": "muse-2", "board_parameters": {"port": 1}}, 'no parameter "port"'),
        ({"profile": "muse-2", "board_parameters": {"timeout": "5"}}, "as a whole number"),
    ],
)
def test_wrong_settings_name_their_remedy(settings, message):
    with pytest.raises(HeadsetError, match=message):
        info_of(**settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"profile": "brainflow"},
        {"profile": "cyton", "board_id": 0},
        {"profile": "replay"},
        {"channels": ["Pz", "pz"]},
        {"channels": ["", ""]},
        {"mac_address": "UN-2024"},
        {"serial_port": "/dev/tty\0"},
    ],
)
def test_incomplete_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        HeadsetSettings(**settings)


def test_a_file_that_is_no_serial_port_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for profile in ("unicorn", "cyton"):
        headset = make_headset(HeadsetSettings(profile=profile, serial_port=str(tmp_path / "file")))
        with pytest.raises(HeadsetError, match=r"not a serial port.*Choose the dongle"):
            headset.open()
    assert (tmp_path / "file").read_bytes() == b""


def test_only_brainflow_profiles_need_its_library():
    program = """if True:
        import ctypes, sys
        from device.profiles import make_headset
        from device.settings import HeadsetSettings

        make_headset(HeadsetSettings(profile="unicorn", serial_port="unused"))
        assert "brainflow" not in sys.modules

        def wrong_architecture(path):
            raise OSError(f"{path}: wrong ELF class")

        ctypes.cdll.LoadLibrary = wrong_architecture
        make_headset(HeadsetSettings(profile="muse-2"))
    """
    outcome = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    message = outcome.stderr.splitlines()[-1]
    assert message.startswith("device.headset.HeadsetError: BrainFlow will not load")
    assert "wrong ELF class" in message
    assert '"unicorn" or "quick-20"' in message
