import io
import re
import zipfile

import numpy as np
import pytest

from display.screen import Press
from service.console.views.live import trace_points
from service.files.stimuli import read_stimuli
from service.ground.stimuli import StimulusFile
from service.protocols import example_file
from service.session.scoring import compute_result
from service.session.session import Session, read_record
from service.vault import Vault
from service.vault.backup import restore_backup
from tests.device.emulators import UnicornEmulator
from tests.servers import wait_until
from tests.service.console.appliance import EXAMPLE, Examiner, png, running, said
from tests.sessions import Bench, finished_session, short_plan
from tests.vaults import EXAMINER, PASSPHRASE

STIMULI = read_stimuli(EXAMPLE)
NEW = {"passphrase": "another long passphrase", "again": "another long passphrase"}


def record_of(appliance, path):
    return read_record(appliance.station.vault, path.rpartition("/")[2], eeg=False)


def consented(appliance, stimuli):
    vault, clock = appliance.station.vault, appliance.station.clock
    with Session.create(vault, short_plan(stimuli), stimuli.pictures, clock) as session:
        session.consent()
    return f"/sessions/{session.id}"


def place_of(text, page):
    """The form field that ticks an item."""
    name, value = re.search(
        rf'name="([^"]+)" value="(\d)"[^>]*>\s*<span><bdi>{text}<', page
    ).groups()
    return {name: value}


def test_the_interview_is_the_same_page_whichever_item_is_the_probe(appliance, examiner):
    swapped = tuple(
        row.model_copy(update={"stimulus": row.items[-1], "irrelevants": row.items[:-1]})
        if row.role == "probe"
        else row
        for row in STIMULI.rows
    )
    paths = [consented(appliance, stimuli) for stimuli in (STIMULI, StimulusFile(swapped))]
    first, second = (examiner.get(p).text.replace(p.rpartition("/")[2], "") for p in paths)
    assert first == second
    probes = [row.stimulus.text for row in STIMULI.rows if row.role == "probe"]
    assert len({place for text in probes for place in place_of(text, first).values()}) > 1


def test_a_pictures_name_cannot_give_the_probe_away(examiner):
    table = (
        "role,stimulus,description,irrelevant 1,irrelevant 2\n"
        "probe,real.png,The knife,decoy1.png,decoy2.png\ntarget,Kitchen,The room,Cellar,Garage\n"
    )
    names = {"real.png": "red", "decoy1.png": "green", "decoy2.png": "blue"}
    path = examiner.consented(table.encode(), [(name, png(c)) for name, c in names.items()])
    page = examiner.get(path).text
    assert len(set(re.findall(r"data:image/jpeg[^\"]+", page))) == 3
    assert ".png" not in page


def test_ticking_a_probe_removes_its_row_and_an_irrelevant_only_itself(appliance, examiner):
    path = examiner.consented()
    page, (first, _, third, *_) = examiner.get(path).text, STIMULI.rows
    ticks = place_of(first.stimulus.text, page) | place_of(third.irrelevants[0].text, page)
    refused = examiner.submit(f"{path}/interview", **ticks)
    assert "reason for removing something from row 1 is missing" in said(refused)
    assert refused.text.count(" checked") == 2
    examiner.submit(f"{path}/interview", **ticks, **{"reason-0": "News", "reason-2": "Owns one"})
    interview = record_of(appliance, path).interview
    assert [removal.reason for removal in interview.removals] == ["News", "Owns one"]
    assert first not in interview.rows
    assert interview.rows[1].irrelevants == third.irrelevants[1:]
    assert said(examiner.get(f"{path}/interview")).count("Named") == 2


