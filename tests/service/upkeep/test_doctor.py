import json
import subprocess
import threading

import pytest

from device import connections
from service.upkeep import doctor
from service.vault import station_lock
from tests.command import CIT, cit, cit_json
from tests.device.emulators import Quick20Emulator, UnicornEmulator

pytestmark = pytest.mark.realtime


@pytest.fixture
def bluetoothctl(tmp_path, monkeypatch):
    """Puts a script in the place of the real program, which needs an adapter."""

    def install(script):
        path = tmp_path / "bluetoothctl"
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    install("true")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    return install


@pytest.fixture(autouse=True)
def _listen_briefly(monkeypatch, bluetoothctl):
    monkeypatch.setattr(doctor, "LISTEN_S", 2.0)


@pytest.fixture
def no_screen(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
    monkeypatch.delenv("DISPLAY", raising=False)


def checks_of(report):
    return {check["name"]: check for check in report["checks"]}


def test_a_working_station_passes(tmp_path, xvfb, mosquitto, bluetoothctl):
    bluetoothctl("echo 'Device 60:B6:47:E8:53:D2 UN-2024.04.49'")
    broker = f'[mqtt]\nhost = "{mosquitto.host}"\nport = {mosquitto.port}\n'
    with Quick20Emulator(tmp_path) as emulator:
        (tmp_path / "station.toml").write_text(emulator.toml + broker)
        report = cit_json("doctor", "--home", tmp_path)
    checks = checks_of(report)
    assert report["ok"]
    assert {name for name, check in checks.items() if not check["ok"]} == {"Screen", "Lag"}
    assert "unverified" in checks["Screen"]["detail"]
    assert checks["Electrode Pz"]["detail"].endswith("kΩ.")
    assert checks["Battery"]["detail"] == "78%."
    assert checks["Broker"]["detail"] == "Connected."
    paired = {"address": "60:B6:47:E8:53:D2", "description": "UN-2024.04.49"}
    assert report["bluetooth_devices"] == [paired]


def test_every_fault_is_reported_with_its_remedy(tmp_path, mosquitto, no_screen):
    mosquitto.stop()
    broker = f'[mqtt]\nhost = "{mosquitto.host}"\nport = {mosquitto.port}\n'
    with UnicornEmulator(tmp_path) as emulator:
        emulator.stuck_uv = {4: -750_000, 6: 0}
        (tmp_path / "station.toml").write_text(emulator.toml + broker)
        outcome = cit("doctor", "--home", tmp_path, "--json")
    checks = checks_of(json.loads(outcome.stdout))
    assert outcome.exit_code == 1
    assert "Failed: Electrode Pz, Screen, Broker." in outcome.stderr
    assert checks["Electrode Oz"]["detail"] == "Flat."
    assert all(check["remedy"] for check in checks.values() if not check["ok"])


def test_an_empty_station_is_told_what_it_lacks_without_a_terminal(tmp_path, no_screen):
    command = [CIT, "doctor", "--home", tmp_path / "new"]
    outcome = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert outcome.returncode == 1
    assert "No headset is configured" in outcome.stdout
    assert "Serial ports" in outcome.stdout
    assert "Traceback" not in outcome.stderr
    assert not (tmp_path / "new").exists()


def test_a_bluetooth_service_that_never_answers_is_not_waited_for(bluetoothctl, monkeypatch):
    bluetoothctl("exec sleep 600")
    monkeypatch.setattr(connections, "PATIENCE_S", 0.2)
    with pytest.raises(connections.HeadsetError, match="systemctl start bluetooth"):
        connections.paired_devices()


def test_a_missing_recording_to_replay_fails(tmp_path, no_screen):
    (tmp_path / "station.toml").write_text('[headset]\nprofile = "replay"\nrecording = "a.edf"\n')
    headset = checks_of(json.loads(cit("doctor", "--home", tmp_path, "--json").stdout))["Headset"]
    assert headset["blocking"]
    assert "a.edf" in headset["detail"]


def test_a_pressed_button_is_named(tmp_path, xvfb):
    (tmp_path / "station.toml").write_text('[headset]\nprofile = "simulated"\n')
    done = threading.Event()

    def press():
        while not done.wait(0.3):
            xvfb.press("Left")

    presser = threading.Thread(target=press)
    presser.start()
    try:
        report = cit_json("doctor", "--home", tmp_path, "--buttons")
    finally:
        done.set()
        presser.join()
    assert 'Pressed: "left"' in checks_of(report)["Buttons"]["detail"]


@pytest.mark.parametrize("command", ["doctor", "calibrate"])
def test_a_running_station_keeps_its_headset_and_screen(tmp_path, command):
    with UnicornEmulator(tmp_path) as emulator, station_lock(tmp_path):
        (tmp_path / "station.toml").write_text(emulator.toml)
        outcome = cit(command, "--home", tmp_path)
    assert outcome.exit_code == 1
    assert "Another station is running" in outcome.stderr
