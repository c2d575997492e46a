import subprocess
import sys
from pathlib import Path

from service.status.settings import MqttSettings
from tests.deploy.unit import read_unit

UNIT = Path(__file__).parents[2] / "deploy" / "cit-station.service"


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def system_calls(name):
    if not name.startswith("@"):
        return {name}
    members = map(str.strip, analyze("syscall-filter", name).stdout.splitlines()[1:])
    return {call for m in members if m and not m.startswith("#") for call in system_calls(m)}


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    # It looks for the program, which here lies in the tests' environment.
    copy = tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace("/opt/cit-station/current", sys.prefix))
    verdict = analyze("verify", "--man=no", copy)
    assert verdict.returncode == 0
    # A setting that systemd ignores gets only a remark.
    assert UNIT.name not in verdict.stdout + verdict.stderr


def test_the_exposure_is_two_and_a_half_or_better():
    verdict = analyze("security", "--offline=true", "--threshold=25", UNIT)
    assert verdict.returncode == 0, verdict.stdout
    assert "Overall exposure level" in verdict.stdout


def test_the_hardening_leaves_numba_bluetooth_and_the_devices_alone():
    unit = read_unit(UNIT)
    assert not unit.keys() & {"MemoryDenyWriteExecute", "ProcSubset", "PrivateDevices"}
    assert "AF_BLUETOOTH" in unit["RestrictAddressFamilies"][0].split()
    assert {"char-drm rw", "char-input rw", "char-ttyUSB rw"} <= set(unit["DeviceAllow"])


def test_the_filter_lets_through_the_rarer_calls_that_the_station_makes():
    allowed = set()
    for name in read_unit(UNIT)["SystemCallFilter"]:
        calls = system_calls(name.removeprefix("~"))
        allowed = allowed - calls if name.startswith("~") else allowed | calls
    assert {"setpriority", "memfd_create", "mlock", "flock", "ioctl", "mprotect"} <= allowed
    assert not {"mount", "ptrace", "setuid"} & allowed


def test_the_station_reads_the_credential_that_the_unit_loads(tmp_path, monkeypatch):
    name = read_unit(UNIT)["LoadCredential"][0].partition(":")[0]
    (tmp_path / name).write_text("sesame\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert MqttSettings(username="van").password(tmp_path / "home") == "sesame"


def test_a_slow_start_is_not_cut_short():
    assert read_unit(UNIT)["TimeoutStartSec"] == ["infinity"]
