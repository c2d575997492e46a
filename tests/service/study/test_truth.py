import re
import shutil

import pytest
from scipy import stats

from analysis.study import exact_interval
from service.settings.config import Simulation
from service.study.truth import Truth, record_truth
from service.vault import Vault
from tests.command import cit, cit_json
from tests.reference import DOCS
from tests.sessions import Bench, finished_session, short_plan
from tests.vaults import EXAMINER, PASSPHRASE, home_options, make_vault

TINY = {"repeats": 5, "practice_trials": 0, "analysis": {"draws": 500, "min_trials": 2}}


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "home"
    options = {"protocol": "complex-trial", "settings": TINY, "case": "Study A"}
    with make_vault(folder) as vault:
        ids = [
            finished_session(
                vault, folder, subject=who, simulation=Simulation(subject=who), **options
            )
            for who in ("knowing", "naive")
        ]
        with Bench(vault, folder, short_plan(**options)).session as unfinished:
            return folder, *ids, unfinished.id


@pytest.fixture
def study(tested, tmp_path):
    shutil.copytree(tested[0], tmp_path / "home")
    return home_options(tmp_path / "home"), *tested[1:]


def refusal(*arguments):
    outcome = cit(*arguments)
    assert outcome.exit_code == 2
    return outcome.stderr


def test_a_study_is_scored_from_truths_that_leave_the_results_as_sealed(study, tmp_path):
    home, knowing, naive, _ = study
    sealed = [cit_json("show", session, *home) for session in (knowing, naive)]
    assert "cit truth" in refusal("evaluate", "--sessions", *home)
    cit_json("truth", knowing[:8], "Present", "--group", "theft", "--basis", "List, line 1", *home)
    figures = cit_json("evaluate", "--sessions", *home)
    assert figures["people"] == 1
    assert "Sessions left out: 1 with no recorded truth; 1 unfinished." in figures["warnings"]

    cit_json("truth", naive, "absent", *home)
    figures = cit_json("evaluate", "--sessions", "--case", "study a", "--criterion", "50", *home)
    shares = [result["methods"]["amplitude"]["present_probability"] for result in sealed]
    assert figures["area_between_curves"] == pytest.approx(shares[0] - shares[1])
    assert figures["simulated"]
    assert "'Study B'" in refusal("evaluate", "--sessions", "--case", "Study B", *home)

    assert [cit_json("show", session, *home) for session in (knowing, naive)] == sealed
    assert cit("export", knowing, "--out", tmp_path / "bundle", *home).exit_code == 0
    assert cit("verify", tmp_path / "bundle").exit_code == 0


def test_a_correction_counts_and_cannot_hide_what_it_corrected(study, tmp_path):
    home, knowing, _, _ = study
    assert "No truth" in cit("truth", knowing, *home).stdout
    cit_json("truth", knowing, "absent", *home)
    cit_json("truth", knowing, "present", "--basis", "[bold]Misread", *home)
    truths = cit_json("truth", knowing, *home)["truths"]
    assert [(t["truth"], t["examiner"]) for t in truths] == [
        ("absent", EXAMINER),
        ("present", EXAMINER),
    ]
    assert "[bold]Misread" in cit("truth", knowing, *home).stdout
    figures = cit_json("evaluate", "--sessions", *home)
    assert figures["absent"] is None
    assert any("was changed" in text and knowing in text for text in figures["warnings"])

    (tmp_path / "key.csv").write_text(f"session,truth\n{knowing},absent\n")
    figures = cit_json("evaluate", tmp_path / "key.csv", "--sessions", *home)
    assert figures["present"] is None
    assert any("table says otherwise" in text for text in figures["warnings"])


def test_withdrawn_and_erased_sessions_are_counted_and_not_scored(study, tmp_path):
    home, knowing, naive, unfinished = study
    with Vault.open(tmp_path / "home", PASSPHRASE) as vault:
        record_truth(vault, knowing, Truth(truth="present"))
        record_truth(vault, naive, Truth(truth="absent"))
        vault.log("withdrawn", naive)
        vault.erase(unfinished, "")
    figures = cit_json("evaluate", "--sessions", *home)
    assert figures["people"] == 1
    assert "Sessions left out: 1 withdrawn; 1 erased." in figures["warnings"]
    assert "withdrawn" in refusal("truth", naive, "absent", *home)


def test_a_truth_that_cannot_be_right_is_refused_and_nothing_is_stored(study):
    home, knowing, _, unfinished = study
    assert "has not finished" in refusal("truth", unfinished, "present", *home)
    assert "no search" in refusal("truth", knowing, "present", "--known", "Leeds", *home)
    assert "truth is missing" in refusal("truth", knowing, "--group", "theft", *home)
    assert "2,000" in refusal("truth", knowing, "absent", "--basis", "x" * 2001, *home)
    assert cit_json("truth", knowing, *home)["truths"] == []
    assert "Give a table" in refusal("evaluate", *home)


def test_the_numbers_of_people_in_the_manual_are_the_least_that_do():
    page = (DOCS / "own-study.md").read_text().replace(",", "")

    def chance(people, bound):
        errors = [k for k in range(30) if k <= people and exact_interval(k, people)[1] < bound]
        return stats.binom.cdf(max(errors), people, 0.01)

    naive = re.findall(r"^\| (\d+)% \| (\d+) \| (\d*)", page, re.MULTILINE)
    knowing = re.findall(r"^\| (\d+) \| (\d+)% to (\d+)%", page, re.MULTILINE)
    assert (len(naive), len(knowing)) == (4, 4)
    for percent, least, planned in naive:
        bound = int(percent) / 100
        assert exact_interval(0, int(least))[1] < bound <= exact_interval(0, int(least) - 1)[1]
        if planned:
            assert chance(int(planned), bound) >= 0.8 > chance(int(planned) - 1, bound)
    for people, *ends in knowing:
        interval = exact_interval(round(0.8 * int(people)), int(people))
        assert [str(round(100 * end)) for end in interval] == ends
