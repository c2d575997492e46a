import hashlib
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from service.ground.errors import InputError, StationError
from service.ground.stimuli import Row, Stimulus, StimulusFile
from service.vault import Vault, station_lock
from service.vault.chain import SEAL_NAMESPACE, BrokenChainError
from service.vault.signing import signer_of
from tests.vaults import EXAMINER, PASSPHRASE, append, sealed_session


def test_entries_read_back_as_append_returned_them(vault):
    with vault.new_session({}) as journal:
        written = [
            append(journal, {"text": "مرحبا\u2028\n\ud800", "pair": (1, 0.1)}),
            append(journal, {}, bytes(range(256)), kind="eeg"),
        ]
    assert list(vault.entries(journal.id)) == written
    assert list(vault.entries(journal.id, {"eeg"})) == written[1:]
    assert written[0].body == {"text": "مرحبا\u2028\n\ud800", "pair": [1, 0.1]}


def test_a_number_that_is_not_finite_costs_no_entry(vault):
    with vault.new_session({}) as journal:
        assert append(journal, {"kohm": [float("nan"), 2]}).body == {"kohm": [None, 2]}


def test_the_line_and_its_hash_are_as_documented(vault):
    with vault.new_session({}) as journal:
        entry = append(journal, {"a": 1}, b"abc")
    assert entry.line == (
        '{"seq":0,"kind":"note","time_s":1.5,"wall":"2030-01-02T00:00:00+00:00","body":{"a":1},'
        f'"blob_bytes":3,"blob_sha256":"{hashlib.sha256(b"abc").hexdigest()}",'
        f'"previous":"{hashlib.sha256(journal.id.encode()).hexdigest()}"}}'
    )
    assert entry.hash == hashlib.sha256(entry.line.encode()).hexdigest()


def test_a_closed_journal_goes_on_and_a_sealed_one_does_not(vault):
    with vault.new_session({"case": "7"}) as journal:
        append(journal, {})
    with vault.journal(journal.id[:4].upper()) as journal:
        last = append(journal, {})
        journal.update_summary({"done": True})
        seal = journal.seal()
    assert (seal.entries, seal.head) == (2, last.hash)
    assert vault.seal_of(journal.id) == seal
    assert signer_of(seal.signature, seal.statement, SEAL_NAMESPACE) == vault.signer.public_key
    assert [(s.state, s.summary) for s in vault.sessions()] == [
        ("sealed", {"case": "7", "done": True})
    ]
    with pytest.raises(InputError, match="sealed"):
        vault.journal(journal.id)


def test_a_session_has_one_writer(vault):
    with vault.new_session({}) as journal:
        for refused in (vault.journal, vault.erase):
            with pytest.raises(StationError, match="running now"):
                refused(journal.id)


def test_a_home_has_one_station(home):
    with station_lock(home), pytest.raises(StationError, match="Another station"):
        station_lock(home)
    station_lock(home).release()


@pytest.mark.parametrize("typed", ["", "*", "?", "[a-z]", "a", "' OR 1 --", "\udcff"])
def test_an_id_is_never_a_pattern(vault, typed):
    sealed_session(vault)
    with pytest.raises(InputError, match="no session"):
        vault.session(typed)


def test_a_shared_beginning_is_refused(vault):
    firsts = [sealed_session(vault, 0)[0] for _ in range(20)]
    with pytest.raises(InputError, match="Give more"):
        vault.session(max(firsts, key=firsts.count))


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE entries SET line = replace(line, 'crowbar', 'ladder') WHERE seq = 0",
        "UPDATE entries SET line = replace(line, 'crowbar', 'ladder') WHERE seq = 2",
        "UPDATE entries SET blob = x'00' WHERE seq = 1",
        "DELETE FROM entries WHERE seq = 1",
        "DELETE FROM entries WHERE seq = 2",
    ],
)
def test_an_altered_journal_is_refused(vault, change):
    session = sealed_session(vault)
    with vault.database.writing() as db:
        db.execute(change)
    with pytest.raises(BrokenChainError):
        list(vault.entries(session))


def test_threads_write_and_read_at_once(vault):
    def work(_):
        return len(list(vault.entries(sealed_session(vault, 40))))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [40] * 8


