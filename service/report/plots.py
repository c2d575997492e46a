"""The report's plots. They hold no user's text, so no font or markup rule can distort any."""

import io
import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from analysis.findings import Detail
from analysis.recording import Role
from analysis.waveforms import Wave

_WIDTH_IN = 7.0
_DPI = 200
_PANELS_A_ROW = 3
# Told apart by line as well as by colour, for colour-blind readers and for photocopies.
_LINES: dict[Role, tuple[str, str]] = {
    "irrelevant": ("#4d5a66", ":"),
    "target": ("#0072b2", "--"),
    "probe": ("#d55e00", "-"),
}


def plot_roles(
    times_s: NDArray[np.float64], waves: Mapping[Role, Wave], labels: Mapping[Role, str]
) -> bytes:
    figure = Figure(figsize=(_WIDTH_IN, 2.75), layout="constrained")
    axes = figure.subplots()
    _frame(axes, times_s)
    for role, wave in waves.items():
        _draw(axes, times_s, wave, role, label=f"{labels[role]}, {wave.trials} trials")
    axes.set_xlabel("Seconds after the item appeared", fontsize=8)
    axes.set_ylabel("Microvolts", fontsize=8)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=7.5)
    return _png(figure)


def plot_panels(
    times_s: NDArray[np.float64], panels: Mapping[str, Sequence[tuple[Role, Wave]]]
) -> bytes:
    """Small plots on one scale, by title. Irrelevants are drawn without their bands."""
    columns = min(len(panels), _PANELS_A_ROW)
    rows = math.ceil(len(panels) / columns)
    height_in = 0.5 + (1.35 * rows if columns > 1 else 2.2)
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    # Fixed margins, since a layout engine takes longer over many panels than drawing them does.
    figure.subplots_adjust(0.08, 0.45 / height_in, 0.99, 1 - 0.2 / height_in, 0.08, 0.3)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (title, waves) in zip(grid, panels.items(), strict=False):
        _frame(axes, times_s)
        axes.set_title(title, fontsize=8, pad=2, y=1)
        for role, wave in waves:
            _draw(axes, times_s, wave, role, band=role != "irrelevant")
    for axes in grid[len(panels) :]:
        axes.remove()
    figure.supxlabel("Seconds after the item appeared", fontsize=8)
    figure.supylabel("Microvolts", fontsize=8, x=0.005)
    return _png(figure)


def plot_effects(details: Sequence[Detail], targets: float | None) -> bytes:
    """Each detail's effect and interval, from the top down, and a line for the targets' effect."""
    height_in = 0.6 + 0.22 * len(details)
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    figure.subplots_adjust(0.08, 0.45 / height_in, 0.99, 1 - 0.05 / height_in)
    axes, colour = figure.subplots(), _LINES["probe"][0]
    axes.axvline(0, color=_LINES["irrelevant"][0], linestyle=":", linewidth=1)
    if targets:
        axes.axvline(targets, color=_LINES["target"][0], linestyle="--", linewidth=1.2)
    for place, detail in enumerate(details):
        axes.plot(detail.interval or (), (place, place), color=colour, linewidth=1.4)
        axes.plot(detail.effect or 0, place, "o", color=colour, markersize=5)
    axes.set_yticks(range(len(details)), [f"Row {detail.row + 1}" for detail in details])
    axes.set_ylim(len(details) - 0.4, -0.6)
    axes.set_xlabel("Effect", fontsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7.5, length=2)
    return _png(figure)


def _frame(axes: Axes, times_s: NDArray[np.float64]) -> None:
    axes.axhline(0, color="#b6c1cc", linewidth=0.6)
    axes.axvline(0, color="#b6c1cc", linewidth=0.6)
    axes.set_xlim(times_s[0], times_s[-1])
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7.5, length=2)


def _draw(
    axes: Axes,
    times_s: NDArray[np.float64],
    wave: Wave,
    role: Role,
    *,
    label: str = "",
    band: bool = True,
) -> None:
    colour, line = _LINES[role]
    if band:
        axes.fill_between(times_s, wave.low_uv, wave.high_uv, color=colour, alpha=0.16, linewidth=0)
    axes.plot(times_s, wave.mean_uv, color=colour, linestyle=line, linewidth=1.4, label=label)


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DPI)
    return picture.getvalue()
