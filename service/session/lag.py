"""The measured lag from screen to EEG, kept for each pairing of a screen with a headset."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from device.headset import HeadsetInfo
from device.light import Flashes
from display.screen import ScreenInfo
from service.files.text import MB, read_text
from service.ground.atomic import sync_folder, write_atomically
from service.ground.errors import InputError

FILE_NAME = "calibration.json"
# Onsets spread evenly over one 60 Hz frame have a standard deviation of 4.8 ms.
JITTER_MS = 5.0


class Lag(BaseModel):
    """The median lag of the flashes, which is added to every onset, and their deviation."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    lag_ms: float = Field(ge=-1000, le=1000)
    jitter_ms: float = Field(ge=0)
    measured: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))

    @property
    def warning(self) -> str | None:
        if self.jitter_ms <= JITTER_MS:
            return None
        return (
            f"The jitter is {self.jitter_ms:.1f} ms, above {JITTER_MS:.0f} ms. No correction "
            "removes jitter, and it blurs the averages. Turn off the screen's picture processing, "
            "bring the headset nearer to its receiver, and measure again."
        )


_STORED = TypeAdapter(dict[str, Lag])


def lag_of(flashes: Flashes) -> Lag:
    return Lag(
        lag_ms=round(float(np.median(flashes.lags_ms)), 1),
        jitter_ms=round(float(np.std(flashes.lags_ms, ddof=1)), 1),
    )


def pairing(screen: ScreenInfo, headset: HeadsetInfo) -> str:
    return (
        f"{screen.name}, {screen.width_px}x{screen.height_px} at {screen.refresh_hz:.0f} Hz; "
        f"{headset.name} at {headset.rate_hz:g} Hz"
    )


def find_lag(folder: Path, screen: ScreenInfo, headset: HeadsetInfo) -> Lag | None:
    """Raises InputError if the file is damaged. A simulated headset has no lag to measure."""
    return None if headset.simulated else stored_lags(folder).get(pairing(screen, headset))


def store_lag(folder: Path, screen: ScreenInfo, headset: HeadsetInfo, lag: Lag) -> None:
    lags = stored_lags(folder) | {pairing(screen, headset): lag}
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(folder / FILE_NAME, _STORED.dump_json(lags, indent=2) + b"\n")


def stored_lags(folder: Path) -> dict[str, Lag]:
    path = folder / FILE_NAME
    if not path.exists():
        return {}
    try:
        return _STORED.validate_json(read_text(path, MB).content)
    except ValidationError:
        raise InputError(
            f"The file of measured lags, {FILE_NAME}, is damaged. Discard it under Station → "
            "Settings → Lag, or delete it from the station's folder, and measure again."
        ) from None


def discard_lags(folder: Path) -> None:
    (folder / FILE_NAME).unlink(missing_ok=True)
    sync_folder(folder)