def test_another_process_reads_while_this_one_writes(vault, home):
    script = (
        "import sys, pathlib; from service.vault import Vault\n"
        "vault = Vault.open(pathlib.Path(sys.argv[1]), sys.argv[2])\n"
        "print(len(list(vault.entries(vault.sessions()[0].id))))"
    )
    with vault.new_session({}) as journal:
        append(journal, {})
        command = [sys.executable, "-c", script, home, PASSPHRASE]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
            for _ in range(300):
                last = append(journal, {})
            assert 1 <= int(reader.communicate()[0]) <= 301
    assert last.seq == 300


def test_the_disk_holds_nothing_readable_and_nothing_shared(vault, home):
    with vault.new_session({"case": "crowbar"}) as journal:
        append(journal, {"word": "crowbar"}, b"crowbar" * 2000)
        for path in [home, *home.rglob("*")]:
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
            content = path.name.encode() + (path.read_bytes() if path.is_file() else b"")
            for word in (b"crowbar", EXAMINER.encode(), b"SQLite"):
                assert word not in content


def test_erasing_leaves_a_record_and_gives_the_space_back(vault):
    kept, gone = sealed_session(vault), sealed_session(vault, 300, "ladder")
    seal = vault.seal_of(gone)
    vault.erase(gone, "withdrawn")
    assert vault.database.path.stat().st_size < 150_000
    assert vault.database.path.with_name("vault.db-wal").stat().st_size == 0
    with vault.database.reading() as db:
        assert db.execute("PRAGMA secure_delete").fetchone() == (1,)
        assert "ladder" not in str([list(table.rows) for table in db.tables])
    line = vault.read_log(gone)[-1]
    assert (line.action, line.examiner, line.detail) == (
        "erased",
        EXAMINER,
        {"reason": "withdrawn"},
    )
    assert vault.seal_of(gone) == seal
    assert len(list(vault.entries(kept))) == 3
    with pytest.raises(InputError, match="was erased"):
        vault.entries(gone)


@pytest.mark.parametrize("step", ["empty_log", "shrink"])
def test_an_interrupted_erasure_is_completed_at_the_next_unlock(vault, home, step):
    session = sealed_session(vault, 300)
    setattr(vault.database, step, sys.exit)
    with pytest.raises(SystemExit):
        vault.erase(session)
    vault.close()
    Vault.open(home, PASSPHRASE).close()
    assert vault.database.path.stat().st_size < 150_000


def test_a_newer_vault_is_refused_and_left_alone(vault, home):
    with vault.database.writing() as db:
        db.execute("PRAGMA user_version = 3")
    vault.close()
    before = vault.database.path.read_bytes()
    with pytest.raises(StationError, match=r"format 3.*Upgrade"):
        Vault.open(home, PASSPHRASE)
    assert vault.database.path.read_bytes() == before


def test_a_full_disk_gets_the_reserve_back(vault, monkeypatch):
    reserve = vault.database.path.with_name("reserve")
    assert reserve.stat().st_blocks * 512 >= 8 * 2**20
    with monkeypatch.context() as full:
        full.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=0))
        vault.log("anything")
    assert not reserve.exists()
    vault.log("anything")
    assert reserve.exists()


def test_a_missing_or_emptied_database_is_called_damage(vault, home):
    vault.close()
    for spoil in (lambda path: path.write_bytes(b""), Path.unlink):
        spoil(vault.database.path)
        with pytest.raises(StationError, match=r"damaged: it.* is (empty|missing)"):
            Vault.open(home, PASSPHRASE)


def test_a_closed_vault_says_that_it_is_locked(vault):
    vault.close()
    with pytest.raises(StationError, match="locked"):
        vault.sessions()


def test_a_home_may_have_any_name(tmp_path):
    home = tmp_path / "caf\u00e9 #1?50%"
    home.mkdir()
    with Vault.throwaway(home, EXAMINER) as vault:
        assert len(list(vault.entries(sealed_session(vault)))) == 3


def test_the_library_keeps_rows_and_pictures(vault):
    picture = Stimulus(text="a.png", picture=True)
    row = Row(role="probe", stimulus=picture, description="007", irrelevants=(Stimulus(text="NA"),))
    vault.library.save("case'; --", StimulusFile((row, row), {"old.png": b"1"}))
    stimuli = StimulusFile((row,), {"a.png": b"\0\1"})
    vault.library.save("case'; --", stimuli)
    assert vault.library.load("case'; --") == stimuli
    assert [(s.name, s.rows) for s in vault.library.all()] == [("case'; --", 1)]
    vault.library.remove("case'; --")
    with pytest.raises(InputError, match="no stimulus file"):
        vault.library.load("case'; --")
