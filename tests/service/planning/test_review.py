import pytest
from PIL import Image

from service.files.stimuli import parse_stimuli
from service.planning.review import review
from service.session.plan import make_plan
from service.settings.config import Config
from tests.command import cit, cit_json
from tests.shared import SHARED, needs_shared

HEADER = "role,stimulus,description,irrelevant 1,irrelevant 2\n"
OTHER_ROWS = """\
probe,Pliers,The tool,Chisel,Wrench
probe,Cellar,The room,Pantry,Office
probe,Jacket,The clothing,Gloves,Helmet
probe,Silver,The metal,Copper,Bronze
probe,Ferry,The transport,Train,Coach
target,Monday,The day,Friday,Sunday
target,Maple,The tree,Birch,Cedar
target,Violin,The instrument,Guitar,Cornet
target,Oslo,The city,Rome,Lima
target,Lemon,The fruit,Mango,Peach
target,Otter,The animal,Badger,Weasel
"""


def table(items=("Green", "Brown", "White"), description="The colour of the bag"):
    return f"{HEADER}probe,{items[0]},{description},{items[1]},{items[2]}\n{OTHER_ROWS}"


def reviewed(text, **options):
    stimuli = parse_stimuli("items.csv", text.encode(), {})
    return review(stimuli, make_plan(stimuli, Config(), **options), Config().screen)


@pytest.fixture
def check(tmp_path):
    def arguments(text):
        (tmp_path / "items.csv").write_text(text)
        return "check", tmp_path / "items.csv", "--home", tmp_path

    return arguments


def test_a_sound_design_has_no_warnings_and_the_published_length():
    found = reviewed(table())
    assert found.warnings == ()
    assert found.duration_s == 10 * 72 * 3
    assert (found.null.level, found.null.ways) == ("item", 729)
    assert "among the best 7" in found.power


WEAK_ROWS = [
    (("Dark bottle green", "Brown", "White"), "Colour", "much longer"),
    (("Red", "Turquoise", "Burgundy"), "Colour", "much shorter"),
    (("Bay 4", "Porch", "Foyer"), "Place", "only one with digits"),
    (("GREEN", "Brown", "White"), "Colour", "only one all in capitals"),
    (("Синий", "Brown", "White"), "Colour", "only one in Cyrillic letters"),
    (("Red van", "Blue car", "Grey bus"), "Which of the vans it was", "by its description"),
    (("Tree", "Post", "Wall"), "What was hit", "given away by 'The tree'"),
]


@pytest.mark.parametrize(("items", "description", "cause"), WEAK_ROWS)
def test_a_probe_that_stands_out_is_named(items, description, cause):
    warning, *others = reviewed(table(items, description)).warnings
    assert all("in the language" in other.text for other in others)
    assert cause in warning.text
    assert f"'{items[0]}'" in warning.text
    assert warning.text.endswith("That item is the probe.")


@pytest.mark.parametrize(("items", "description", "cause"), WEAK_ROWS)
def test_blind_warnings_are_the_same_whichever_item_is_the_probe(items, description, cause):
    turns = [reviewed(table(items[n:] + items[:n], description)).warnings for n in range(3)]
    assert len({tuple(filter(None, (each.blind for each in warnings))) for warnings in turns}) == 1
    assert "probe" not in turns[0][0].blind + turns[1][0].text


@pytest.mark.parametrize(
    ("items", "description"),
    [
        (("Red van", "Blue van", "Grey van"), "The van that was used"),
        (("The Swan", "Old Bell", "Red Lion"), "The pub"),
        (("1/2", "2/1", "3/4"), "The share"),
        (("किला", "केला", "कोला"), "शब्द"),
    ],
)
def test_rows_that_only_look_weak_pass(items, description):
    assert reviewed(table(items, description)).warnings == ()


def test_near_duplicates_are_found_across_rows():
    warning = reviewed(table(("Lémons", "Brown", "White"))).warnings[-1]
    assert "'Lémons' and 'Lemon' are near duplicates" in warning.text


def test_a_small_design_is_told_how_many_rows_it_lacks():
    rows = OTHER_ROWS.splitlines()
    texts = [w.text for w in reviewed(HEADER + "\n".join(rows[2:8])).warnings]
    assert [text.split(",")[0] for text in texts[:2]] == ["Too few probes: 3", "Too few targets: 3"]
    assert "add 2 more probe rows with 2 irrelevants" in texts[2]
    assert reviewed(HEADER + OTHER_ROWS).null.level == "item"


def test_check_prints_the_file_as_text(check):
    shown = cit(*check(table(("[b]Red", "[i]Tan", "[u]Sky")))).stdout
    assert shown.splitlines()[1].split()[:5] == ["probe", "[b]Red", "[i]Tan", "|", "[u]Sky"]
    assert "about 36 min" in shown
    assert "No warnings." in shown


def test_check_says_which_rows_a_protocol_leaves_out(check):
    found = cit_json(*check(table()), "--preset", "bowman-2014")
    assert found["protocol"] == "rsvp"
    assert [row["stimulus"] for row in found["rows"] if row["used"]] == ["Green", "Monday"]
    assert "leaves out 10 of the 12 rows" in found["warnings"][0]


def test_a_picture_among_words_stands_out(check, tmp_path):
    Image.new("RGB", (300, 300), "green").save(tmp_path / "bag.png")
    found = cit_json(*check(table(("bag.png", "Brown", "White"))))
    assert found["rows"][0]["pictures"] == ["bag.png"]
    assert "the only picture" in found["warnings"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(("Green", "W" * 45, "White")), "too wide"),
        (table(("Green", "Brown", "\U00030000")), "no installed font"),
        (table(description="Colour \U00030000"), "The description"),
    ],
    ids=["wide", "item without a font", "description without a font"],
)
def test_check_refuses_what_cannot_be_drawn(check, text, cause):
    outcome = cit(*check(text))
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_check_measures_items_on_the_configured_screen(check, tmp_path):
    (tmp_path / "station.toml").write_text("[screen]\nwidth_cm = 7\ndistance_cm = 200")
    assert "too wide" in cit(*check(table())).stderr


@needs_shared
def test_the_warehouse_file_is_sound(tmp_path):
    found = cit_json("check", SHARED / "stimuli" / "warehouse.csv", "--home", tmp_path)
    assert (len(found["rows"]), found["duration_s"], found["warnings"]) == (12, 2160, [])
