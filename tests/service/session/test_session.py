import pytest

from display.screen import Onset, Press, Slide
from service.ground.errors import InputError, StationError
from service.protocols.steps import Prompt, Step
from service.session.entries import Action, Removal
from service.session.interview import remaining_rows
from service.session.runner import STOP_KEY_NOTICE, Runner
from service.session.scoring import compute_result
from service.session.session import (
    Session,
    read_record,
    require_no_withdrawal,
    stored_result,
)
from service.session.showing import Showing
from service.session.standards import ATTESTABLE
from service.settings.config import Simulation
from tests.sessions import Bench, short_plan


def statuses(result):
    return {standard.number: standard.status for standard in result.standards}


def test_the_stored_result_is_a_function_of_the_journal(vault, tmp_path):
    result = Bench(vault, tmp_path).finish()
    record = read_record(vault, result.session)
    assert record.result == result == compute_result(record, result.session)
    assert vault.session(result.session).state == "sealed"
    assert max(len(chunk.counter) for chunk in record.links[0].chunks) <= 250


def test_a_test_cannot_run_without_consent(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    bench.session.close()
    with Session.create(vault, short_plan(), {}, bench.clock) as session:
        for attempt in (lambda: Runner(session, bench.rig), session.interview, session.finish):
            with pytest.raises(InputError, match="no recorded consent"):
                attempt()


def test_a_withdrawn_session_is_closed_without_a_result(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    assert not bench.run(lambda runner: runner.progress.trials == 5 and runner.suspend())
    with pytest.raises(StationError, match="has not finished"):
        stored_result(bench.session.record())
    bench.session.withdraw()
    with pytest.raises(InputError, match="withdrawn"):
        require_no_withdrawal(vault, bench.session.id)
    assert read_record(vault, bench.session.id).result is None
    assert vault.session(bench.session.id).state == "sealed"


def test_ending_a_test_early_analyses_what_there_is(vault, tmp_path):
    bench = Bench(vault, tmp_path)

    def end(runner):
        if runner.progress.trials == 30:
            bench.session.act(Action(action="end", examiner="someone"))
            runner.end()

    result = bench.finish(end)
    assert result.determination == "indeterminate"
    assert any("ended the test" in warning for warning in result.warnings)


def test_the_stop_key_pauses_and_the_targets_are_shown_again_afterwards(vault, tmp_path):
    bench, notices, titles = Bench(vault, tmp_path), [], []
    poll, play = bench.rig.screen.poll, bench.rig.screen.play
    bench.rig.screen.poll = lambda: poll() + [Press("escape", 100)] * (bench.clock.now() == 100)
    bench.rig.screen.play = lambda slides: (titles.append(slides[0].title), play(slides))

    def watch(runner):
        if bench.clock.now() == 130:
            notices.append(runner.progress.notice)
            runner.resume()

    result = bench.finish(watch)
    assert notices == [STOP_KEY_NOTICE]
    assert titles[titles.index("Paused") + 1] == "In this block"
    steps = read_record(vault, result.session).trial_steps
    assert not [step for step in steps if 100 < step.onsets_s[1] < 130]


def test_the_interview_removes_rows_and_irrelevants_without_knowing_the_probe():
    rows = short_plan().rows
    removals = [
        Removal(row=0, item=rows[0].stimulus.text, reason="Read it in the paper"),
        Removal(row=2, item=rows[2].irrelevants[0].text, reason="Owns one"),
        Removal(row=4, reason="Knows all three"),
    ]
    remaining = remaining_rows(rows, removals)
    assert [row.stimulus for row in remaining] == [
        row.stimulus for number, row in enumerate(rows) if number not in (0, 4)
    ]
    assert remaining[1].irrelevants == rows[2].irrelevants[1:]
    with pytest.raises(InputError, match="not in the plan"):
        remaining_rows(rows, [Removal(row=1, item="Unknown", reason="")])


def test_removed_items_are_never_shown_and_the_standards_say_what_was_lost(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    gone = bench.session.record().plan.rows[0]
    bench.session.interview([Removal(row=0, reason="Read it")], attested=ATTESTABLE)
    result = bench.finish()
    shown = {text for step in read_record(vault, result.session).steps for text in step.slides}
    assert not shown & {item.text for item in gone.items}
    assert [n for n, status in statuses(result).items() if status == "not-met"] == [2, 12]
    assert [n for n, status in statuses(result).items() if status == "attested"] == [*ATTESTABLE]


def test_early_stopping_ends_a_clear_test_sooner_and_notes_the_standard_missed(vault, tmp_path):
    plan = short_plan(early_stopping=True, settings={"min_probe_trials": 100})
    result = Bench(vault, tmp_path, plan).finish()
    assert (result.primary, result.determination) == ("calibrated", "information-present")
    assert result.trials["probe"].kept < 100
    assert statuses(result)[12] == "not-met"
    assert any("stopped early" in warning for warning in result.warnings)


def test_the_countermeasure_is_warned_of_in_a_complex_trial(vault, tmp_path):
    def warnings(countermeasure):
        simulation = Simulation(countermeasure=countermeasure)
        settings = {"repeats": 25, "analysis": {"draws": 2000}}
        plan = short_plan(protocol="complex-trial", simulation=simulation, settings=settings)
        return [w for w in Bench(vault, tmp_path, plan).finish().warnings if "countermeasure" in w]

    assert warnings(True)
    assert not warnings(False)


def test_only_the_first_press_after_the_onset_answers():
    prompt = Prompt(1, {"target": ("left",), "other": ("right",)}, "target")
    showing = Showing(
        Step("trial", (Slide("X", duration_s=1), Slide("a", duration_s=1)), (prompt,))
    )
    for event in (Onset(0, 1), Press("right", 1.5), Onset(1, 2), Press("right", 1.99)):
        showing.take(event)
    for event in (Press("q", 2.2), Press("left", 2.5), Press("right", 2.6)):
        showing.take(event)
    (answer,) = showing.shown().outcome.answers
    assert (answer.choice, answer.reaction_s, answer.correct) == ("target", 0.5, True)


def test_a_typed_answer_is_echoed_and_can_be_corrected():
    showing = Showing(Step("questionnaire", (Slide(style="message"),), (Prompt(0),)))
    showing.take(Onset(0, 0))
    presses = [Press("a", 1, "A"), Press("x", 2, "x"), Press("backspace", 3), Press("l", 4, "l")]
    assert [showing.take(press).text for press in presses] == ["A", "Ax", "A", "Al"]
    assert not showing.done
    showing.take(Press("return", 5))
    assert showing.done
    assert showing.shown().outcome.answers[0].choice == "Al"
