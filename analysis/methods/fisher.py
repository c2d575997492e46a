"""A permutation test of probe against irrelevant at three sites, combined by Fisher's method.

Bowman and others 2014, doi:10.1371/journal.pone.0090595.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.adequacy import qualify
from analysis.draws import stream_key
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Finding
from analysis.methods.classes import contrasts
from analysis.methods.heights import samples, segment_means
from analysis.resampling import Extremes, shuffled_heights


def fisher(evidence: Evidence) -> Finding:
    settings, seed = evidence.settings.fisher, evidence.settings.seed
    start_s = min(start_s for start_s, _ in settings.peaks_s.values())
    epochs = evidence.epochs(
        settings.band, list(settings.peaks_s), (start_s, settings.trough_end_s)
    )
    firsts = [item for each in contrasts(evidence) for item in each.first_irrelevants]
    classes = [np.flatnonzero(epochs.of(items)) for items in (evidence.items("probe"), firsts)]
    counts = {"probe": len(classes[0]), "the first irrelevant": len(classes[1])}
    size = min(counts.values())
    if not size:
        return qualify(NO_FIGURES, evidence, counts)
    generator = np.random.default_rng(int(stream_key(seed, "subsample")))
    chosen = [np.sort(generator.permutation(trials)[:size]) for trials in classes]

    width = samples(settings.segment_s)
    site_p = {}
    for column, (site, (from_s, to_s)) in enumerate(settings.peaks_s.items()):
        from_peak = epochs.data_uv[:, column, samples(from_s) - samples(start_s) :]
        probes, irrelevants = (segment_means(from_peak[trials], width) for trials in chosen)
        places = probes.shape[1]
        # A peak so late that no trough could follow it is no candidate.
        peak_stop = max(1, min(samples(to_s) - samples(from_s) - width + 1, places - width))
        extremes = Extremes(peak_stop, width, 0, places)
        key = stream_key(seed, "shuffle")
        site_p[site] = _p_values(
            shuffled_heights(probes, irrelevants, extremes, settings.shuffles, key)
        )

    p_value = float(_p_values(-2 * np.log(list(site_p.values())).sum(axis=0))[0])
    finding = Finding(
        determination="information-present" if p_value <= settings.alpha else "not-detected",
        p_value=p_value,
    ).adding(
        monte_carlo_error=float(np.sqrt(p_value * (1 - p_value) / settings.shuffles)),
        criterion=settings.alpha,
        site_p_values={site: float(p_values[0]) for site, p_values in site_p.items()},
    )
    return qualify(finding, evidence, counts)


def _p_values(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """For the observed value and each shuffled one after it, the share of shuffles as large."""
    shuffled = np.sort(values[1:])
    as_large = len(shuffled) - np.searchsorted(shuffled, values, side="left")
    return np.asarray(np.maximum(as_large, 1) / len(shuffled))
