"""An owner prepares a language on the tablet, and an examiner tests a person in it."""

import pytest
from playwright.sync_api import expect

from service.languages.catalogs import Catalogs
from service.languages.messages import Text
from service.session.session import read_record
from tests.servers import wait_until
from tests.service.console.appliance import Examiner, WatchedScreen, running, said
from tests.vaults import PASSPHRASE

STATEMENT = "بموجب المادة 4، أوافق على هذا الاختبار.\n<b>يمكنني التوقف متى شئت.</b>"
SETTINGS = """
[headset]
profile = "simulated"
[protocols]
lineup.practice_trials = 2
three-stimulus.practice_trials = 2
complex-trial.practice_trials = 1
rsvp.practice_trials = 1
[analysis]
draws = 2000
"""
# Each protocol's language, first instruction, and rows of a role, a description and items.
TESTS = {
    "three-stimulus": (
        "zh",
        Text.TWO_BUTTONS,
        "probe 凶器 菜刀 绳子 斧头; target 交通 火车 汽车 小船",
    ),
    "complex-trial": ("hi", Text.ITEM_THEN_DIGITS, "probe हथियार चाकू रस्सी पत्थर लाठी तलवार"),
    "rsvp": (
        "ru",
        Text.BLINK_IN_QUESTIONS,
        "probe Оружие Топор Камень Палка; target Транспорт Поезд",
    ),
    "lineup": (
        "ar",
        Text.BLINK_IN_PAUSES,
        "probe السلاح سكين حبل حجر فأس عصا; probe اللون أحمر أزرق أخضر أصفر أسود; "
        "probe المكان سوق مسجد بنك مطعم فندق; probe المسروق خاتم ساعة هاتف عقد حقيبة; "
        "target الوسيلة قطار",
    ),
}


def table_of(rows):
    lines = [row.split() for row in rows.split("; ")]
    headings = ["role", "description", "stimulus", *(f"irrelevant {n}" for n in range(1, 5))]
    return "\n".join(",".join(line) for line in (headings, *lines)).encode()


def prepare_arabic(tablet):
    page = tablet.page
    tablet.tap("Station")
    tablet.tap("Languages")
    tablet.sees("Languages")
    expect(page.get_by_text("Model-translated, unreviewed")).to_have_count(8)
    tablet.tap("Arabic")
    tablet.sees("Arabic")
    page.get_by_label("The consent statement. It may").fill(STATEMENT)
    page.get_by_label("That was block").fill("انتهى الجزء {done}")
    tablet.tap("Save the texts")
    tablet.says("{total} is missing")
    expect(page.get_by_label("The consent statement. It may")).to_have_value(STATEMENT)
    page.get_by_label("That was block").fill("")
    tablet.tap("Save the texts")
    tablet.says("The texts are saved")
    tablet.tap("Approve these texts")
    page.get_by_label("Who read them").fill("A court interpreter")
    page.get_by_label("Your passphrase").fill(PASSPHRASE)
    tablet.tap("Approve")
    tablet.says("Read by A court interpreter")
    assert "بموجب المادة" in tablet.download("Download for a translator").read_text()
    tablet.tap("Make it the usual language")
    tablet.says("Arabic is now offered first")


def plan(tablet, url, protocol, code, rows):
    page = tablet.page
    page.goto(f"{url}/new")
    page.get_by_label("Case reference").fill("2026/17")
    page.get_by_label("Subject code").fill(code)
    expect(page.get_by_label("The person's language")).to_have_value("ar")
    page.get_by_label("The person's language").select_option(code)
    page.locator(f"[name=protocol][value={protocol}]").evaluate("each => each.click()")
    upload = {"name": "stimuli.csv", "mimeType": "text/csv", "buffer": table_of(rows)}
    page.locator("[name=table]").set_input_files(upload)
    tablet.tap("Review the test")
    tablet.says("Arabic, approved on" if code == "ar" else "model-translated and unreviewed")
    tablet.tap("Confirm the plan")


