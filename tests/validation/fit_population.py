"""Prints the traits of the `jewels` population: `python -m tests.validation.fit_population`."""

import numpy as np
from scipy import optimize, signal, special

from device.person.responses import LAPSE_SHARE, mean_recovery
from tests.validation.jewels import TIMES_S, at_pz, names

# The study cannot show a single trial's jitter, so the first population's is kept.
JITTER_S = 0.05
_FITTED = (TIMES_S >= 0.28) & (TIMES_S <= 0.9)


def p3b(times_s, height_uv, peak_s, width_s):
    return height_uv * np.exp(-0.5 * ((times_s - peak_s) / width_s) ** 2)


def fit(wave_uv):
    bounds = ([0.5, 0.3, 0.07], [40, 0.8, 0.2])
    return optimize.curve_fit(
        p3b, TIMES_S[_FITTED], wave_uv[_FITTED], [10, 0.42, 0.1], bounds=bounds
    )[0]


def main():
    # Only a naive person has unknown items; their mean stands in for a knowing person's.
    unknown_uv = np.mean([at_pz(name, "probe").mean(axis=0) for name in names("naive")], axis=0)
    found = {}
    for name in names("naive") + names("knowing"):
        knowing = name.startswith("knowing")
        probes_uv, targets_uv = at_pz(name, "probe"), at_pz(name, "target")
        plain_uv = unknown_uv if knowing else probes_uv.mean(axis=0)
        height_uv, peak_s, blurred_s = fit(targets_uv.mean(axis=0) - plain_uv)
        width_s = np.sqrt(blurred_s**2 - JITTER_S**2)
        large = (1 + knowing) / 6
        pace = mean_recovery(large, 1.6) / mean_recovery(large, 3.0)
        residual_uv = np.concatenate([each - each.mean(axis=0) for each in (probes_uv, targets_uv)])
        slow_uv = signal.sosfiltfilt(signal.butter(4, 6, fs=100, output="sos"), residual_uv)
        traits = {
            "response_uv": height_uv * blurred_s / width_s / (1 - LAPSE_SHARE) / pace,
            "latency_s": peak_s,
            "width_s": width_s,
            "noise_uv": np.sqrt(slow_uv.var(axis=1).mean()),
        }
        if knowing:
            own_uv, own_s, _ = fit(probes_uv.mean(axis=0) - plain_uv)
            # A simulated probe never exceeds its target, though some real ones do.
            traits["probe_share"] = special.logit(np.clip(own_uv / height_uv, 0.05, 0.95))
            traits["probe_delay_s"] = max(abs(own_s - peak_s), 0.005)
        for trait, value in traits.items():
            found.setdefault(trait, []).append(value if trait == "probe_share" else np.log(value))
    for trait, values in found.items():
        median = (special.expit if trait == "probe_share" else np.exp)(np.mean(values))
        print(f'"{trait}": ({median:.3g}, {np.std(values, ddof=1):.2f}),')


if __name__ == "__main__":
    main()
