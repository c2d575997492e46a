"""The shipped catalogs, and an owner's."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from service.ground.errors import InputError
from service.languages.catalogs import SHIPPED, Catalogs
from service.languages.messages import PLACEHOLDER, Text
from service.languages.names import script_of
from service.languages.po import parse_po
from service.upkeep.languages import add_file, approve, correct, discard, set_consent
from service.vault import Vault

SCRIPTS = {
    "ar": "Arabic", "de": "Latin", "es": "Latin", "fr": "Latin", "hi": "Devanagari",
    "pt": "Latin", "ru": "Cyrillic", "zh": "East Asian",
}  # fmt: skip
ONE = 'msgid "Rest"\nmsgstr "Pausa técnica"\n'
ROOT = Path(__file__).parents[3]


@pytest.fixture
def catalogs(tmp_path):
    return Catalogs(tmp_path)


@pytest.fixture
def vault(tmp_path):
    with Vault.throwaway(tmp_path, "Owner") as vault:
        yield vault


def test_eight_languages_are_shipped(catalogs):
    assert set(catalogs.codes()) == {"en", *SCRIPTS}


@pytest.mark.parametrize("code", SCRIPTS)
def test_a_shipped_catalog_has_every_message_and_no_other(code, catalogs):
    file = parse_po(code, (SHIPPED / f"{code}.po").read_bytes())
    assert [text.name for text in Text if text not in file.texts] == [], "translate these"
    assert (file.language, file.notes) == (code, ())
    catalog = catalogs.find(code)
    assert (catalog.standing, catalog.problem) == ("model-translated", None)
    assert catalog.right_to_left == (code == "ar")
    assert "model-translated and unreviewed" in catalog.words().cautions[0]
    for text, words in file.texts.items():
        assert script_of([PLACEHOLDER.sub("", words)]) in (SCRIPTS[code], "Latin")
        assert words != text.english or words == "No"


def test_no_two_messages_share_their_english():
    assert len({text.english for text in Text}) == len(Text.__members__)


def test_gettext_itself_accepts_what_the_station_writes(catalogs, tmp_path):
    (tmp_path / "sw.po").write_bytes(catalogs.get("sw").as_po())
    for path in (*SHIPPED.glob("*.po"), tmp_path / "sw.po"):
        subprocess.run(["msgfmt", "--check", "-o", os.devnull, path], check=True)


def test_a_catalog_that_gettext_has_rewritten_reads_the_same(catalogs):
    command = ["msgconv", "--to-code=CP1251", "--indent", SHIPPED / "ru.po"]
    file = parse_po("ru.po", subprocess.check_output(command))
    assert (file.language, file.texts) == ("ru", catalogs.find("ru").texts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_catalog_reads_the_same_however_it_was_saved(encoding, catalogs):
    spanish = catalogs.find("es")
    saved = spanish.as_po().decode().replace("\n", " \r\n").encode(encoding)
    assert parse_po("es.po", saved).texts == spanish.texts


@pytest.mark.parametrize(
    ("typed", "code"), [("ES", "es"), ("pt_BR", "pt"), (" spanish", "es"), ("zh-CN", "zh")]
)
def test_a_language_is_found_however_it_is_named(typed, code, catalogs):
    assert catalogs.find(typed).code == code


@pytest.mark.parametrize("typed", ["sw", "zh-TW", "../es", "", "x" * 10_000])
def test_an_unknown_language_is_refused_with_the_choices(typed, catalogs):
    with pytest.raises(InputError, match=r"has no language.*es \(Spanish\)"):
        catalogs.find(typed)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('msgid "Rest"\nmsgstr "Pausa\n', "line 2: this is no line of a gettext catalog"),
        ('msgid "Rest"\nmsgstr “Pausa”\n', "straight quotation marks"),
        ('msgid "Rest"\n\nmsgid "Yes"\nmsgstr "Sí"\n', "line 1: every msgid needs one msgstr"),
        ('msgstr "Pausa"\n"más"', "translates none"),
        ('msgid "Button {number}"\nmsgstr "Botón {número}"\n', "line 1: {number} is missing"),
        ('msgid "Rest"\nmsgstr "Pausa {minutes}"\n', "nothing to put for {minutes}"),
        (f'msgid "Rest"\nmsgstr "{"a" * 601}"\n', "601 characters"),
        ('msgid "Rest"\nmsgstr "\u200b"\n', "has no words"),
        (f'msgid "{Text.PRACTICE_THINGS.english}"\nmsgstr "uno, dos"\n', "8 or more words"),
        ('msgid "Rest"\nmsgstr "\x1b[32mPausa"\n', "special character .U.001B"),
        ('msgid "Rest"\nmsgstr "' + "a\\n" * 21 + '"', "21 lines"),
        (f"#, fuzzy\n{ONE}", "translates none.*marked as fuzzy"),
        (f'msgid ""\nmsgstr "Language: fr\\n"\n\n{ONE}', "in French, not Spanish"),
        ("role,stimulus\nprobe,knife\n", "line 1: this is no line"),
        ("", "is empty"),
        ("#" * 1_000_001, "the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_catalog_is_refused_and_changes_nothing(content, cause, catalogs, vault):
    with pytest.raises(InputError, match=cause):
        add_file(catalogs, vault, "new.po", content.encode(), "es")
    assert not catalogs.folder.exists()


def test_a_correction_lies_over_the_shipped_texts_until_it_is_discarded(catalogs, vault):
    shipped = catalogs.find("es").texts
    stale = 'msgid "No longer shown"\nmsgstr "Ya no"\n'
    catalog, notes = add_file(catalogs, vault, "es.po", f"{ONE}\n{stale}".encode())
    assert catalog.texts == shipped | {Text.REST: "Pausa técnica"}
    assert catalog.standing == "model-translated"
    assert notes == ("Texts for English that the station does not show were left out: 1.",)
    assert discard(catalogs, vault, "es").texts == shipped
    actions = [line.action for line in vault.read_log()]
    assert actions[-2:] == ["language-changed", "language-changes-discarded"]


def test_a_new_language_can_be_used_only_when_it_is_whole(catalogs, vault):
    with pytest.raises(InputError, match=f"Hebrew lacks {len(Text) - 1} of the {len(Text)} texts"):
        correct(catalogs, vault, "he", {Text.YES: "כן"}).words()
    hebrew = {t: re.sub(r"(?<![{\w])\w+", lambda w: f"מילהמילה{w[0]}", t.english) for t in Text}
    words = correct(catalogs, vault, "he", hebrew).words()
    assert words.right_to_left
    assert "in Hebrew are unreviewed" in words.cautions[0]


def test_an_approval_holds_only_for_the_texts_that_were_read(catalogs, vault):
    read = catalogs.find("de").sha256
    words = approve(catalogs, vault, "de", "A sworn translator", sha256=read).words()
    assert (words.approval.examiner, words.approval.reviewer) == ("Owner", "A sworn translator")
    assert words.cautions == ()
    assert correct(catalogs, vault, "de", {Text.YES: " Ja "}).standing == "approved"
    assert correct(catalogs, vault, "de", {Text.YES: "Nein"}).standing == "model-translated"
    with pytest.raises(InputError, match="changed since you opened them"):
        approve(catalogs, vault, "de", "A sworn translator", sha256=read)


def test_an_edit_by_hand_ends_an_approval_and_damage_stops_only_that_language(catalogs, vault):
    approve(catalogs, vault, "de", "Reader")
    path = catalogs.own_file("de")
    path.write_text(path.read_text().replace('"Nein"', '"Ja"'))
    assert catalogs.find("de").approval is None
    path.write_text(path.read_text() + "oops")
    assert [each.code for each in catalogs.all() if each.problem] == ["de"]
    with pytest.raises(InputError, match=r"de\.po, line \d+"):
        correct(catalogs, vault, "de", {Text.YES: "Jawohl"})


def test_an_owners_consent_statement_is_not_passed_off_as_translated(catalogs, vault):
    set_consent(
        catalogs, vault, "en", "ours.txt", "Under\xa0section 4,\r\n\r\nI agree.\0\r\n".encode()
    )
    assert catalogs.find("en").words()(Text.CONSENT) == "Under section 4,\n\nI agree."
    french = catalogs.find("fr").words()
    assert french.consent_in_english == Text.CONSENT.english
    assert "own consent statement has no version in French" in french.cautions[1]
    french = set_consent(catalogs, vault, "fr", "fr.txt", "J’accepte.".encode("cp1252")).words()
    assert french(Text.CONSENT) == "J’accepte."
    assert french.consent_in_english == "Under section 4,\n\nI agree."
    assert len(french.cautions) == 1


def test_a_station_without_the_fonts_refuses_those_languages_only(tmp_path):
    script = """
from pathlib import Path
from service.languages.catalogs import Catalogs
print(*(each.problem for each in Catalogs(Path()).all() if each.problem), sep="\\n")
"""
    bare = {"MPL_IGNORE_SYSTEM_FONTS": "1", "MPLCONFIGDIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    said = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | bare, text=True, cwd=tmp_path
    )
    assert re.findall(r"cannot draw (\w+): no font has", said) == ["Chinese", "Hindi"]
