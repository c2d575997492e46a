"""The ROC and the classification operating characteristic, side by side."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.study import area_between_curves, area_under_roc, correct_shares, roc_curve
from service.ground.atomic import write_atomically
from service.ground.errors import InputError
from service.session.result import SIMULATED
from service.study.scores import Study

# Told apart by those who confuse red and green; line styles do the same in print.
_COLOURS = ("#0072b2", "#d55e00")
_STYLES = ("-", "--")
_SUFFIXES = (".png", ".svg", ".pdf")


def write_plots(studies: Sequence[Study], path: Path) -> None:
    """Draw one or two studies. Only probabilities have an operating characteristic."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path} names no kind of picture. End it in {', '.join(_SUFFIXES)}.")
    if any(len(np.unique(study.arrays()[1])) < 2 for study in studies):
        raise InputError("A plot needs scores of both present and absent people. Add the others.")
    probabilities = [study for study in studies if study.scale in ("percent", "probability")]
    panels = 1 + len(probabilities)
    picture = io.BytesIO()
    # A heading such as $x$ is text, not a formula.
    with (
        matplotlib.rc_context({"text.parse_math": False, "font.size": 9}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(4.8 * panels, 4.6), layout="constrained")
        roc, *others = figure.subplots(1, panels, squeeze=False, gridspec_kw={"wspace": 0.08})[0]
        _draw_roc(roc, studies)
        for axes, study in zip(others, probabilities, strict=True):
            _draw_characteristic(axes, study)
        if any(person.simulated for study in studies for person in study.people):
            figure.suptitle(SIMULATED)
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, picture.getvalue())


def _draw_roc(axes: Axes, studies: Sequence[Study]) -> None:
    axes.plot([0, 100], [0, 100], color="0.7", linewidth=0.8, linestyle=":")
    lines, labels = [], []
    for study, colour, style in zip(studies, _COLOURS, _STYLES, strict=False):
        false, true = roc_curve(*study.arrays())
        lines += axes.plot(100 * false, 100 * true, style, color=colour)
        labels.append(f"{study.name[:40]}: AUC {area_under_roc(*study.arrays()).auc:.3f}")
    axes.legend(lines, labels, loc="lower right", frameon=False)
    axes.set(
        title="Receiver operating characteristic",
        xlabel="Absent people called present (%)",
        ylabel="Present people called present (%)",
        xlim=(-2, 102),
        ylim=(-2, 102),
    )


def _draw_characteristic(axes: Axes, study: Study) -> None:
    """The absent people's axis runs downwards, so that the area between the curves is seen."""
    scores, present = study.arrays()
    criteria = np.unique([0, 1, *scores])
    knowing, naive = (100 * share for share in correct_shares(scores, present, criteria))
    steps = 100 * criteria
    axes.fill_between(steps, knowing, 100 - naive, step="pre", color="0.9", linewidth=0)
    axes.step(steps, knowing, _STYLES[0], where="pre", color=_COLOURS[0])
    axes.step(steps, 100 - naive, _STYLES[1], where="pre", color=_COLOURS[1])
    axes.set(
        title=f"Classification operating characteristic\n{study.name[:40]}: "
        f"area between curves {area_between_curves(scores, present):.3f}",
        xlabel="Criterion for present (%)",
        xlim=(-2, 102),
        ylim=(-2, 102),
    )
    axes.set_ylabel("Present people correct (%), solid", color=_COLOURS[0])
    right = axes.twinx()
    right.set_ylim(102, -2)
    right.set_ylabel("Absent people correct (%), dashed", color=_COLOURS[1])
