"""Who is tested in the validation, and how."""

import json
import pickle
import re
import sys

import click

from tests.validation import dead, fit_shapes, jewels, people, real

POPULATIONS = ("hard", "jewels", "rehearsed")
# Each published protocol with its own methods. `blind-imax` answers another question.
METHODS = {
    "three-stimulus": (
        "calibrated", "correlation-mermer", "correlation-p300", "amplitude", "imax", "comparison",
    ),
    "complex-trial": ("calibrated", "amplitude"),
    "rsvp": ("calibrated", "fisher"),
}  # fmt: skip
# For each of the populations, how many naive people and how many knowing ones.
COUNTS = {
    "lineup": ((300, 300), (150, 150), (100, 50)),
    "three-stimulus": ((200, 200), (60, 60), (60, 60)),
    "complex-trial": ((200, 60), (100, 30), (100, 30)),
    "rsvp": ((150, 40), (60, 20), (60, 20)),
}
# The methods were developed on seeds from 900,000 up, and the quick tests use seeds under 1,000.
_FIRST_SEED = {"naive": 100_000, "knowing": 200_000}
_COVERT = {"subject": "knowing", "countermeasure": True}
HARDER = {
    "Hard, with a countermeasure": (100, _COVERT),
    "Hard, with a practised one": (100, _COVERT | {"practised": True}),
    "Jewels, with a practised one": (60, _COVERT | {"practised": True, "population": "jewels"}),
    "Clear responders who know two of six": (150, {"responder": "clear", "known_probes": 2}),
}
# Known probes, rows, items a row, and the SD between unknown items.
DEALS = {
    "Six rows of five, naive": (0, 6, 5, 0.0),
    "The same, knowing": (6, 6, 5, 0.0),
    "The same, knowing two": (2, 6, 5, 0.0),
    "One row of seven uneven items, naive": (0, 1, 7, 3.0),
    "One row of seven, knowing": (1, 1, 7, 0.0),
}


class Runs:
    """Spreads calls over the cores, and keeps each result in a folder so a run can be resumed."""

    def __init__(self, pool, folder):
        self._pool = pool
        self._folder = folder

    def __call__(self, function, seeds, *arguments):
        name = re.sub(r"\W+", "-", f"{function.__name__} {json.dumps(arguments)}")
        paths = {seed: self._folder / f"{name}{seed}.pickle" for seed in seeds}
        waiting = {
            path: self._pool.submit(function, seed, *arguments)
            for seed, path in paths.items()
            if not path.exists()
        }
        with click.progressbar(waiting.items(), label=name.strip("-"), file=sys.stderr) as bar:
            for path, future in bar:
                path.write_bytes(pickle.dumps(future.result()))
        return [pickle.loads(path.read_bytes()) for path in paths.values()]


def _seeds(first, count):
    return range(first, first + count)


def simulated(run):
    """By protocol, population and subject. One seed is one person in every protocol."""
    found = {}
    for protocol, counts in COUNTS.items():
        for population, (naive, knowing) in zip(POPULATIONS, counts, strict=True):
            for subject, count in (("knowing", knowing), ("naive", naive)):
                # Or a naive person's false positive would be counted in each population.
                first = _FIRST_SEED[subject] + 10_000 * POPULATIONS.index(population)
                seeds, who = _seeds(first, count), {"subject": subject, "population": population}
                found[protocol, population, subject] = (
                    run(people.lineup, seeds, who)
                    if protocol == "lineup"
                    else run(people.whole, seeds, who, protocol, METHODS[protocol])
                )
    return found


def harder(run):
    return {
        name: run(people.lineup, _seeds(300_000 + 1000 * number, count), who, ("calibrated",))
        for number, (name, (count, who)) in enumerate(HARDER.items())
    }


def dealt(run):
    """A hundred seeds pair each naive person with each knowing one."""
    return {
        name: [run(jewels.dealt, _seeds(1000, 100), *deal, revision) for revision in (2, 1)]
        for name, deal in DEALS.items()
    }


def adults(run):
    return run(fit_shapes.adult, range(10))


def resting(run):
    return {level: run(real.resting_null, _seeds(1000, 300), level) for level in real.DESIGNS}


def stand_ins(run):
    kinds = {"trials": ("trials", True), "items": ("items", True), "null": ("items", False)}
    return {
        name: {
            kind: run(real.stand_in, _seeds(1000, 20), name, *how) for kind, how in kinds.items()
        }
        for name in ("speller 1", "speller 2", "muse 1", "muse 3")
    }


def dead_headsets(run):
    return {fault: run(dead.dead_session, _seeds(1000, 100), fault) for fault in dead.FAULTS}
