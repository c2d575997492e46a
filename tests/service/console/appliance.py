"""The real station and console on loopback, with a simulated person and a fast clock."""

import html
import io
import re
import threading
import time
from contextlib import contextmanager

import httpx
from PIL import Image

from display.screen import DisplayError
from display.virtual import VirtualScreen
from service.console.network import listen
from service.console.server import ConsoleServer
from service.protocols import example_file
from service.settings.home import Home
from service.station import Station
from tests.servers import wait_until
from tests.sessions import FastClock
from tests.vaults import EXAMINER, PASSPHRASE

SHORT_TEST = """
[headset]
profile = "simulated"
[protocols.three-stimulus]
min_probe_trials = 24
practice_trials = 2
[analysis]
draws = 2000
"""
EXAMPLE = example_file("three-stimulus")


class WatchedScreen(VirtualScreen):
    """Lets a test read what the person's screen says, and press their keys."""

    def __init__(self, now):
        super().__init__(now)
        self.text, self.presses, self.picture = "", [], None
        self._given, self._plugged = {}, True

    @contextmanager
    def unplugged(self):
        self._plugged = False
        try:
            yield
        finally:
            self._plugged = True

    def _require_cable(self):
        if not self._plugged:
            raise DisplayError("It was unplugged. Plug it in.")

    def open(self):
        self._require_cable()
        return super().open()

    def prepare(self, look, pictures):
        self._given = pictures
        super().prepare(look, pictures)

    def poll(self):
        self._require_cable()
        return super().poll() + ([self.presses.pop()] if self.presses else [])

    def play(self, slides):
        self.text = "\n".join([slides[0].title, slides[0].text, slides[0].hint])
        self.picture = self._given.get(slides[0].picture)
        super().play(slides)


class Appliance:
    def __init__(self, station, screen, server, port):
        self.station, self.screen, self.server, self.port = station, screen, server, port
        self.url = f"{'https' if server.certificate else 'http'}://127.0.0.1:{port}"

    def code_on_screen(self):
        wait_until(lambda: "First-use code" in self.screen.text)
        return re.search(r"First-use code: (\S+)", self.screen.text)[1]

    def reaches(self, *states):
        wait_until(lambda: self.station.view.state in states, 120)


@contextmanager
def running(folder, settings=SHORT_TEST, *, host="127.0.0.1", speed=20):
    folder.mkdir(exist_ok=True)
    (folder / "station.toml").write_text(settings)
    clock = FastClock(speed)
    screen = WatchedScreen(clock.now)
    with Station(Home(folder), clock, screen) as station, listen(host, 0) as listener:
        server = ConsoleServer(station, listener)
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            wait_until(lambda: server.started)
            yield Appliance(station, screen, server, listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()


class Examiner(httpx.Client):
    """A browser without scripts."""

    def __init__(self, url, verify=False):
        super().__init__(
            base_url=url, follow_redirects=True, timeout=120, trust_env=False, verify=verify
        )
        self.token = ""

    def sign_in(self, name=EXAMINER, secret=PASSPHRASE):
        return self.submit("/sign-in", examiner=name, passphrase=secret)

    def submit(self, path, files=None, **fields):
        page = self.post(path, data={"token": self.token, **fields}, files=files)
        is_page = "html" in page.headers.get("content-type", "")
        if is_page and (token := re.search(r'name="token" value="([^"]+)"', page.text)):
            self.token = token[1]
        return page

    def plan(self, table=None, pictures=(), **fields):
        files = [("table", ("stimuli.csv", table or EXAMPLE.read_bytes()))]
        files += [("pictures", picture) for picture in pictures]
        fields = {"case": "2026/17", "subject": "S-04", "source": "upload", **fields}
        return self.submit("/new", files=files, **fields)

    def confirm(self, review, **fields):
        draft = re.search(r'name="draft" value="(\w+)"', review.text)[1]
        return self.submit("/new/review", draft=draft, **fields)

    def consented(self, table=None, pictures=(), **fields):
        """Plan a test and record consent. Returns the session's path."""
        review = self.plan(table, pictures, **fields)
        assert review.status_code == 200, said(review)
        path = self.confirm(review).url.path
        self.submit(f"{path}/consent", agreed="yes")
        return path

    def started(self, table=None, **fields):
        path = self.consented(table, **fields)
        self.submit(f"{path}/interview")
        self.start(path)
        return path

    def start(self, path):
        self.submit(f"{path}/control", action="fit")
        for _ in range(300):
            page = self.submit(f"{path}/control", action="start")
            if page.status_code == 200:
                return
            time.sleep(0.1)
        raise AssertionError(said(page))


def png(colour):
    picture = io.BytesIO()
    Image.new("RGB", (600, 400), colour).save(picture, "PNG")
    return picture.getvalue()


def said(page):
    """The words of a page."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.text)).split())
