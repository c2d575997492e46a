"""Set-up, drives and power in Chromium, against mocks of the system's services."""

import io
import json
import re
import shutil
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyrage
import pytest
from playwright.sync_api import expect

from device.connections import Connection
from display.screen import Press
from service.console.views.machine import headset
from service.exports.bag import check_bag
from service.exports.containers import zip_bag
from service.machine import bluetooth, drives, wifi
from service.vault import Vault
from tests.servers import wait_until
from tests.service.console.appliance import EXAMPLE, Examiner, running, said
from tests.service.machine.services import UDISKS, UNICORN, Stick, calls, services, switch_on
from tests.sessions import finished_session
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, make_vault

INSTALLED = (Path(__file__).parents[3] / "deploy/station.toml").read_text()
CHANGES = {
    "/setup/clock": {"zone": "Europe/Paris"},
    "/setup/headset": {"action": "simulated"},
    "/setup/room": {"name": "Van", "mains_hz": "60", "width_cm": "30", "distance_cm": "60"},
    "/setup/buttons": {"action": "usual"},
    "/setup/lag": {},
    "/setup/lag?guide=1": {"action": "discard"},
    "/setup/wifi": {"action": "password"},
    "/setup/broker": {"action": "off"},
}


@pytest.fixture
def bus(tmp_path_factory, monkeypatch):
    for module, name in ((wifi, "GRACE_S"), (wifi, "SCAN_S"), (bluetooth, "SEARCH_S")):
        monkeypatch.setattr(module, name, 0)
    with services(tmp_path_factory.mktemp("bus"), monkeypatch):
        yield


def codes_on(screen, path):
    screen.screenshot().save(path)
    camera = ["zbarimg", "--quiet", "--raw", "--nodbus", path]
    return sorted(subprocess.run(camera, capture_output=True, text=True).stdout.split())


