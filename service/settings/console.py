"""The `[console]` section of `station.toml`."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class ConsoleSettings(BaseModel):
    """Where the console listens, and how it is protected."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    host: str = Field(
        default="127.0.0.1",
        min_length=1,
        description="The address to listen on. Any but loopback is served over TLS only.",
    )
    port: int = Field(
        default=8300, ge=0, le=65535, description="The port to listen on; 0 picks a free one."
    )
    names: tuple[str, ...] = Field(
        default=(), description="Host names that browsers may use, besides the station's own."
    )
    certificate: Path | None = Field(
        default=None,
        description="The owner's TLS certificate (PEM). Without one, the station makes its own.",
    )
    key: Path | None = Field(default=None, description="The private key of `certificate` (PEM).")
    hotspot: bool = Field(
        default=False,
        description="With no other network, open a Wi-Fi hotspot. The image turns this on.",
    )
    idle_lock_min: float = Field(
        default=10.0,
        gt=0,
        description="Minutes without use, outside a test, after which the vault locks.",
    )
    export_to: tuple[str, ...] = Field(
        default=(),
        description="Public keys (age or SSH) that the export page offers as recipients.",
    )

    @model_validator(mode="after")
    def _certificate_has_its_key(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("give both certificate and key, or neither")
        return self
