"""How a simulated person responds to what the screen shows."""

import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.person.scalp import CHANNELS, FIELDS, RATE_HZ, Scalp
from device.person.traits import Population, Region, draw_traits

_TIMES_S = np.arange(0, 1.9, 1 / RATE_HZ)

# An item shown this briefly is one of a stream, and reaches awareness only if it is recognised.
_FLEETING_S = 0.15
# The P3b to an item that means nothing, and to a covert response, as shares of a target's.
_PLAIN_SHARE = 0.3
_COVERT_SHARE = 0.6
# The share of trials in which attention is elsewhere, and nothing is recognised.
LAPSE_SHARE = 0.05
_MOTOR_LEAD_S = 0.25
# A response that follows another is smaller, by exp(-gap / this), as in Mouček and others 2017.
_RECOVERY_S = 4.0
_PUBLISHED_PACE_S = 3.0
# The share of people whose probes come earlier than their targets, and not later.
_EARLY_SHARE = 1 / 3
# From the reaction-time tests that Lukács gathered: the mean and SD between people of a known
# probe's slowing, and the SD between items. docs/simulation.md has the derivation.
_PROBE_SLOWING_S = (0.027, 0.018)
_ITEM_SPREAD_S = 0.032
# How much longer a covert response takes, and every other press with it. Lukács and others 2016
# found only 35 to 53 ms in people who had practised.
_COVERT_S = {False: (0.4, 0.2), True: (0.044, 0.0)}


@dataclass(frozen=True)
class Reaction:
    """A press: when, on the clock of the onset, and whether it was the right button."""

    time_s: float
    correct: bool


