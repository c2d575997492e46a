import io
import random
from dataclasses import replace

import pytest
import wordfreq
from matplotlib.cbook import get_sample_data
from PIL import Image, ImageDraw, ImageEnhance

from service.files.stimuli import read_stimuli
from service.ground.stimuli import Row, Stimulus, StimulusFile
from service.languages.words import Words
from service.planning.balance import balance
from service.planning.frequency import frequencies
from service.planning.review import review, with_cautions
from service.protocols import PROTOCOLS, example_file
from service.session.plan import make_plan
from service.settings.config import Config
from tests.command import cit, cit_json
from tests.shared import SHARED, needs_shared
from tests.vaults import home_options

LONGER = [
    "Necklace Watch Chain Brooch",
    "Suitcase Sack Crate Purse",
    "Bathroom Porch Cellar Lobby",
    "Bicycle Ferry Taxi Truck",
    "Hospital Mill School Farm",
]
RARER = [
    "Adze Knife Drill Hammer",
    "Sloop Ferry Yacht Canoe",
    "Shawl Shirt Dress Boots",
    "Quince Apple Lemon Cherry",
    "Stoat Sheep Horse Rabbit",
]


def rows_of(*lines, role="probe"):
    rows = []
    for number, line in enumerate(lines, 1):
        first, *rest = (Stimulus(text=text, picture="." in text) for text in line.split())
        rows.append(Row(role=role, stimulus=first, description=f"No. {number}", irrelevants=rest))
    return (*rows, *([] if role == "target" else rows_of("Monday Friday Sunday", role="target")))


def planned(rows, code="en", protocol="three-stimulus"):
    words = Words(code=code, name=code)
    return make_plan(StimulusFile(rows), Config(), protocol=protocol, words=words)


def said(*lines, code="en", pictures=None):
    return [w.text for w in balance(planned(rows_of(*lines), code), pictures or {}).weaknesses]


def dealt(rows, rng):
    """The same rows with the probes drawn by lot, which is as well made as a set can be."""
    for row in rows:
        first, *rest = row.items if row.role == "target" else rng.sample(row.items, len(row.items))
        yield row.model_copy(update={"stimulus": first, "irrelevants": tuple(rest)})


def saved(picture, kind="PNG", **options):
    content = io.BytesIO()
    picture.save(content, kind, **options)
    return content.getvalue()


def thing(radius=130, ground="white", size=(400, 400)):
    """An object on a plain ground."""
    picture = Image.new("RGBA", size, ground)
    ImageDraw.Draw(picture).circle((size[0] / 2, size[1] / 2), radius, "#a08060")
    return saved(picture)


def photo(left=0, size=(400, 300), exposure=1.0, side=None, turned=False):
    with Image.open(get_sample_data("grace_hopper.jpg", asfileobj=False)) as whole:
        part = whole.crop((left, 60, left + size[0], 60 + size[1]))
    part = ImageEnhance.Brightness(part).enhance(exposure)
    part.thumbnail((side or 999,) * 2)
    if not turned:
        return saved(part, "JPEG")
    notes = Image.Exif()
    notes[0x0112] = 6
    return saved(part.transpose(Image.Transpose.ROTATE_90), "JPEG", exif=notes)


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("en", "Awl Key Pen Cup"),
        ("es-MX", "Escoplo Cuchillo Martillo Piedra"),
        ("de", "Dechsel Messer Hammer Stein"),
        ("ru", "Кочерга Камень Оружие Стекло"),
        ("ar", "مِخراز باب سيارة هاتف"),
        ("hi", "कुदाल पानी घर किताब"),
        ("zh", "饕餮 汽车 手机 红色电脑"),
    ],
)
def test_a_rare_probe_stands_out_in_the_plans_language(code, line):
    (warning,) = said(line, code=code)
    assert f"'{line.split()[0]}' stands out" in warning
    assert "rarer in the language" in warning
    assert warning.endswith("the same thing. That item is the probe.")


