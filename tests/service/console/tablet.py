"""Chromium as an examiner's tablet. With CIT_SCREENSHOTS=FOLDER it pictures every page it sees."""

import os
import re
from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from tests.vaults import EXAMINER, PASSPHRASE

SIZES = {
    "laptop": {"width": 1280, "height": 800},
    "phone": {"width": 375, "height": 740},
    "tablet": {"width": 768, "height": 1024},
}
FAULTS_OF_LAYOUT = """() => [
    ...(document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : []),
    ...[...document.querySelectorAll(".scrolls")]
        .filter(each => each.scrollWidth > each.clientWidth + 1)
        .map(each => `a table is cut off: ${each.innerText.slice(0, 60)}`),
    ...[...document.querySelectorAll("button, .button, .choice, select, nav a")]
        .filter(each => each.checkVisibility() && each.offsetHeight < 44)
        .map(each => `too small to touch: ${each.innerText}`),
    ...[...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
        .filter(each => !each.labels.length && !each.ariaLabel)
        .map(each => `no label: ${each.name}`),
]"""
# What is folded away is opened meanwhile, since axe passes over what is hidden.
FAULTS_OF_ACCESS = """async () => {
    const folded = [...document.querySelectorAll("details:not([open])")];
    folded.forEach(each => { each.open = true; });
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
    folded.forEach(each => { each.open = false; });
    return violations
        .filter(each => ["serious", "critical"].includes(each.impact))
        .map(each => `${each.id}: ${each.nodes[0].html}`);
}"""


class Tablet:
    def __init__(self, browser):
        self.browser, self.complaints, self.requests = browser, [], []
        self._seen = set()

    def open(self, url):
        context = self.browser.new_context(viewport=SIZES["tablet"], has_touch=True)
        self.page = context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("console", self._hear)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        return self.page

    def _hear(self, message):
        if message.type in ("error", "warning"):
            self.complaints.append(message.text)

    def sign_in(self, url, name=EXAMINER):
        """By keyboard alone."""
        page = self.open(url)
        self.at("Sign in")
        expect(page.get_by_label("Your name")).to_be_focused()
        page.keyboard.type(name)
        page.keyboard.press("Tab")
        page.keyboard.insert_text(PASSPHRASE)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        return page

    def tap(self, name):
        self.page.locator("a, button, summary").get_by_text(name, exact=True).or_(
            self.page.get_by_role("button", name=name, exact=True)
        ).filter(visible=True).first.tap()

    def at(self, heading):
        expect(self.page.get_by_role("heading", level=1)).to_have_text(heading, timeout=60_000)
        self.page.wait_for_load_state()

    def says(self, words):
        expect(self.page.locator("main")).to_contain_text(words)

    def sees(self, heading, picture=None):
        """Arrive at a page, and check its layout at three widths and its accessibility."""
        self.at(heading)
        name = re.sub(r"\W+", "-", picture or heading).lower()
        if name in self._seen:
            return
        self._seen.add(name)
        for device, size in SIZES.items():
            self.page.set_viewport_size(size)
            faults = self.page.evaluate(FAULTS_OF_LAYOUT)
            if device == "phone":
                self.page.evaluate(AXE_SCRIPT)
                faults += self.page.evaluate(FAULTS_OF_ACCESS)
            if folder := os.environ.get("CIT_SCREENSHOTS"):
                path = Path(folder, f"{device}-{name}.png")
                self.page.screenshot(path=path, full_page=True, caret="initial")
            assert not faults, (name, device, faults)

    def download(self, name):
        with self.page.expect_download() as download:
            self.tap(name)
        return Path(download.value.path())
