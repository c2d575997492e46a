"""The populations that simulated people are drawn from.

Each was fixed before any method was tuned on it. Every simulated figure in docs/validation.md
rests on them, so none may be changed to improve one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

Population = Literal["hard", "jewels", "rehearsed"]
# A part of the population: for some traits, the lowest and highest quantile that it admits.
Region = Mapping[str, tuple[float, float]]

CLEAR_RESPONDER: Region = {
    "response_uv": (0.90, 0.99),
    "probe_share": (0.98, 0.999),
    "probe_delay_s": (0.01, 0.25),
    "salience_share": (0.0001, 0.005),
    "motor_uv": (0.01, 0.30),
    "noise_uv": (0.05, 0.25),
    "alpha_uv": (0.01, 0.60),
    "blinks_per_minute": (0.10, 0.50),
    "wrong_share": (0.01, 0.50),
}

# Far out in the tail: about one blink a second, whatever the instructions say.
HEAVY_BLINKER: Region = {"blinks_per_minute": (0.99995, 0.99999)}

# Each trait's median, and the standard deviation of its logarithm (of its log odds, for a share).
_HARD = {
    "response_uv": (7.0, 0.45),
    "latency_s": (0.48, 0.12),
    "width_s": (0.11, 0.2),
    "jitter_s": (0.05, 0.3),
    "late_share": (0.3, 0.6),
    "probe_share": (0.55, 0.9),
    "probe_delay_s": (0.035, 0.5),
    "salience_share": (0.1, 0.45),
    "motor_uv": (3.0, 0.4),
    "visual_uv": (5.0, 0.3),
    "noise_uv": (11.0, 0.3),
    "alpha_uv": (4.0, 0.6),
    "alpha_hz": (10.0, 0.08),
    "hum_uv": (5.0, 1.0),
    "blinks_per_minute": (2.5, 0.8),
    "reaction_s": (0.55, 0.15),
    "wrong_share": (0.02, 0.6),
}
POPULATIONS: dict[Population, dict[str, tuple[float, float]]] = {
    # Set so that the `amplitude` method does as well on it as on real people.
    "hard": _HARD,
    # Fitted by tests/validation/fit_population.py to 20 people of Gao and others 2014
    # (doi:10.1371/journal.pone.0109700; data doi:10.5061/dryad.2qc64).
    "jewels": _HARD
    | {
        "response_uv": (18.7, 0.47),
        "latency_s": (0.459, 0.15),
        "width_s": (0.0844, 0.43),
        "noise_uv": (10.0, 0.24),
        "probe_share": (0.885, 1.03),
        "probe_delay_s": (0.0294, 0.99),
    },
    # People who were shown the probes just before the test. Set so that the correlation method
    # comes near the counts of Afzali and others 2023.
    "rehearsed": _HARD
    | {
        "response_uv": (14.0, 0.4),
        "probe_share": (0.94, 0.6),
        "probe_delay_s": (0.015, 0.5),
    },
}


@dataclass(frozen=True)
class Traits:
    """What differs between people.

    Attributes
    ----------
    response_uv, latency_s, width_s, jitter_s
        The P3b that recognising a target adds at Pz: its mean height in a single trial, the time
        of its peak, its standard deviation in time, and that of its peak time between trials.
    late_share
        The negative wave that follows a P3b, as a share of it.
    probe_share, probe_delay_s
        A known probe's response as a share of a target's, and how much later it comes.
    salience_share
        The standard deviation between items of the P3b that they evoke, known or not, as a
        share of `response_uv`.
    noise_uv, alpha_uv, hum_uv
        Root mean square of the background from 0.3 to 6 Hz, of alpha, and of mains hum.
    blinks_per_minute
        Blinks that were not invited.
    """

    response_uv: float
    latency_s: float
    width_s: float
    jitter_s: float
    late_share: float
    probe_share: float
    probe_delay_s: float
    salience_share: float
    motor_uv: float
    visual_uv: float
    noise_uv: float
    alpha_uv: float
    alpha_hz: float
    hum_uv: float
    blinks_per_minute: float
    reaction_s: float
    wrong_share: float


def draw_traits(
    rng: np.random.Generator, region: Region, population: Population = "hard"
) -> Traits:
    """Draw one person from a region of the population; the traits are independent."""
    values = {}
    for name, (median, spread) in POPULATIONS[population].items():
        quantile = rng.uniform(*region.get(name, (0.0, 1.0)))
        factor = math.exp(spread * NormalDist().inv_cdf(quantile))
        if name.endswith("_share"):
            odds = factor * median / (1 - median)
            values[name] = odds / (1 + odds)
        else:
            values[name] = factor * median
    return Traits(**values)