def test_frequencies_are_those_of_wordfreq_and_no_list_is_kept():
    wordfreq.get_frequency_list.cache_clear()
    found = frequencies(["Guard’s", "Old RADIO", "Bay 4", "1999", "Xqzt"], "en")
    assert wordfreq.get_frequency_list.cache_info().currsize == 0
    for text, word in {"Guard’s": "guard's", "Old RADIO": "radio", "Bay 4": "bay"}.items():
        assert found[text].zipf == pytest.approx(wordfreq.zipf_frequency(word, "en"), abs=0.011)
    assert "1999" not in found
    assert not found["Xqzt"].listed


@pytest.mark.parametrize(
    ("code", "line", "cause"),
    [
        ("sw", "Kisu Kamba Jiwe", "there is no word list for sw"),
        # wordfreq itself would answer with Dutch.
        ("af", "Mes Tou Klip", "there is no word list for af"),
        ("en", "Cuchillo Martillo Piedra", "in the row 'No. 1': the list for en lacks"),
    ],
)
def test_it_says_where_frequency_was_not_judged(code, line, cause):
    plan = planned(rows_of(line), code)
    assert balance(plan, {}).weaknesses == ()
    assert cause in review(StimulusFile(plan.rows), plan, Config().screen).notes[0]
    assert cause in with_cautions(plan, {}).cautions[0]


@pytest.mark.parametrize(("lines", "how"), [(LONGER, "longer"), (RARER, "rarer in the language")])
def test_probes_that_lean_one_way_are_found_and_kept_from_a_blind_examiner(lines, how):
    found = balance(planned(rows_of(*lines)), {}).weaknesses
    (lean,) = [each for each in found if each.text.startswith("The probes")]
    assert f"The probes are {how} than their alternatives, in 5 of 5 rows" in lean.text
    assert "Choose alternatives" in lean.text
    assert lean.blind == ""


def test_a_lean_needs_several_rows_and_a_difference_that_matters():
    assert said("Necklace Watch Chain Brooch", "Sack Suitcase Crate Purse", LONGER[2]) == []
    # Every probe is the longest, by one letter in nine.
    by_a_letter = ["Furniture Clothing Hardware", "Apartment Hospital Building"]
    assert said(*by_a_letter, "Newspaper Magazine Document", "Secretary Engineer Director") == []
    assert len(said(*LONGER[:3])) == 1


@pytest.mark.parametrize(
    ("probe", "others", "how"),
    [
        (lambda: thing(60), thing, "much smaller"),
        (lambda: thing(60, (0, 0, 0, 0)), lambda: thing(130, (0, 0, 0, 0)), "much smaller"),
        (thing, lambda: thing(ground="#444"), "much brighter"),
        (lambda: photo(size=(300, 400)), photo, "much narrower"),
        (lambda: photo(size=(400, 225)), photo, "wider"),
        (lambda: photo(exposure=0.4), photo, "darker"),
        (lambda: photo(side=100), photo, "much coarser"),
        # The screen shows these alike.
        (lambda: photo(turned=True), photo, None),
        (lambda: thing(520, size=(1600, 1600)), thing, None),
        (lambda: photo(110, exposure=1.15), photo, None),
    ],
)
def test_pictures_are_judged_as_the_screen_shows_them(probe, others, how):
    pictures = {"a.png": probe(), **dict.fromkeys(("b.png", "c.png", "d.png"), others())}
    found = said("a.png b.png c.png d.png", pictures=pictures)
    assert [f"'a.png' stands out: it is {how} than" in each for each in found] == [True] * bool(how)


def test_pictures_that_are_each_a_little_brighter_lean():
    pictures = {
        f"{row}{name}.jpg": photo(25 * row + 5 * place, exposure=1 if place else 1.35)
        for row in range(4)
        for place, name in enumerate("abcd")
    }
    lines = (" ".join(f"{row}{name}.jpg" for name in "abcd") for row in range(4))
    (warning,) = said(*lines, pictures=pictures)
    assert warning.startswith("The probes are brighter than their alternatives, in 4 of 4 rows")