def test_targets_count_as_checked_only_when_each_is_named(appliance, examiner):
    path = examiner.consented()
    examiner.submit(f"{path}/interview")
    page = examiner.get(f"{path}/targets").text
    targets = [row for row in STIMULI.rows if row.role == "target"]
    answers = dict(place_of(row.stimulus.text, page).popitem() for row in targets)
    wrong = answers | place_of(targets[0].irrelevants[0].text, page)
    assert f"not chosen for '{targets[0].description}'." in said(
        examiner.submit(f"{path}/targets", **wrong)
    )
    assert not record_of(appliance, path).interview.targets_checked
    examiner.submit(f"{path}/targets", attest=["3", "12"], **answers)
    interview = record_of(appliance, path).interview
    assert (interview.targets_checked, interview.attested) == (True, (3, 4, 9))


def test_nothing_happens_before_consent(appliance, examiner):
    path = examiner.confirm(examiner.plan()).url.path
    for page in (
        examiner.submit(f"{path}/consent"),
        examiner.get(f"{path}/interview"),
        examiner.submit(f"{path}/interview"),
        examiner.submit(f"{path}/control", action="fit"),
        examiner.submit(f"{path}/control", action="start"),
    ):
        assert page.status_code == 400
        assert STIMULI.rows[0].stimulus.text not in page.text
    assert record_of(appliance, path).stage == "planned"


def test_typed_stimuli_are_read_as_a_files_are(appliance, examiner):
    cells = {
        "role-2": "probe", "stimulus-2": "007", "description-2": "The code, as typed",
        "irrelevants-2": "1/2; NA;", "role-3": "probe", "role-5": "target", "stimulus-5": "007",
        "description-5": "The town", "irrelevants-5": "Zürich; Bern; Genf",
    }  # fmt: skip
    refused = examiner.plan(source="typed", **cells)
    assert "row 5" in said(refused)
    assert "Zürich; Bern; Genf</textarea>" in refused.text
    review = examiner.plan(source="typed", **cells | {"stimulus-5": "Basel"})
    assert "Too few probes" in said(review)
    rows = record_of(appliance, examiner.confirm(review).url.path).plan.rows
    assert [[item.text for item in row.items] for row in rows] == [
        ["007", "1/2", "NA"],
        ["Basel", "Zürich", "Bern", "Genf"],
    ]


def test_a_mistake_in_the_plan_does_not_cost_the_upload(examiner):
    refused = examiner.plan(method="amplitude", early_stopping="yes")
    assert "Stopping early" in said(refused)
    assert 'value="held" checked' in refused.text
    review = examiner.submit("/new", case="c", subject="s", source="held")
    assert STIMULI.rows[0].stimulus.text in review.text


def test_only_the_plan_that_was_reviewed_is_confirmed_and_only_once(appliance, examiner):
    stale, fresh = examiner.plan(case="first"), examiner.plan(case="second")
    assert "changed on another page" in said(examiner.confirm(stale))
    examiner.confirm(fresh)
    examiner.confirm(fresh)
    assert [row.summary["case"] for row in appliance.station.vault.sessions()] == ["second"]


def test_a_kept_file_can_be_used_without_seeing_its_probes(appliance, examiner):
    table = EXAMPLE.read_text().replace("Cellar door", "The old cellar door at the back")
    files = [("table", ("a.csv", table.encode()))]
    examiner.submit("/stimuli", files=files, name="Gallery")
    assert "already keeps" in said(examiner.submit("/stimuli", files=files, name="Gallery"))
    assert "That item is the probe" in examiner.plan(table.encode()).text
    review = examiner.plan(source="library", kept="Gallery")
    assert "stands out" in review.text
    assert "That item is the probe" not in review.text
    assert STIMULI.rows[2].stimulus.text not in review.text
    examiner.submit("/stimuli/remove", remove="Gallery")
    assert appliance.station.vault.library.all() == []


@pytest.mark.parametrize("protocol", ["complex-trial", "rsvp"])
def test_the_other_protocols_start_from_the_console(appliance, examiner, protocol):
    path = examiner.started(example_file(protocol).read_bytes(), protocol=protocol)
    assert "Running" in said(examiner.get(path))
    assert record_of(appliance, path).plan.protocol == protocol


