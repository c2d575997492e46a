"""The `[headset]` section of the station's settings."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

ProfileName = Literal[
    "unicorn", "quick-20", "cyton", "cyton-daisy", "ganglion", "muse-2", "muse-s",
    "muse-s-athena", "explore", "unicorn-brainflow", "brainflow", "lsl", "replay", "simulated",
]  # fmt: skip


class HeadsetSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    profile: ProfileName | None = Field(default=None, description="Which headset, or other source.")
    serial_port: str | None = Field(
        default=None,
        pattern=r"^[^\x00]+$",
        description="The port, such as /dev/ttyUSB0 or /dev/rfcomm0.",
    )
    mac_address: str | None = Field(
        default=None,
        pattern=r"^([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}$",
        description="The Bluetooth address, such as 60:B6:47:E8:53:D2.",
    )
    baud: int = Field(
        default=3_000_000,
        ge=9600,
        le=12_000_000,
        description="Speed of a Quick-20's dongle; a Quick-20r uses 1000000.",
    )
    board_id: int | None = Field(
        default=None, ge=-3, le=10_000, description='The board id, for profile "brainflow".'
    )
    board_parameters: dict[str, str | int] = Field(
        default={}, description="Further BrainFlow input parameters, such as ip_address."
    )
    stream: str | None = Field(
        default=None,
        min_length=1,
        description='The stream\'s name, for profile "lsl". Without it there must be just one.',
    )
    recording: Path | None = Field(default=None, description='The file, for profile "replay".')
    channels: tuple[str, ...] | None = Field(
        default=None,
        description='A name for each of the headset\'s inputs, in order; "" leaves one out.',
    )
    eye_channel: str | None = Field(
        default=None, description="The channel beside an eye; else the most frontal one stands in."
    )

    @field_validator("serial_port")
    @classmethod
    def _port_is_a_path(cls, port: str | None) -> str | None:
        if port is not None and not (port and port.isprintable()):
            raise ValueError("give a port's path, such as /dev/ttyUSB0")
        return port

    @field_validator("mac_address")
    @classmethod
    def _address_as_bluez_writes_it(cls, address: str | None) -> str | None:
        # BrainFlow compares it letter for letter.
        return address and address.upper()

    @field_validator("channels")
    @classmethod
    def _names_differ(cls, channels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if channels is None:
            return None
        channels = tuple(name.strip() for name in channels)
        names = [name.casefold() for name in channels if name]
        if not names:
            raise ValueError("name at least one channel")
        if len(set(names)) < len(names):
            raise ValueError("give each channel a name of its own")
        return channels

    @model_validator(mode="after")
    def _profile_is_complete(self) -> Self:
        if self.profile == "brainflow" and self.board_id is None:
            raise ValueError('profile "brainflow" needs a board_id')
        if self.profile != "brainflow" and self.board_id is not None:
            raise ValueError('board_id needs profile = "brainflow"')
        if self.profile == "replay" and self.recording is None:
            raise ValueError('profile "replay" needs a recording')
        return self
