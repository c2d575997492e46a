import csv
import io
import subprocess
import tempfile
import zipfile

import pyrage
import pytest

from service.exports import containers, export_into
from service.exports.tables import to_csv
from service.ground.errors import InputError
from tests.command import cit, cit_json
from tests.service.exports.conftest import PICTURE, awkward_stimuli
from tests.sessions import Bench, finished_session
from tests.vaults import EXAMINER


def read_csv(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_several_sessions_share_a_zip_and_a_summary(station, tmp_path):
    ids, out = [station.session, station.other], tmp_path / "Case.ZIP"
    wrote = cit_json("export", *ids, ids[0][:6], "--out", out, *station.options)
    with zipfile.ZipFile(out) as archive:
        summary = read_csv(archive.read(f"cit-{ids[0]}-and-1-more/data/summary.csv"))
    assert [row["session"] for row in summary] == wrote["sessions"] == ids
    results = cit_json("verify", out)["results"]
    assert [r["determination"] for r in results] == [row["determination"] for row in summary]
    for session in ids:
        line = station.vault.read_log(session)[-1]
        assert (line.action, line.examiner) == ("exported", EXAMINER)
        assert line.detail["bundle"] == wrote["bundle_sha256"]
    assert [path.name for path in tmp_path.iterdir()] == ["Case.ZIP"]
    assert out.stat().st_mode & 0o077 == 0


def test_users_text_stays_text(pristine, station):
    folder = pristine / "data" / station.session
    items = {row["item"] for row in read_csv((folder / "trials.csv").read_bytes())}
    assert {"'=1+1", '"<b>x</b>', "a,b;'@c", "007"} <= items
    (summary,) = read_csv((pristine / "data/summary.csv").read_bytes())
    assert (summary["case"][:5], summary["subject"]) == ("'=cmd", "2026/17-A")
    assert "<b>x" not in (folder / "report.html").read_text()
    (picture,) = (folder / "pictures").iterdir()
    assert (picture.name, picture.read_bytes()) == ("7.png", awkward_stimuli().pictures[PICTURE])


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@SUM(1)", "\t=A1", "\r\n=A1", " =A1", '"=A1'])
def test_no_text_begins_a_formula_and_numbers_stay_numbers(text):
    (row,) = read_csv(to_csv([{"text": text, "number": -1.5}]))
    assert (row["text"][0], row["number"]) == ("'", "-1.5")


def test_the_pdf_names_its_journal(pristine, station):
    pdf = pristine / "data" / station.session / "report.pdf"
    text = "".join(subprocess.check_output(["pdftotext", pdf, "-"], text=True).split())
    assert station.vault.seal_of(station.session).head in text


def test_an_export_in_memory_puts_no_data_in_any_file(station, tmp_path, monkeypatch):
    kept = []

    class Watched(tempfile.TemporaryDirectory):
        def __exit__(self, *error):
            kept.extend(path.is_symlink() for path in tmp_path.glob("*/*"))
            super().__exit__(*error)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryDirectory", Watched)
    identity = pyrage.x25519.Identity.generate()
    export_into(out := io.BytesIO(), station.vault, [station.other], [str(identity.to_public())])
    content = out.getvalue()
    assert zipfile.ZipFile(io.BytesIO(pyrage.decrypt(content, [identity]))).testzip() is None
    assert (set(kept), list(tmp_path.iterdir())) == ({True}, [])


def test_a_drive_that_alters_what_it_is_given_leaves_nothing(station, tmp_path, monkeypatch):
    def write_badly(files, folder):
        containers.write_folder(files, folder)
        next(folder.rglob("blobs.bin")).write_bytes(b"")

    monkeypatch.setattr("service.exports.export.write_folder", write_badly)
    outcome = cit("export", station.other, "--out", tmp_path / "case", *station.options)
    assert outcome.exit_code == 1
    assert "did not read back" in outcome.stderr
    assert list(tmp_path.iterdir()) == []
    assert station.vault.read_log(station.other)[-1].action == "export-begun"


@pytest.mark.parametrize(
    ("out", "more", "message"),
    [
        ("taken.zip", [], "already exists"),
        (".", [], "already exists"),
        ("absent/case", [], "does not exist"),
        ("case.age", [], "would not be encrypted"),
        ("case.age", ["--to", "age1typo"], "not a public key"),
        ("case.age", ["--to", "ssh-rsa " + "A" * 600], "not a public key"),
        ("case.age", ["--to", "AGE-SECRET-KEY-1QQQ"], "secret key"),
        ("case", ["aaaa"], "no session"),
    ],
)
def test_a_bad_request_writes_nothing(station, tmp_path, out, more, message):
    (tmp_path / "taken.zip").write_text("mine")
    outcome = cit("export", station.other, "--out", tmp_path / out, *more, *station.options)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_only_a_finished_session_is_exported(station, tmp_path):
    def refusal():
        outcome = cit("export", session.id, "--out", tmp_path / "case", *station.options)
        assert outcome.exit_code == 2
        return outcome.stderr

    with Bench(station.vault, tmp_path).session as session:
        assert "not finished" in refusal()
        session.withdraw()
    assert "withdrawn" in refusal()
    station.vault.erase(session.id)
    assert "erased" in refusal()


def test_a_withdrawal_after_the_seal_stops_exports_too(station, tmp_path):
    session = finished_session(station.vault, tmp_path, settings={"min_probe_trials": 1})
    station.vault.log("withdrawn", session)
    with pytest.raises(InputError, match="withdrawn"):
        export_into(io.BytesIO(), station.vault, [session])
