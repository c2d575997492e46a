"""The `[mqtt]` section of the station's settings."""

import os
import re
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from service.ground.errors import InputError

_CREDENTIAL = "mqtt-password"
_NAME = r"(?:[A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?"
_IPV6 = r"(?:[0-9a-fA-F]{0,4}:){2,7}[0-9a-fA-F]{0,4}"
_ADDRESS = re.compile(rf"(?:\[(?P<ipv6>{_IPV6})\]|(?P<host>{_NAME}))(?::(?P<port>[0-9]{{1,5}}))?")


class MqttSettings(BaseModel):
    """Relative paths are taken from the station's folder."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    host: str = Field(default="localhost", description="The broker's name.")
    port: int | None = Field(
        default=None, ge=1, le=65535, description="The broker's port: 1883, or 8883 with TLS."
    )
    tls: bool = Field(default=False, description="Encrypt, and check the broker's certificate.")
    ca_file: Path | None = Field(
        default=None, description="Trust this authority in place of the system's. Turns TLS on."
    )
    username: str | None = Field(default=None, description="The station's user on the broker.")
    password_file: Path | None = Field(
        default=None,
        description=f"Holds the password. Without it, the systemd credential {_CREDENTIAL}.",
    )
    home_assistant: bool = Field(
        default=False, description="Announce the station's sensors to Home Assistant."
    )

    @field_validator("host")
    @classmethod
    def _host_is_a_name(cls, host: str) -> str:
        if not re.fullmatch(f"{_IPV6}|{_NAME}", host):
            raise ValueError("give only the broker's name or address; the port has its own setting")
        return host

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        return self

    @property
    def encrypted(self) -> bool:
        return self.tls or self.ca_file is not None

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.encrypted else 1883)

    def password(self, folder: Path) -> str | None:
        if self.password_file:
            path = folder / self.password_file
        else:
            credentials = os.environ.get("CREDENTIALS_DIRECTORY")
            if not credentials or not (path := Path(credentials, _CREDENTIAL)).exists():
                return None
        try:
            return path.read_text("utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(
                f"The broker's password cannot be read from {path}: {cause}. "
                "Correct password_file under [mqtt]."
            ) from None


def parse_broker(address: str, configured: MqttSettings | None = None) -> MqttSettings:
    """Read the HOST:PORT of a --broker option.

    The configured password and TLS settings apply only if this is the configured broker.
    """
    match = _ADDRESS.fullmatch(address.strip())
    port = int(match["port"]) if match and match["port"] else None
    if not match or (port is not None and not 1 <= port <= 65535):
        raise InputError(
            f"{address!r} is not a broker's address. Give HOST:PORT, such as localhost:1883."
        )
    host = match["ipv6"] or match["host"]
    if configured and configured.host == host and port in (None, configured.address[1]):
        return configured
    return MqttSettings(host=host, port=port)
