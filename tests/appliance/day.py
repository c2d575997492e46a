"""A station's first day. It is worked through its console, its keyboard and QMP alone."""

import contextlib
import json
import os
import random
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import httpx

from service.session.record import Record
from service.vault import Vault
from tests.appliance.first_use import HOME, create_vault, first_use_code, kernels_served
from tests.appliance.machine import Machine, copy_from_card, run, write_card
from tests.appliance.waiting import PATIENCE_S, expect, tablet_at, until
from tests.command import CIT
from tests.service.console.appliance import EXAMPLE, said

RATE_HZ = 250
_IN_THE_OFFICE = "https://192.168.77.10:8300/"
_JOIN = """
printf 'network={{\\nssid="{}"\\npsk="{}"\\nproto=RSN\\n}}' >/run/tablet.conf
wpa_supplicant -B -i wlan1 -c /run/tablet.conf >/dev/null
lease=$(busybox udhcpc -i wlan1 -q -f -t 200 -T 1 -s /bin/true 2>&1 | grep -oP 'lease of \\K\\S+')
ip address add "$lease/24" dev wlan1 && echo "$lease"
"""
_OPEN_OFFICE = """
printf 'network={\\nssid="Office"\\npsk="open sesame"\\nmode=2\\nfrequency=2437\\nproto=RSN\\n}' \
    >/run/office.conf
printf 'interface wlan2\\nstart 192.168.77.10\\nend 192.168.77.10\\nlease_file /dev/null\\n' \
    >/run/dhcp
ip address add 192.168.77.1/24 dev wlan2
{ wpa_supplicant -B -i wlan2 -c /run/office.conf && busybox udhcpd /run/dhcp; } >/dev/null 2>&1
"""


