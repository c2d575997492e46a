import csv
import shutil

import pytest

from tests.command import cit, cit_json
from tests.service.recordings import scenes
from tests.service.recordings.scenes import scene

QUICK = ["--set", "draws=500", "--set", "fisher.shuffles=100", "--min-trials", "10"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two who know item 3, two who do not, one with too few trials, and two whose EEG is lost."""
    folder = tmp_path_factory.mktemp("study")
    for number, (repeats, known) in enumerate(
        [(12, 3), (12, 3), (12, 0), (12, 0), (4, 3), (4, 0)], 1
    ):
        path = scenes.bids(folder, scene(number, repeats, recognised=[known]), f"{number:02}")
    path.with_suffix(".eeg").unlink()
    (folder / "sub-07/eeg").mkdir(parents=True)
    rows = ["01\tpresent\t=1+1\t3", "02\tpresent\ta\t3", "03\tabsent\tb\t1", "04\tabsent\tb\tn/a"]
    rows += ["05\tpresent\ta\t3", "06\tabsent\tb\t3"]
    lines = ["participant_id\ttruth\tgroup\tprobe", *(f"sub-{row}" for row in rows)]
    (folder / "participants.tsv").write_text("\n".join(lines))
    return folder


def test_everyone_is_analysed_into_a_table_that_evaluate_reads(study, tmp_path):
    table = tmp_path / "scores.csv"
    outcome = cit("analyze", study, "--probe", "3", "--table", table, *QUICK)
    assert outcome.exit_code == 0
    assert "sub-06: " in outcome.stdout
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert [rows[n]["determination"] for n in (0, 1, 4, 5)] == [
        *["information-present"] * 2,
        *("indeterminate", ""),
    ]
    alone = cit_json("analyze", study / "sub-03", "--probe", "3", *QUICK)
    assert float(rows[2]["amplitude"]) == alone["methods"]["amplitude"]["present_probability"]
    assert (rows[0]["group"], rows[4]["amplitude"]) == ("'=1+1", "")
    assert "Too few clean trials" in rows[4]["problem"]
    assert "sub-06_task-cit_eeg.eeg, which is missing" in rows[5]["problem"]
    assert "holds no recording" in rows[6]["problem"]
    for score in ("amplitude", "calibrated_p"):
        figures = cit_json("evaluate", table, "--score", score)
        assert figures["present"]["correct"]["count"] == 2
        assert "left out: 6, 7, 8" in figures["warnings"][0]


def test_each_person_may_have_their_own_probe(study, tmp_path):
    people = cit_json("analyze", study, "--table", tmp_path / "scores.tsv", *QUICK)["participants"]
    assert [p["result"]["markers"][0]["code"] for p in people[:3]] == ["3", "3", "1"]
    assert "No probe is named" in people[3]["problem"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "several people: sub-01, sub-02"),
        ("--probe 9", "Nobody could be analysed. sub-01: There is no marker '9'"),
        ("--probe 3 --report a.pdf", "for one person"),
        ("--probe 3 --task rest", "no task 'rest'. Give --task one of: cit"),
        ("--probe 3 --table scores.pdf", "such as scores.csv"),
        ("--probe 3 --table nowhere/scores.csv", "nowhere does not exist"),
    ],
)
def test_what_would_fail_for_everyone_gets_one_message(study, options, message):
    outcome = cit("analyze", study, *options.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_person_who_is_described_in_two_ways_is_refused(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "study")
    with (copy / "participants.tsv").open("a") as table:
        table.write("\nsub-02\tpresent\ta\t3\n01\tpresent\ta\t2")
    outcome = cit("analyze", copy, "--table", tmp_path / "scores.csv", *QUICK)
    assert outcome.exit_code == 2
    assert "row 9" in outcome.stderr and "something else of sub-01" in outcome.stderr
