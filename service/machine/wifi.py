"""The station's Wi-Fi: its own hotspot when it has no network, and changes that undo themselves."""

import contextlib
import logging
import secrets
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from service.ground.atomic import write_atomically
from service.ground.errors import InputError, StationError
from service.machine import network
from service.machine.network import Links, Nearby, NetworkManager

# Time for a known network or a cable to come up, before the hotspot opens.
GRACE_S = 15.0
# Time to move the tablet to the new network, and sign in there.
TRIAL_S = 300
# For the page that says what happens next to reach the tablet, before its network goes.
NOTICE_S = 3.0
SCAN_S = 4.0
PASSWORD_FILE = "hotspot-password"
# No look-alikes, since it may be typed from the screen. Sixteen of them make 79 bits.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


@dataclass(frozen=True)
class Hotspot:
    name: str
    password: str

    @property
    def code(self) -> str:
        """What a tablet's camera takes as an offer to join."""
        name = "".join(f"\\{letter}" if letter in '\\;,:"' else letter for letter in self.name)
        return f"WIFI:T:WPA;S:{name};P:{self.password};;"


@dataclass
class Trial:
    """A change that is undone unless it is kept. Keeping it forgets the network `leaves`."""

    name: str
    settings: network.Settings
    checkpoint: str
    begun_s: float
    leaves: str
    profile: str | None = None

    @property
    def left_s(self) -> int:
        return max(0, round(self.begun_s + TRIAL_S - time.monotonic()))


