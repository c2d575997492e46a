"""Whether the station is fit for a session. `cit doctor` and every session run these checks."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.channels import find_channel
from analysis.settings import CALIBRATED, AnalysisSettings
from device.clock import ClockSummary
from device.connections import button_devices
from device.headset import HeadsetInfo
from device.quality import REMEDIES, ChannelQuality, Problem
from display.screen import ScreenInfo
from service.ground.errors import StationError
from service.session.lag import find_lag

LOW_BATTERY_PERCENT = 30
# The longest sessions take about this long with their rests.
SESSION_S = 2 * 3600
SPARE_BYTES = 100e6
RESIDUAL_MS = 10.0

_DEAD = ("no-data", "railed", "flat")
_PROBLEM_WORDS = {
    "no-data": "No samples",
    "railed": "At the amplifier's limit",
    "flat": "Flat",
    "mains": "Strong mains hum",
    "noise": "Noisy",
    "impedance": "High impedance",
}


@dataclass(frozen=True)
class Check:
    """A check that is not `ok` stops a session if it is `blocking`, and else is a warning."""

    name: str
    ok: bool
    blocking: bool
    detail: str
    remedy: str = ""

    @property
    def message(self) -> str:
        return f"{self.name}: {self.detail} {self.remedy}".strip()


def passed(name: str, detail: str) -> Check:
    return Check(name, True, False, detail)


def failed(name: str, detail: str, remedy: str) -> Check:
    return Check(name, False, True, detail, remedy)


def warned(name: str, detail: str, remedy: str) -> Check:
    return Check(name, False, False, detail, remedy)


def failed_with(name: str, message: object) -> Check:
    """From a message that gives the cause in its first sentence, and then the remedy."""
    cause, stop, remedy = str(message).partition(". ")
    return failed(name, cause + stop.strip(), remedy)


def before_session(
    folder: Path,
    screen: ScreenInfo,
    headset: HeadsetInfo,
    qualities: Sequence[ChannelQuality],
    analysis: AnalysisSettings,
    battery_percent: float | None = None,
) -> list[Check]:
    return [
        check_channels(headset, analysis),
        *_merged(check_signal(headset, qualities, analysis), qualities),
        *check_battery(battery_percent),
        check_screen(screen),
        check_buttons(screen),
        check_lag(folder, screen, headset),
        check_disk(folder, headset),
    ]


def check_channels(headset: HeadsetInfo, analysis: AnalysisSettings) -> Check:
    """Needs no open headset."""
    channels = ", ".join(headset.channels)
    missing = [name for name in _read(analysis) if find_channel(headset.channels, name) is None]
    has_pz = find_channel(headset.channels, "Pz") is not None
    cost = (
        "The published methods and their error rates hold at Pz, where the P300 is largest. "
        "Elsewhere it is smaller or even reversed, so recognition is missed more often."
    )
    if missing and analysis.primary not in CALIBRATED:
        setting = "fisher.peaks_s" if analysis.primary == "fisher" else "channel"
        return failed(
            "Channels",
            f"The {headset.name} has no {' or '.join(missing)}, only {channels}."
            + ("" if has_pz else f" {cost}"),
            "Plan it with the calibrated test, which reads them all. Or the station's owner can "
            f"put an electrode there and name it, or set {setting} under [analysis].",
        )
    if not has_pz:
        return warned("Channels", f"There is no Pz, only {channels}. {cost}", "Add Pz if you can.")
    return passed("Channels", f"{channels}.")


def check_signal(
    headset: HeadsetInfo, qualities: Sequence[ChannelQuality], analysis: AnalysisSettings
) -> list[Check]:
    """A dead electrode blocks if the primary method reads it, or if no other works."""
    needed = {find_channel(headset.channels, name) for name in _read(analysis)}
    if analysis.primary in CALIBRATED:
        needed = set()
    all_dead = all(quality.problem in _DEAD for quality in qualities)
    checks = []
    for index, quality in enumerate(qualities):
        figures = [_PROBLEM_WORDS[quality.problem] if quality.problem else "Good"]
        if quality.problem not in _DEAD:
            figures += [f"{quality.noise_uv:.0f} µV", f"hum {quality.mains_uv:.0f} µV"]
            if quality.impedance_kohm is not None:
                figures.append(f"{quality.impedance_kohm:.0f} kΩ")
        blocking = quality.problem in _DEAD and (index in needed or all_dead)
        detail = ", ".join(figures) + "."
        checks.append(
            Check(f"Electrode {quality.name}", quality.good, blocking, detail, quality.remedy)
        )
    return checks


def check_link(summary: ClockSummary) -> Check:
    remedy = "Bring the headset nearer to its receiver, and away from Wi-Fi and USB 3 devices."
    if summary.gaps:
        detail = f"Lost samples: {summary.lost_samples}. A trial with a long gap is rejected."
        return warned("Link", detail, remedy)
    if (summary.residual_ms or 0) > RESIDUAL_MS:
        return warned("Link", f"Arrival times wander by {summary.residual_ms:.0f} ms.", remedy)
    return passed("Link", "No samples were lost.")


def check_battery(percent: float | None) -> list[Check]:
    if percent is None:
        return []
    if percent < LOW_BATTERY_PERCENT:
        return [warned("Battery", f"{percent:.0f}%.", "Charge the headset before a session.")]
    return [passed("Battery", f"{percent:.0f}%.")]


def check_screen(screen: ScreenInfo) -> Check:
    detail = f"{screen.name}, {screen.width_px}×{screen.height_px} at {screen.refresh_hz:.1f} Hz."
    if screen.problem:
        return warned("Screen", f"{detail} Its timing is unverified.", screen.problem)
    return passed("Screen", detail)


def check_buttons(screen: ScreenInfo) -> Check:
    if screen.gamepads:
        return passed("Buttons", f"{', '.join(screen.gamepads)}.")
    # With no desktop the station reads the devices itself, and SDL is silent if it may not.
    if screen.name.casefold().startswith("kmsdrm") and not button_devices():
        return failed(
            "Buttons",
            "No keyboard or gamepad can be read.",
            "Plug one in. If there is one, the station's user must be in the group input.",
        )
    return passed("Buttons", "No gamepad; the keyboard is used.")


def check_lag(folder: Path, screen: ScreenInfo, headset: HeadsetInfo) -> Check:
    if headset.simulated:
        return passed("Lag", "None, since the EEG is simulated.")
    try:
        lag = find_lag(folder, screen, headset)
    except StationError as error:
        return failed_with("Lag", error)
    if lag is None:
        return warned(
            "Lag",
            "Unmeasured for this screen and headset.",
            "Measure it with a light sensor.",
        )
    detail = f"{lag.lag_ms:.0f} ms, jitter {lag.jitter_ms:.1f} ms, on {lag.measured:%Y-%m-%d}."
    return warned("Lag", detail, lag.warning) if lag.warning else passed("Lag", detail)


def check_disk(folder: Path, headset: HeadsetInfo | None) -> Check:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
        return failed(
            "Disk", f"{existing} cannot be written.", "Correct its permissions, or set --home."
        )
    # Each sample has four bytes a channel, a counter and an arrival time.
    bytes_per_s = headset.rate_hz * (4 * len(headset.channels) + 16) if headset else 0
    needed = SPARE_BYTES + SESSION_S * bytes_per_s
    free = shutil.disk_usage(existing).free
    if free < needed:
        return failed(
            "Disk",
            f"{free / 1e6:,.0f} MB are free, and a session may need {needed / 1e6:,.0f} MB.",
            "Export and erase old sessions, or free other space.",
        )
    return passed("Disk", f"{free / 1e9:,.1f} GB free.")


def _merged(checks: Sequence[Check], qualities: Sequence[ChannelQuality]) -> list[Check]:
    """One warning for the electrodes that share a fault, since each goes into the result."""
    merged = []
    sharing: dict[Problem, list[tuple[str, Check]]] = {}
    for check, quality in zip(checks, qualities, strict=True):
        if quality.problem and not check.blocking:
            sharing.setdefault(quality.problem, []).append((quality.name, check))
        else:
            merged.append(check)
    for problem, members in sharing.items():
        names = ", ".join(name for name, _ in members)
        together = warned(f"Electrodes {names}", f"{_PROBLEM_WORDS[problem]}.", REMEDIES[problem])
        merged.append(together if len(members) > 1 else members[0][1])
    return merged


def _read(analysis: AnalysisSettings) -> list[str]:
    return list(analysis.fisher.peaks_s) if analysis.primary == "fisher" else [analysis.channel]
