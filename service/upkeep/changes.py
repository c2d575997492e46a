"""An owner's changes to the station's settings: checked, logged, and then stored."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.protocols import PROTOCOLS
from service.settings.editing import Changes, edited, store
from service.settings.home import Home
from service.status.broker import broker_problem
from service.vault import Vault

PASSWORD_FILE, AUTHORITY_FILE = "mqtt-password", "mqtt-authority.pem"
# What says where one headset is, and means nothing for another.
_LINK = ("serial_port", "mac_address", "baud", "stream", "board_id", "recording")
_MONTAGE = ("channels", "eye_channel", "board_parameters")
_USUAL_BUTTONS = ("left", "pad-4"), ("right", "pad-5")


def change_settings(home: Home, vault: Vault, changes: Changes) -> None:
    vault.keys.require_owner("change its settings")
    text, config = edited(home, changes)
    before, after = home.config.model_dump(mode="json"), config.model_dump(mode="json")
    detail = {
        name: f"{_shown(before, name)} to {_shown(after, name)}"
        for name in changes
        if _shown(before, name) != _shown(after, name)
    }
    if detail:
        vault.log("settings-changed", detail=detail)
    store(home, text)


def choose_headset(home: Home, vault: Vault, profile: str, **link: str | int | None) -> None:
    stale = _LINK if profile == home.config.headset.profile else _LINK + _MONTAGE
    settings = {**dict.fromkeys(stale), "profile": profile, **link}
    change_settings(home, vault, {f"headset.{name}": value for name, value in settings.items()})


def choose_buttons(home: Home, vault: Vault, keys: Sequence[str] | None) -> None:
    """Set the left and right button of every protocol that has two, or go back to the usual."""
    changes = {
        f"protocols.{name}.{setting}": keys and [keys[_USUAL_BUTTONS.index(field.default)]]
        for name, protocol in PROTOCOLS.items()
        for setting, field in protocol.model_fields.items()
        if field.default in _USUAL_BUTTONS
    }
    change_settings(home, vault, changes)


def choose_broker(
    home: Home,
    vault: Vault,
    settings: dict[str, Any],
    *,
    password: str = "",
    authority: bytes = b"",
    test: bool = True,
) -> None:
    """With `test`, nothing changes unless the broker answers. What is not given stays as it is."""
    vault.keys.require_owner("change its settings")
    if password and not settings.get("username"):
        raise InputError("A password needs a user name. Give both, or neither.")
    given = {"password_file": (PASSWORD_FILE, password.encode())}
    given |= {"ca_file": (AUTHORITY_FILE, authority)}
    files = {setting: file for setting, file in given.items() if file[1]}
    changes = {f"mqtt.{name}": value for name, value in settings.items()}
    changes |= {} if settings.get("username") else {"mqtt.password_file": None}
    changes |= {} if settings.get("tls") else {"mqtt.ca_file": None}
    drafts: dict[str, Path] = {}
    try:
        for setting, (name, content) in files.items():
            drafts[setting] = home.folder / f"{name}.new"
            write_atomically(drafts[setting], content)
        _, tried = edited(home, changes | {f"mqtt.{s}": path.name for s, path in drafts.items()})
        assert tried.mqtt is not None
        if test and (problem := broker_problem(tried.mqtt, home.folder)):
            raise InputError(f"{problem} Nothing was changed.")
        if files:
            vault.log(
                "broker-files-changed", detail={"files": [name for name, _ in files.values()]}
            )
        for setting, (name, _) in files.items():
            drafts[setting].replace(home.folder / name)
            changes[f"mqtt.{setting}"] = name
    finally:
        for path in drafts.values():
            path.unlink(missing_ok=True)
    change_settings(home, vault, changes)


def _shown(settings: Any, name: str) -> str:
    for key in name.split("."):
        settings = (settings or {}).get(key)
    if isinstance(settings, dict):
        return "set" if settings else "none"
    if isinstance(settings, list):
        return ", ".join(settings)
    return "none" if settings is None else str(settings)
