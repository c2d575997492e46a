from itertools import groupby

import pytest

from tests.sessions import Bench, short_plan


@pytest.mark.parametrize(
    ("protocol", "presses"), [("lineup", 3), ("complex-trial", 6), ("rsvp", 6)]
)
def test_progress_names_the_part_and_scores_the_practice_apart(vault, tmp_path, protocol, presses):
    seen = []

    def watch(runner):
        seen.append(runner.progress)
        if seen[-1].trials == 2:
            runner.suspend()

    bench = Bench(vault, tmp_path, short_plan(protocol=protocol, settings={"practice_trials": 3}))
    with bench.session:
        bench.run(watch)
    parts = [part for part, _ in groupby(each.part for each in seen)]
    assert parts == ["Instructions", "Practice", "Instructions", "Block 1"]
    assert all(each.waiting == (each.part == "Instructions") for each in seen)
    assert {each.accuracy for each in seen if each.part != "Block 1"} == {None}
    assert seen[-1].practice[1] == presses
