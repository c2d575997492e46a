import pytest
from PIL import Image

from service.settings.config import Simulation
from tests.command import cit, cit_json
from tests.service.files.saving import TABLE_WAYS, text
from tests.sessions import finished_session
from tests.shared import SHARED, needs_shared
from tests.vaults import home_options, make_vault

ROWS = [
    ["subject", "group", "truth", "first_percent", "second", "p_value"],
    ["007", "Zürich", "present", "99.5", "0.8", "0.001"],
    ["NA", "Zürich", "present", "90.0", "0.7", "0.05"],
    ["c", "Bern", "present", "40.5", "0.9", "0.2"],
    ["d", "control", "absent", "10.0", "0.75", "0.9"],
    ["e", "control", "absent", "40.5", "0.1", "0.5"],
    ["f", "control", "absent", "95.25", "0.2", "0.01"],
]


@pytest.fixture
def table(tmp_path):
    return saved(tmp_path, ROWS)


def saved(folder, rows):
    (folder / "scores.csv").write_text(text(rows), "utf-8")
    return folder / "scores.csv"


def evaluate(path, options):
    return cit_json("evaluate", path, *options.split())


def published(name, options):
    return evaluate(SHARED / f"published/{name}.csv", options)


def counts(outcomes):
    return [outcomes[name]["count"] for name in ("correct", "errors", "indeterminate")]


def refusal(path, *options):
    outcome = cit("evaluate", path, *options)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    return outcome.stderr


@pytest.mark.parametrize("way", TABLE_WAYS)
def test_a_table_gives_the_same_figures_however_it_was_saved(tmp_path, way):
    (tmp_path / "scores").write_bytes(TABLE_WAYS[way](ROWS))
    figures = evaluate(tmp_path / "scores", "--score first_percent")
    assert figures["auc"] == pytest.approx(6.5 / 9)
    assert (counts(figures["present"]), counts(figures["absent"])) == ([2, 0, 1], [1, 1, 1])
    assert figures["buffer_independent_points"] == -54.75
    assert [group["group"] for group in figures["groups"]] == ["Zürich", "Bern"]


def test_percentages_shares_and_percent_signs_agree(tmp_path):
    def figures(write):
        rows = [[row[2].title(), write(float(row[3]))] for row in ROWS[1:]]
        found = evaluate(saved(tmp_path, [["truth", "score"], *rows]), "--score score")
        return found | {"scale": None}

    assert figures(str) == figures(lambda v: f"{v / 100:.6f}") == figures(lambda v: f"{v} %")


@pytest.mark.parametrize(
    ("options", "present", "absent"),
    [
        ("--score first_percent --present-at 96 --absent-at 0.55", [1, 1, 1], [2, 0, 1]),
        ("--score first_percent --criterion 90%", [2, 1, 0], [2, 1, 0]),
        ("--score p_value", [2, 1, 0], [2, 1, 0]),
        ("--score p_value --alpha 0.005", [1, 2, 0], [3, 0, 0]),
        ("--score first_percent --group zürich", [2, 0, 0], [1, 1, 1]),
    ],
)
def test_criteria_and_groups_decide_the_counts(table, options, present, absent):
    figures = evaluate(table, options)
    assert (counts(figures["present"]), counts(figures["absent"])) == (present, absent)


def test_a_smaller_p_value_means_present_whatever_the_column_is_called(table):
    assert evaluate(table, "--score p_value")["auc"] == pytest.approx(7 / 9)
    assert evaluate(table, "--score second --scale p-value")["auc"] == pytest.approx(1 / 9)


def test_p_values_under_another_heading_are_pointed_out(tmp_path):
    path = saved(tmp_path, [["truth", "fisher"], ["present", 0.001], ["absent", 0.4]])
    assert "--scale p-value" in evaluate(path, "--score fisher")["warnings"][0]


