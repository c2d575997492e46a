"""A small seeded version of the validation. The full one is `make validate`."""

import numpy as np
import pytest
from scipy import stats

from analysis.calibrated import calibrated, stop_early
from analysis.epochs import Evidence
from analysis.revisions import revision
from tests.shared import needs_shared
from tests.validation import dead, fit_shapes, jewels, people, real, runs
from tests.validation.figures import ABSENT, PRESENT
from tests.validation.real_tables import RealTables
from tests.validation.sessions import Session

CLEAR = {"responder": "clear"}


@pytest.mark.parametrize(("subject", "answer"), [("knowing", PRESENT), ("naive", ABSENT)])
def test_the_validations_shortcut_stops_where_the_station_would(subject, answer):
    who = CLEAR | {"subject": subject}
    session = Session(0, "lineup", who)
    rounds = next(n for n in range(1, 10) if stop_early(session.record(n), session.settings))
    again = Session(0, "lineup", who)
    evidence = Evidence(again.record(rounds + 1), again.settings)
    finding, stopped_after, sure = people.stops(evidence, ["calibrated"])["calibrated"]
    assert (finding.determination, stopped_after, sure) == (answer, rounds, True)
    assert finding == calibrated(people.up_to_round(evidence, rounds - 1))


@pytest.mark.parametrize("protocol", runs.METHODS)
def test_the_clear_responder_is_found(protocol):
    # With only two irrelevants to go by, `calibrated` needs more than even this person gives.
    found = people.whole(0, CLEAR, protocol, runs.METHODS[protocol][protocol == "rsvp" : 2])
    assert set(found["said"].values()) == {PRESENT}


def test_a_clear_responder_who_knows_two_of_six_is_not_cleared():
    for seed in range(2):
        found = people.lineup(seed, CLEAR | {"known_probes": 2}, ["calibrated"])
        assert found["said"]["calibrated"] != ABSENT


@pytest.mark.parametrize("fault", dead.FAULTS)
def test_a_dead_headset_is_indeterminate(fault):
    assert {dead.dead_session(seed, fault).determination for seed in range(2)} == {"indeterminate"}


@needs_shared
def test_the_committed_shapes_are_those_that_the_script_fits():
    assert np.allclose(fit_shapes.shapes(), revision(2).shapes, atol=0.01)


@needs_shared
def test_real_trials_dealt_into_rows_get_no_wrong_answer():
    naive, knowing = ({jewels.dealt(11 * n, known) for n in range(6)} for known in (0, 6))
    assert (naive - {"indeterminate"}, knowing - {"indeterminate"}) == ({ABSENT}, {PRESENT})


@needs_shared
@pytest.mark.parametrize("design", real.DESIGNS)
def test_random_markers_on_resting_eeg_give_no_more_small_p_values_than_chance(design):
    findings = [real.resting_null(seed, design) for seed in range(30)]
    p_values = [each.p_value for each in findings]
    assert stats.kstest(p_values, "uniform", alternative="greater").pvalue > 0.01
    assert ABSENT not in {each.determination for each in findings}


@needs_shared
@pytest.mark.parametrize("name", ["speller 1", "speller 2", "muse 1"])
def test_real_stand_ins_are_found_only_when_the_probes_are_rare_trials(name):
    assert real.stand_in(0, name, "items", True)["calibrated"].determination == PRESENT
    # Against one irrelevant, a response as small as the Muse's could be a difference of items.
    alone = real.stand_in(0, name, "trials", True)["calibrated"].determination
    assert alone == ("indeterminate" if name == "muse 1" else PRESENT)
    assert real.stand_in(0, name, "items", False)["calibrated"].determination != PRESENT


@needs_shared
def test_on_the_digits_it_beats_amplitude_and_its_nulls_are_uniform():
    pupils, tables = real.digits(), RealTables()
    tables.digits(pupils)
    tables.nulls({"digits": np.concatenate([pupil["nulls"] for pupil in pupils])})
    assert [row[-1] for row in tables.targets] == ["met", "met"], tables.text["targets"]
