"""Each paper's own parameters. They are spelled out, so that `station.toml` cannot bend them."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Preset:
    protocol: str
    settings: dict[str, Any] = field(default_factory=dict)
    analysis: dict[str, Any] = field(default_factory=dict)


_THREE_STIMULUS = {
    "background": (0, 0, 140),
    "foreground": (255, 255, 255),
    "fixation_ms": 1000,
    "repeats": 4,
    "groups_per_set": 3,
    "min_accuracy": 0.8,
    # Both papers replace every rejected trial. Past this share the data are inadequate anyway.
    "max_replaced": 1.0,
}
_CORRELATION = {"primary": "correlation-mermer", "present_at": 0.9}
_WINDOWS = {"mermer_s": (0.3, 1.5), "p300_s": (0.3, 0.9)}
_NO_CORRECTION = {"eye_regression": False, "eye_ica": False}


def _band(high_pass_hz: float, **edges: tuple[float, ...]) -> dict[str, Any]:
    """A filter with these edges and no others."""
    none = {"low_pass_hz": (), "notch_hz": None, "equiripple_hz": None}
    return {"high_pass_hz": high_pass_hz, **none, **edges}


PRESETS = {
    "farwell-2022": Preset(
        "three-stimulus",
        _THREE_STIMULUS
        | {
            # Twelve letters span 6.4 degrees.
            "letter_deg": 0.53,
            "item_ms": 400,
            "blank_ms": 1600,
            "min_probe_trials": 108,
            "min_blocks": 9,
        },
        _CORRELATION
        | _NO_CORRECTION
        | {
            "absent_at": 0.9,
            "limits": {"measure": "range", "eye_uv": 150, "eeg_uv": 150},
            # The amplifier passed nothing under 1 Hz.
            "correlation": _WINDOWS | {"band": _band(1.0, equiripple_hz=(6, 8))},
            "comparison": {"counts": "own", "peak_s": (0.3, 0.9), "trough_s": (0.9, 1.5)},
        },
    ),
    "afzali-2023": Preset(
        "three-stimulus",
        _THREE_STIMULUS
        | {"item_ms": 300, "blank_ms": 1700, "min_probe_trials": 120, "min_blocks": 10},
        _CORRELATION
        | _NO_CORRECTION
        | {
            "absent_at": 0.7,
            "limits": {"measure": "range", "eye_uv": 200, "eeg_uv": 150},
            # The paper states no high-pass, and a low-pass that is 3 dB down at 6 Hz.
            "correlation": _WINDOWS | {"band": _band(0.3, equiripple_hz=(5.25, 7.25))},
        },
    ),
    "lukacs-2016": Preset(
        "complex-trial",
        {
            "background": (0, 0, 0),
            "foreground": (255, 255, 255),
            # This width makes the station's capitals 0.57 degrees high.
            "letter_deg": 0.43,
            "baseline_ms": 100,
            "item_ms": 300,
            "first_gap_ms": (1400, 1700),
            "string_ms": 300,
            "second_gap_ms": (2100, 2400),
            "repeats": 50,
            "recall_checks": 9,
            "max_recall_errors": 2,
            "practice_trials": 35,
        },
        {
            "primary": "amplitude",
            "present_at": 0.9,
            "max_rejected": 0.5,
            "eye_ica": True,
            "baseline_s": 0.1,
            "amplitude": {
                "band": _band(0.3, low_pass_hz=(30, 6)),
                "measure": "peak-to-peak",
                "peak_s": (0.5, 0.8),
                "trough_end_s": 1.3,
                "segment_s": 0.1,
            },
        },
    ),
    "bowman-2014": Preset(
        "rsvp",
        {
            "background": (64, 64, 64),
            "foreground": (190, 190, 190),
            # Eight characters span 2.48 degrees.
            "letter_deg": 0.31,
            "capitals": False,
            "fixation_ms": 800,
            "item_ms": 100,
            "repeats": 50,
            "blocks": 3,
        },
        _NO_CORRECTION
        | {
            "primary": "fisher",
            "rapid_stream": True,
            "limits": {"measure": "peak", "eye_uv": 200, "eeg_uv": 50}
            | {"before_s": 0.5, "after_s": 1.0},
            "baseline_s": 0.1,
            "fisher": {
                "band": _band(0.5, low_pass_hz=(45,), notch_hz=(8, 12)),
                "peaks_s": {"Fz": (0.15, 0.3), "Cz": (0.15, 0.3), "Pz": (0.3, 1.0)},
                "trough_end_s": 1.0,
                "segment_s": 0.1,
                "shuffles": 10_000,
                "alpha": 0.05,
            },
        },
    ),
}

_FIRST_CORRELATION = _CORRELATION | {"correlation": {"band": _band(1.0, equiripple_hz=(6, 8))}}
# As they were under revision 1. A session stores its settings, but an outside recording does not.
_FIRST_ANALYSES: dict[str, dict[str, Any]] = {
    "farwell-2022": _FIRST_CORRELATION,
    "afzali-2023": _FIRST_CORRELATION | {"absent_at": 0.7, "limits": {"eye_uv": 200}},
    "lukacs-2016": {"primary": "amplitude", "amplitude": {"peak_s": (0.5, 0.8)}},
    "bowman-2014": {"primary": "fisher", "limits": {"eye_uv": 200, "eeg_uv": 50}},
}


def analyses(revision: object) -> dict[str, dict[str, Any]]:
    """Each preset's settings for an outside recording, under that revision of the analysis."""
    return _FIRST_ANALYSES if revision == 1 else {n: each.analysis for n, each in PRESETS.items()}
