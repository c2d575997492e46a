"""Every protocol's script, in every language."""

import hashlib
import itertools
import re
from functools import cache
from pathlib import Path

import pytest

from analysis.revisions import revision
from display.message import draw_message
from service.files.stimuli import read_stimuli
from service.ground.stimuli import Row, Stimulus
from service.languages.catalogs import Catalogs
from service.languages.messages import PLACEHOLDER, WORD_LISTS, Text, listed
from service.languages.names import script_of
from service.languages.words import ENGLISH, Words
from service.protocols import PROTOCOLS, example_file
from service.protocols.protocol import Design
from service.protocols.rsvp import Rsvp
from tests.service.protocols.play import play, row

SHIPPED = Catalogs(Path(__file__).parent)
# Each text of this language is its own number, so any letter on the screen has slipped past it.
NUMBERS = Words(
    texts={
        text.name: ", ".join(f"{number}.{n}" for n, _ in enumerate(listed(text.english)))
        if text in WORD_LISTS
        else " ".join([str(number), *(found[0] for found in PLACEHOLDER.finditer(text.english))])
        for number, text in enumerate(Text)
    }
)


@cache
def example(name):
    rules = PROTOCOLS[name](practice_trials=5)
    rows = rules.select(read_stimuli(example_file(name)).rows)
    return rules, rows, rules.distractor_pool(rows, ())


def eventful(rules, design):
    """The steps of a test with wrong presses at first, and many spoiled trials."""
    count = itertools.count()
    return [step for step, _ in play(rules, design, 0.4, lambda _: next(count) < 100)]


@cache
def steps_in(name, code):
    rules, rows, pool = example(name)
    return eventful(rules, Design(rows, 1, pool, words=SHIPPED.find(code).words()))


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("three-stimulus", "8f2c09462bce7961"),
        ("complex-trial", "6c8c3c939aa6c734"),
        ("rsvp", "429adfd13c75ad49"),
    ],
)
def test_a_plan_without_words_shows_just_what_the_first_release_did(name, released):
    rules, rows, pool = example(name)
    seen = [
        (
            step.text,
            [(slide.title, slide.text, slide.hint) for slide in step.slides],
            [(list(prompt.choices), prompt.expected) for prompt in step.prompts],
        )
        for step in eventful(rules, Design(rows, 1, pool, rules=revision(1), words=ENGLISH))
    ]
    assert hashlib.sha256(repr(seen).encode()).hexdigest()[:16] == released


@pytest.mark.parametrize("pictures", [False, True])
@pytest.mark.parametrize("name", PROTOCOLS)
def test_no_word_reaches_the_screen_but_through_the_catalog(name, pictures):
    rules, rows, _ = example(name)
    number = itertools.count(1000)

    def item():
        return Stimulus(text=str(next(number)), picture=pictures and name != "rsvp")

    rows = tuple(
        Row(
            role=each.role,
            stimulus=item(),
            description="0",
            irrelevants=tuple(item() for _ in each.irrelevants),
        )
        for each in rows
    )
    pool = tuple(str(n) for n in range(100, 1000, 7))
    steps = eventful(rules, Design(rows, 1, pool, words=NUMBERS))
    shown = " ".join({f"{x.title} {x.text} {x.hint}" for step in steps for x in step.slides})
    # What remains are the letters on keys, and the X that is looked at.
    assert set(re.findall(r"[a-zA-Z]+|[{}]", shown)) <= {*"ASDFGJKX", "XXXXXXXX"}


@pytest.mark.parametrize("name", PROTOCOLS)
def test_trials_questions_and_answers_are_recorded_alike_in_another_language(name):
    def recorded(code):
        return [(s.kind, s.item, s.text, s.prompts) for s in steps_in(name, code)]

    assert recorded("ar") == recorded("en")


def test_a_practice_word_that_is_an_item_is_left_out_in_any_language():
    rules = PROTOCOLS["three-stimulus"]()
    rows = (row("probe", "a", "GIRASOL", "b"), row("target", "c", "d", "e"))
    steps = [step for step, _ in play(rules, Design(rows, words=SHIPPED.find("es").words()))]
    practised = {step.slides[1].text for step in steps if step.kind == "practice"}
    assert practised == {"Cucharita", "Cascada", "Cuaderno", "Sandía", "Paraguas", "Arcoíris"}


@pytest.mark.parametrize(
    ("code", "items", "script", "name"),
    [
        ("es", "Nieve Playa Monte Campo", "Latin", "JOAQUÍN"),
        ("ru", "Нож Топор Камень Палка", "Cyrillic", "ИВАН"),
        ("ar", "سكين حبل فأس حجر", "Arabic", "أحمد"),
        ("hi", "चाकू रस्सी पत्थर लाठी", "Devanagari", "अमित"),
        ("zh", "菜刀 绳子 斧头 石头", "East Asian", "志强"),
        ("ru", "Volvo Ford Opel Fiat", "Latin", "JOHN"),
    ],
)
def test_a_stream_is_filled_with_names_of_the_language_in_the_items_script(
    code, items, script, name
):
    target, *others = items.split()
    pool = Rsvp().distractor_pool((row("probe", *others), row("target", target)), (), code)
    assert script_of(pool) == script
    assert name in pool


@pytest.mark.filterwarnings("error:Glyph .* missing")
@pytest.mark.parametrize("code", SHIPPED.codes())
def test_every_shipped_text_is_drawn_without_a_box(code):
    words = SHIPPED.find(code).words()
    distinct = sorted({word for text in Text for word in words(text).split()})
    assert draw_message(words.slide(" ".join(distinct)), (640, 360)).getbbox()


def test_a_line_that_starts_with_a_latin_key_still_runs_from_the_right():
    arabic = SHIPPED.find("ar").words()

    def sides_of_key(words):
        """Whether the line of five keys reaches beyond the other, to the left and right."""
        lines = f"{words.beside(['j'], arabic(Text.YES))}\n"
        lines += words.beside(["a", "s", "d", "f", "g"], arabic(Text.YES))
        page = draw_message(words.slide(lines), (1280, 720))
        left, top, right, bottom = page.getbbox()
        first = page.crop((0, top, 1280, (top + bottom) // 2)).getbbox()
        return first[0] - left > 50, right - first[2] > 50

    assert sides_of_key(ENGLISH) == (True, False)
    assert sides_of_key(arabic) == (False, True)
