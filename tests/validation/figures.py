"""The statistics of the validation, and how they are written."""

import numpy as np

from analysis.study import delong_area, exact_interval

ALPHA = 0.01
PRESENT = "information-present"
ABSENT = "information-absent"
_RESAMPLES = 2000


def percent(flags):
    """A share with its exact 95% interval."""
    count, total = int(np.sum(flags)), len(flags)
    low, high = exact_interval(count, total)
    digits = 1 if total >= 200 else 0
    return f"{count / total:.{digits}%} ({100 * low:.{digits}f}–{100 * high:.{digits}f})"


def consistent_with(flags, rate=ALPHA):
    """Whether the share could be this rate or less."""
    return exact_interval(int(np.sum(flags)), len(flags))[0] <= rate


def said(people, method, determination):
    return np.array([person["said"][method] == determination for person in people])


def scores(people, method):
    return np.array([person["score"][method] for person in people])


def area(naive, knowing):
    """The AUC of two groups' scores, and its text with DeLong's 95% interval."""
    present = np.arange(len(naive) + len(knowing)) >= len(naive)
    auc, error = delong_area(np.concatenate([naive, knowing]), present)
    return auc, f"{auc:.2f} ({auc - 1.96 * error:.2f}–{min(auc + 1.96 * error, 1):.2f})"


def resampled(statistic, *groups, form=".2f"):
    """A statistic of groups of people, with a 95% interval from resampling the people."""
    rng = np.random.default_rng(0)
    draws = [
        statistic(*(group[rng.integers(len(group), size=len(group))] for group in groups))
        for _ in range(_RESAMPLES)
    ]
    low, high = np.percentile(draws, [2.5, 97.5])
    return f"{statistic(*groups):{form}} ({low:{form}} to {high:{form}})"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


class Tables:
    """`text` holds each table by its name; `targets` is the summary's rows."""

    def __init__(self):
        self.text = {}
        self.targets = []

    def target(self, words, data, figure, met):
        self.targets.append([words, data, figure, "met" if met else "**missed**"])
        self.text["targets"] = table(["Target", "EEG", "Measured", ""], self.targets)

    def at_least(self, words, data, flags, share):
        self.target(f"{words}, {share:.0%} or more", data, percent(flags), np.mean(flags) >= share)

    def at_most(self, words, data, flags, share):
        self.target(f"{words}, {share:.0%} or less", data, percent(flags), np.mean(flags) <= share)
