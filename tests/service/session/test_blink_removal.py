from analysis import ica
from service.exports.comparison import differences
from service.session.scoring import compute_result
from service.session.session import read_record
from service.settings.config import Simulation
from tests.sessions import Bench, short_plan


def test_a_blinkers_trials_return_and_the_result_recomputes_without_a_fit(
    vault, tmp_path, monkeypatch
):
    settings = {"repeats": 5, "practice_trials": 0, "analysis": {"draws": 200, "min_trials": 4}}
    blinker = Simulation(responder="blinker")
    plan = short_plan(
        preset="lukacs-2016", protocol="complex-trial", settings=settings, simulation=blinker
    )
    result = Bench(vault, tmp_path, plan).finish()
    record = read_record(vault, result.session)
    rejected = sum(step.outcome.rejected == "eye" for step in record.trial_steps)
    assert rejected > len(record.trial_steps) / 2
    assert sum(count.shown - count.kept for count in result.trials.values()) < rejected / 5
    assert result.methods["amplitude"].adequate

    monkeypatch.delattr(ica, "_infomax")
    assert len(record.result.ica.matrix) == 8
    again = compute_result(record, result.session)
    assert not list(differences(result.document(), again.document()))