class Person:
    """Knows some items and sees what is shown; is never told an item's role in the test.

    Parameters
    ----------
    familiar
        The items that this person recognises from the event; none, if they are naive.
    targets
        The items that they were told, and answer with the other hand.
    countermeasure
        The items to which they make a covert response, to make them look recognised.
    practised
        Whether that covert response has become nearly as quick as any other.
    population, region
        Where they come from; by default all of the hard population.
    """

    def __init__(
        self,
        seed: int,
        *,
        familiar: Collection[str] = (),
        targets: Collection[str] = (),
        countermeasure: Collection[str] = (),
        practised: bool = False,
        population: Population = "hard",
        region: Region | None = None,
        mains_hz: float = 50.0,
    ) -> None:
        self._seed = seed
        self._familiar = frozenset(familiar)
        self._targets = frozenset(targets)
        self._countermeasure = frozenset(countermeasure)
        self._impressions: dict[str, tuple[float, float, float]] = {}
        self._rng = np.random.default_rng([seed, 2])
        self.traits = draw_traits(self._rng, region or {}, population)
        own = np.random.default_rng([seed, 4])
        self._delay_s = self.traits.probe_delay_s * (-1 if own.random() < _EARLY_SHARE else 1)
        self._slowing_s = own.normal(*_PROBE_SLOWING_S)
        self._covert_s = _COVERT_S[practised]
        self._recognised_s = -math.inf
        # The traits are those of the published design: six targets and six probes in 36 items.
        self._usual_recovery = mean_recovery((6 + min(len(familiar), 6)) / 36, _PUBLISHED_PACE_S)
        self.scalp = Scalp(seed, self.traits, mains_hz)

        # No two heads are alike, so no fixed template fits everyone.
        fields = {
            name: np.multiply(field, self._rng.normal(1, 0.1, len(CHANNELS)))
            for name, field in FIELDS.items()
        }
        self._cognitive = np.transpose([fields[name] for name in ("p3b", "late", "p3a", "p3a")])
        # P1, N1 and P2. Ten a second, they add up to the steady 10 Hz response to a stream.
        visual = np.array([0.6, -1.0, 0.5]) @ _bumps([0.1, 0.16, 0.23], [0.015, 0.02, 0.03])
        self._visual_uv = self.traits.visual_uv * np.outer(fields["visual"], visual[:100])
        # Negative over the opposite hemisphere before a press, positive after it.
        motor = np.array([-1.0, 0.8]) @ _bumps([0.19, 0.37], [0.06, 0.07])
        self._usual_press_uv = self.traits.motor_uv * np.outer(fields["left"], motor[:160])
        # The rarer press takes more effort.
        self._target_press_uv = 1.5 * self.traits.motor_uv * np.outer(fields["right"], motor[:160])

    def see(self, item: str, onset_s: float, *, duration_s: float) -> None:
        """Respond to an item, a distractor or a digit string."""
        traits = self.traits
        fleeting = duration_s < _FLEETING_S
        salience, memory, _ = self._impression(item)
        recognition, delay_s = 0.0, 0.0
        if item in self._targets:
            recognition = 1.0
        elif item in self._familiar:
            recognition, delay_s = traits.probe_share * memory, self._delay_s
        elif item in self._countermeasure:
            recognition, delay_s = _COVERT_SHARE, self._delay_s
        if self._rng.random() < LAPSE_SHARE:
            recognition = 0.0
        if recognition:
            gap_s, self._recognised_s = abs(onset_s - self._recognised_s), onset_s
            recognition *= -math.expm1(-gap_s / _RECOVERY_S) / self._usual_recovery

        standing_out = traits.salience_share * salience
        p3b = recognition + (standing_out / 3 if fleeting else _PLAIN_SHARE + standing_out)
        p3a = recognition * (0.8 if fleeting else 0.15)
        # The wave near 900 ms that follows a probe when other items get a covert response.
        p900 = 0.4 if self._countermeasure and item in self._familiar else 0.0
        heights = np.array([p3b, -traits.late_share * p3b, p3a, p900])
        heights *= traits.response_uv * self._rng.gamma(6, 1 / 6)

        shift_s = delay_s + self._rng.normal(0, traits.jitter_s)
        peak_s = traits.latency_s + shift_s
        waves = _bumps(
            [peak_s, peak_s + 0.6, 0.24 + shift_s / 4, 0.9], [traits.width_s, 0.2, 0.04, 0.07]
        )
        wave_uv = (self._cognitive * heights) @ waves
        wave_uv[:, : self._visual_uv.shape[1]] += self._visual_uv
        self.scalp.add(onset_s, wave_uv)

    def rest_eyes(self, onset_s: float, duration_s: float) -> None:
        """Perhaps blink, early in a slide on which blinking is invited."""
        if self._rng.random() < 0.5:
            self.scalp.blink(onset_s + self._rng.uniform(0.05, 0.3) * duration_s, self._rng)

    def react(self, item: str, onset_s: float) -> Reaction:
        """Press a button in answer to what appeared at `onset_s`."""
        target = item in self._targets
        typical_s = self.traits.reaction_s + _ITEM_SPREAD_S * self._impression(item)[2]
        if target:
            typical_s += 0.08
        elif item in self._familiar:
            typical_s += self._slowing_s
        if self._countermeasure:
            # Every item must first be checked against the covert list.
            typical_s += self._covert_s[item not in self._countermeasure]
        reaction_s = max(typical_s * self._rng.lognormal(0, 0.18), _MOTOR_LEAD_S)
        # The habitual button wins more often than the rare one.
        correct = bool(self._rng.random() >= self.traits.wrong_share * (2 if target else 1))
        press_uv = self._target_press_uv if target == correct else self._usual_press_uv
        self.scalp.add(onset_s + reaction_s - _MOTOR_LEAD_S, press_uv)
        return Reaction(onset_s + reaction_s, correct)

    def _impression(self, item: str) -> tuple[float, float, float]:
        """How far an item stands out, how well it is remembered, and how slowly it is read.

        The second has mean 1, and the others mean 0 and SD 1.
        All come from the seed and the text alone, so neither role nor order can affect them.
        """
        if item not in self._impressions:
            digest = hashlib.sha256(item.encode(errors="surrogatepass")).digest()
            rng = np.random.default_rng([self._seed, 3, int.from_bytes(digest)])
            # Skewed: a few items stand out a lot.
            salience = (rng.gamma(4) - 4) / 2
            self._impressions[item] = salience, rng.gamma(16, 1 / 16), rng.standard_normal()
        return self._impressions[item]


def mean_recovery(share: float, pace_s: float) -> float:
    """A response's mean size when this share of items, one every `pace_s`, evokes one."""
    fade = math.exp(-pace_s / _RECOVERY_S)
    return 1 - share * fade / (1 - (1 - share) * fade)


def _bumps(peaks_s: ArrayLike, widths_s: ArrayLike) -> NDArray[np.float64]:
    """Gaussian waves of height 1, shape (waves, times)."""
    distance = (_TIMES_S - np.asarray(peaks_s)[:, None]) / np.asarray(widths_s)[:, None]
    return np.asarray(np.exp(-0.5 * distance**2))
