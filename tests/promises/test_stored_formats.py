"""What any release stored must open whole in this one. Never regenerate these files.

The first session of each vault is a finished simulated one, and the last was stopped after one
trial. The bundle is the export of the finished one. store.py writes another such fixture.
"""

import json
import shutil
import zipfile
from dataclasses import replace

import pytest

from analysis.revisions import REVISIONS, newest
from service.exports import export_to
from service.session.session import read_record
from service.settings.home import Home
from service.vault import Vault
from tests.command import cit, cit_json
from tests.promises.store import COLLEAGUE, RECIPIENT
from tests.promises.surface import FIXTURES
from tests.vaults import PASSPHRASE

STORED = sorted(folder.name for folder in FIXTURES.iterdir() if folder.is_dir())


def opened(name, tmp_path, *, restored=True):
    (tmp_path / "secret").write_text(PASSPHRASE)
    options = ["--home", tmp_path / "home", "--passphrase-file", tmp_path / "secret"]
    if restored:
        assert cit("restore", FIXTURES / name / "vault.backup", *options).exit_code == 0
    else:
        with zipfile.ZipFile(FIXTURES / name / "vault.backup") as backup:
            files = [name for name in backup.namelist() if name.endswith((".db", ".age"))]
            backup.extractall(tmp_path / "home/vault", files)
    return options


def sealed(name):
    with zipfile.ZipFile(FIXTURES / name / "bundle.zip") as bundle:
        (path,) = (path for path in bundle.namelist() if path.endswith("/result.json"))
        return json.loads(bundle.read(path))


def holds(document, part):
    if isinstance(part, dict):
        return all(name in document and holds(document[name], part[name]) for name in part)
    if isinstance(part, list):
        return len(part) == len(document) and all(map(holds, document, part))
    return document == part


@pytest.fixture
def later_revision(monkeypatch):
    """A revision under which `calibrated` gives other numbers."""
    changed = replace(REVISIONS[newest()], time_shrinkage=0.9)
    monkeypatch.setitem(REVISIONS, newest() + 1, changed)
    return newest()


@pytest.mark.parametrize("restored", [True, False], ids=["restored", "as it lay on the card"])
def test_a_vault_opens_whole(restored, tmp_path):
    options = opened("format-1", tmp_path, restored=restored)
    unfinished, finished = cit_json("sessions", *options)
    assert (unfinished["stage"], finished["case"]) == ("started", "Fixture 1")
    with Vault.open(tmp_path / "home", PASSPHRASE) as vault:
        record = read_record(vault, finished["id"])
        assert vault.library.load("Door").pictures == record.pictures
        assert [slot.owner for slot in vault.keys.all()] == [True, True]
    assert record.design.rows[0].stimulus.text == "Café"
    assert record.interview.removals[0].reason == "Works in one"
    assert "A note" in [happening.text for happening in record.timeline]


def test_format_2_keeps_its_log_numbers_keys_and_recipients(tmp_path):
    options = opened("format-2", tmp_path, restored=False)
    assert cit_json("log", "--verify", *options)["sessions"] == 3
    keys = cit_json("keys", "rotate", *options)
    assert keys["recipients"] == [{"name": "Court", "key": RECIPIENT}]
    with Vault.open(tmp_path / "home", COLLEAGUE) as vault:
        assert not vault.keys.is_owner
        finished = vault.sessions()[-1].id
        assert vault.additions.of(finished)[0].body == {"text": "Added afterwards"}
        # A new session must be known as the same person's.
        vault.new_session({"case": "7", "subject": "a"}).close()
        export_to(tmp_path / "later", vault, [finished])
    both = cit_json("verify", FIXTURES / "format-2/bundle.zip", tmp_path / "later")["bundles"]
    then, now = (each["verification"]["journals"][0]["other_sessions"] for each in both)
    assert [other["fate"] for other in then] == ["cancelled, then erased", "unfinished"]
    assert (now[:2], now[2]["number"]) == (then, 4)


@pytest.mark.parametrize("name", STORED)
def test_sessions_verify_and_resume_under_their_own_revision(name, later_revision, tmp_path):
    options = opened(name, tmp_path)
    unfinished, *_, finished = (session["id"] for session in cit_json("sessions", *options))
    public_key = cit_json("keys", "public", *options)["public_key"]

    verified = cit_json("verify", FIXTURES / name / "bundle.zip", "--trust", public_key)
    assert verified.pop("verification")["trusted"]
    assert verified == cit_json("show", finished, *options)
    assert holds(verified, sealed(name))

    resumed = cit_json("resume", unfinished, *options)
    assert resumed["settings"]["revision"] == verified["settings"]["revision"] < later_revision
    assert resumed["trials"]["probe"]["kept"] >= 2
    assert cit("export", unfinished, finished, "--out", tmp_path / "again", *options).exit_code == 0
    assert cit("verify", tmp_path / "again").exit_code == 0


def test_a_reanalysis_stands_beside_the_sealed_result(later_revision, tmp_path):
    name = "3e3705e-complex-trial"
    options, stored = opened(name, tmp_path), sealed(name)
    for command in (
        ["show", stored["session"], *options],
        ["verify", FIXTURES / name / "bundle.zip"],
    ):
        document = cit_json(*command, "--reanalyze")
        again = document["reanalysis"]
        assert holds(document, stored)
        assert (document["settings"]["revision"], again["settings"]["revision"]) == (
            1,
            later_revision,
        )
        old, new = (each["methods"]["calibrated"]["p_value"] for each in (stored, again))
        assert new != pytest.approx(old, rel=0.1)
        printed = cit(*command, "--reanalyze").stdout
        assert printed.index("Sealed result, revision 1") < printed.index(
            "Reanalysis under revision"
        )
    assert "reanalysis" not in cit_json("show", stored["session"], *options)


def test_a_session_of_a_later_revision_asks_for_an_upgrade(monkeypatch, tmp_path):
    options = opened("3e3705e-rsvp", tmp_path)
    monkeypatch.setitem(REVISIONS, newest() + 1, REVISIONS[newest()])
    short = ["--protocol", "rsvp", "--set", "repeats=1", "--set", "practice_trials=0"]
    session = cit_json("demo", *short, *options)["session"]
    assert cit("export", session, "--out", tmp_path / "later", *options).exit_code == 0
    del REVISIONS[newest()]
    outcome = cit("verify", tmp_path / "later")
    assert "Upgrade cit-station" in outcome.stderr
    assert "FAILS" not in outcome.stderr


def test_released_settings_keep_their_meaning(tmp_path):
    shutil.copy(FIXTURES / "3e3705e-station.toml", tmp_path / "station.toml")
    config = Home(tmp_path).config
    assert (config.station.name, config.station.mains_hz) == ("van-2", 60)
    assert (config.headset.profile, config.headset.eye_channel) == ("cyton", "EOG")
    assert (config.console.host, config.mqtt.address[1]) == ("0.0.0.0", 8883)
    assert config.protocols == {"three-stimulus": {"letter_deg": 0.6}}
    assert config.analysis == {"channel": "Pz"}