class Day:
    """Each step returns what it saw."""

    def __init__(self, folder, image, card, cuts):
        self.folder, self.image, self.card, self.cuts = folder, image, card, cuts
        self.machine = self.tablet = None

    def close(self):
        if self.machine:
            self.machine.cut_power()

    def _switch_on(self, picture):
        self.machine = Machine(self.folder, self.card)
        return self._join(picture)

    def _join(self, picture):
        """Returns the address in the second code."""
        self.tablet = tablet_at(self.machine.ports[8300])
        join, address = until(lambda: len(codes := self.machine.codes(picture)) == 2 and codes, 6)
        self.hotspot = re.fullmatch("WIFI:T:WPA;S:(.+);P:(.+);;", join).groups()
        assert self.machine.in_the_room(_JOIN.format(*self.hotspot)).startswith("10.42.0.")
        assert address.startswith("https://10.42.0.1:8300/")
        return address

    def first_boot(self):
        self.address = self._switch_on("1-first-boot")
        return "joined the hotspot from the code on the screen"

    def create_the_vault(self):
        self.recovery_key = create_vault(self.tablet, self.address)

    def set_clock_and_room(self):
        day = date.today() + timedelta(days=2)
        page = self.tablet.submit("/setup/clock", zone="Asia/Tokyo", tablet=f"{day}T05:00:00Z")
        expect(page, f"The clock is set: {day} 14:0")
        room = {"name": "Van", "mains_hz": "60", "width_cm": "34", "distance_cm": "70"}
        expect(self.tablet.submit("/setup/room", **room), "are saved")

    def pair_the_headset(self):
        page = self.tablet.submit("/setup/headset", action="search")
        found = re.search(r'name="device" value="([^"]+ UN-[^"]+)"', page.text)
        assert found, said(page)
        page = self.tablet.submit("/setup/headset", action="pair", device=found[1])
        expect(page, "The headset is set: Unicorn")
        return found[1]

    def run_the_checks(self):
        self.machine.press("alt", "sysrq", "b")
        self.machine.press("ctrl", "alt", "delete")
        page = expect(self.tablet.submit("/setup/checks"), "Nothing stands in the way")
        free_gb = float(re.search(r"([\d.]+) GB free", said(page))[1])
        assert free_gb > 3, "the file system has not grown"
        return re.search("in the way of a test. (.*) Check again", said(page))[1]

    def change_the_network(self):
        tablet = self.tablet
        self.machine.in_the_room(_OPEN_OFFICE)

        def shows(browser, words):
            return until(lambda: words in said(browser.get("/setup/wifi", timeout=60)))

        tablet.submit("/setup/wifi", action="join", hidden="Office", password="not this one")
        shows(tablet, "could not join Office")
        with tablet_at(self.machine.ports[8301]) as moved:
            moved.cookies, moved.token = tablet.cookies, tablet.token
            tablet.submit("/setup/wifi", action="join", hidden="Office", password="open sesame")
            shows(moved, "Trying Office")
            shows(tablet, "Nobody kept the change to Office")
            assert "Forget" not in said(tablet.get("/setup/wifi"))

            tablet.submit("/setup/wifi", action="join", hidden="Office", password="open sesame")
            shows(moved, "Trying Office")
            until(lambda: self.machine.codes("2-network-on-trial") == [_IN_THE_OFFICE])
            until(lambda: "stays on Office" in said(moved.submit("/setup/wifi", action="keep")))
            moved.submit("/setup/wifi", action="forget", name="Office")
        shows(tablet, "Trying cit-")
        expect(tablet.submit("/setup/wifi", action="keep"), "stays on cit-")
        return "a wrong password and a change that nobody kept undid themselves; kept one; left it"

    def plan_a_test(self):
        self.path = self.tablet.consented()
        self.tablet.submit(f"{self.path}/interview")

    def _run(self, picture):
        """Until two trials have followed a briefing, which a resumed test also begins with."""
        tablet, control, briefed_at = self.tablet, f"{self.path}/control", []
        tablet.submit(control, action="fit")
        until(lambda: tablet.submit(control, action="start").status_code == 200, 5)

        def shown():
            words = said(tablet.get(self.path, headers={"x-refresh": "used"}))
            trials = int(re.search(r"Trials (\d+)", words)[1])
            if "is reading" in words:
                self.machine.screenshot(picture)
                briefed_at.append(trials)
            self.machine.press("spc" if "is reading" in words else "right")
            return briefed_at and trials >= briefed_at[-1] + 2 and words

        return re.search(r"Trials \d+ Rejected \d+", until(shown, 4))[0]

    def start_the_test(self):
        return self._run("3-briefing")

    def _lost_s(self, last_sent):
        """Check the whole vault on the card, and return how much EEG it lacks."""
        copy_from_card(self.card, f"{HOME}/vault", self.folder / "cit-station")
        with Vault.open(self.folder / "cit-station", self.recovery_key) as vault:
            vault.database.check_pages()
            record = Record.from_entries(vault.entries(self.path.rpartition("/")[2]))
        newest = [chunk for link in record.links for chunk in link.chunks][-1]
        return (last_sent - int(newest.counter[-1])) / RATE_HZ

    def cut_the_power(self):
        """A boot takes minutes, so the test goes on from a copy made shortly before each cut."""
        state, before, lost_s = self.folder / "state", self.folder / "before.img", []
        for number in range(self.cuts):
            chance = random.Random(number)
            if number:
                before.replace(self.card)
                self.machine = Machine(self.folder, self.card, state=state)
                self.machine.go_on()
            self._let_stream(chance.uniform(0.2, 2))
            self.machine.save(state)
            run("cp", "--sparse=always", self.card, before)
            # Until the host has stored these gigabytes, the card's own writes wait behind them.
            os.sync()
            self.machine.go_on()
            self._let_stream(chance.uniform(0.2, 2))
            # The headset sends in bursts, and the cut must also fall between them.
            time.sleep(chance.uniform(0, 0.3))
            self.machine.cut_power()
            if number == self.cuts - 1:
                # Reading the card mends its file system, which the next boot must do by itself.
                run("cp", "--sparse=always", self.card, before)
            lost_s.append(self._lost_s(self.machine.last_sample_sent()))
            assert 0 <= lost_s[-1] <= 1, lost_s
        before.replace(self.card)
        return f"{self.cuts} cuts; seconds of EEG lost: {sorted(lost_s)}"

    def _let_stream(self, seconds):
        last = until(self.machine.last_sample_sent, 0.05) + seconds * RATE_HZ
        until(lambda: self.machine.last_sample_sent() > last, 0.02)

    def boot_again(self):
        assert "code=" not in self._switch_on("4-second-boot")
        assert self.tablet.sign_in().url.path == "/"

    def resume_and_end(self):
        seen = self._run("5-resumed")
        self.tablet.submit(f"{self.path}/control", action="end")
        live = {"x-refresh": "used"}
        until(lambda: self.tablet.get(self.path, headers=live).status_code == 205, 10)
        return seen

    def _plug_in(self):
        self.machine.plug_in(self.drive)
        pattern = 'name="drive" value="([^"]+)"'
        return until(lambda: re.search(pattern, self.tablet.get("/drives").text))[1]

    def pull_a_drive_halfway(self):
        self.drive = self.folder / "drive.img"
        self.drive.unlink(missing_ok=True)
        run("mkfs.vfat", "-C", "-F", "32", "-n", "EVIDENCE", self.drive, 200_000)
        run("mcopy", "-i", self.drive, EXAMPLE, "::burglary.csv")
        drive, untouched = self._plug_in(), self.drive.stat().st_mtime_ns
        with ThreadPoolExecutor(1) as pool:
            page = pool.submit(self.tablet.submit, "/drives", action="backup", drive=drive)
            until(lambda: self.drive.stat().st_mtime_ns != untouched, 0.01)
            self.machine.pull_out()
            expect(page.result(), "was pulled out")
        assert b".backup" not in run("mdir", "-b", "-i", self.drive, "::")

    def export_to_a_drive(self):
        drive = self._plug_in()
        expect(self.tablet.submit(f"/drives/{drive}/stimuli", file="burglary.csv"), "is kept")
        session = self.path.rpartition("/")[2]
        page = self.tablet.submit("/export", session=session, protection="none", drive=drive)
        expect(page, "is written, and was read back")
        expect(self.tablet.submit("/drives", action="backup", drive=drive), ".backup is written")
        expect(self.tablet.submit("/drives", action="eject", drive=drive), "is ejected")
        self.machine.pull_out()
        self.key = re.search(r"ssh-ed25519 \S+", said(self.tablet.get("/station")))[0]

    def restart(self):
        """Which also lifts a block of Bluetooth, as a keyboard's flight-mode key makes one."""
        self.machine.screenshot("6-finished")
        self.machine.in_the_room("echo 1 | tee /sys/class/bluetooth/hci?/rfkill*/soft")
        expect(self.tablet.submit("/setup/checks"), "Bluetooth is blocked. Restart the station")
        hotspot = self.hotspot
        with contextlib.suppress(httpx.TransportError):
            expect(self.tablet.submit("/power", action="restart"), "Restarting")
        self._join("7-restarted")
        assert self.hotspot == hotspot
        expect(self.tablet.sign_in(), "Van")
        expect(self.tablet.get("/setup"), "60 Hz")
        expect(self.tablet.submit("/setup/checks"), "Nothing stands in the way")

    def switch_off(self):
        with contextlib.suppress(httpx.TransportError):
            expect(self.tablet.submit("/power", action="off"), "Switching off")
        assert self.machine.process.wait(PATIENCE_S) == 0

    def verify_the_bundle(self):
        bundle, key = self.folder / "bundle.zip", self.folder / "station.pub"
        run("mcopy", "-n", "-i", self.drive, "::*.zip", bundle)
        key.write_text(self.key)
        verified = subprocess.run(
            [CIT, "verify", bundle, "--trust", key], capture_output=True, text=True
        )
        assert verified.returncode == 0, verified.stdout + verified.stderr
        report = run("unzip", "-p", bundle, "*/report.html", text=True)
        assert "Broke off" in report
        warnings = json.loads(run("unzip", "-p", bundle, "*/result.json"))["warnings"]
        assert sum("Screen:" in warning for warning in warnings) <= 1
        return verified.stdout

    def find_no_kernel_compiled(self):
        return kernels_served(self.image, self.card, self.folder)

    def restore_on_a_new_card(self):
        """As an upgrade is made. The card has secrets of its own, and the vault its old key."""
        old = self.hotspot[1], self._certificate()
        self.close()
        self.card = self.card.with_name("new-card.img")
        write_card(self.image, self.card)
        code = first_use_code(self._switch_on("8-new-card"))
        self.machine.plug_in(self.drive)
        listed = 'name="backup" value="([^"]+)"'
        backup = until(lambda: re.search(listed, self.tablet.submit("/restore", code=code).text))[1]
        page = self.tablet.submit("/restore", code=code, backup=backup, secret=self.recovery_key)
        expect(page, "The vault is restored")
        expect(self.tablet.sign_in(), "Latest results")
        expect(self.tablet.get(self.path), "2026/17")
        expect(self.tablet.get("/station"), self.key)
        self.machine.qmp("system_powerdown")
        assert self.machine.process.wait(PATIENCE_S) == 0
        assert self.hotspot[1] != old[0] and self._certificate() != old[1]
        return "the result and the signing key came back; the power button switched it off"

    def _certificate(self):
        copy_from_card(self.card, f"{HOME}/console.pem", self.folder / "certificate")
        return (self.folder / "certificate/console.pem").read_bytes()

    STEPS = (
        *(first_boot, create_the_vault, set_clock_and_room, pair_the_headset, run_the_checks),
        *(change_the_network, plan_a_test, start_the_test, cut_the_power, boot_again),
        *(resume_and_end, pull_a_drive_halfway, export_to_a_drive, restart, switch_off),
        *(verify_the_bundle, find_no_kernel_compiled, restore_on_a_new_card),
    )
