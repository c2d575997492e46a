"""Measure everything in docs/validation.md, and rewrite its tables and its plot."""

import os
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np

from tests.validation import fit_shapes, real, runs
from tests.validation.plot import draw
from tests.validation.real_tables import RealTables
from tests.validation.simulated_tables import SimulatedTables

DOCS = Path(__file__).resolve().parents[2] / "docs"


class Tables(SimulatedTables, RealTables):
    pass


def measure(run):
    """Return the text of each table by its name, and draw the plot."""
    people, tables = runs.simulated(run), Tables()
    tables.false_positives(people)
    tables.lineup(people)
    tables.harder(people, runs.harder(run))
    tables.published(people)
    tables.signs(people)
    tables.forecast(people)

    pupils, resting = real.digits(), runs.resting(run)
    nulls = {
        f"Resting, {level}": np.array([f.p_value for f in each]) for level, each in resting.items()
    }
    nulls["Digits, the chosen one left out"] = np.concatenate([p["nulls"] for p in pupils])
    silent = {f"{fault} (simulated)": each for fault, each in runs.dead_headsets(run).items()}
    silent["Resting EEG under random markers (real)"] = resting["trials"] + resting["items"]
    tables.dealt(runs.dealt(run))
    tables.shapes(runs.adults(run), fit_shapes.pupil_leads())
    tables.dead(silent)
    tables.nulls(nulls)
    tables.stand_ins(runs.stand_ins(run))
    tables.digits(pupils)
    draw(people, nulls, DOCS / "images" / "validation.png")
    return tables.text


@click.command(help=__doc__)
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for results, to resume from. Empty it when the code changes.",
)
def main(cache):
    if not real.EEG.is_dir():
        raise click.ClickException("The real recordings are missing. See docs/testing.md.")
    # The workers already fill the cores.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = cache or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            tables = measure(runs.Runs(pool, folder))
        finally:
            pool.shutdown(cancel_futures=True)
    page = DOCS / "validation.md"
    page.write_text(
        re.sub(
            r"<!-- table: (\S+) -->\n.*?<!-- end -->",
            lambda found: f"<!-- table: {found[1]} -->\n{tables[found[1]]}\n<!-- end -->",
            page.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        ),
        encoding="utf-8",
    )
    click.echo(tables["targets"])


if __name__ == "__main__":
    main()
