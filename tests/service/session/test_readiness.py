import shutil
from dataclasses import replace

import pytest

from analysis.settings import CALIBRATED, AnalysisSettings
from device import connections, unicorn
from device.clock import ClockSummary
from device.headset import HeadsetInfo
from device.quality import ChannelQuality
from display.screen import ScreenInfo
from service.session import readiness
from service.session.lag import Lag, find_lag, store_lag

SCREEN = ScreenInfo("x11 screen 0", 1920, 1080, 59.95)
MUSE = HeadsetInfo("Muse 2", ("TP9", "AF7", "AF8", "TP10"), 256.0)
LAG = Lag(lag_ms=41.0, jitter_ms=1.2)


def qualities(**problems):
    return [ChannelQuality(name, problems.get(name), 9.0, 3.0) for name in unicorn.INFO.channels]


def not_ok(checks):
    return {check.name: check.blocking for check in checks if not check.ok}


def test_a_sound_station_passes_every_check(tmp_path):
    store_lag(tmp_path, SCREEN, unicorn.INFO, LAG)
    parts = (tmp_path, SCREEN, unicorn.INFO, qualities(), AnalysisSettings(), 80)
    assert not_ok(readiness.before_session(*parts)) == {}


def test_lesser_faults_warn_with_a_remedy_and_do_not_block(tmp_path):
    screen = replace(SCREEN, problem="Flips return at once.")
    parts = (
        tmp_path,
        screen,
        unicorn.INFO,
        qualities(Oz="flat", Pz="mains"),
        AnalysisSettings(),
        9,
    )
    checks = readiness.before_session(*parts)
    names = ["Electrode Pz", "Electrode Oz", "Battery", "Screen", "Lag"]
    assert not_ok(checks) == dict.fromkeys(names, False)
    assert all(check.remedy for check in checks if not check.ok)


@pytest.mark.parametrize(
    ("primary", "blocks"),
    [
        ("amplitude", (False, True)),
        ("fisher", (True, True)),
        ("calibrated", (False, False)),
        ("calibrated-combined", (False, False)),
    ],
)
def test_a_dead_electrode_blocks_only_the_methods_that_read_it(primary, blocks):
    dead = qualities(Cz="flat", Pz="railed")
    checks = readiness.check_signal(unicorn.INFO, dead, AnalysisSettings(primary=primary))
    assert tuple(not_ok(checks).values()) == blocks


def test_electrodes_with_the_same_lesser_fault_share_one_warning(tmp_path):
    found = qualities(Fz="mains", Cz="mains", Pz="flat", Oz="flat")
    checks = readiness.before_session(tmp_path, SCREEN, unicorn.INFO, found, AnalysisSettings())
    assert not_ok(checks) == {
        "Electrode Pz": True,
        "Electrodes Fz, Cz": False,
        "Electrode Oz": False,
        "Lag": False,
    }


def test_with_every_electrode_dead_nothing_can_start():
    dead = qualities(**dict.fromkeys(unicorn.INFO.channels, "railed"))
    checks = readiness.check_signal(unicorn.INFO, dead, AnalysisSettings(primary="calibrated"))
    assert all(check.blocking for check in checks)


def test_without_pz_the_published_methods_need_a_chosen_channel_and_the_cost_is_told():
    refused = readiness.check_channels(MUSE, AnalysisSettings())
    assert refused.blocking
    assert "channel under [analysis]" in refused.remedy
    for chosen in ({"channel": "tp9"}, *({"primary": name} for name in CALIBRATED)):
        allowed = readiness.check_channels(MUSE, AnalysisSettings(**chosen))
        assert (allowed.ok, allowed.blocking) == (False, False)
        assert "missed more often" in allowed.detail
    assert "missed more often" in refused.detail


def test_a_lossy_link_is_a_warning():
    assert readiness.check_link(ClockSummary(0, 0, 0.4, 12.0)).ok
    assert "Lost samples: 9" in readiness.check_link(ClockSummary(2, 9, 0.4, 12.0)).detail
    assert "25 ms" in readiness.check_link(ClockSummary(0, 0, 25.0, 12.0)).detail


@pytest.mark.parametrize(
    "keys",
    [
        "1000000000007 ff9f207ac14057ff febeffdfffefffff fffffffffffffffe",
        "7cdb000000000000 0 0 0 0",
    ],
    ids=["keyboard", "gamepad"],
)
def test_without_a_desktop_a_power_button_is_not_the_persons(tmp_path, monkeypatch, keys):
    monkeypatch.setattr(connections, "SYS_CLASS", tmp_path)
    monkeypatch.setattr(connections, "INPUT_DEVICES", tmp_path)
    screen = replace(SCREEN, name="KMSDRM screen 0")

    def check_with(event, capabilities):
        folder = tmp_path / "input" / event / "device/capabilities"
        folder.mkdir(parents=True)
        (folder / "key").write_text(f"{capabilities}\n")
        (tmp_path / event).touch()
        return readiness.check_buttons(screen)

    assert check_with("event0", "10000000000000 0").blocking
    # The remote control of a television, over HDMI, has digits and arrows.
    assert check_with("event1", "168000000000 10000ffc").blocking
    assert check_with("event2", keys).ok
    (tmp_path / "event2").unlink()
    assert "group input" in readiness.check_buttons(screen).remedy


def test_the_disk_needs_room_for_a_session(tmp_path, monkeypatch):
    assert readiness.check_disk(tmp_path / "not/yet/made", unicorn.INFO).ok
    (tmp_path / "file").touch()
    assert readiness.check_disk(tmp_path / "file/home", unicorn.INFO).blocking
    usage = shutil.disk_usage(tmp_path)._replace(free=150_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    assert "150 MB are free" in readiness.check_disk(tmp_path, unicorn.INFO).detail


def test_a_lag_holds_only_for_its_own_screen_and_headset(tmp_path):
    other = Lag(lag_ms=90.0, jitter_ms=9.0)
    store_lag(tmp_path, SCREEN, unicorn.INFO, LAG)
    store_lag(tmp_path, SCREEN, MUSE, other)
    assert find_lag(tmp_path, replace(SCREEN, refresh_hz=60.02), unicorn.INFO) == LAG
    assert find_lag(tmp_path, SCREEN, MUSE) == other
    assert find_lag(tmp_path, replace(SCREEN, refresh_hz=120), unicorn.INFO) is None
    assert find_lag(tmp_path, replace(SCREEN, width_px=1280), unicorn.INFO) is None
    assert "jitter" in readiness.check_lag(tmp_path, SCREEN, MUSE).remedy


@pytest.mark.parametrize("text", ["", "[1]", '{"a": {"lag_ms": NaN, "jitter_ms": 1}}'])
def test_a_damaged_calibration_blocks_until_it_is_deleted(tmp_path, text):
    (tmp_path / "calibration.json").write_text(text)
    check = readiness.check_lag(tmp_path, SCREEN, unicorn.INFO)
    assert check.blocking
    assert "calibration.json" in check.message
