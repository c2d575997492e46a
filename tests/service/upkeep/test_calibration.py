import json
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from display.settings import ScreenSettings
from display.window import WindowScreen
from service.console.views.machine import checks
from service.session.lag import stored_lags
from tests.command import cit, cit_json
from tests.device.emulators import UnicornEmulator
from tests.service.console import appliance
from tests.shared import SHARED, needs_shared
from tests.vaults import make_vault

STEADY = SHARED / "eeg/light-sensor/sensor_09-07-25.xdf"
JITTERY = SHARED / "eeg/light-sensor/sensor_lsl_100_onlybt.xdf"

# Prints the monotonic time whenever the middle of the X screen turns white.
WATCHER = """if True:
    import ctypes, time
    from ctypes import c_int, c_ulong, c_void_p

    x = ctypes.CDLL("libX11.so.6")
    x.XOpenDisplay.restype = x.XGetImage.restype = c_void_p
    x.XGetImage.argtypes = [c_void_p, c_ulong, c_int, c_int, c_int, c_int, c_ulong, c_int]
    screen = c_void_p(x.XOpenDisplay(None))
    root, was_lit = x.XDefaultRootWindow(screen), False
    while True:
        image = c_void_p(x.XGetImage(screen, root, 640, 360, 1, 1, 0xFFFFFF, 2))
        lit = x.XGetPixel(image, 0, 0) == 0xFFFFFF
        x.XDestroyImage(image)
        if lit and not was_lit:
            print(time.monotonic(), flush=True)
        was_lit = lit
        time.sleep(0.002)
"""


@contextmanager
def light_sensor(emulator, lag_s):
    """Wires the pixels that were really drawn to the emulator's inputs."""
    with subprocess.Popen([sys.executable, "-c", WATCHER], stdout=subprocess.PIPE) as watcher:

        def relay():
            for line in watcher.stdout:
                emulator.inject(float(line) + lag_s, 20_000, duration_s=0.2)

        thread = threading.Thread(target=relay)
        thread.start()
        try:
            yield
        finally:
            watcher.kill()
            thread.join()


@needs_shared
def test_a_real_recording_gives_its_lag_and_stores_nothing(tmp_path):
    report = cit_json("calibrate", STEADY, "--home", tmp_path)
    assert report["lag_ms"] == pytest.approx(68, abs=2.5)
    assert report["flashes"] == {"shown": 100, "seen": 100}
    assert (report["warnings"], report["stored_for"]) == ([], None)
    assert list(tmp_path.iterdir()) == []


@needs_shared
def test_a_jittery_recording_is_warned_of():
    outcome = cit("calibrate", JITTERY, "--channel", "1")
    assert outcome.exit_code == 0
    assert "Warning: The jitter is 15" in outcome.stderr
    assert "64 to 110 ms" in outcome.stdout


@needs_shared
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SHARED / "eeg/digits/blatnice20141023_24.vhdr"], "sensor's channel with --channel"),
        ([STEADY, "--channel", "99"], 'no channel "99". Choose from:'),
        ([STEADY, "--marker", "7"], 'no marker "7". Choose from: "1", "0"'),
        ([STEADY.with_name("absent.xdf")], "absent.xdf"),
    ],
)
def test_a_recording_without_flashes_gives_no_lag(arguments, message):
    outcome = cit("calibrate", *arguments, "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@needs_shared
def test_a_recordings_lag_is_stored_on_request(tmp_path, xvfb):
    (tmp_path / "station.toml").write_text('[headset]\nprofile = "unicorn"\nserial_port = "x"\n')
    report = cit_json("calibrate", STEADY, "--save", "--home", tmp_path)
    assert stored_lags(tmp_path)[report["stored_for"]].lag_ms == report["lag_ms"]


def test_a_simulated_headset_is_not_calibrated(tmp_path):
    (tmp_path / "station.toml").write_text('[headset]\nprofile = "simulated"\n')
    outcome = cit("calibrate", "--home", tmp_path)
    assert outcome.exit_code == 2
    assert "simulated headset has no lag" in outcome.stderr


@pytest.mark.realtime
def test_the_lag_of_a_real_window_and_an_emulated_headset_is_measured_and_stored(tmp_path, xvfb):
    with UnicornEmulator(tmp_path, burst_s=0.051) as emulator, light_sensor(emulator, 0.15):
        (tmp_path / "station.toml").write_text(emulator.toml)
        report = cit_json("calibrate", "--flashes", 10, "--channel", "Cz", "--home", tmp_path)
    assert report["lag_ms"] == pytest.approx(150, abs=20)
    assert report["stored_for"] == "x11 screen 0, 1280x720 at 60 Hz; Unicorn at 250 Hz"
    assert any("unverified" in warning for warning in report["warnings"])
    stored = json.loads((tmp_path / "calibration.json").read_text())
    assert stored[report["stored_for"]]["lag_ms"] == report["lag_ms"]


@pytest.mark.realtime
def test_with_no_sensor_nothing_is_stored(tmp_path, xvfb, monkeypatch):
    monkeypatch.setattr("service.upkeep.calibration.SETTLE_S", 0.3)
    with UnicornEmulator(tmp_path) as emulator:
        (tmp_path / "station.toml").write_text(emulator.toml)
        outcome = cit("calibrate", "--flashes", 5, "--home", tmp_path)
    assert outcome.exit_code == 1
    assert "Channel Fz shows 0 of 5 flashes" in outcome.stderr
    assert stored_lags(tmp_path) == {}


@pytest.mark.realtime
def test_the_console_measures_the_lag_on_the_running_stations_screen(tmp_path, xvfb, monkeypatch):
    monkeypatch.setattr(appliance, "WatchedScreen", lambda _: WindowScreen(ScreenSettings()))
    monkeypatch.setattr(checks, "FLASHES", 10)
    make_vault(tmp_path).close()
    with (
        UnicornEmulator(tmp_path, burst_s=0.051) as emulator,
        light_sensor(emulator, 0.15),
        appliance.running(tmp_path, emulator.toml, speed=1) as running,
        appliance.Examiner(running.url) as owner,
    ):
        owner.sign_in()
        assert "The lag is" in appliance.said(owner.submit("/setup/lag", channel="Cz"))
        assert "lag-measured" in [line.action for line in running.station.vault.read_log()]
    [lag] = stored_lags(tmp_path).values()
    assert lag.lag_ms == pytest.approx(150, abs=20)
