"""The display's own process, in a real window under Xvfb."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from display import window
from display.screen import DisplayError, Finished, Look, Onset, Slide
from display.settings import ScreenSettings
from display.window import WindowScreen
from tests.display.test_virtual import BLUE, drawn, saved
from tests.servers import wait_until

pytestmark = pytest.mark.realtime


@pytest.fixture
def screen(xvfb):
    screen = WindowScreen(ScreenSettings())
    screen.info = screen.open()
    yield screen
    screen.close()


def gather(screen, enough):
    events = []
    wait_until(lambda: events.extend(screen.poll()) or enough(events))
    return events


def play(screen, *slides):
    screen.play(slides)
    return gather(screen, lambda events: any(isinstance(event, Finished) for event in events))


def display_of(parent):
    found = subprocess.check_output(["pgrep", "-P", str(parent), "-f", "display.process"])
    return int(found)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_without_a_refresh_slides_keep_to_the_clock_and_timing_is_unverified(screen):
    assert (screen.info.width_px, screen.info.height_px, screen.info.refresh_hz) == (1280, 720, 60)
    assert "does not tell when" in screen.info.problem
    before_s = time.monotonic()
    *onsets, finished = play(screen, *(Slide(str(n), duration_s=0.1) for n in range(10)))
    assert [onset.slide for onset in onsets] == list(range(10))
    assert before_s < onsets[0].time_s < finished.time_s < time.monotonic()
    # Whatever the machine's load, time that was lost has been reported.
    lost_s = sum(onset.late_s for onset in onsets[1:])
    assert onsets[-1].time_s - onsets[0].time_s - lost_s == pytest.approx(0.9, abs=0.02)


def test_the_window_shows_exactly_what_the_virtual_screen_draws(screen, xvfb, tmp_path):
    look, pictures = Look(BLUE), {"p": saved(Image.effect_noise((50, 31), 80))}
    screen.prepare(look, pictures)
    for slide in (
        Slide("غرفة 123", duration_s=0.1),
        Slide(picture="p", duration_s=0.1),
        Slide("Text", duration_s=0.1, style="message", title="Title", hint="Hint"),
    ):
        play(screen, slide)
        with Image.open(xvfb.screenshot(tmp_path / "screen.png")) as seen:
            assert seen.convert("RGB").tobytes() == drawn(slide, look, pictures).tobytes()


def test_keys_arrive_named_and_stamped_when_they_were_pressed(screen, xvfb):
    before_s = time.monotonic()
    xvfb.press("Left", "a", "Return", "Escape")
    time.sleep(1)
    presses = gather(screen, lambda events: len(events) == 4)
    assert [(press.key, press.text) for press in presses] == [
        ("left", ""), ("a", "a"), ("return", ""), ("escape", ""),
    ]  # fmt: skip
    assert all(before_s - 0.1 < press.time_s < time.monotonic() - 0.5 for press in presses)


def test_a_key_held_down_is_one_press(screen, xvfb):
    subprocess.run(["xdotool", "keydown", "a", "sleep", "1", "keyup", "a", "key", "b"], check=True)
    presses = gather(screen, lambda events: events and events[-1].key == "b")
    assert [press.key for press in presses] == ["a", "b"]


def test_a_replaced_sequence_reports_nothing_more_but_presses_are_kept(screen, xvfb):
    screen.play([Slide(str(n), duration_s=0.02) for n in range(5)])
    xvfb.press("space")
    time.sleep(0.3)
    events = play(screen, Slide("new", duration_s=0.2))
    assert sorted(type(event).__name__ for event in events) == ["Finished", "Onset", "Press"]


def test_a_stalled_display_reports_the_late_frame(screen):
    pid = display_of(os.getpid())
    screen.play([Slide("X", duration_s=1), Slide("item", duration_s=0.1)])
    first = gather(screen, lambda events: events)[0]
    os.kill(pid, signal.SIGSTOP)
    time.sleep(first.time_s + 1.05 - time.monotonic())
    os.kill(pid, signal.SIGCONT)
    item = gather(screen, lambda events: events)[0]
    assert item.slide == 1
    assert item.late_s >= 0.05


def test_a_display_that_dies_says_so_and_can_be_opened_again(screen):
    os.kill(display_of(os.getpid()), signal.SIGKILL)
    with pytest.raises(DisplayError, match=r"ended \(signal 9\)"):
        gather(screen, lambda events: False)
    with pytest.raises(DisplayError, match="ended"):
        screen.play([Slide("X")])
    screen.open()
    assert isinstance(play(screen, Slide("X", duration_s=0.02))[0], Onset)


def test_a_display_that_hangs_is_ended(screen, monkeypatch):
    monkeypatch.setattr(window, "_SILENCE_S", 0.3)
    pid = display_of(os.getpid())
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(DisplayError, match="stopped answering"):
        gather(screen, lambda events: False)
    assert not is_running(pid)


def test_the_display_outlives_ctrl_c_but_not_its_parent_and_prints_nothing(xvfb):
    script = """
import signal, time
from display.settings import ScreenSettings
from display.window import WindowScreen
signal.signal(signal.SIGINT, lambda *_: None)
screen = WindowScreen(ScreenSettings(fullscreen=False))
print(screen.open().width_px, flush=True)
time.sleep(60)
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as parent:
        try:
            assert parent.stdout.readline() == b"960\n"
            pid = display_of(parent.pid)
            os.killpg(parent.pid, signal.SIGINT)
            time.sleep(0.5)
            assert is_running(pid)
        finally:
            parent.kill()
        wait_until(lambda: not is_running(pid))
        assert parent.stdout.read() == b""


def test_a_screen_that_is_not_there_is_named_with_those_that_are(xvfb):
    with pytest.raises(DisplayError, match=r"no screen 3.*0 \(1280 × 720\)"):
        WindowScreen(ScreenSettings(number=3)).open()


@pytest.mark.parametrize("driver", [None, "x11"])
def test_with_no_screen_it_refuses_to_draw_into_nothing(monkeypatch, tmp_path, driver):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    # Hides the desktop and the graphics card of a machine that has them.
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("SDL_KMSDRM_DEVICE_INDEX", "99")
    if driver:
        monkeypatch.setenv("SDL_VIDEODRIVER", driver)
    with pytest.raises(DisplayError, match="no usable video driver"):
        WindowScreen(ScreenSettings()).open()


def test_a_driver_that_shows_nothing_runs_when_it_is_asked_for(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    screen = WindowScreen(ScreenSettings())
    assert screen.open().problem
    assert isinstance(play(screen, Slide("X", duration_s=0.02))[0], Onset)
    screen.close()
