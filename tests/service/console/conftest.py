import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.console.appliance import Examiner, running
from tests.service.console.tablet import Tablet
from tests.vaults import make_vault

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture
def folder(tmp_path):
    make_vault(tmp_path / "home").close()
    return tmp_path / "home"


@pytest.fixture
def appliance(folder):
    with running(folder) as appliance:
        yield appliance


@pytest.fixture
def visitor(appliance):
    with Examiner(appliance.url) as visitor:
        yield visitor


@pytest.fixture
def examiner(appliance):
    with Examiner(appliance.url) as examiner:
        assert examiner.sign_in().url.path == "/"
        yield examiner


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "Install Debian's chromium."
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield browser
        browser.close()


@pytest.fixture
def tablet(browser):
    yield Tablet(browser)
    for context in browser.contexts:
        context.close()