def test_scores_that_are_no_probabilities_give_an_area_and_no_error_rates(tmp_path):
    rows = [["truth", "uv"], [1, 7.5], [1, -1], [0, 0.5], [0, -3], [0, "n/a"]]
    figures = evaluate(saved(tmp_path, rows), "--score uv")
    assert (figures["auc"], figures["overall"], figures["people"]) == (0.75, None, 4)
    assert "left out: 6" in figures["warnings"][1]


def test_one_class_alone_has_rates_and_no_area(table):
    figures = evaluate(table, "--score first_percent --group control")
    assert (figures["auc"], figures["present"], counts(figures["absent"])) == (
        None,
        None,
        [1, 1, 1],
    )


def test_two_methods_are_compared_on_the_same_people(table):
    comparison = evaluate(table, "--score first_percent --compare second")["comparison"]
    assert comparison["aucs"] == pytest.approx([6.5 / 9, 8 / 9])
    assert comparison["hanley_mcneil"]["z"] < 0
    # The first gains 19.5, 20 and 65 points, and loses 30.5, 49.5 and 75.25: ranks 1, 2 and 5.
    assert (comparison["wilcoxon"]["pairs"], comparison["wilcoxon"]["statistic"]) == (6, 8)
    assert evaluate(table, "--score second --compare p_value")["comparison"]["wilcoxon"] is None
    assert (
        "no variance" in cit("evaluate", table, "--score", "second", "--compare", "second").stdout
    )


def test_the_plot_has_a_panel_for_the_roc_and_one_for_each_probability(table, tmp_path):
    def panels(options):
        evaluate(table, f"{options} --plot {tmp_path / 'plot.png'}")
        with Image.open(tmp_path / "plot.png") as plot:
            return round(plot.width / plot.height)

    assert (panels("--score p_value"), panels("--score second --compare first_percent")) == (1, 3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["g", "x", "maybe", "5"], "row 8, column 3 (truth): the truth is 'maybe'"),
        (["g", "x", "-1", "5"], "row 8, column 3 (truth)"),
        (["g", "x", "absent", "964"], "row 8, column 4 (first_percent): 964 is not between"),
        (["g", "x", "absent", ">99"], "row 8, column 4 (first_percent): '>99' is not a number"),
    ],
)
def test_a_wrong_cell_is_named_by_row_and_column(tmp_path, row, message):
    assert message in refusal(saved(tmp_path, [*ROWS, row]), "--score", "first_percent")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--score"),
        ("--score third", "no column 'third'"),
        ("--score second --group Basel", "The groups are Zürich, Bern, control"),
        ("--score second --alpha 0.05", "--alpha does not apply"),
        ("--score p_value --present-at 90", "--present-at does not apply"),
        ("--score second --absent-at 5", "both present and absent"),
        ("--score second --criterion 120", "between 0 and 100"),
        ("--score second --compare-groups Bern", "two groups"),
        ("--score second --compare-groups Bern,control", "lacks present or absent"),
        ("--score second --plot a.doc", ".png"),
    ],
)
def test_a_wrong_option_gets_one_message(table, options, message):
    assert message in refusal(table, *options.split())


def test_shares_under_a_heading_of_percent_are_ambiguous(tmp_path):
    path = saved(tmp_path, [["truth", "score (%)"], ["present", 0.9], ["absent", 0.1]])
    assert "--scale" in refusal(path, "--score", "score_percent")