@pytest.mark.realtime
def test_a_new_station_is_set_up_from_its_screen_and_a_tablet(bus, tmp_path, tablet, mosquitto):
    settings = INSTALLED.replace("#hotspot", "hotspot")
    with running(tmp_path / "home", settings) as appliance:
        station, screen = appliance.station, appliance.screen
        wait_until(lambda: "Password" in screen.text)
        join, address = wait_until(lambda: codes_on(screen, tmp_path / "screen.png"))
        assert join == station.wifi.hotspot.code

        page = tablet.open(address)
        emulation = page.context.new_cdp_session(page)
        emulation.send("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})
        page.get_by_label("Your name").fill(EXAMINER)
        for label in ("New passphrase", "The same again"):
            page.get_by_label(label).fill(PASSPHRASE)
        tablet.tap("Create the vault")
        page.get_by_label("I have stored the key").check()
        tablet.tap("Continue")

        tablet.sees("Date and time")
        expect(page.get_by_label("Time zone")).to_have_value("Asia/Tokyo")
        tablet.tap("Set the clock")
        tablet.at("Headset")
        timedated = "org.freedesktop.timedate1", "/org/freedesktop/timedate1"
        assert calls(*timedated, "SetTimezone") == [["Asia/Tokyo", False]]
        assert len(calls(*timedated, "SetTime")) == 1

        switch_on(UNICORN, "UN-2024.04.49")
        switch_on("11:22:33:44:55:66", "<b>Speaker</b>")
        tablet.tap("Search")
        page.get_by_label("<b>Speaker</b>").check()
        tablet.sees("Headset")
        tablet.tap("Pair and use it")
        tablet.says("cannot tell what <b>Speaker</b> is")
        page.get_by_label("UN-2024.04.49").check()
        tablet.tap("Pair and use it")

        tablet.sees("Room and screen")
        assert [device.paired for device in bluetooth.known_devices()] == [False, True]
        page.get_by_label("Width of the screen").fill("52,5")
        page.get_by_label("60 Hz").check()
        tablet.tap("Skip this step")
        expect(page.get_by_text("Your changes are not saved")).to_be_visible()
        tablet.sees("Room and screen", "Room unsaved")
        tablet.tap("Save")

        tablet.sees("The person's buttons")
        page.get_by_role("button", name="Try and choose").tap(no_wait_after=True)
        for side, key in (("left", "z"), ("right", "pad-1")):
            wait_until(lambda side=side: f"the {side} button" in screen.text)
            screen.presses.append(Press(key, 0))
        tablet.sees("Lag of screen and headset")
        page.get_by_label("The sensor's input").fill("Cz")
        tablet.tap("Next step")
        tablet.tap("Next step")

        tablet.sees("Wi-Fi")
        page.get_by_label("Office").check()
        page.get_by_label("Its password").fill("open sesame")
        tablet.tap("Join")
        tablet.says("Trying Office")
        tablet.sees("Wi-Fi", "Wi-Fi on trial")
        wait_until(lambda: station.wifi.trial.profile)
        tablet.tap("Keep this network")

        tablet.sees("Monitoring")
        page.get_by_label("Broker's name").fill(mosquitto.host)
        page.get_by_label("Port").fill(str(mosquitto.port))
        page.get_by_label("User name").fill("van")
        page.get_by_label("Password").fill("a broker's secret")
        with mosquitto.subscribe() as messages:
            tablet.tap("Test and save")
            wait_until(lambda: messages)

        tablet.at("Check the station")
        tablet.tap("Run the checks")
        tablet.says("Something must be put right")
        tablet.sees("Check the station")
        expect(page.get_by_role("link", name="Go to Headset")).to_be_visible()
        tablet.tap("Next step")
        tablet.sees("Practice")
        tablet.tap("Begin the practice")
        expect(page.locator("body")).to_have_attribute("data-page", "consent")
        expect(page.locator(".mark:visible")).to_contain_text("imulated")

        config, log = station.home.config, station.vault.read_log()
        assert (config.headset.profile, config.headset.mac_address) == ("unicorn", UNICORN)
        assert (config.station.mains_hz, config.screen.width_cm) == (60, 52.5)
        assert config.protocols["three-stimulus"] == {"target_keys": ["z"], "other_keys": ["pad-1"]}
        assert config.mqtt.password(station.home.folder) == "a broker's secret"
        written = (station.home.folder / "station.toml").read_text()
        assert re.findall("# .*", written) == re.findall("# .*", settings)
        assert {"clock-set", "headset-paired", "network-kept"} <= {line.action for line in log}
        assert "34.5 to 52.5" in str(log)

        page.goto(f"{appliance.url}/setup")
        tablet.sees("Settings")
        tablet.tap("Station")
        tablet.sees("This station")
        support = tablet.download("Download a support file").read_text()
        assert json.loads(support)["network"] == {"cable": False, "wifi": True, "hotspot": False}
        for secret in ("a broker's secret", "open sesame", join[-18:-2]):
            assert secret not in written + str(log) + support
        assert not re.search(f"{EXAMINER}|Practice|Office", support)
        tablet.tap("Restart or switch off")
        tablet.sees("Restart or switch off")
        tablet.tap("Switch off")
        tablet.sees("Switching off")
        assert calls("org.freedesktop.login1", "/org/freedesktop/login1", "PowerOff") == [[False]]
    assert [line for line in tablet.complaints if "status of 400" not in line] == []


@pytest.mark.realtime
def test_a_drive_takes_exports_and_a_backup_that_another_station_restores(
    tmp_path, tablet, monkeypatch
):
    with make_vault(tmp_path / "home") as vault:
        ids = [finished_session(vault, tmp_path / "home", settings={"min_probe_trials": 6})]
    monkeypatch.setattr(drives, "NOTICE_S", 0.2)
    with services(tmp_path, monkeypatch, [UDISKS]):
        stick = Stick(tmp_path / "stick")
        (stick.folder / "Cases").mkdir()
        shutil.copy(EXAMPLE, stick.folder / "Cases/burglary.csv")
        (stick.folder / "._burglary.csv").touch()
        (stick.folder / "outside.csv").symlink_to(EXAMPLE)
        (stick.folder / ".cit-1234.partial").touch()
        (stick.folder / "Cases/notes.txt").write_text("Ring the office")
        with running(tmp_path / "home") as appliance:
            page = tablet.sign_in(appliance.url)
            page.goto(f"{appliance.url}/export?session={ids[0]}")
            page.get_by_label("Encrypt with a passphrase").check()
            tablet.sees("Export the evidence", "Export to a drive")
            passphrase = page.locator(".secret").inner_text()
            page.get_by_role("button", name="Write to").tap()
            tablet.sees("USB drives")
            tablet.says(f"{ids[0]}.zip.age is written, and was read back")
            content = (stick.folder / f"{ids[0]}.zip.age").read_bytes()
            with zip_bag(io.BytesIO(pyrage.passphrase.decrypt(content, passphrase))) as bag:
                assert list(check_bag(bag).sessions) == ids
            assert not list(stick.folder.glob("*.partial"))

            tablet.tap("Back up the vault")
            tablet.says(".backup is written")
            tablet.tap("Take stimuli from it")
            tablet.sees("Stimuli from a drive")
            expect(page.get_by_role("radio")).to_have_count(2)
            page.get_by_label("Cases/notes.txt").check()
            tablet.tap("Keep in the vault")
            expect(page.get_by_role("alert")).to_have_text(re.compile("^Cases/notes.txt"))
            page.get_by_label("Cases/burglary.csv").check()
            tablet.tap("Keep in the vault")
            tablet.says("'burglary' is kept")
            page.goto(f"{appliance.url}/drives")
            tablet.tap("Eject")
            tablet.says("EVIDENCE is ejected")
            assert not stick.is_mounted and calls(UDISKS, stick.disk, "PowerOff")

        with running(tmp_path / "other") as appliance:
            page = tablet.open(appliance.url)
            tablet.tap("Restore a backup")
            for code, words in (
                ("AAAA-AAAA", "not the code"),
                (appliance.code_on_screen(), ".backup"),
            ):
                page.get_by_label("First-use code").fill(code)
                tablet.tap("Look for backups")
                tablet.says(words)
                expect(page.get_by_role("radio")).to_have_count(int(words == ".backup"))
            tablet.sees("Restore a backup")
            for secret, words in (("wrong", "Wrong passphrase"), (PASSPHRASE, "is restored")):
                page.get_by_role("radio").check()
                page.get_by_label("Its recovery key").fill(secret)
                tablet.tap("Restore")
                tablet.says(words)
            tablet.sees("The vault is restored")
        with Vault.open(tmp_path / "other", PASSPHRASE) as vault:
            assert [row.id for row in vault.sessions()] == ids


def test_a_drive_pulled_halfway_loses_nothing_and_a_download_takes_any_number(
    folder, tmp_path, monkeypatch
):
    with Vault.open(folder, PASSPHRASE) as vault:
        ids = [finished_session(vault, folder, settings={"min_probe_trials": 2}) for _ in range(4)]
    with (
        services(tmp_path, monkeypatch, [UDISKS]),
        running(folder) as appliance,
        Examiner(appliance.url) as examiner,
    ):
        examiner.sign_in()
        stick, worker = Stick(tmp_path / "stick"), appliance.station.worker
        run = worker.run

        def pulled_once_writing(task, *arguments):
            with ThreadPoolExecutor(1) as pool:
                writing = pool.submit(run, task, *arguments)
                wait_until(lambda: list(stick.folder.glob(".cit-*")), 120)
                stick.pull_out()
                return writing.result()

        with monkeypatch.context() as patch:
            patch.setattr(worker, "run", pulled_once_writing)
            page = examiner.submit("/export", session=ids[0], protection="none", drive=stick.id)
        assert "was pulled out" in said(page) and "Nothing on the station is lost" in said(page)
        assert "exported" not in [line.action for line in appliance.station.vault.read_log()]

        assert "not a public key" in said(examiner.submit("/export", session=ids, recipients="x"))
        download = examiner.submit("/export", session=ids, protection="none")
        assert "content-length" not in download.headers
        assert zipfile.is_zipfile(io.BytesIO(download.content))
        with zip_bag(io.BytesIO(download.content)) as bag:
            assert sorted(check_bag(bag).sessions) == sorted(ids)


def test_only_an_owner_changes_anything_and_nobody_during_a_test(appliance, examiner, folder):
    appliance.station.vault.keys.add_passphrase("Colleague", PASSPHRASE, cost=CHEAP)
    before = (folder / "station.toml").read_text()
    path = examiner.consented()
    examiner.submit(f"{path}/interview")
    examiner.submit(f"{path}/control", action="fit")
    for address, fields in (CHANGES | {"/setup/checks": {}, "/power": {"action": "off"}}).items():
        assert "A test is under way. Finish" in said(examiner.submit(address, **fields)), address

    examiner.submit("/lock")
    examiner.sign_in("Colleague")
    keys = {"change": "role", "name": "Colleague", "owner": "yes", "own": PASSPHRASE}
    others = {"/station/keys": keys, "/station/recipients": {"remove": "Anyone"}}
    for address, fields in (CHANGES | others).items():
        page = examiner.submit(address, **fields)
        assert "Only an owner of this station may" in said(page), address
    assert (folder / "station.toml").read_text() == before
    assert not (folder / "hotspot-password").exists()


def test_a_dongle_gets_its_leads_named_and_bad_input_changes_nothing(
    appliance, examiner, folder, monkeypatch
):
    monkeypatch.setattr(headset, "serial_ports", lambda: [Connection("/dev/ttyUSB7", "FT231X")])
    page = examiner.submit("/setup/headset", action="dongle", port="/dev/ttyUSB7", dongle="cyton")
    assert "Now say where its leads go" in said(page)
    examiner.submit(
        "/setup/headset", action="channels", channels="Fz, , Pz; EOG", eye_channel="eog"
    )
    assert appliance.station.home.config.headset.channels == ("Fz", "", "Pz", "EOG")

    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    room = CHANGES["/setup/room"]
    for address, fields, words in [
        ("headset", {"action": "channels", "channels": "Pz Pz"}, "a name of its own"),
        ("headset", {"action": "dongle", "port": "/dev/tty1", "dongle": "cyton"}, "not plugged in"),
        ("headset", {"action": "search"}, "no Bluetooth service"),
        ("room", room | {"width_cm": "nan"}, "a number from 5 to 500"),
        ("clock", {"zone": "../etc"}, "No time zone"),
        ("clock", {"zone": "UTC", "typed": "1970-01-01T00:00"}, "cannot be right"),
        ("broker", {"host": "a b", "username": "van", "password": "x"}, "only the broker's name"),
        ("lag", {"channel": "Oz"}, 'no channel "Oz"'),
    ]:
        assert words in said(examiner.submit(f"/setup/{address}", **fields))
    assert {path: path.read_bytes() for path in folder.iterdir() if path.is_file()} == before

    examiner.submit("/setup/headset", action="dongle", port="/dev/ttyUSB7", dongle="quick-20r")
    settings = appliance.station.home.config.headset
    assert (settings.profile, settings.baud, settings.channels) == ("quick-20", 1_000_000, None)


def test_a_damaged_lag_is_discarded_without_a_terminal(appliance, examiner, folder):
    (folder / "calibration.json").write_text("{")
    assert "is damaged" in (words := said(examiner.get("/setup/lag"))) and "Discard all" in words
    words = said(examiner.submit("/setup/lag", action="discard"))
    assert "counts as unmeasured" in words and "is damaged" not in words
    assert "lag-discarded" in [line.action for line in appliance.station.vault.read_log()]


def test_the_front_page_warns_of_a_clock_that_the_tablet_disagrees_with(appliance, tablet):
    page = tablet.sign_in(appliance.url)
    for minutes, warns in ((2, False), (-20, True), (-2, False), (60 * 24 * 9, True)):
        page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=minutes))
        page.reload()
        assert page.get_by_text("this tablet disagrees").is_visible() == warns
    tablet.sees("Concealed information test", "Wrong clock")
