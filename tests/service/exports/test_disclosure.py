"""A person tested four times, of which one is exported: the others cannot be hidden."""

import json
import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from service.exports import export_to
from service.exports.bag import BundleError
from service.exports.together import check_together
from service.exports.verify import verify
from service.ground.clock import VirtualClock
from service.session.session import Session
from service.vault import Vault
from service.vault.signing import fingerprint
from tests.command import cit, cit_json
from tests.promises.surface import FIXTURES
from tests.service.exports.forging import failure, sign_again, store_again
from tests.sessions import finished_session, short_plan
from tests.vaults import PASSPHRASE, make_vault, unpack_released

TINY = {"repeats": 1, "min_probe_trials": 1, "practice_trials": 0, "analysis": {"draws": 200}}
PERSON = {"case": "Case 7", "subject": "Ann"}


@dataclass(frozen=True)
class Case:
    """`copy` is the home as it was before the first session."""

    vault: Vault
    copy: Path
    bundle: Path
    session: str
    others: list[str]
    strangers: list[str]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disclosure")
    make_vault(folder / "home").close()
    shutil.copytree(folder / "home", folder / "copy")
    with Vault.open(folder / "home", PASSPHRASE) as vault:

        def planned(**person):
            return Session.create(vault, short_plan(**person), {}, VirtualClock())

        session = finished_session(vault, folder, settings=TINY, **PERSON)
        erased = store_again(vault, list(vault.entries(session)))
        vault.erase(erased)
        with planned(case="Case 7", subject="Bob") as bob, planned(case="8", subject="Ann") as ann:
            pass
        with planned(case="case 7", subject="ANN") as cancelled, planned(**PERSON) as waiting:
            cancelled.cancel("A typo")
        vault.additions.add(session, "note", {"text": "Counsel was present."})
        export_to(folder / "bundle", vault, [session])
        others = [erased, cancelled.id, waiting.id]
        yield Case(vault, folder / "copy", folder / "bundle", session, others, [bob.id, ann.id])


@pytest.fixture
def bundle(case, tmp_path):
    return shutil.copytree(case.bundle, tmp_path / "bundle")


def test_the_bundle_and_its_reports_disclose_this_persons_sessions_and_no_others(case):
    (journal,) = cit_json("verify", case.bundle)["verification"]["journals"]
    assert (journal["number"], journal["additions"], journal["not_checked"]) == (1, 1, [])
    assert [(x["number"], x["session"], x["fate"]) for x in journal["other_sessions"]] == [
        (2, case.others[0], "finished, then erased"),
        (5, case.others[1], "cancelled"),
        (6, case.others[2], "not started"),
    ]
    folder = case.bundle / "data" / case.session
    pdf = subprocess.check_output(["pdftotext", "-raw", folder / "report.pdf", "-"], text=True)
    key = fingerprint(case.vault.signer.public_key)
    for report in (pdf, (folder / "report.html").read_text()):
        for words in (*case.others, "3 of this person", "Counsel was present.", key):
            assert words in report
    everything = b"".join(path.read_bytes() for path in case.bundle.rglob("*") if path.is_file())
    assert not re.search("|".join([*case.strangers, r'"Bob"']).encode(), everything + pdf.encode())


def withhold_a_session(folder, case):
    given = json.loads((folder / "history.json").read_text())
    given["lines"] = [line for line in given["lines"] if case.others[0] not in line]
    (folder / "history.json").write_text(json.dumps(given))


def cut_its_link_out_too(folder, case):
    withhold_a_session(folder, case)
    links = folder.with_name("log-links.txt")
    links.write_text(re.sub(r"(?m) 2$", "", links.read_text()))


def stop_the_log_at_the_seal(folder, case):
    count = case.vault.seal_of(case.session).place.log_lines
    given = json.loads((folder / "history.json").read_text())
    given["lines"] = [line for line in given["lines"] if json.loads(line)["seq"] <= count]
    (folder / "history.json").write_text(json.dumps(given))
    (folder / "journal/additions.json").write_text("[]")
    links = folder.with_name("log-links.txt")
    links.write_text("".join(links.read_text().splitlines(keepends=True)[:count]))


def replacing(name, old, new):
    return lambda folder, _: (folder / name).write_text(
        re.sub(old, new, (folder / name).read_text(), count=1)
    )


@pytest.mark.parametrize(
    ("forgery", "name"),
    [
        (withhold_a_session, "session number 2 of this person"),
        (cut_its_link_out_too, "of this person"),
        (stop_the_log_at_the_seal, "The log is cut short"),
        (replacing("other-sessions.csv", "finished, then ", ""), "contradicts other-sessions.csv"),
        (replacing("log.csv", "Examiner One", "Another"), "contradicts log.csv"),
        (replacing("history.json", "cancelled", "withdrawn"), "has been altered"),
        (replacing("history.json", '"person": "', '"person": "0'), "not this person's"),
        (replacing("../log-links.txt", "^.", "x"), "sealed under another log"),
        (replacing("../log-links.txt", "(?m) 3$", ""), "number 3 is missing"),
        (replacing("journal/additions.json", "Counsel", "Nobody"), "Addition 1"),
        (replacing("journal/additions.json", r"(?s).*", "[]"), "not those in the log"),
    ],
)
def test_nothing_can_be_left_out_even_with_the_stations_key(bundle, case, forgery, name):
    forgery(bundle / "data" / case.session, case)
    sign_again(bundle, case.session, case.vault.signer)
    assert name in failure(bundle)


def test_a_log_that_was_written_afresh_shows_beside_any_other_bundle(case, tmp_path):
    with Vault.open(case.copy, PASSPHRASE) as vault:
        only = store_again(vault, list(case.vault.entries(case.session)))
        export_to(tmp_path / "forged", vault, [only])
    assert "Their logs part at line 4" in failure(case.bundle, tmp_path / "forged")


def test_a_released_bundle_and_a_later_one_of_its_station_tell_one_history(case, tmp_path):
    unpack_released(tmp_path / "home")
    with Vault.open(tmp_path / "home", PASSPHRASE) as vault:
        export_to(tmp_path / "later", vault, [vault.sessions()[-1].id])
    released = FIXTURES / "format-1/bundle.zip"
    first, *lines = cit("verify", released, tmp_path / "later").stdout.splitlines()
    assert first.startswith("The signer is unchecked")
    limits = [line for line in lines if line.startswith("Not checked")]
    assert sum("other sessions" in line for line in limits) == 1
    assert sum("plan was rewritten" in line for line in limits) == 2
    assert "The 2 bundles tell one history" in lines[-2]
    assert "Two different stations" in failure(released, FIXTURES / "3e3705e-rsvp/bundle.zip")


def test_a_report_of_other_software_must_still_name_the_other_sessions(bundle, case, monkeypatch):
    replacing("report.html", case.others[0], "")(bundle / "data" / case.session, case)
    sign_again(bundle, case.session, case.vault.signer)
    monkeypatch.setattr("service.exports.verify.build_digest", lambda: "another")
    assert f"report.html does not name the other session {case.others[0]}" in failure(bundle)


def test_a_session_filed_under_another_name_shows_beside_its_own_bundle(case):
    one = verify(case.bundle)
    (session,) = one.sessions
    later = replace(
        session,
        result=session.result.model_copy(update={"session": "later"}),
        custody=replace(session.custody, number=7, others=()),
    )
    check_together([("A", one), ("B", replace(one, sessions=[replace(later, person=("7", "cy"))]))])
    with pytest.raises(BundleError, match=f"later does not disclose {case.session}"):
        check_together([("A", one), ("B", replace(one, sessions=[later]))])