def test_a_running_test_shows_no_item_and_no_interim_result(appliance, examiner):
    path = examiner.started()
    wait_until(lambda: appliance.station.view.progress.trials > 2)
    session = path.rpartition("/")[2]
    closed = [f"{path}/report.html", f"{path}/interview", "/new", f"/export?session={session}"]
    pages = [examiner.get(address) for address in closed]
    pages.append(examiner.submit("/export", session=session, protection="none"))
    assert {page.status_code for page in pages} == {400}
    for page in [*pages, *(examiner.get(address) for address in (path, "/", "/sessions", "/log"))]:
        assert not [item for row in STIMULI.rows for item in row.items if item.text in page.text]
        assert not re.search("present|absent|indeterminate", said(page), re.IGNORECASE)


def test_a_test_goes_on_through_a_lock_and_a_change_of_examiner(appliance, examiner, visitor):
    appliance.station.vault.keys.add_passphrase("Examiner Two", PASSPHRASE, cost=4)
    path = examiner.started()
    examiner.submit("/lock")
    trials = appliance.station.view.progress.trials
    wait_until(lambda: appliance.station.view.progress.trials > trials)
    examiner.sign_in()
    visitor.sign_in("examiner two")
    assert examiner.get(path).url.path == "/sign-in"
    visitor.submit(f"{path}/note", note="Took over.")
    assert record_of(appliance, path).timeline[-1].examiner == "Examiner Two"


def test_the_persons_stop_key_reaches_the_examiner(appliance, examiner):
    path = examiner.started()
    appliance.screen.presses.append(Press("escape", appliance.station.clock.now()))
    appliance.reaches("paused")
    assert "The person pressed the stop key" in said(examiner.get(path))


@pytest.mark.parametrize(("choice", "state"), [("keep", "sealed"), ("erase", "erased")])
def test_consent_can_be_withdrawn_during_the_test(appliance, examiner, choice, state):
    path = examiner.started()
    assert examiner.submit(f"{path}/control", action="withdraw").url.path == f"{path}/withdraw"
    appliance.reaches("stopped")
    assert examiner.submit(f"{path}/withdraw").status_code == 400
    assert "withdrawal is recorded" in said(examiner.submit(f"{path}/withdraw", recording=choice))
    assert appliance.station.vault.sessions()[0].state == state
    assert examiner.get(f"{path}/report.html").status_code == 400


def test_a_stopped_test_can_be_ended_and_is_then_indeterminate(appliance, examiner):
    path = examiner.started()
    wait_until(lambda: appliance.station.view.progress.trials > 2)
    examiner.submit(f"{path}/control", action="stop")
    appliance.reaches("stopped")
    assert "Unfinished test" in said(examiner.get(path))
    examiner.submit(f"{path}/control", action="end")
    appliance.reaches("finished")
    assert "Indeterminate" in said(examiner.get(path))


def test_a_result_that_a_crash_left_unsigned_is_signed_before_it_is_shown(appliance, examiner):
    vault = appliance.station.vault
    bench = Bench(vault, appliance.station.home.folder)
    with bench.session as session:
        bench.run()
        session.write("result", compute_result(session.record(eeg=True), session.id))
    assert "waits for its analysis" in said(examiner.get(f"/sessions/{session.id}"))
    examiner.submit(f"/sessions/{session.id}/control", action="end")
    appliance.reaches("finished")
    assert vault.seal_of(session.id)


def test_an_export_is_encrypted_unless_the_examiner_says_otherwise(appliance, examiner):
    session = finished_session(appliance.station.vault, appliance.station.home.folder)
    assert "No recipient" in said(examiner.submit("/export", session=session))
    mistyped = examiner.submit("/export", session=session, recipients="age1nonsense")
    assert "is not a public key" in said(mistyped)
    assert "age1nonsense</textarea>" in mistyped.text
    plain = examiner.submit("/export", session=session, protection="none")
    assert zipfile.is_zipfile(io.BytesIO(plain.content))
    late = examiner.submit(f"/sessions/{session}/withdraw", recording="keep")
    assert "withdrew their consent" in said(late)
    assert examiner.get(f"/sessions/{session}/report.pdf").status_code == 400
    assert "Exported" in said(examiner.get("/log"))


