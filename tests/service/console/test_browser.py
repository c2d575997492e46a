"""An examiner's whole path, in Chromium."""

import re
import subprocess

import pyrage
import pytest
from playwright.sync_api import expect

from service.files.stimuli import read_stimuli
from tests.command import cit
from tests.service.console.appliance import EXAMPLE, running
from tests.vaults import EXAMINER, PASSPHRASE

pytestmark = pytest.mark.realtime
ROWS = read_stimuli(EXAMPLE).rows


def set_up_the_station(tablet, appliance):
    page = tablet.open(appliance.url)
    tablet.sees("Set up this station")
    page.get_by_label("First-use code").fill(appliance.code_on_screen().lower())
    page.get_by_label("Your name").fill(EXAMINER)
    page.get_by_label("New passphrase").fill(PASSPHRASE)
    page.get_by_label("The same again").fill(PASSPHRASE)
    tablet.tap("Create the vault")
    tablet.sees("Your recovery key")
    recovery_key = page.locator(".secret").inner_text()
    page.get_by_label("I have stored the key").check()
    tablet.tap("Continue")
    tablet.sees("Concealed information test")
    return recovery_key


def plan_and_consent(tablet):
    page = tablet.page
    tablet.tap("New test")
    page.get_by_label("Case reference").fill("2026/17-A")
    page.get_by_label("Subject code").fill("S-04")
    page.get_by_label("Type them in").check()
    tablet.sees("New test", "typed")
    page.get_by_label("Upload a file").check()
    page.get_by_label("Stimulus file").set_input_files(EXAMPLE)
    tablet.sees("New test")
    tablet.tap("Other protocols")
    page.get_by_label("The published field test").check()
    expect(page.get_by_label("Bowman")).to_be_hidden()
    tablet.tap("Other methods")
    tablet.sees("New test", "unfolded")
    tablet.tap("Review the test")
    tablet.sees("Review the test")
    expect(page.locator("main")).to_contain_text(ROWS[0].stimulus.text)
    page.get_by_label("Keep these stimuli").fill("Gallery")
    tablet.tap("Confirm the plan")
    tablet.sees("Consent")
    page.get_by_label("The person has understood").check()
    tablet.tap("Record consent")


def interview(tablet):
    page = tablet.page
    row = page.get_by_role("group", name=ROWS[0].description)
    row.get_by_label(ROWS[0].irrelevants[0].text).check()
    row.get_by_label("Reason").fill("Has one at home")
    tablet.sees("Interview")
    tablet.tap("Record the interview")
    tablet.sees("Learn the targets")
    tablet.tap("Check the targets")
    tablet.sees("Check the targets")
    for row in ROWS:
        if row.role == "target":
            page.get_by_label(row.stimulus.text).check()
    page.get_by_label("never been revealed").check()
    tablet.tap("Record the check")
    tablet.sees("Fit the headset", "connect")


def fit_and_start(tablet, connect, start):
    tablet.tap(connect)
    page = tablet.page
    expect(page.get_by_role("button", name=start)).to_be_enabled()
    expect(page.locator(".traces .badge.good").first).to_be_visible()
    trace = page.locator("polyline").first
    expect(trace).not_to_have_attribute("points", trace.get_attribute("points"))
    tablet.sees("Fit the headset")
    # A signal that fails a check for a moment disables the button, and the tap waits for it.
    tablet.tap(start)
    expect(page.get_by_role("heading", level=1)).to_have_text("The test")


