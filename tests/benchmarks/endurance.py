"""Eight hours of sessions on the virtual clock, and the memory that the service takes.

`cit serve` runs in a process of its own, and this one is the examiner's browser. Every slide is
also drawn by a real display process, on SDL's invisible driver. A figure is the resident memory of
both processes added up, so it includes their libraries, and those that they share twice.
"""

import importlib
import multiprocessing
import os
import re
import socket
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np

from display.virtual import VirtualScreen
from display.window import WindowScreen
from service.cli.main import main as cit
from service.ground.clock import VirtualClock

HOURS = 8
STEPS = ("sign-in", "test", "report", "export")


class PacedClock(VirtualClock):
    """Races only during a test, and counts the hours spent in tests."""

    def __init__(self, tested_s, last_trial_s):
        super().__init__()
        self.station, self._tested_s, self._last_trial_s = None, tested_s, last_trial_s

    def tick(self):
        super().tick()
        if progress := self.station.view.progress:
            self._tested_s.value += 1 / self.TICKS_PER_S
            self._last_trial_s.value = time.monotonic()
            # The last tenth of a real test leaves the worker minutes in which to load.
            if progress.fraction > 0.9:
                time.sleep(0.003)
        else:
            time.sleep(0.01)


class MirroredScreen(VirtualScreen):
    def __init__(self, now, window):
        super().__init__(now)
        self._window = window

    def prepare(self, look, pictures):
        super().prepare(look, pictures)
        self._window.prepare(look, pictures)

    def play(self, slides):
        super().play(slides)
        self._window.poll()
        self._window.play(slides)


def serve(folder, port, tested_s, last_trial_s):
    os.environ["SDL_VIDEODRIVER"] = "dummy"
    # sqlite-utils loads pandas wherever it finds it, and only the tests' environment has it.
    sys.modules["pandas"] = None
    from service import station

    build = station.Station

    def on_the_virtual_clock(home):
        clock, window = PacedClock(tested_s, last_trial_s), WindowScreen(home.config.screen)
        window.open()
        clock.station = build(home, clock, MirroredScreen(clock.now, window))
        return clock.station

    # The console's modules must meet the class itself, so they are loaded first.
    importlib.import_module("service.console.server")
    station.Station = on_the_virtual_clock
    cit(["serve", "--home", folder, "--port", str(port)])


def memory_mb(pid):
    """Resident now, and the peak since the last call."""
    status = Path(f"/proc/{pid}/status").read_text()
    Path(f"/proc/{pid}/clear_refs").write_text("5")
    sizes = [re.search(rf"{name}:\s+(\d+)", status)[1] for name in ("VmRSS", "VmHWM")]
    return np.array(sizes, float) * 1024 / 1e6


def family(pid):
    """The station, its display, and its worker while it has one."""
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(child for task in tasks for child in task.read_text().split())]


def examine(browser, protocol, table, *, with_papers):
    """One session, from signing in to locking. Yields the name of each step when it is over."""
    browser.sign_in().raise_for_status()
    yield "sign-in"
    path = browser.started(table, protocol=protocol)
    while "report.pdf" not in (page := browser.get(path).raise_for_status().text):
        assert 'value="fit"' not in page, "The session stopped."
        time.sleep(0.2)
    yield "test"
    if with_papers:
        browser.get(f"{path}/report.pdf").raise_for_status()
        yield "report"
        session = path.rpartition("/")[2]
        browser.submit("/export", session=session, protection="none").raise_for_status()
        yield "export"
    browser.submit("/lock").raise_for_status()


def endure(browser, pid, tested_s, last_trial_s):
    from service.protocols import PROTOCOLS, example_file

    hours, after_mb, waits_s = [], [], []
    print("MB after each session, and the peak during each step with the worker's")
    print("     Protocol        Hours    after" + "".join(f"{step:>9}" for step in STEPS))
    for number in count():
        protocol, peaks = list(PROTOCOLS)[number % len(PROTOCOLS)], ""
        table = example_file(protocol).read_bytes()
        for step in examine(browser, protocol, table, with_papers=number % 2 == 0):
            if step == "test":
                waits_s.append(time.monotonic() - last_trial_s.value)
            peaks += f"{sum(map(memory_mb, family(pid)))[1]:9.0f}"
        while len(family(pid)) > 2:
            time.sleep(0.5)
        # The console tidies up twice a second.
        time.sleep(1)
        hours.append(tested_s.value / 3600)
        after_mb.append(sum(map(memory_mb, family(pid)))[0])
        print(
            f"{number + 1:3}  {protocol:16}{hours[-1]:5.1f}{after_mb[-1]:9.0f}{peaks}", flush=True
        )
        if hours[-1] >= HOURS:
            break
    # The first sessions load libraries and fill caches.
    half = len(hours) // 2
    growth = np.polyfit(hours[half:], after_mb[half:], 1)[0]
    print(f"Growth in the second half: {growth:+.1f} MB an hour")
    print(f"Between sessions: {min(after_mb):.0f} to {max(after_mb):.0f} MB")
    print(
        f"Last trial to result page: median {np.median(waits_s):.1f} s, most {max(waits_s):.1f} s"
    )


def main():
    # Imported late, so that the service's process loads only what `cit serve` does.
    from service.vault import Vault
    from tests.servers import wait_until
    from tests.service.console.appliance import Examiner
    from tests.vaults import EXAMINER, PASSPHRASE

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    context = multiprocessing.get_context("spawn")
    tested_s = context.RawValue("d")
    last_trial_s = context.RawValue("d")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "station.toml").write_text('[headset]\nprofile = "simulated"')
        Vault.create(Path(folder), EXAMINER, PASSPHRASE)[0].close()
        service = context.Process(target=serve, args=(folder, port, tested_s, last_trial_s))
        service.start()
        try:
            wait_until(listening, 120)
            with Examiner(f"http://127.0.0.1:{port}") as browser:
                endure(browser, service.pid, tested_s, last_trial_s)
        finally:
            service.terminate()
            service.join()


if __name__ == "__main__":
    main()
