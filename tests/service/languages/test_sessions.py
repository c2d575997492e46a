"""Whole sessions in another language, from the command line down to the journal."""

import shutil
import subprocess
import zipfile

import pytest

from display.virtual import VirtualScreen
from service.files.stimuli import parse_stimuli
from service.ground.clock import VirtualClock
from service.ground.errors import StationError
from service.languages.catalogs import Catalogs
from service.languages.messages import Text
from service.languages.words import Words
from service.planning.review import review
from service.session.rig import Rig
from service.session.session import read_record
from service.settings.config import Config
from service.settings.home import Home
from service.upkeep.languages import correct
from service.vault import Vault
from tests.command import cit, cit_json
from tests.sessions import Bench, short_plan
from tests.vaults import PASSPHRASE, home_options

HEADER = "role,stimulus,description,irrelevant 1,irrelevant 2\n"
CHINESE = f"{HEADER}probe,菜刀,凶器,绳子,斧头\ntarget,火车,交通工具,汽车,小船\n"
RUSSIAN = f"{HEADER}probe,Топор,Оружие,Камень,Палка\ntarget,Поезд,Транспорт,Такси,Лодка\n"
TINY = {"min_probe_trials": 2, "repeats": 1, "practice_trials": 2, "min_accuracy": 0}


def stimuli(table):
    return parse_stimuli("The table", table.encode(), {})


def test_the_journal_has_every_word_that_the_screen_showed(tmp_path, monkeypatch):
    shown, play = [], VirtualScreen.play

    def watched(screen, slides):
        shown.extend((x.title, x.text, x.hint) for x in slides if x.style == "message")
        play(screen, slides)

    def examiner():
        """Gives a rest in the first message, and a pause after the first trial."""
        runner = yield
        for rest, due in ((True, lambda: shown), (False, lambda: runner.progress.trials)):
            while not due():
                yield
            yield from wait()
            runner.pause(rest=rest)
            yield from wait()
            runner.resume()
        while True:
            yield

    def wait():
        for _ in range(5):
            yield

    monkeypatch.setattr(VirtualScreen, "play", watched)
    words, acting = Catalogs(tmp_path).find("ru").words(), examiner()
    next(acting)
    plan = short_plan(stimuli(RUSSIAN), settings=TINY, words=words)
    with Vault.throwaway(tmp_path, "Owner") as vault:
        bench = Bench(vault, tmp_path, plan)
        with bench.session:
            assert bench.run(acting.send)
        entries = list(vault.entries(bench.session.id, kinds=("step", "message")))
    kept = [m for each in entries for m in each.body.get("messages", [each.body])]
    assert [(m["title"], m["text"], m["hint"]) for m in kept] == shown
    titles = (
        "INSTRUCTIONS REST INSTRUCTIONS PRACTICE PRACTICE_END THIS_BLOCK PAUSED_TITLE THIS_BLOCK "
        "REST THIS_BLOCK"
    )
    assert [title for title, _, _ in shown] == [words(Text[name]) for name in titles.split()]


def test_a_session_keeps_its_words_when_its_catalog_changes_and_verifies_without_it(tmp_path):
    home = tmp_path / "home"
    options = home_options(home)
    statement = "根据第四条，我同意参加。"  # noqa: RUF001
    (tmp_path / "ours.txt").write_text(statement, "utf-16")
    assert cit_json("languages", "consent", "zh", tmp_path / "ours.txt", *options)["own_consent"]
    approved = cit_json("languages", "approve", "zh", "--reviewer", "A translator", *options)
    assert approved["standing"] == "approved"

    settings = {"repeats": 1, "blocks": 1, "practice_trials": 1}
    words = Catalogs(home).find("zh").words()
    plan = short_plan(stimuli(CHINESE), protocol="rsvp", settings=settings, words=words)
    with Vault.open(home, PASSPHRASE) as vault:
        bench = Bench(vault, home, plan)
        with bench.session:
            assert not bench.run(lambda runner: runner.progress.trials and runner.suspend())
        correct(Catalogs(home), vault, "zh", {Text.SAW_TARGET: "改过的问题"})
    session = bench.session.id
    result = cit_json("resume", session, *options)
    with Vault.open(home, PASSPHRASE) as vault:
        record = read_record(vault, session)
    titles = [message.title for step in record.steps for message in step.messages]
    assert "改过的问题" not in titles
    assert titles.count(words(Text.SAW_TARGET)) > 4
    assert record.consent.statement == statement
    assert result["language"] == "zh"
    assert not any("unreviewed" in warning for warning in result["warnings"])
    scale = {"1: Not at all", "2: Once or twice", "3: A few times", "4: Often", "5: Very often"}
    assert result["questionnaire"]["How often did you see 菜刀?"] in scale

    assert cit("export", session, "--out", tmp_path / "case.zip", *options).exit_code == 0
    shutil.rmtree(home)
    assert cit("verify", tmp_path / "case.zip").exit_code == 0
    with zipfile.ZipFile(tmp_path / "case.zip") as bundle:
        pdf = bundle.read(next(name for name in bundle.namelist() if name.endswith("report.pdf")))
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    assert statement in text
    assert "Chinese, read by A translator" in text
    assert "English one, which may differ: I have been told" in " ".join(text.split())