def test_a_blind_examiner_reads_the_same_whichever_items_are_the_probes():
    pictures = {"a.png": photo(size=(400, 225)), "b.png": photo(), "c.png": photo(side=100)}
    rows = rows_of(*RARER[:3], "Awl Key Pen Cup", "Cuchillo Martillo Piedra", "a.png b.png c.png")
    plan, rng = planned(rows), random.Random(1)
    blind, whole = set(), set()
    for _ in range(20):
        found = balance(plan.model_copy(update={"rows": tuple(dealt(rows, rng))}), pictures)
        blind.add((*filter(None, (each.blind for each in found.weaknesses)), *found.unjudged))
        whole.add(tuple(replace(each, about_probe=False) for each in found.weaknesses))
    assert len(blind) == 1 < len(whole)
    assert any("stands out" in each for each in blind.pop())


@pytest.mark.parametrize("line", ["real.png b.png c.png", "real.png Brown White"])
def test_a_blind_examiner_is_not_told_a_pictures_name(line):
    pictures = {"real.png": thing(40), "b.png": thing(), "c.png": thing()}
    plan = planned(rows_of(line))
    warning = review(StimulusFile(plan.rows, pictures), plan, Config().screen).warnings[0]
    assert "'real.png' stands out" in warning.text
    assert warning.blind.startswith("In the row 'No. 1', an item stands out")
    assert "real" not in warning.blind


def test_a_striking_candidate_of_a_search_is_on_the_record():
    plan = planned(rows_of("Door Book Adze Road Ball", role="unknown"), protocol="complex-trial")
    (caution,) = with_cautions(plan, {}).cautions
    assert "'Adze' stands out" in caution
    assert "probe" not in caution


@pytest.mark.parametrize(
    ("path", "protocol"),
    [
        *((example_file(name), name) for name in PROTOCOLS),
        pytest.param(SHARED / "stimuli/lineup.csv", "lineup", marks=needs_shared),
        pytest.param(SHARED / "stimuli/warehouse.csv", "three-stimulus", marks=needs_shared),
    ],
)
def test_well_made_sets_pass_and_seldom_fail_with_probes_drawn_by_lot(path, protocol, monkeypatch):
    plan, rng = planned(read_stimuli(path).rows, protocol=protocol), random.Random(1)
    assert with_cautions(plan, {}).cautions == ()
    found = frequencies({item.text for row in plan.rows for item in row.items}, "en")
    monkeypatch.setattr("service.planning.balance.frequencies", lambda *_: found)
    plans = (plan.model_copy(update={"rows": tuple(dealt(plan.rows, rng))}) for _ in range(100))
    assert sum(bool(balance(each, {}).weaknesses) for each in plans) <= 5


def test_the_command_line_warns_and_the_result_keeps_the_warning(tmp_path):
    path, options = tmp_path / "set.csv", home_options(tmp_path / "home")
    lines = [f"probe,No. {n},{line.replace(' ', ',')}" for n, line in enumerate(LONGER[:3])]
    heading = "role,description,stimulus,irrelevant 1,irrelevant 2,irrelevant 3"
    path.write_text("\n".join([heading, *lines, "target,The day,Monday,Friday,Sunday,"]))
    found = cit_json("check", path, *options)
    (warning,) = [each for each in found["warnings"] if "The probes are longer" in each]
    (note,) = found["notes"]
    assert all(words in note for words in ("much smaller", "out of step", "only some", "lineup"))
    assert cit_json("check", path, "--method", "calibrated", *options)["notes"] == []
    short = [f"--set={each}" for each in ("min_probe_trials=1", "repeats=1", "practice_trials=0")]
    ran = cit("run", path, "--simulate", "naive", "--fast", "--json", *short, *options)
    assert note in " ".join(ran.stderr.split())
    assert f"Found at planning: {warning}" in ran.stdout
    # Whoever runs a colleague's file is told nothing before the result.
    assert "longer" not in ran.stderr
