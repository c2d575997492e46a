"""What the station does on a machine's own console. `make appliance` draws there for real."""

import subprocess
from unittest.mock import MagicMock

import pytest

from display import canvas
from display.refresh import Refresh
from display.screen import DisplayError, Slide
from display.settings import ScreenSettings
from display.virtual import VirtualScreen
from display.window import WindowScreen
from service.ground.clock import VirtualClock
from service.station.idle_screen import IdleScreen


def test_no_graphics_device_and_no_screen_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "_GRAPHICS", tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "kmsdrm")
    monkeypatch.setattr(canvas.pygame.display, "init", MagicMock(side_effect=canvas.pygame.error))
    with pytest.raises(DisplayError, match="no graphics device") as raised:
        canvas.Canvas(ScreenSettings())
    assert "DISPLAY" not in str(raised.value)
    (tmp_path / "card0").touch()
    with pytest.raises(DisplayError, match="No screen answers"):
        canvas.Canvas(ScreenSettings())


@pytest.mark.parametrize(("driver", "synced"), [("KMSDRM", [True]), ("x11", [True, False])])
def test_under_kms_uneven_flips_keep_their_vertical_sync(monkeypatch, driver, synced):
    for name in ("pygame", "Renderer", "Texture", "_open_window"):
        monkeypatch.setattr(canvas, name, MagicMock())
    monkeypatch.setattr(canvas, "_start_video", lambda: driver)
    monkeypatch.setattr(canvas.Canvas, "_measure", lambda *_: Refresh(60, "Uneven."))
    canvas.Renderer.return_value.get_viewport.return_value.size = 800, 600
    canvas.Canvas(ScreenSettings())
    assert [call.kwargs["vsync"] for call in canvas.Renderer.call_args_list] == synced


def test_what_a_driver_prints_comes_with_the_error(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os.write(2, b'no driver for 1234:1111')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("SDL_VIDEODRIVER", "none-such")
    with pytest.raises(DisplayError) as raised:
        WindowScreen(ScreenSettings()).open()
    assert "no driver for 1234:1111" in raised.value.__notes__[0]


def test_a_camera_reads_both_codes_beside_a_message(tmp_path):
    contents = ["WIFI:T:WPA;S:cit-1a2b;P:abcdefghjkmnpqrs;;", "https://10.42.0.1:8300/"]
    now_s = iter([0, 1, 1])
    screen = VirtualScreen(lambda: next(now_s))
    codes = tuple(zip(("1  Join", "2  Open"), contents, strict=True))
    screen.play([Slide("Some words. " * 40, style="message", title="Console", codes=codes)])
    screen.poll()
    screen.screenshot().save(tmp_path / "screen.png")
    command = ["zbarimg", "--quiet", "--raw", "--nodbus", tmp_path / "screen.png"]
    assert sorted(subprocess.check_output(command, text=True).split()) == contents


def test_a_screen_that_will_not_open_is_logged_once(caplog):
    clock, screen = VirtualClock(), MagicMock()
    screen.open.side_effect = DisplayError("This machine has no graphics device.")
    idle = IdleScreen(screen, clock)
    while screen.open.call_count < 2:
        idle.tend()
        clock.tick()
    assert caplog.messages == ["The screen does not open. This machine has no graphics device."]
