"""The plot of docs/validation.md."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tests.validation.figures import ABSENT, PRESENT, said
from tests.validation.simulated_tables import minutes

_COLOURS = {"hard": "#0072b2", "jewels": "#d55e00"}
_LINES = {"calibrated": "-", "calibrated-combined": ":"}
_PUBLISHED_MIN = 36


def draw(people, nulls, path):
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    found, cleared, real = figure.subplots(1, 3)
    times = np.linspace(0, _PUBLISHED_MIN, 361)
    for axes, who, answer in ((found, "knowing", PRESENT), (cleared, "naive", ABSENT)):
        for population, colour in _COLOURS.items():
            group = people["lineup", population, who]
            for method, line in _LINES.items():
                ends = np.where(said(group, method, answer), minutes(group, method), np.inf)
                label = f"{population}: lineup, {method}"
                axes.plot(times, (ends <= times[:, None]).mean(axis=1), line, c=colour, label=label)
            share = said(people["three-stimulus", population, who], "correlation-mermer", answer)
            label = f"{population}: three-stimulus, correlation-mermer"
            axes.plot(_PUBLISHED_MIN, share.mean(), "o", color=colour, label=label)
        axes.set(xlabel="Minutes of trials", ylim=(0, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    found.set(title="Simulated: knowing people found")
    cleared.set(title="Simulated: naive people cleared")
    legend = found.get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower left", ncols=2, frameon=False)

    for (name, p_values), colour in zip(
        nulls.items(), ("#0072b2", "#cc79a7", "#555555"), strict=True
    ):
        real.ecdf(p_values, label=name, color=colour)
    real.plot([0, 1], [0, 1], ":", color="black")
    real.set(title="Real EEG: calibrated under the null", xlabel="p", ylabel="Tests at or below p")
    real.yaxis.set_major_formatter(PercentFormatter(1))
    real.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=100)
