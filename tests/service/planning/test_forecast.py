import pytest

from service.files.stimuli import read_stimuli
from service.ground.stimuli import StimulusFile
from service.planning.forecast import forecast
from service.protocols import example_file
from service.session.plan import make_plan
from service.settings.config import Config
from tests.command import cit, cit_json
from tests.service.protocols.play import row, swapped


def lineup(probes=6, irrelevants=4, targets=3):
    rows = [row("probe", f"p{n}", *(f"i{n}{m}" for m in range(irrelevants))) for n in range(probes)]
    return (*rows, *(row("target", f"t{n}") for n in range(targets)))


def of(rows, **choices):
    return forecast(make_plan(StimulusFile(rows), Config(), protocol="lineup", **choices))


def test_it_is_marked_simulated_and_strong_responders_are_answered_more_often_and_sooner():
    found = of(lineup())
    assert "simulated people" in found.lines[-1]
    assert 0.4 < found.weak.found < found.strong.found
    assert 0.2 < found.weak.cleared < found.strong.cleared
    assert found.strong.duration_s < found.weak.duration_s < 36 * 60


def test_it_is_the_same_whichever_item_is_the_probe():
    rows = lineup()
    assert of(rows) == of((*(swapped(each, 2) for each in rows[:6]), *rows[6:]))


@pytest.mark.parametrize(
    ("rows", "settings", "advice"),
    [
        (lineup(probes=4, targets=2), {}, "Add two details"),
        (lineup(targets=12), {}, "Keep only 3 targets"),
        (lineup(), {"longest_min": 10}, "Let it run for up to 36 minutes"),
    ],
)
def test_it_names_the_change_that_helps_most(rows, settings, advice):
    assert of(rows, settings=settings).best_change.startswith(advice)


def test_a_test_too_short_for_an_answer_is_promised_none():
    found = of(lineup(), settings={"longest_min": 1, "round_min": 1})
    assert (found.strong.found, found.strong.cleared) == (0, 0)


@pytest.mark.parametrize("protocol", ["three-stimulus", "complex-trial", "rsvp"])
def test_the_published_protocols_point_to_lineup(protocol):
    found = forecast(make_plan(read_stimuli(example_file(protocol)), Config(), protocol=protocol))
    assert "Choose the calibrated test" in found.best_change
    assert "Use the lineup protocol" in found.best_change
    assert ("can clear nobody" in found.lines[1]) is (protocol != "three-stimulus")


def test_check_prints_it_and_gives_it_as_json():
    arguments = ("check", example_file("lineup"), "--protocol", "lineup")
    assert "Forecast (simulated): It finds" in cit(*arguments).stdout
    document = cit_json(*arguments)["forecast"]
    assert document["simulated"]
    assert document["weak"]["found"] == of(lineup()).weak.found
