"""Asks for presses of the person's buttons, on the person's screen."""

import time

from display.screen import Look, Press, Screen, Slide

PRESS_S = 20.0


def ask_for_press(screen: Screen, request: str) -> str | None:
    """Return the name of the key, or None if none is pressed. The screen must be open."""
    screen.prepare(Look(), {})
    screen.poll()
    screen.play([Slide(request, style="message")])
    end_s = time.monotonic() + PRESS_S
    while time.monotonic() < end_s:
        for event in screen.poll():
            if isinstance(event, Press):
                return event.key
        time.sleep(0.02)
    return None
