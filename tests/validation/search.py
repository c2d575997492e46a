"""Measure the search among candidates, and rewrite the tables of docs/search.md."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.calibrated.allowance import Items
from analysis.calibrated.looks import sights
from analysis.calibrated.unknown_probe import with_allowance
from analysis.epochs import Evidence
from analysis.search import SEARCH_METHODS, search_items
from analysis.settings import AnalysisSettings
from service.files.stimuli import read_stimuli
from service.protocols import example_file
from service.recordings import read_recording
from service.recordings.trials import assign_roles, join_runs
from tests.shared import SHARED
from tests.validation.figures import percent, table
from tests.validation.sessions import DRAWS, Session

PAGE = Path(__file__).resolve().parents[2] / "docs" / "search.md"
DIGITS = SHARED / "eeg" / "digits"
PROTOCOLS = ("lineup", "complex-trial")
POPULATIONS = ("jewels", "hard")
# The search was developed on seeds from 900,000 up.
_FIRST_SEED = 300_000
_NAIVE, _KNOWING = 24, 16
# The SD between items, in SDs of a single trial's score.
_UNEVEN = (0.15, 0.3)
_DEALS, _PUPILS_DEALS = 8, 50


def outcome(evidence, known):
    """By method: whether each known candidate came first and was named, and whether another was."""
    findings, items = search_items(evidence)
    found = {}
    for method, finding in findings.items():
        # `blind-imax` gives no figure to an item, only each row's largest.
        first = getattr(finding, "largest", None) or [
            name for name, each in items.items() if each.get(method, {}).get("rank") == 1
        ]
        found[method] = {
            "first": [name in first for name in known],
            "named": [name in finding.named for name in known],
            "wrong": bool(set(finding.named) - set(known)),
        }
    return found


def uneven_deals(evidence, seed, count):
    """For each unevenness, whether `calibrated` names an item in each of `count` true nulls.

    The scores are dealt afresh within each block, and every item gains a response of its own,
    skewed as in the simulated people. Whole people are too slow to measure a rate of 1% by.
    """
    (sight,) = sights(evidence)
    trials, pool, rng = sight.trials, ~sight.trials.is_target, np.random.default_rng(seed)
    scores, strata = sight.bank.scores[pool, : sight.bank.leading], trials.strata[pool]
    # A response in the first template's shape shows in the others as far as they are alike.
    likeness = sight.items(sight.bank.scores[:, : sight.bank.leading]).correlation[0]

    def names_one(spread):
        shown = np.empty(len(strata), dtype=np.intp)
        for stratum in np.unique(strata):
            shown[strata == stratum] = rng.permutation(trials.item[pool][strata == stratum])
        items = Items.of(scores, shown, trials.item_row, strata)
        own = spread * (rng.gamma(4, size=len(items.rows)) - 4) / 2
        items = replace(items, means=items.means + np.outer(own, likeness))
        return with_allowance(items, np.unique(shown))[1].min() <= evidence.settings.alpha

    return {spread: [names_one(spread) for _ in range(count)] for spread in _UNEVEN}


def simulated(seed, protocol, population, subject):
    """One person in the example search. If knowing, they know one candidate of each category."""
    stimuli = read_stimuli(example_file("search"))
    who = {"subject": subject, "population": population}
    session = Session(seed, protocol, who, stimuli=stimuli)
    evidence = Evidence(session.record(), session.settings)
    if subject == "naive":
        return outcome(evidence, []) | uneven_deals(evidence, seed, _DEALS)
    return outcome(evidence, [row.stimulus.text for row in stimuli.rows if row.role == "unknown"])


def pupil(seed, name, digit):
    """A search of the nine digits, and one without the trials of the digit thought of."""
    sources = [read_recording(DIGITS / name).eeg()]
    whole = join_runs(sources, assign_roles(sources, {"irrelevant": list("123456789")}), 0.0)
    others = tuple(trial for trial in whole.trials if whole.items[trial.item].name != digit)
    # These sessions are short: the usual 20 trials an item would leave most of them indeterminate.
    settings = AnalysisSettings(min_trials=5, draws=10 * DRAWS)
    null = Evidence(replace(whole, trials=others), settings)
    return (
        outcome(Evidence(whole, settings), [digit]),
        outcome(null, []) | uneven_deals(null, seed, _PUPILS_DEALS),
    )


def _counted(flags):
    return f"{sum(flags)} of {len(flags)}"


def _errors(label, people):
    wrong = ([person[method]["wrong"] for person in people] for method in SEARCH_METHODS)
    dealt = (np.concatenate([person[spread] for person in people]) for spread in _UNEVEN)
    return [label, *map(_counted, wrong), *(f"{percent(each)} of {len(each)}" for each in dealt)]


def _finds(label, people, method):
    found = [person[method] for person in people]
    first, named = (np.concatenate([each[key] for each in found]) for key in ("first", "named"))
    right, wrong = [any(each["named"]) for each in found], [each["wrong"] for each in found]
    return [label, f"`{method}`", *map(_counted, (first, named, right, wrong))]


def measure(first_seed=_FIRST_SEED):
    """The text of each table, by its name."""
    seeds = iter(range(first_seed, first_seed + 100_000))
    errors, finds = [], []
    for protocol in PROTOCOLS:
        naive = []
        for population in POPULATIONS:
            naive += [simulated(next(seeds), protocol, population, "naive") for _ in range(_NAIVE)]
            knowing = [
                simulated(next(seeds), protocol, population, "knowing") for _ in range(_KNOWING)
            ]
            finds.append(_finds(f"Simulated `{population}`, `{protocol}`", knowing, "calibrated"))
        errors.append(_errors(f"Simulated naive, `{protocol}`", naive))
    with (DIGITS / "truth.csv").open(encoding="utf-8") as file:
        pupils = [pupil(next(seeds), r["recording"], r["digit"]) for r in csv.DictReader(file)]
    whole, nulls = zip(*pupils, strict=True)
    errors.append(_errors("Real pupils, their digit left out", nulls))
    finds += [_finds("Real pupils", whole, method) for method in SEARCH_METHODS]
    methods = [f"`{method}`" for method in SEARCH_METHODS]
    uneven = [f"`calibrated`, items uneven by {spread}" for spread in _UNEVEN]
    found = ["Known items first", "Known items named", "People with a right name", "A wrong name"]
    return {
        "errors": table(["People", *methods, *uneven], errors),
        "finds": table(["People", "Method", *found], finds),
    }


def main():
    if not DIGITS.is_dir():
        raise SystemExit("The real recordings are missing. See docs/testing.md.")
    tables = measure()
    text = re.sub(
        r"<!-- table: (\S+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- table: {found[1]} -->\n{tables[found[1]]}\n<!-- end -->",
        PAGE.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    PAGE.write_text(text, encoding="utf-8")
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