def test_the_command_line_adds_a_language_and_asks_for_consent_in_it(tmp_path):
    options, path = home_options(tmp_path / "home"), tmp_path / "european.po"
    table = tmp_path / "stimuli.csv"
    table.write_text(RUSSIAN)
    assert cit("languages", "export", "pt_PT", path, *options).exit_code == 0
    assert "already exists" in cit("languages", "export", "pt", path, *options).stderr
    path.write_text(path.read_text().replace("teste registra", "teste regista"))
    assert cit_json("languages", "add", path, *options)["own_texts"] == 1
    (tmp_path / "home/station.toml").write_text('[station]\nlanguage = "pt-PT"')
    asked = cit("run", table, *options)
    assert asked.exit_code == 2
    assert "teste regista" in asked.stderr
    assert "Portuguese (Portugal) are model-translated and unreviewed" in asked.stderr
    assert cit_json("check", table, "--language", "ru", *options)["language"] == "ru"
    assert "removed" in cit("languages", "discard", "pt-PT", *options).stdout
    listed = cit_json("languages", "list", *options)["languages"]
    assert "pt-PT" not in [each["code"] for each in listed]


def test_a_language_that_cannot_be_drawn_is_refused_at_planning_and_on_resuming(tmp_path):
    options = home_options(tmp_path)
    (tmp_path / "languages").mkdir()
    (tmp_path / "languages/es.po").write_text('msgid "Rest"\nmsgstr "\U00030000"')
    (tmp_path / "stimuli.csv").write_text(RUSSIAN)
    for command in ("check", "run"):
        refused = cit(command, tmp_path / "stimuli.csv", "--language", "es", *options)
        assert refused.exit_code == 2
        assert "cannot draw Spanish: no font has the character U+30000" in refused.stderr
    plan, clock = short_plan(words=Words(texts={"REST": "\U00030000"})), VirtualClock()
    with pytest.raises(StationError, match="cannot draw"):
        Rig(Home(tmp_path), plan, {}, clock, VirtualScreen(clock.now))


@pytest.mark.parametrize(
    ("table", "code", "protocol", "expected"),
    [
        (RUSSIAN, "ru", "rsvp", ["unreviewed"]),
        (RUSSIAN, "en", "rsvp", ["descriptions are in Cyrillic", "distractors in Latin"]),
        (RUSSIAN, "ar", "three-stimulus", ["unreviewed", "descriptions are in Cyrillic"]),
        (CHINESE, "zh", "rsvp", ["unreviewed", "differ in width"]),
    ],
    ids=["suited", "English", "another script", "uneven letters"],
)
def test_the_review_says_where_language_and_stimuli_do_not_suit(
    table, code, protocol, expected, tmp_path
):
    plan = short_plan(
        stimuli(table), protocol=protocol, words=Catalogs(tmp_path).find(code).words()
    )
    said = " ".join(each.text for each in review(stimuli(table), plan, Config().screen).warnings)
    kinds = (
        "unreviewed",
        "descriptions are in Cyrillic",
        "distractors in Latin",
        "differ in width",
    )
    assert [kind for kind in kinds if kind in said] == expected