def test_an_examiner_gets_from_power_on_to_a_verified_export(tablet, tmp_path):
    folder = tmp_path / "home"
    with running(folder, speed=5) as appliance:
        first_url = appliance.url
        recovery_key = set_up_the_station(tablet, appliance)
        plan_and_consent(tablet)
        interview(tablet)
        fit_and_start(tablet, "Connect the headset", "Start the test")
        page = tablet.page
        expect(page.locator(".readings dd").nth(1)).not_to_have_text("0")
        tablet.sees("The test")
        tablet.says("Block 1")
        expect(page.locator(".readings dd").first).to_have_text(re.compile(r"\d of 2"))
        expect(page.locator(".head .good").first).to_be_visible()
        trace = page.locator("polyline").first
        expect(trace).not_to_have_attribute("points", trace.get_attribute("points"))
        page.get_by_label("Note for the record").fill("A lorry")
        tablet.tap("Pause")
        expect(page.locator("#progress")).to_contain_text("Paused")
        page.get_by_label("Note for the record").press("End")
        page.keyboard.type(" passed.")
        tablet.tap("Add note")
        expect(page.locator("main")).to_contain_text("A lorry passed.")
        tablet.sees("The test", "paused")
        tablet.tap("Rest")
        expect(page.locator("#progress")).to_contain_text("Resting")
        tablet.tap("Resume")
        expect(page.locator("#progress")).to_contain_text("Running")

        page.context.close()
        page = tablet.sign_in(appliance.url)
        tablet.sees("A test is under way")
        assert appliance.station.view.progress.notice == ""
        assert tablet.complaints == []
    expect(page.get_by_text("No answer from the station")).to_be_visible()
    page.context.close()
    tablet.complaints.clear()

    with running(folder, speed=30) as appliance:
        page = tablet.sign_in(appliance.url)
        tablet.sees("Concealed information test", "unfinished")
        tablet.tap("Resume")
        tablet.sees("Unfinished test")
        fit_and_start(tablet, "Connect and resume", "Resume the test")
        tablet.sees("Result")
        [session] = appliance.station.vault.sessions()
        headline = page.locator(".headline").inner_text()
        assert headline.lower().replace(" ", "-") == session.summary["determination"]
        details = page.locator("#details")
        expect(details.locator("tbody tr")).to_have_count(6)
        expect(details.get_by_role("img")).to_have_count(2)
        expect(details.get_by_text(ROWS[0].stimulus.text)).to_be_hidden()
        details.get_by_text("Show the probes").tap()
        expect(details.get_by_text(ROWS[0].stimulus.text)).to_be_visible()

        pdf = tablet.download("Report (PDF)")
        words = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
        for expected in (headline, "2026/17-A", "A lorry passed.", "Has one at home"):
            assert expected in words
        tablet.tap("Export the evidence")
        tablet.sees("Export the evidence")
        identity = pyrage.x25519.Identity.generate()
        page.get_by_label("public keys").fill(str(identity.to_public()))
        bundle = tmp_path / "bundle.zip"
        bundle.write_bytes(pyrage.decrypt(tablet.download("Download").read_bytes(), [identity]))
        assert cit("verify", bundle).exit_code == 0

        for link, heading in (
            ("Stimuli", "Sets of stimuli"),
            ("Station", "This station"),
            ("Log", "Who did what"),
            ("Sessions", "Sessions"),
            ("2026/17-A", "Result"),
            ("Erase", "Erase this session"),
            ("Back", "Result"),
            ("Withdraw consent", "Withdraw consent"),
        ):
            tablet.tap(link)
            tablet.sees(heading)
        page.get_by_label("Erase it").check()
        tablet.tap("Record the withdrawal")
        tablet.sees("Session erased")
        tablet.tap("Lock")
        tablet.sees("Sign in")
        assert appliance.station.vault is None
        page.get_by_label("Passphrase").fill(recovery_key)
        tablet.tap("Sign in")
        expect(page.locator("main")).to_contain_text("signed in with the recovery key")
        assert tablet.complaints == []

        # A page left open clears itself when the station locks, once its script has loaded.
        page.wait_for_load_state()
        appliance.server.access.lock()
        tablet.sees("Sign in")
        own = (first_url, appliance.url, "data:")
        assert [url for url in tablet.requests if not url.startswith(own)] == []
