"""Who is signed in, and when the station locks."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from service.console.answers import Answers
from service.console.drafts import Draft
from service.console.forms import Form
from service.console.throttle import Throttle
from service.ground.errors import InputError, StationError
from service.report.blocks import Block
from service.station import Station
from service.vault import Vault

SHORTEST_PASSPHRASE = 12
# The states in which the headset is on, or a result is on its way.
IN_TEST = ("fitting", "running", "resting", "paused", "analysing")
# No look-alikes, since it is read off a screen.
_CODE_LETTERS = "ACDEFHJKMNPRTUVWXY3479"
_MOST_BROWSERS = 8
_MOST_FAREWELLS = 64


@dataclass
class SignIn:
    """One browser's. It lives in memory only, and is forgotten when the station locks."""

    cookie: str = field(default_factory=secrets.token_urlsafe)
    form_token: str = field(default_factory=secrets.token_urlsafe)
    # Said once, on the next page.
    notice: str = ""
    # A new test that has not been confirmed yet.
    draft: Draft = field(default_factory=Draft)
    # Sets of stimuli that have not been kept yet.
    upload: Draft = field(default_factory=Draft)
    editing: Draft = field(default_factory=Draft)
    # What stood in a session's note field when its page was left.
    unsent: dict[str, str] = field(default_factory=dict)
    # The plots of the last result seen, by session, since drawing them starts the worker.
    figures: dict[str, list[Block]] = field(default_factory=dict)


class Access:
    """One examiner is signed in at a time, since every action is logged under one name."""

    def __init__(self, station: Station, now: Callable[[], float] = time.monotonic) -> None:
        self._station = station
        self._now = now
        self._throttle = Throttle(now)
        self._sign_ins: dict[str, SignIn] = {}
        self._farewells: dict[str, str] = {}
        self.answers = Answers()
        self._changing = threading.RLock()
        self._used_s = now()
        # Shown in any of the examiner's browsers until they confirm that it is written down.
        self.recovery_key = ""
        self._code = "".join(secrets.choice(_CODE_LETTERS) for _ in range(8))

    @property
    def first_use_code(self) -> str | None:
        """None once there is a vault."""
        if Vault.exists(self._station.home.folder):
            return None
        return f"{self._code[:4]}-{self._code[4:]}"

    def find(self, cookie: str) -> SignIn | None:
        return self._sign_ins.get(cookie)

    def farewell(self, cookie: str) -> str:
        """Why the browser with this cookie was signed out, if it was."""
        return self._farewells.get(cookie, "")

    def require_first_use_code(self, address: str, code: str) -> None:
        typed = "".join(filter(str.isalnum, code)).upper()
        with self._throttle.guess(address):
            if not secrets.compare_digest(typed.encode(), self._code.encode()):
                raise InputError("That is not the code on the station's screen. Read it again.")

    def create_vault(self, address: str, code: str, examiner: str, passphrase: str) -> SignIn:
        self.require_first_use_code(address, code)
        vault, recovery_key = Vault.create(self._station.home.folder, examiner, passphrase)
        sign_in = self._admit(vault)
        self.recovery_key = recovery_key
        return sign_in

    def sign_in(self, address: str, examiner: str, secret: str) -> SignIn:
        return self._admit(self.open_vault(address, examiner, secret))

    def open_vault(self, address: str, examiner: str, secret: str) -> Vault:
        # With a name, even an empty one, a guess costs the station one key stretching at most.
        with self._throttle.guess(address):
            return Vault.open(self._station.home.folder, secret, examiner)

    def touch(self) -> None:
        self._used_s = self._now()

    def lock(self, action: str = "locked", why: str = "The station was locked") -> None:
        """Sign every browser out. A test that is running goes on."""
        with self._changing:
            self._sign_out(why)
            try:
                if vault := self._station.vault:
                    vault.log(action)
            finally:
                self._station.lock()

    def lock_if_idle(self) -> None:
        with self._changing:
            idle_s = 60 * self._station.home.config.console.idle_lock_min
            if self._station.view.state in IN_TEST:
                self.touch()
            elif self._station.vault and self._now() - self._used_s >= idle_s:
                self.lock("locked-when-idle", "After a time without use, the station locked itself")

    def _sign_out(self, why: str) -> None:
        farewell = f"You are signed out. {why} at {datetime.now():%H:%M}."
        farewells = self._farewells | dict.fromkeys(self._sign_ins, farewell)
        self._farewells = dict([*farewells.items()][-_MOST_FAREWELLS:])
        self._sign_ins, self.recovery_key = {}, ""
        self.answers.forget()

    def _admit(self, vault: Vault) -> SignIn:
        with self._changing:
            self.touch()
            sign_in, present = SignIn(), self._station.vault
            try:
                vault.log("signed-in")
            except StationError as error:
                # With a full disk, an examiner must still get in to erase something.
                sign_in.notice = f"This sign-in could not be logged. {error}"
            if present and present.examiner == vault.examiner:
                # The same examiner in a new browser: leave the station as it is.
                vault.close()
            else:
                self._sign_out(f"One examiner works at a time, and {vault.examiner} signed in")
                self._station.unlock(vault)
            others = list(self._sign_ins.items())[1 - _MOST_BROWSERS :]
            self._sign_ins = dict([*others, (sign_in.cookie, sign_in)])
            return sign_in


def new_passphrase(form: Form) -> str:
    passphrase = form.exact("passphrase")
    if len(passphrase.strip()) < SHORTEST_PASSPHRASE:
        raise InputError(
            f"A passphrase needs {SHORTEST_PASSPHRASE} characters or more. "
            "Use four or more unrelated words."
        )
    if passphrase != form.exact("again"):
        raise InputError("The two passphrases differ. Type both again.")
    return passphrase
