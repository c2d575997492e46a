"""The station's folder."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from service.settings.config import Config


def default_folder() -> Path:
    data = os.environ.get("XDG_DATA_HOME") or Path("~/.local/share").expanduser()
    return Path(data) / "cit-station"


@dataclass(frozen=True)
class Home:
    """Holds `station.toml`, the vault with its key slots, and the lag calibrations."""

    folder: Path

    @cached_property
    def config(self) -> "Config":
        from service.settings.config import load_config

        return load_config(self.folder / "station.toml")

    def reload(self) -> None:
        """Read the settings again, when they are next wanted."""
        vars(self).pop("config", None)
