"""What a journal says of a test that was interrupted."""

from dataclasses import replace

import pytest

from service.session.entries import Action
from tests.sessions import Bench


class PowerCutError(Exception):
    pass


def cut(runner):
    if runner.progress.trials == 2:
        raise PowerCutError


def stop_at(trials):
    return lambda runner: runner.progress.trials >= trials and runner.suspend()


def events(session):
    return [each.what for each in session.record(eeg=False).timeline][2:]


def test_a_power_cut_stands_in_the_timeline_and_a_stop_does_not_count_as_one(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    with bench.session, pytest.raises(PowerCutError):
        bench.run(cut)
    for trials in (3, 4):
        bench = Bench.resumed(vault, tmp_path, bench.session.id)
        with bench.session as session:
            ending = session.record().ending("someone")
            assert ("power was cut" in ending.text) == (trials == 3)
            bench.run(stop_at(trials))
            seen = events(session)
    assert seen == ["start", "broke-off", "restart", "suspend", "restart", "suspend"]


def test_a_note_made_after_the_cut_follows_it(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    with bench.session as session:
        with pytest.raises(PowerCutError):
            bench.run(cut)
        bench.clock.tick()
        session.act(Action(action="note", examiner="someone", text="The van's battery was flat."))
        bench.run(stop_at(3))
        assert events(session) == ["start", "broke-off", "note", "restart", "suspend"]


def test_a_resumed_test_warns_of_its_screen_once(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    info = bench.rig.screen.open()
    with bench.session as session:
        for trials, refresh_hz in ((1, 59.9), (2, 60.1)):
            uneven = replace(info, refresh_hz=refresh_hz, problem="Its flips are uneven.")
            bench.rig.screen.open = lambda uneven=uneven: uneven
            bench.rig.screen_info = None
            bench.run(stop_at(trials))
        runs = session.record(eeg=False).runs
    assert [run.screen.refresh_hz for run in runs] == [59.9, 60.1]
    assert sum("Screen:" in problem for run in runs for problem in run.problems) == 1


def test_the_examiner_is_told_that_a_resumed_person_is_reading_the_targets(vault, tmp_path):
    bench, waiting = Bench(vault, tmp_path), []
    with bench.session:
        bench.run(stop_at(1))
        bench.run(lambda runner: (waiting.append(runner.progress.waiting), stop_at(2)(runner)))
    assert any(waiting) and not waiting[-1]