def test_a_long_list_is_paged_and_searched(appliance, examiner):
    for number in range(60):
        summary = {"case": f"Case-{number:02}", "stage": "withdrawn"}
        appliance.station.vault.new_session(summary, durable=False).close()
    assert examiner.get("/sessions").text.count("Case-") == 50
    assert examiner.submit("/sessions", page="2").text.count("Case-") == 10
    assert examiner.submit("/sessions", find="case-07").text.count("Case-") == 1
    for page in ("0", "99", "²", "9" * 5000):
        assert examiner.get("/log", params={"page": page}).status_code == 200


def test_keys_are_managed_and_a_backup_restored_without_a_terminal(examiner, visitor, tmp_path):
    def change(browser, what, own=PASSPHRASE, **fields):
        return browser.submit("/station/keys", change=what, own=own, **fields)

    assert "Wrong passphrase" in said(change(examiner, "add", own="", name="Two", **NEW))
    assert "can now sign in" in said(change(examiner, "add", name="Two", **NEW))
    assert "only your own" in said(change(examiner, "passphrase", name="Two", **NEW))
    assert "your own key" in said(change(examiner, "remove", name=EXAMINER))
    assert "no longer opens" in said(change(examiner, "remove", name="Two"))
    key = re.search(r'"secret">([^<]+)', change(examiner, "recovery").text)[1]
    visitor.sign_in("", key)
    assert "is changed" in said(change(visitor, "passphrase", own=key, name=EXAMINER, **NEW))
    (tmp_path / "backup").write_bytes(visitor.submit("/station/backup").content)
    restore_backup(tmp_path / "backup", tmp_path / "other", lambda: key)
    Vault.open(tmp_path / "other", NEW["passphrase"], EXAMINER).close()


def test_with_no_headset_it_says_so_takes_no_consent_and_keeps_the_plan(folder):
    with running(folder, "") as appliance, Examiner(appliance.url) as examiner:
        assert "None is set up" in said(examiner.sign_in())
        assert "cannot run this test" in said(examiner.plan())
        path = examiner.consented()
        assert "No headset is configured" in said(examiner.get(path))
        assert record_of(appliance, path).stage == "planned"


@pytest.mark.realtime
def test_fitting_names_a_poor_electrode_and_a_lost_link(folder, tmp_path):
    with (
        UnicornEmulator(tmp_path) as headset,
        running(folder, headset.toml, speed=1) as appliance,
        Examiner(appliance.url) as examiner,
    ):
        headset.stuck_uv = {4: 0}
        examiner.sign_in()
        path = examiner.consented()
        examiner.submit(f"{path}/interview")
        examiner.submit(f"{path}/control", action="fit")
        wait_until(lambda: appliance.station.view.quality)
        words = said(examiner.get(path))
        assert "Pz Poor" in words
        assert "Not ready: Electrode Pz" in words
        assert "Simulated" not in words
        assert examiner.submit(f"{path}/control", action="start").status_code == 400
        headset.cut()
        wait_until(lambda: appliance.station.view.link_problem)
        assert "Not ready: Headset" in said(examiner.get(path))


def test_a_fault_reaches_the_examiner_and_its_words_stay_out_of_the_log(
    appliance, examiner, monkeypatch, caplog
):
    secret = "Cellar door"
    monkeypatch.setattr(appliance.station.vault, "sessions", lambda: {}[secret])
    page = examiner.get("/sessions")
    assert page.status_code == 500
    assert "met a fault" in said(page)
    assert "KeyError" in caplog.text
    assert secret not in caplog.text


def test_a_trace_ignores_the_offset_and_keeps_a_one_sample_spike():
    samples_uv = np.full(3001, 250_000, np.float32)
    samples_uv[[700, 900]] = 250_060, np.nan
    heights = [int(point.split(",")[1]) for point in trace_points(samples_uv).split()]
    assert sorted(set(heights)) == [-60, 0]
