"""An examiner's day in Chromium: mistakes, second thoughts and looking things up.

The tests share one station, and each has a case of its own.
"""

import base64
import io
import re
import time
import zipfile
from datetime import UTC, datetime

import pytest
from PIL import Image
from playwright.sync_api import expect

from service.files.stimuli import parse_stimuli, read_stimuli
from service.protocols import example_file
from service.session.entries import Interview
from service.session.participant import Participant
from service.session.session import Session, read_record
from tests.servers import wait_until
from tests.service.console.appliance import png, running
from tests.service.console.tablet import Tablet
from tests.sessions import Bench, short_plan
from tests.vaults import PASSPHRASE, make_vault

LINEUP = read_stimuli(example_file("lineup"))
RSVP = read_stimuli(example_file("rsvp"))
JARGON = re.compile(r"`|\bcit [a-z]+|[Ff]lips?\b|\d ways\b|imax|-mermer|information-(pre|ab)sent")


@pytest.fixture(scope="module")
def appliance(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day") / "home"
    make_vault(folder).close()
    with running(folder) as appliance:
        yield appliance


@pytest.fixture(scope="module")
def signed_in(browser, appliance):
    tablet = Tablet(browser)
    tablet.sign_in(appliance.url)
    return tablet


@pytest.fixture
def tablet(signed_in, appliance):
    signed_in.page.goto(appliance.url)
    return signed_in


@pytest.fixture
def vault(tablet, appliance):
    return appliance.station.vault


def stored(appliance, case, stimuli=LINEUP, protocol="lineup", subject="S"):
    plan = short_plan(stimuli, protocol=protocol, case=case, subject=subject)
    station = appliance.station
    return Session.create(station.vault, plan, stimuli.pictures, station.clock)


def at_the_interview(tablet, appliance, *args, **options):
    with stored(appliance, *args, **options) as session:
        session.consent()
    tablet.page.goto(f"{appliance.url}/sessions/{session.id}")
    return session.id


def cut_short(bench):
    """A finished session with far too few trials."""
    return bench.finish(lambda runner: runner.progress.trials > 30 and runner.end()).session


def new_test(tablet, case, subject="S"):
    tablet.tap("New test")
    tablet.page.get_by_label("Case reference").fill(case)
    tablet.page.get_by_label("Subject code").fill(subject)
    tablet.page.get_by_label("likeliest to give an answer").check()
    return tablet.page


def words(tablet):
    """Folded parts included."""
    return " ".join(tablet.page.locator("main").text_content().split())


def upload(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_a_blind_examiner_is_not_told_the_probe_by_an_error_or_a_review(tablet, vault):
    table = (
        "role,stimulus,description,irrelevant 1,irrelevant 2\n"
        "probe,{},Where,{},Railway yard\ntarget,Edward,Who,Philip,Howard"
    )
    page, errors = new_test(tablet, "Blind"), set()
    for pair in (("Market garden", "Canal bridge"), ("Canal bridge", "Market garden")):
        vault.library.save("Blind", parse_stimuli("a", table.format(*pair).encode(), {}))
        page.reload()
        page.get_by_label("Case reference").fill("Blind")
        page.get_by_label("Subject code").fill("S")
        page.get_by_label("Take from the vault").check()
        page.get_by_label("Kept set").select_option("Blind")
        page.get_by_text("Other protocols").evaluate("each => each.parentNode.open = true")
        page.get_by_label("Rapid stream").check()
        with page.expect_navigation():
            tablet.tap("Review the test")
        errors.add(page.locator("main [role=alert]").inner_text())
    [error] = errors
    assert "these stimuli suit Three-stimulus" in error
    page.get_by_label("The published field test").check()
    tablet.tap("Review the test")
    tablet.sees("Review the test", "blind review")
    assert not re.search("Market|Canal", page.content())
    tablet.tap("Confirm the plan")
    tablet.at("Consent")


def test_every_answer_of_the_interview_reaches_the_report(tablet, appliance, vault):
    session = at_the_interview(tablet, appliance, "Answers")
    page, probe = tablet.page, LINEUP.rows[0]
    row = page.get_by_role("group", name=probe.description)
    row.get_by_label(probe.stimulus.text).check()
    row.get_by_label("Reason").fill("I was there")
    tablet.tap("Record the interview")
    tablet.sees("Learn the targets")
    assert "remain" not in words(tablet)
    tablet.tap("Back to the interview")
    tablet.sees("Interview", "interview again")
    expect(row.get_by_role("checkbox", name=probe.stimulus.text)).to_have_count(0)
    tablet.tap("Record the interview")
    tablet.tap("Check the targets")
    tablet.at("Check the targets")
    for known in page.get_by_label("The person said it").all():
        known.check()
    page.get_by_label("Something else").first.check()
    tablet.tap("Record the check")
    tablet.says("That is on the record")
    tablet.sees("Check the targets", "missed target")
    page.get_by_label("The person said it").first.check()
    tablet.tap("Record the check")
    tablet.at("Fit the headset")

    bench = Bench.resumed(vault, appliance.station.home.folder, session)
    # As the first release could: a later interview that leaves the answer out.
    rows = read_record(vault, session).plan.rows
    bench.session.write("interview", Interview(examiner="Old", rows=rows))
    cut_short(bench)
    page.reload()
    html = tablet.download("Report (HTML)").read_text()
    report = " ".join(re.sub("<[^>]+>", " ", html).split())
    assert f"{probe.stimulus.text} I was there TAKEN BACK" in report
    assert "1 failed check" in report
    assert "Target check failed" in report
    assert "Examiner&#39;s name Signature Place and date" in report
    assert not JARGON.search(report.partition("for a second expert")[0])
    assert "% for present" not in report

    tablet.sees("Result", "indeterminate")
    tablet.says("Too few clean trials")
    tablet.says("Let the next test run to its end")
    assert not re.search(r"% for present|p [=<] 0", words(tablet))
    assert not JARGON.search(words(tablet))
    seal = vault.seal_of(session)
    page.get_by_label("New note").fill("The solicitor rang.")
    tablet.tap("Add note")
    expect(page.locator("#notes")).to_contain_text("The solicitor rang.")
    assert [each.body for each in vault.additions.of(session)] == [{"text": "The solicitor rang."}]
    assert vault.seal_of(session) == seal
    html = tablet.download("Report (HTML)").read_text()
    assert "The solicitor rang." in html
    tablet.tap("Record the truth, for a study")
    tablet.sees("What the person really knew")
    page.goto(f"{appliance.url}/nowhere")
    tablet.sees("That could not be done")
    page.goto("about:blank")
    page.set_content(html)
    tablet.sees("Concealed information test: report")


def test_the_rapid_streams_interview_names_no_item_but_the_target(tablet, appliance):
    at_the_interview(tablet, appliance, "Stream", RSVP, "rsvp")
    tablet.sees("Interview", "rapid interview")
    secret = "|".join(item.text for row in RSVP.rows for item in row.items if item.text != "Edward")
    for button, heading in (
        ("Record the interview", "Learn the targets"),
        ("Check the targets", "Check the targets"),
        ("Go over the targets", "Learn the targets"),
        ("Back to the interview", "Interview"),
    ):
        assert not re.search(secret, tablet.page.content())
        tablet.tap(button)
        tablet.at(heading)
    tablet.page.get_by_label("could know this detail").check()
    tablet.page.get_by_label("Reason").first.fill("It was in the paper")
    tablet.tap("Record the interview")
    tablet.sees("Test cancelled")
    tablet.says("It was in the paper")
    tablet.says("too little remained")
    assert not re.search(secret, tablet.page.content())


def test_a_case_leads_to_its_next_person_and_warns_of_a_second_test(tablet, appliance, vault):
    plan = short_plan(LINEUP, protocol="lineup", case="Dépôt 9", subject="Åsa")
    bench = Bench(vault, appliance.station.home.folder, plan)
    with bench.session as first:
        bench.run(lambda runner: runner.suspend())
    stored(appliance, "DEPOT 9", subject="Bo").close()
    page = tablet.page
    tablet.tap("Sessions")
    tablet.tap("By case")
    tablet.sees("Cases")
    expect(page.locator(".entry", has_text="DEPOT 9")).to_contain_text("2 people, 2 sessions")
    tablet.tap("DEPOT 9")
    tablet.sees("Case")
    expect(page.get_by_role("heading", level=2)).to_have_text(["Subject Bo", "Subject Åsa"])
    tablet.tap("Next person, same stimuli")
    tablet.sees("New test", "next person")
    expect(page.get_by_label("Subject code")).to_be_empty()
    page.get_by_label("Subject code").fill("asa")
    tablet.tap("Review the test")
    tablet.sees("Review the test", "second test")
    tablet.says(f"already tested on 30 of these items in session {first.id}")
    assert "no weakness" not in words(tablet)
    tablet.tap("Change something")
    page.get_by_label("Subject code").fill("Cy")
    tablet.tap("Review the test")
    tablet.at("Review the test")
    assert "already" not in words(tablet)
    tablet.tap("Confirm the plan")
    tablet.at("Consent")
    assert read_record(vault, vault.sessions()[0].id).plan.rows == plan.rows

    second = cut_short(Bench(vault, appliance.station.home.folder, plan))
    page.goto(f"{appliance.url}/sessions/{second}")
    tablet.says(f"already tested on 30 of these items in session {first.id}")


def test_the_examiner_sees_instructions_and_practice_for_what_they_are(
    tablet, appliance, monkeypatch
):
    plan = short_plan(LINEUP, protocol="lineup", settings={"practice_trials": 200})
    with Session.create(appliance.station.vault, plan, {}, appliance.station.clock) as session:
        session.consent()
        session.interview(targets_checked=True)
    page, part = tablet.page, tablet.page.locator("#progress")
    with monkeypatch.context() as still_reading:
        still_reading.setattr(Participant, "presses", lambda *_: [])
        page.goto(f"{appliance.url}/sessions/{session.id}")
        tablet.tap("Connect the headset")
        tablet.tap("Start the test")
        expect(part).to_contain_text(re.compile("Instructions.*The person is reading", re.DOTALL))
        assert "%" not in part.inner_text()
        tablet.sees("The test", "instructions")
    expect(part).to_contain_text("Practice")
    expect(page.locator(".readings dd").first).to_have_text(re.compile(r"\d+ of \d+"))
    assert not any(item.text in page.content() for row in LINEUP.rows for item in row.items)
    for button in ("Pause", "Rest", "Stop"):
        assert re.search(f"{button} (asks|lets) the", words(tablet))
    tablet.tap("Stop")
    tablet.at("Unfinished test")


def test_a_typo_is_cancelled_and_corrected_and_the_typed_table_is_kept(tablet, vault):
    page = new_test(tablet, "Typo")
    expect(page.get_by_role("radio", name="Lineup (advised)")).to_be_checked()
    expect(page.get_by_role("radio", name="Calibrated test (advised)")).to_be_checked()
    expect(page.get_by_label("Amplitude").first).to_be_hidden()
    assert not JARGON.search(words(tablet))
    page.get_by_label("Type them in").check()
    for column, text in (("Stimulus", "Bell, brass"), ("Description", "What rang")):
        page.get_by_label(f"{column}, row 1", exact=True).fill(text)
    irrelevants = page.get_by_label("Irrelevants, row 1", exact=True)
    irrelevants.fill("Gong, Horn, Chime, Sirne")
    tablet.tap("Add an example's rows")
    expect(page.get_by_label("Stimulus, row 2")).to_have_value(LINEUP.rows[0].stimulus.text)
    page.get_by_label("Subject code").press("Enter")
    tablet.says("row 1: the irrelevants have commas between them")
    irrelevants.fill("Gong; Horn; Chime; gong")
    tablet.tap("Review the test")
    tablet.says("row 1, irrelevant 4: 'gong' is the same item as in row 1, irrelevant 1")
    tablet.sees("New test", "refused table")

    # Neither Back nor a reload offers to send the refused form again.
    tablet.tap("Log")
    tablet.at("Who did what")
    page.go_back()
    assert page.reload().request.method == "GET"
    expect(irrelevants).to_have_value("Gong; Horn; Chime; gong")

    irrelevants.fill("Gong, iron\nHorn\nChime\nSirne")
    tablet.tap("Review the test")
    tablet.at("Review the test")
    assert not JARGON.search(words(tablet))
    tablet.tap("Confirm the plan")
    tablet.tap("Cancel or correct")
    tablet.sees("Cancel this test")
    page.get_by_label("Reason").fill("A mistyped item")
    tablet.tap("Cancel and plan again")
    tablet.says("The test is cancelled")
    tablet.tap("Edit these stimuli")
    expect(irrelevants).to_have_value("Gong, iron; Horn; Chime; Sirne")
    irrelevants.fill("Gong, iron\nHorn\nChime\nSiren")
    tablet.tap("Review the test")
    tablet.tap("Confirm the plan")
    tablet.at("Consent")
    new, old = (read_record(vault, row.id) for row in vault.sessions()[:2])
    assert (old.stage, new.plan.case, new.plan.early_stopping) == ("cancelled", "Typo", True)
    assert new.plan.rows[1:] == old.plan.rows[1:]
    assert [item.text for item in new.plan.rows[0].items][::4] == ["Bell, brass", "Siren"]
    assert "withdrawn" not in [line.action for line in vault.read_log()]


def test_consent_waits_for_a_screen_that_works(tablet, appliance, vault):
    with stored(appliance, "Unfit") as session:
        pass
    with appliance.screen.unplugged():
        wait_until(lambda: appliance.station.view.screen_problem)
        tablet.page.goto(f"{appliance.url}/sessions/{session.id}")
        tablet.sees("The station is not ready")
        tablet.says("Screen: It was unplugged")
    wait_until(lambda: not appliance.station.view.screen_problem)
    tablet.tap("Check again")
    tablet.at("Consent")


def sideways_photo():
    """Stored wide, with a camera's note that it stands upright."""
    file, exif = io.BytesIO(), Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (300, 200), "orange").save(file, "JPEG", exif=exif)
    return file.getvalue()


def test_a_set_with_pictures_is_kept_opened_edited_copied_and_downloaded(tablet, vault):
    page = tablet.page
    tablet.tap("Stimuli")
    template = tablet.download("Download a template").read_bytes()
    assert parse_stimuli("template", template, {}).rows == LINEUP.rows
    table = (
        "role,stimulus,description,irrelevant 1,irrelevant 2\n"
        "probe,Photo.jpg,The knife,b.png,c.png\ntarget,007,The code,=1+1,1/2; or so\n"
    )
    page.get_by_label("Name", exact=True).fill("Knives")
    page.get_by_label("Stimulus file").set_input_files(upload("knives.csv", table.encode()))
    page.get_by_label("Pictures").set_input_files(upload("photo.JPG", sideways_photo()))
    tablet.tap("Keep in the vault")
    tablet.says("pictures that are missing: 'b.png', 'c.png'")
    tablet.sees("Sets of stimuli", "missing pictures")
    missing = [upload("b.png", png("blue")), upload("c.png", png("green"))]
    page.get_by_label("Pictures").set_input_files(missing)
    tablet.tap("Keep in the vault")
    page.get_by_role("group", name="Knives").get_by_text("Open").tap()
    tablet.sees("A kept set")
    photo = page.locator(".thumb").first
    assert photo.evaluate("each => each.naturalHeight > each.naturalWidth")

    kept = vault.library.load("Knives")
    with zipfile.ZipFile(tablet.download("Download")) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert parse_stimuli("again", files.pop("stimuli.xlsx"), files) == kept
    page.reload()
    tablet.tap("Copy")
    tablet.sees("New set")
    tablet.tap("Keep in the vault")
    tablet.at("Sets of stimuli")
    assert vault.library.load("Copy of Knives") == kept
    page.get_by_role("group", name="Knives", exact=True).get_by_text("Edit").tap()
    tablet.tap("More rows")
    expect(page.get_by_label("Stimulus, row 8")).to_be_empty()
    page.get_by_label("Description, row 1").fill("The blade")
    tablet.tap("Keep in the vault")
    tablet.at("Sets of stimuli")
    assert vault.library.load("Knives").rows[0].description == "The blade"
    actions = [line.action for line in vault.read_log()]
    assert {"stimuli-opened", "stimuli-downloaded", "stimuli-changed"} <= set(actions)


def test_pictures_are_shown_on_the_persons_screen_and_in_the_report(tablet, appliance, vault):
    table = (
        "role,stimulus,description,irrelevant 1,irrelevant 2\n"
        "probe,red.png,The knife,lime.png,blue.png\ntarget,cyan.png,The room,Cellar,Garage\n"
    )
    colours = ("red", "lime", "blue", "cyan")
    stimuli = parse_stimuli("a", table.encode(), {f"{c}.png": png(c) for c in colours})
    session = at_the_interview(tablet, appliance, "Pictures", stimuli, "three-stimulus")
    page, screen = tablet.page, appliance.screen

    def areas(picture):
        image = Image.open(io.BytesIO(picture)).convert("RGB")
        counts = {colour: count for count, colour in image.getcolors(10_000)}
        return [counts.get(Image.new("RGB", (1, 1), c).getpixel((0, 0)), 0) for c in colours]

    page.get_by_label("Garage").check()
    page.get_by_label("Reason").last.fill("Has one")
    tablet.tap("Show the person")
    tablet.says("On their screen")
    tablet.sees("Interview", "picture interview")
    expect(page.get_by_label("Garage")).to_be_checked()
    red, lime, blue, cyan = areas(screen.picture)
    assert red == lime == blue > cyan == 0
    tablet.tap("Record the interview")
    tablet.at("Learn the targets")
    assert screen.picture is None
    tablet.tap("Show the person")
    tablet.says("On their screen")
    assert [bool(area) for area in areas(screen.picture)] == [False, False, False, True]
    tablet.tap("Check the targets")
    tablet.sees("Check the targets", "picture check")
    assert screen.picture is None

    cut_short(Bench.resumed(vault, appliance.station.home.folder, session))
    page.goto(f"{appliance.url}/sessions/{session}")
    report = tablet.download("Report (HTML)").read_text()
    [row] = re.findall(r'base64,([^"]+)" alt="The pictures of row 1', report)
    assert [bool(area) for area in areas(base64.b64decode(row))] == [True, True, True, False]
    assert "1: red.png (the probe)" in report


@pytest.fixture
def in_kiribati(monkeypatch):
    monkeypatch.setenv("TZ", "LINT-14")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def test_sessions_are_found_by_words_examiner_outcome_and_local_day(tablet, vault, in_kiribati):
    for number in range(50):
        summary = {"case": f"Zürich {number}", "stage": "planned"}
        vault.new_session(summary, durable=False).close()
    own, vault.examiner = vault.examiner, "Zoë Müller"
    with vault.new_session({"case": "Zürich late", "stage": "withdrawn"}) as journal:
        vault.examiner = own
    with vault.database.writing() as db:
        late = datetime(2020, 5, 1, 23, 30, tzinfo=UTC).isoformat()
        db.execute("UPDATE sessions SET created = ? WHERE id = ?", (late, journal.id))
    page = tablet.page
    page.reload()
    expect(page.get_by_role("link", name="Resume")).to_have_count(5)
    tablet.sees("Concealed information test", "many unfinished")
    page.get_by_role("link", name=re.compile(r"All \d+ unfinished")).tap()
    expect(page.get_by_label("Outcome")).to_have_value("unfinished")

    def found(outcome="", **typed):
        page.get_by_text("By examiner").evaluate("each => each.parentNode.open = true")
        page.get_by_label("Outcome").select_option(outcome)
        for name in ("find", "examiner", "since", "until"):
            page.locator(f"[name={name}]").fill(typed.get(name, ""))
        with page.expect_navigation():
            tablet.tap("Find")
        return page.locator("tbody a").all_inner_texts()

    assert found(find="ZURICH 49") == ["Zürich 49"]
    assert found(examiner="zoe muller") == found("withdrawn") == ["Zürich late"]
    assert found(since="2020-05-01", until="2020-05-01") == []
    assert found(since="2020-05-02", until="2020-05-02") == ["Zürich late"]
    tablet.says("2020-05-02 13:30")
    tablet.sees("Sessions", "search")
    tablet.tap("Log")
    tablet.at("Who did what")
    page.go_back()
    expect(page.locator("tbody a")).to_have_text(["Zürich late"])
    assert "rich" not in page.url


def test_an_examiner_whom_a_colleague_signed_out_is_told_why(tablet, browser, appliance, vault):
    vault.keys.add_passphrase("Examiner Two", PASSPHRASE, cost=4)
    Tablet(browser).sign_in(appliance.url, "Examiner Two").context.close()
    tablet.sees("Sign in", "signed out")
    tablet.says("Examiner Two signed in at")
    tablet.sign_in(appliance.url)