def conduct(tablet, appliance, protocol, words):
    """From consent until the test is paused. Returns the session's id."""
    page, (_, _, rows) = tablet.page, TESTS[protocol]

    def person_reads(text):
        wait_until(lambda: words(text) in appliance.screen.text)

    if words.right_to_left:
        tablet.sees("Consent", "Consent in Arabic")
        assert words(Text.CONSENT) == STATEMENT
    tablet.at("Consent")
    statement = page.locator(f"blockquote[lang={words.code}]").first
    assert statement.inner_text() == words(Text.CONSENT)
    expect(statement).to_have_css("direction", "rtl" if words.code == "ar" else "ltr")
    tablet.says("I take part freely.")
    person_reads(Text.CONSENT)
    page.get_by_label("The person has understood").check()
    tablet.tap("Record consent")
    tablet.at("Interview")
    tablet.says(words(Text.ASK_DETAIL if protocol == "rsvp" else Text.ASK_ITEMS))
    person_reads(Text.WAIT)
    tablet.tap("Record the interview")
    if "target" in rows:
        tablet.says(words(Text.LEARN_TARGETS))
        tablet.tap("Check the targets")
        tablet.says(words(Text.ASK_TARGET))
        page.get_by_label(rows.partition("target")[2].split()[1]).check()
        tablet.tap("Record the check")
    tablet.tap("Connect the headset")
    tablet.tap("Start the test")
    tablet.at("The test")
    wait_until(lambda: appliance.station.view.progress.trials)
    tablet.tap("Pause")
    person_reads(Text.PAUSED)
    return page.url.split("/")[4]


# Four tests by tablet take long on a busy machine.
@pytest.mark.timeout(600)
def test_a_person_takes_each_protocol_in_their_language(folder, tablet, monkeypatch):
    shown, play = set(), WatchedScreen.play

    def watched(screen, slides):
        shown.update((x.title, x.text, x.hint) for x in slides if x.style == "message")
        play(screen, slides)

    monkeypatch.setattr(WatchedScreen, "play", watched)
    with running(folder, SETTINGS) as appliance:
        tablet.sign_in(appliance.url)
        prepare_arabic(tablet)
        arabic = Catalogs(folder).find("ar").words()
        wait_until(lambda: arabic(Text.WAIT) in appliance.screen.text)
        for protocol, (code, instruction, rows) in TESTS.items():
            words = Catalogs(folder).find(code).words()
            plan(tablet, appliance.url, protocol, code, rows)
            shown.clear()
            session = conduct(tablet, appliance, protocol, words)
            record = read_record(appliance.station.vault, session, eeg=False)
            assert record.consent.statement == words(Text.CONSENT)
            kept = [message for step in record.steps for message in step.messages]
            assert words(instruction) in kept[0].text
            assert {(each.title, each.text, each.hint) for each in kept} <= shown
            on_screen = " ".join(part for slide in shown for part in slide)
            assert [text for text in Text if text.english in on_screen] == []
            tablet.tap("Stop")
            tablet.at("Unfinished test")


def test_only_an_owner_changes_a_language(appliance, examiner):
    appliance.station.vault.keys.add_passphrase("Colleague", PASSPHRASE)
    examiner.submit("/languages/es", do="save", YES="Claro")
    with Examiner(appliance.url) as colleague:
        colleague.sign_in("Colleague")
        assert "Save the texts" not in said(colleague.get("/languages/es"))
        for do in ("save", "approve", "usual", "discard"):
            page = colleague.submit("/languages/es", do=do, YES="No", reviewer="R", own=PASSPHRASE)
            assert page.status_code == 400
            assert "Only an owner of this station may" in said(page)
    spanish = Catalogs(appliance.station.home.folder).find("es")
    assert (spanish.texts[Text.YES], spanish.approval) == ("Claro", None)


def test_a_language_is_begun_and_refused_until_a_translator_has_finished_it(examiner):
    page = examiner.submit("/languages", do="begin", code="Italian")
    assert page.url.path == "/languages/it"
    examiner.submit("/languages/it", do="save", YES="Sì")
    assert f"Italian lacks {len(Text) - 1} of the" in said(examiner.plan(language="it"))
    whole = examiner.get("/languages/es/catalog.po").content.replace(b"e: es\\n", b"e: it\\n")
    page = examiner.submit("/languages", files={"catalog": ("from the bureau.po", whole)})
    assert "instructions in Italian are unreviewed" in said(page)
    assert "instructions in Italian are unreviewed" in said(examiner.plan(language="it"))
    page = examiner.submit("/languages/it", do="approve", reviewer="A reader", own="wrong")
    assert page.status_code == 400
    assert "Italian (unreviewed)" in said(examiner.get("/new"))
    examiner.submit("/languages/it", do="discard")
    assert "Italian" not in said(examiner.get("/new"))
    assert examiner.get("/languages/no such thing").status_code == 400
