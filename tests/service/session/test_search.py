"""A live test with no known probe, from the stimulus file to the verified bundle."""

import csv
from dataclasses import replace

import pytest

from service.files.stimuli import read_stimuli
from service.ground.errors import InputError
from service.protocols import example_file
from service.protocols.protocol import Design
from service.settings.config import Simulation
from tests.command import cit, cit_json
from tests.service.protocols.play import as_seen, play, row, steps, swapped
from tests.sessions import finished_session, short_plan
from tests.vaults import home_options, make_vault

SEARCH = read_stimuli(example_file("search"))
CITIES = replace(SEARCH, rows=(SEARCH.rows[0], SEARCH.rows[3]))


@pytest.mark.parametrize(
    ("protocol", "settings"), [("complex-trial", {"repeats": 5}), ("lineup", {"longest_min": 3})]
)
def test_no_column_of_a_row_of_candidates_is_special(protocol, settings):
    plan = short_plan(SEARCH, protocol=protocol, settings=settings)
    assert (plan.analysis.primary, plan.early_stopping) == ("calibrated", False)
    played = play(plan.rules, Design(plan.rows, 1), 0.1)
    turned = (swapped(plan.rows[0], 2), *plan.rows[1:])
    assert as_seen(play(plan.rules, Design(turned, 1), 0.1)) == as_seen(played)
    briefed = "".join(step.slides[-1].text for step in steps(played, "briefing"))
    assert all(each.description in briefed for each in SEARCH.rows[:3])
    assert "Leeds" not in briefed


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([row("probe", *"pqrst")], {"protocol": "lineup"}, "mix the roles probe and unknown"),
        ([row("unknown", *"pqrs")], {"protocol": "lineup"}, "5 to 9 candidates a row.* has 4"),
        ([], {"protocol": "three-stimulus"}, "Choose the protocol complex-trial or lineup"),
        ([], {"protocol": "rsvp"}, "needs to know its probes"),
        ([], {"protocol": "lineup", "early_stopping": True}, "cannot stop early"),
        ([], {"protocol": "lineup", "method": "imax"}, "no method for a search"),
    ],
)
def test_a_search_that_cannot_be_run_is_refused_with_its_remedy(rows, options, message):
    with pytest.raises(InputError, match=message):
        short_plan(replace(SEARCH, rows=(*SEARCH.rows, *rows)), **options)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search") / "home"
    settings = {"longest_min": 9, "practice_trials": 0, "analysis": {"draws": 2000}}
    options = {"protocol": "lineup", "settings": settings}
    with make_vault(folder) as vault:
        knowing, naive = (
            finished_session(vault, folder, CITIES, simulation=person, **options)
            # One short category needs the population with the larger responses.
            for person in (Simulation(subject=s, population="jewels") for s in ("knowing", "naive"))
        )
    return home_options(folder), knowing, naive


def test_the_known_city_is_named_and_for_the_naive_none(searched):
    home, knowing, naive = searched
    result = cit_json("show", knowing, *home)
    (category,) = result["categories"]
    assert (result["determination"], category["named"]) == ("information-present", ["Leeds"])
    assert category["description"] == SEARCH.rows[0].description
    assert len(result["items"]) == 6
    assert result["items"]["Leeds"]["calibrated"]["rank"] == 1

    assert cit_json("show", naive, *home)["determination"] == "not-detected"
    printed = " ".join(cit("show", naive, *home).stdout.split())
    assert f"{category['description']} No item stands out." in printed


def test_its_bundle_verifies_and_calls_no_candidate_irrelevant(searched, tmp_path):
    home, knowing, _ = searched
    assert cit("export", knowing, "--out", tmp_path / "bundle", *home).exit_code == 0
    assert cit_json("verify", tmp_path / "bundle")["categories"][0]["named"] == ["Leeds"]
    folder = tmp_path / "bundle/data" / knowing
    trials = csv.DictReader((folder / "trials.csv").read_text("utf-8-sig").splitlines())
    assert {trial["role"] for trial in trials} == {"unknown", "target"}
    assert "a rank alone is no finding" in (folder / "report.html").read_text()


def test_a_study_counts_a_wrong_name_as_an_error(searched):
    home, knowing, naive = searched
    assert "Say which" in cit("truth", knowing, "present", *home).stderr
    assert "Choose from" in cit("truth", knowing, "present", "--known", "Exeter", *home).stderr
    cit_json("truth", naive, "absent", *home)
    for known, right in (("leeds", 1), ("Dover", 0)):
        cit_json("truth", knowing, "present", "--known", known, *home)
        figures = cit_json("evaluate", "--sessions", *home)
        assert figures["present"]["correct"]["count"] == right
        assert figures["naming"]["known_named"]["count"] == right
        assert figures["naming"]["people_with_a_wrong_name"]["count"] == 1 - right
