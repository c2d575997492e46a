import pytest

from service.files.stimuli import read_stimuli
from service.ground.clock import VirtualClock
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus, StimulusFile
from service.protocols import example_file
from service.session.earlier import earlier_warnings
from service.session.entries import Removal
from service.session.listing import folded
from service.session.session import Session, read_record, stored_result
from tests.sessions import Bench, short_plan


def consented(vault, plan=None, pictures=None):
    session = Session.create(vault, plan or short_plan(), pictures or {}, VirtualClock())
    session.consent()
    return session


def words_row(name, irrelevants, *, picture=False):
    first, *rest = (Stimulus(text=f"{name}{n}", picture=picture) for n in range(irrelevants + 1))
    return Row(role="probe", stimulus=first, description=name, irrelevants=tuple(rest))


def test_an_answer_cannot_be_taken_back_or_reworded(vault):
    with consented(vault) as session:
        session.interview([Removal(row=0, reason="Read it")])
        session.interview([Removal(row=0, reason="No reason"), Removal(row=2, reason="Was told")])
        session.interview()
        record = session.record()
    assert [removal.reason for removal in record.interview.removals] == ["Read it", "Was told"]
    assert len(record.design.rows) == len(record.plan.rows) - 2


def test_an_interview_that_leaves_no_probe_is_recorded_and_ends_the_session(vault):
    with consented(vault) as session:
        session.interview([Removal(row=row, reason="Known") for row in range(0, 12, 2)])
    record = read_record(vault, session.id)
    assert (record.stage, len(record.interview.removals)) == ("cancelled", 6)
    assert vault.seal_of(session.id)


def test_a_row_left_too_short_for_its_protocol_goes_alone(vault):
    rows = (words_row("Short", 4), words_row("Whole", 4))
    with consented(vault, short_plan(StimulusFile(rows), protocol="complex-trial")) as session:
        session.interview([Removal(row=0, item="Short2", reason="Owns one")])
        assert session.record().design.rows == rows[1:]


def test_a_session_can_be_cancelled_only_until_it_starts(vault, tmp_path):
    with consented(vault) as session:
        session.cancel("A typo")
    record = read_record(vault, session.id)
    assert (record.stage, record.timeline[-1].text) == ("cancelled", "A typo")
    assert "withdrawn" not in [line.action for line in vault.read_log()]
    with pytest.raises(InputError, match="was cancelled"):
        stored_result(record)
    bench = Bench(vault, tmp_path)
    with bench.session as started, pytest.raises(InputError, match="already started"):
        bench.run(lambda runner: runner.suspend())
        started.cancel("It looks bad")


def test_the_result_names_an_earlier_test_of_the_same_person_and_items(vault, tmp_path):
    def begun(subject):
        bench = Bench(vault, tmp_path, short_plan(subject=subject))
        with bench.session:
            bench.run(lambda runner: runner.suspend())
        return bench.session.id

    # Planned first and run last: what counts is what the person has seen by the start.
    last = Bench(vault, tmp_path, short_plan(subject="José 1"))
    earlier, stranger = begun(" JOSE  1"), begun("Jose 2")
    consented(vault, short_plan(subject="José 1")).close()
    result = last.finish(lambda runner: runner.progress.trials > 2 and runner.end())
    [warning] = [each for each in result.warnings if "already" in each]
    assert f"18 of these items in session {earlier}" in warning
    assert stranger not in warning
    other_items = read_stimuli(example_file("rsvp"))
    assert not [*earlier_warnings(vault, short_plan(other_items, subject="José 1"), {})]


def test_cancelling_does_not_hide_an_answer_and_renaming_does_not_hide_a_picture(vault):
    def planned(name):
        row = words_row(name, 4, picture=True)
        plan = short_plan(StimulusFile((row,)), protocol="complex-trial", subject="A")
        return plan, {item.text: bytes([n]) for n, item in enumerate(row.items)}

    with consented(vault, *planned("old")) as session:
        session.interview([Removal(row=0, item="old0", reason="Saw it there")])
    [warning] = earlier_warnings(vault, *planned("new"))
    assert f"5 of these items in session {session.id}" in warning
    assert "named 1 as known" in warning


def test_names_are_compared_without_case_or_accents_but_with_their_vowels():
    assert folded("  MÜLLER\u00a0Łódź Straße") == folded("muller lodz strasse")
    assert folded("مُحَمَّد") == folded("محمد")
    assert folded("कुमार") != folded("कमर")