class Wifi:
    """Call `tend` every second or two. `hotspot` is set while that is open."""

    def __init__(self, folder: Path) -> None:
        self._password_file = folder / PASSWORD_FILE
        self._changing = threading.RLock()
        self._online_s = time.monotonic()
        self._problem = ""
        self.hotspot: Hotspot | None = None
        self.trial: Trial | None = None
        # Why the last change was undone.
        self.undone = ""
        # A radio that is a hotspot hears no others, so these may be from before it opened.
        self.nearby: list[Nearby] = []

    def tend(self, *, may_open_hotspot: bool) -> None:
        if not (may_open_hotspot or self.trial or self.hotspot):
            return
        try:
            with self._changing, NetworkManager() as manager:
                if self.trial:
                    self._watch(manager, self.trial)
                links = self._look(manager)
                if links.cable or links.active or self.trial:
                    self._online_s = time.monotonic()
                elif may_open_hotspot and time.monotonic() - self._online_s > GRACE_S:
                    self._online_s = time.monotonic()
                    self._open_hotspot(manager)
        except StationError as error:
            if str(error) != self._problem:
                self._problem = str(error)
                logging.getLogger(__name__).warning("%s", error)

    def state(self) -> tuple[Links, list[str]]:
        """The links, and the names of the networks that are remembered."""
        with self._changing, NetworkManager() as manager:
            known = [profile.name for profile in manager.profiles() if not profile.is_hotspot]
            return self._look(manager), list(dict.fromkeys(known))

    def scan(self) -> None:
        with NetworkManager() as manager:
            manager.scan()
        time.sleep(SCAN_S)

    def join(self, name: str, password: str) -> None:
        if not 0 < len(name.encode()) <= 32:
            raise InputError("A network's name has 1 to 32 letters. Choose one, or type it.")
        usual = "wpa-psk" if password else ""
        security = next((each.security for each in self.nearby if each.name == name), usual)
        if security is None:
            raise InputError(
                f"{name} needs a user name, or uses WEP, and the station offers neither. Use "
                "another network or a cable."
            )
        if password and not security:
            raise InputError(f"{name} is open to anyone. Leave the password empty, if you mean it.")
        if security == "wpa-psk" and not 8 <= len(password.encode()) <= 63:
            raise InputError("A Wi-Fi password has 8 to 63 characters. Type it again.")
        self._try(name, network.client_settings(name, password, security), leaves=name)

    def forget(self, name: str, *, may_open_hotspot: bool) -> None:
        """Leaving the network in use is a trial of the hotspot."""
        with self._changing, NetworkManager() as manager:
            self._require_no_trial()
            links = manager.links()
            if not (links.active and links.active.name == name) or links.cable:
                self._delete(manager, name)
            elif may_open_hotspot:
                own = self._own_hotspot()
                self._try(own.name, network.hotspot_settings(own.name, own.password), leaves=name)
            else:
                raise InputError("That is the station's only network. Join another one first.")

    def keep(self) -> str:
        """Returns the name of the network."""
        with self._changing, NetworkManager() as manager:
            trial, links = self.trial, manager.links()
            if trial is None or trial.checkpoint not in manager.checkpoints():
                raise InputError("The change has already been undone. Make it again.")
            if not (links.connected and links.active and links.active.path == trial.profile):
                raise InputError(f"The station has not joined {trial.name} yet. Wait a moment.")
            if not links.active.is_hotspot:
                manager.save(links.active.path)
            manager.drop(trial.checkpoint)
            self.trial = None
            self._delete(manager, trial.leaves, but=trial.profile)
            return trial.name

    def undo(self) -> None:
        with self._changing, NetworkManager() as manager:
            if self.trial:
                self._undo(manager, self.trial, "")

    def renew_password(self) -> None:
        """It holds from the next time that the hotspot opens."""
        password = "".join(secrets.choice(_LETTERS) for _ in range(16))
        write_atomically(self._password_file, password.encode())

    def _look(self, manager: NetworkManager) -> Links:
        links = manager.links()
        if links.active and links.active.is_hotspot:
            self.hotspot = (self.hotspot or self._own_hotspot()) if links.connected else None
            own = links.active.name
            self.nearby = [each for each in links.nearby if each.name != own] or self.nearby
        else:
            self.hotspot, self.nearby = None, links.nearby
        return links

    def _own_hotspot(self) -> Hotspot:
        if not self._password_file.exists():
            self.renew_password()
        return Hotspot(socket.gethostname()[:32], self._password_file.read_text().strip())

    def _open_hotspot(self, manager: NetworkManager) -> None:
        own = self._own_hotspot()
        for profile in manager.profiles():
            if profile.is_hotspot and profile.name == own.name:
                manager.delete(profile.path)
        manager.activate(network.hotspot_settings(own.name, own.password))

    def _require_no_trial(self) -> None:
        if self.trial:
            raise InputError("Another change is being tried. Keep it or undo it first.")

    def _try(self, name: str, settings: network.Settings, leaves: str) -> None:
        with self._changing, NetworkManager() as manager:
            self._require_no_trial()
            checkpoint = manager.checkpoint(TRIAL_S)
            self.trial = Trial(name, settings, checkpoint, time.monotonic(), leaves)
            self.undone = ""

    def _watch(self, manager: NetworkManager, trial: Trial) -> None:
        if trial.checkpoint not in manager.checkpoints():
            self.trial = None
            self.undone = f"Nobody kept the change to {trial.name} in time, so it was undone."
        elif trial.profile is None:
            if time.monotonic() - trial.begun_s >= NOTICE_S:
                try:
                    trial.profile = manager.activate(trial.settings)
                except StationError as error:
                    self._undo(manager, trial, str(error))
        elif not manager.is_active(trial.profile):
            why = f"The station could not join {trial.name}, so it went back. Check the password."
            self._undo(manager, trial, why)

    def _undo(self, manager: NetworkManager, trial: Trial, why: str) -> None:
        self.trial, self.undone = None, why
        # It may have run out just now.
        with contextlib.suppress(StationError):
            manager.roll_back(trial.checkpoint)

    def _delete(self, manager: NetworkManager, name: str, but: str | None = None) -> None:
        for profile in manager.profiles():
            if profile.name == name and profile.path != but:
                manager.delete(profile.path)
