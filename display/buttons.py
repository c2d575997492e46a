"""Reads the keyboard and gamepads. Only the display's own process imports this."""

import time

import pygame

from display.screen import Press


class Buttons:
    def __init__(self) -> None:
        pygame.joystick.init()
        # A gamepad reports only while its object is alive.
        self._pads: dict[int, pygame.joystick.JoystickType] = {}
        self._read_s = time.monotonic()
        # Set when the window needs drawing again; this is where the events are read.
        self.exposed = False

    @property
    def gamepads(self) -> tuple[str, ...]:
        return tuple(pad.get_name() for pad in self._pads.values())

    def read(self) -> list[Press]:
        """Return the presses since the last call.

        pygame's events carry no time, so each is stamped midway between the two calls.
        """
        events = pygame.event.get()
        before_s, self._read_s = self._read_s, time.monotonic()
        time_s = (before_s + self._read_s) / 2
        presses: list[Press] = []
        for event in events:
            if event.type == pygame.KEYDOWN:
                text = event.unicode if event.unicode.isprintable() else ""
                presses.append(Press(pygame.key.name(event.key), time_s, text))
            elif event.type == pygame.JOYBUTTONDOWN:
                presses.append(Press(f"pad-{event.button}", time_s))
            elif event.type == pygame.WINDOWCLOSE:
                presses.append(Press("escape", time_s))
            elif event.type == pygame.WINDOWEXPOSED:
                self.exposed = True
            elif event.type == pygame.JOYDEVICEADDED:
                self._plug_in(event.device_index)
            elif event.type == pygame.JOYDEVICEREMOVED:
                self._pads.pop(event.instance_id, None)
        return presses

    def _plug_in(self, index: int) -> None:
        try:
            pad = pygame.Joystick(index)
        except pygame.error:
            return  # Unplugged again already.
        self._pads[pad.get_instance_id()] = pad
