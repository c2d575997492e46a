"""Patience with a machine that is emulated in software."""

import contextlib
import time

import httpx

from tests.service.console.appliance import Examiner, said

PATIENCE_S = 1500


def until(condition, every_s=3):
    """Return the first true value. A station that does not answer may yet do so."""
    deadline_s = time.monotonic() + PATIENCE_S
    while True:
        with contextlib.suppress(httpx.TransportError, ConnectionError):
            if value := condition():
                return value
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(every_s)


def expect(page, words):
    assert words in said(page), said(page)[:2000]
    return page


def tablet_at(port):
    tablet = Examiner(f"https://127.0.0.1:{port}")
    tablet.timeout = PATIENCE_S
    return tablet
