"""`cit serve` as systemd runs it."""

import os
import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import pytest

from service.session.session import read_record
from service.vault import Vault
from tests.command import CIT, cit
from tests.servers import wait_until
from tests.service.console.appliance import SHORT_TEST, Examiner, running, said
from tests.vaults import PASSPHRASE


@pytest.fixture
def manager(monkeypatch):
    """Stands where systemd listens."""
    name = f"cit-test-{os.getpid()}-{time.monotonic_ns()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(120)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        yield manager


@contextmanager
def served(folder, manager):
    log = folder.with_name("log")
    with log.open("w") as file:
        command = [CIT, "serve", "--home", folder, "--port", "0"]
        service = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        assert [manager.recv(64), manager.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
        with Examiner(re.search(r"http://\S+", log.read_text())[0]) as examiner:
            yield service, examiner, log
    finally:
        service.kill()
        service.wait()


@pytest.mark.realtime
def test_sigterm_mid_test_leaves_it_resumable_and_the_log_holds_no_case(xvfb, folder, manager):
    (folder / "station.toml").write_text(SHORT_TEST)
    with served(folder, manager) as (service, examiner, log):
        examiner.sign_in()
        path = examiner.started()
        second = cit("serve", "--home", folder, "--port", "0")
        assert (second.exit_code, "Another station" in second.stderr) == (1, True)
        service.send_signal(signal.SIGTERM)
        assert service.wait(60) == 0
    assert re.fullmatch(r"Open http://127\.0\.0\.1:\d+/\n", log.read_text())
    with Vault.open(folder, PASSPHRASE) as vault:
        record = read_record(vault, path.rpartition("/")[2])
    assert (record.stage, record.timeline[-1].what) == ("started", "suspend")


@pytest.mark.realtime
def test_with_no_screen_it_still_serves_and_says_so(tmp_path, manager, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "no-such-driver")
    with served(tmp_path / "home", manager) as (_, examiner, log):
        wait_until(lambda: "screen is not working" in said(examiner.get("/")))
        code = re.search(r"First-use code: (\S+)", log.read_text())[1]
        examiner.submit(
            "/sign-in", code=code, examiner="A", passphrase=PASSPHRASE, again=PASSPHRASE
        )
        examiner.submit("/recovery-key", stored="yes")
        front = said(examiner.get("/"))
        assert "Screen." in front
        assert "Headset." in front


@pytest.mark.realtime
def test_the_watchdog_starves_while_the_stations_loop_is_stalled(folder, manager):
    with running(folder, speed=100) as appliance:
        assert [manager.recv(64), manager.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
        released = threading.Event()
        appliance.screen.poll = lambda: [] if released.wait() else None
        try:
            wait_until(lambda: not appliance.station.alive())
            manager.settimeout(1.5)
            with pytest.raises(TimeoutError):
                for _ in range(20):
                    manager.recv(64)
        finally:
            released.set()
        manager.settimeout(30)
        assert manager.recv(64) == b"WATCHDOG=1"


def test_a_port_in_use_gets_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        outcome = cit("serve", "--home", tmp_path, "--port", other.getsockname()[1])
    assert outcome.exit_code == 1
    assert "Address already in use. Stop the program" in outcome.stderr
