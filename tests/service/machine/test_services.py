import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from jeepney import DBusAddress, MessageType, new_method_call

from service.ground.errors import InputError, StationError
from service.machine import bluetooth, clock, drives, power
from service.machine import wifi as wifi_module
from service.machine.wifi import Wifi
from tests.service.machine.services import MOCK, UDISKS, Stick, call, calls, services

NETWORK, CLOCK = "org.freedesktop.NetworkManager", "org.freedesktop.timedate1"


@pytest.fixture
def wifi(tmp_path, monkeypatch):
    """On its own hotspot."""
    for name in ("GRACE_S", "NOTICE_S"):
        monkeypatch.setattr(wifi_module, name, 0)
    with services(tmp_path, monkeypatch, [NETWORK]):
        wifi = Wifi(tmp_path)
        settle(wifi)
        yield wifi


def settle(wifi):
    for _ in range(3):
        wifi.tend(may_open_hotspot=True)


def saved():
    return call(NETWORK, "/org/freedesktop", f"{MOCK}.SavedNames")[0]


def test_the_hotspot_is_wpa2_with_a_random_password_that_lasts(wifi, tmp_path):
    [[settings, *_]] = calls(
        NETWORK, "/org/freedesktop/NetworkManager", "AddAndActivateConnection2"
    )
    security = {name: value for name, (_, value) in settings["802-11-wireless-security"].items()}
    assert (security["proto"], security["psk"]) == (["rsn"], wifi.hotspot.password)
    assert re.fullmatch(r"WIFI:T:WPA;S:[^;]+;P:\w{16};;", wifi.hotspot.code)
    restarted = Wifi(tmp_path)
    settle(restarted)
    assert restarted.hotspot == wifi.hotspot
    wifi.renew_password()
    assert (tmp_path / "hotspot-password").read_text() != restarted.hotspot.password
    assert saved() == []


def test_a_network_is_saved_only_once_the_tablet_has_come_back(wifi):
    wifi.join("Office", "open sesame")
    with pytest.raises(InputError, match="not joined Office yet"):
        wifi.keep()
    settle(wifi)
    assert (wifi.hotspot, saved()) == (None, [])
    assert (wifi.keep(), saved()) == ("Office", ["Office"])
    with pytest.raises(InputError, match="only network"):
        wifi.forget("Office", may_open_hotspot=False)
    wifi.forget("Office", may_open_hotspot=True)
    settle(wifi)
    assert wifi.hotspot and saved() == ["Office"]
    wifi.keep()
    assert saved() == []


def test_a_change_that_fails_or_loses_the_tablet_is_undone(wifi):
    wifi.join("Office", "not the password")
    settle(wifi)
    assert wifi.hotspot and "could not join Office" in wifi.undone
    wifi.join("Office", "open sesame")
    settle(wifi)
    call(NETWORK, "/org/freedesktop", f"{MOCK}.LetTimeRunOut")
    with pytest.raises(InputError, match="already been undone"):
        wifi.keep()
    settle(wifi)
    assert wifi.hotspot and "Nobody kept" in wifi.undone
    assert wifi.state()[1] == []


def test_what_cannot_be_joined_is_refused_before_the_tablet_is_lost(wifi):
    for name, password, words in [
        ("Campus", "open sesame", "needs a user name"),
        ("Office", "short", "8 to 63"),
        ("Cafe <b>", "open sesame", "open to anyone"),
        ("", "", "1 to 32"),
    ]:
        with pytest.raises(InputError, match=words):
            wifi.join(name, password)
    assert wifi.trial is None


def test_only_usb_drives_that_the_station_does_not_run_from_are_offered(tmp_path, monkeypatch):
    with services(tmp_path, monkeypatch, [UDISKS]):
        stick = Stick(tmp_path / "a")
        Stick(tmp_path / "b", "INTERNAL", name="sdb1", bus="")
        Stick(tmp_path / "c", "CIT-BOOT", name="sdc1")
        Stick(tmp_path / "d", "cit-root", name="sdc2", mounted_at="/")
        assert [drive.name for drive in drives.list_drives()] == ["EVIDENCE"]
        with pytest.raises(InputError, match="not plugged in"), drives.mounted("sdc1-1A2B"):
            pass

        monkeypatch.setattr(drives, "NOTICE_S", 0)
        with (
            pytest.raises(StationError, match="Is a directory"),
            drives.mounted(stick.id) as folder,
        ):
            folder.write_text("")
        assert not stick.is_mounted


def test_the_clock_is_stepped_while_its_time_server_is_set_aside(tmp_path, monkeypatch):
    path = "/org/freedesktop/timedate1"
    with services(tmp_path, monkeypatch, [CLOCK]):
        call(CLOCK, path, f"{CLOCK}.SetNTP", "bb", True, False)
        clock.set_time(datetime.now(UTC) + timedelta(hours=1))
        [[step_us, relative, _]] = calls(CLOCK, path, "SetTime")
        assert (round(step_us / 60e6), relative) == (60, True)
        assert [on for on, _ in calls(CLOCK, path, "SetNTP")] == [True, False, True]


def test_the_pairing_agent_agrees_to_the_chosen_headset_alone():
    def answer(member, device):
        asked = new_method_call(DBusAddress("/agent", "a.b", "a.Agent1"), member, "o", (device,))
        asked.header.serial = 1
        return bluetooth._answer("/chosen", "1234", asked)

    assert answer("RequestPinCode", "/chosen").body == ("1234",)
    assert (
        answer("RequestAuthorization", "/chosen").header.message_type is MessageType.method_return
    )
    for member in ("RequestPinCode", "RequestAuthorization"):
        assert answer(member, "/stranger").header.message_type is MessageType.error


def test_a_machine_without_these_services_says_so():
    with pytest.raises(StationError, match="This machine has no power service"):
        power.shut_down(restart=True)


def test_polkit_grants_nothing_for_internal_disks_or_to_other_users():
    rules = (Path(__file__).parents[3] / "deploy/polkit.rules").read_text()
    assert 'subject.user !== "cit-station"' in rules
    assert not re.search(r'"org\.freedesktop\.(udisks2\..*-system|systemd1|policykit)', rules)