def test_stored_sessions_are_scored_against_a_truth_table_and_stay_marked(tmp_path):
    folder = tmp_path / "home"
    with make_vault(folder) as vault:
        knowing = finished_session(vault, folder)
        naive = finished_session(vault, folder, simulation=Simulation(subject="naive"))
        too_few = finished_session(vault, folder, settings={"analysis": {"min_trials": 99}})
    home = home_options(folder)
    rows = [["session", "truth"], [knowing, "present"], [naive[:8], "absent"], [too_few, "present"]]
    path = saved(tmp_path, rows)
    stored = [cit_json("show", session, *home) for session in (knowing, naive, too_few)]
    shares = [each["methods"]["amplitude"]["present_probability"] for each in stored]

    figures = cit_json("evaluate", path, "--sessions", *home)
    assert (figures["score"], figures["simulated"]) == ("correlation-mermer", True)
    undecided = sum(each["determination"] == "indeterminate" for each in stored)
    assert figures["overall"]["indeterminate"]["count"] == undecided

    options = ["--sessions", "--score", "amplitude", "--criterion", "50", *home]
    figures = cit_json("evaluate", path, *options)
    assert figures["area_between_curves"] == pytest.approx((shares[0] + shares[2]) / 2 - shares[1])
    assert figures["overall"]["indeterminate"]["count"] == 1
    assert "Simulated" in cit("evaluate", path, *options).stdout

    assert "row 5, column 1" in refusal(saved(tmp_path, [*rows, rows[1]]), *options)
    assert "row 2, column 1" in refusal(saved(tmp_path, [rows[0], ["0-0", "absent"]]), *options)


@needs_shared
def test_farwell_2022():
    figures = published("farwell-2022", "--score classification_percent")
    assert counts(figures["overall"]) == [18, 0, 0]
    assert figures["median_confidence_percent"] == 99.6
    assert figures["area_between_curves"] == pytest.approx(0.975, abs=0.0005)
    assert (figures["buffer_independent_points"], figures["buffer_dependent_points"]) == (
        88.1,
        81.4,
    )

    figures = published("farwell-2022", "--score comparison_percent --criterion 90")
    assert round(figures["area_between_curves"], 2) == 0.41
    assert round(figures["area_between_curves_valid"], 2) == 0.22
    assert figures["absent"]["errors"]["count"] == 1


@needs_shared
def test_afzali_2023():
    figures = published("afzali-2023", "--score classification_percent --absent-at 70")
    assert (counts(figures["present"]), counts(figures["absent"])) == ([15, 0, 1], [14, 1, 0])
    rates = [figures[truth]["correct"] for truth in ("present", "absent")]
    assert [(round(r["low"], 2), round(r["high"], 2)) for r in rates] == [(0.70, 1), (0.68, 1)]


@needs_shared
@pytest.mark.parametrize(
    ("score", "areas"), [("iall", [0.976, 0.943, 0.929]), ("imax", [0.981, 0.776, 0.911])]
)
def test_lukacs_2016_areas(score, areas):
    groups = ("simple-guilty", "new-countermeasure", "old-countermeasure")
    found = [published("lukacs-2016", f"--score {score}_percent --group {g}") for g in groups]
    assert [round(figures["auc"], 3) for figures in found] == areas


@needs_shared
def test_lukacs_2016_difference():
    options = "--score imax_percent --compare-groups simple-guilty,new-countermeasure"
    comparison = published("lukacs-2016", options)["comparison"]
    assert [round(comparison[test]["z"], 2) for test in ("hanley_mcneil", "delong")] == [2.24, 2.17]


@needs_shared
def test_bowman_2014():
    figures = published("bowman-2014", "--score p_value")
    areas = [group["auc"] for group in figures["groups"]]
    assert areas == pytest.approx([0.9983, 0.9854, 0.9500, 0.9938], abs=0.000051)
    assert (counts(figures["present"]), counts(figures["absent"])) == ([39, 3, 0], [46, 2, 0])


@needs_shared
def test_rosenfeld_2011():
    for score in ("iall", "imax"):
        assert published("rosenfeld-2011", f"--score {score}_percent")["auc"] == 1
    figures = published("rosenfeld-2011", "--score blind_imax_percent --criterion 75")
    assert (counts(figures["present"]), counts(figures["absent"])) == ([10, 2, 0], [12, 0, 0])
    assert round(figures["auc"], 3) == 0.976
