"""Owners, a new key for the database, and vaults of format 1. tests/faults interrupts them."""

import contextlib
import shutil
import zipfile

import pytest

from service.ground.errors import InputError, StationError
from service.vault import Vault, WrongSecretError, database
from service.vault.audit import audit
from service.vault.database import Database
from tests.command import cit, cit_json
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, home_options, sealed_session, unpack_released

LEAVER, STAYER = "the leaver's passphrase", "the stayer's passphrase"


@pytest.fixture
def staffed(vault):
    vault.keys.add_passphrase("Leaver", LEAVER, cost=CHEAP)
    vault.keys.add_passphrase("Stayer", STAYER, cost=CHEAP)
    return vault


def test_a_leaver_is_shut_out_though_they_kept_their_slot_and_the_key(staffed, home, tmp_path):
    session, recovery_key = sealed_session(staffed), staffed.keys.add_recovery_key("spare")
    entries, old_key = list(staffed.entries(session)), staffed.database.key
    kept = next(slot.file for slot in staffed.keys.all() if slot.name == "Leaver")
    shutil.copy(home / "vault/keys" / kept, tmp_path)
    staffed.close()

    slots = cit_json("keys", "remove", "leaver", "--rotate", *home_options(home))["slots"]
    assert [slot["usable"] for slot in slots] == [True] * 4
    for secret in (PASSPHRASE, STAYER, recovery_key):
        with Vault.open(home, secret) as vault:
            assert list(vault.entries(session)) == entries
            assert vault.signer.public_key == staffed.signer.public_key
            assert [x.action for x in vault.read_log()[-2:]] == ["key-removed", "key-rotated"]
            assert audit(vault).sessions == 1
    shutil.copy(tmp_path / kept, home / "vault/keys")
    with pytest.raises(WrongSecretError, match="removed"):
        Vault.open(home, LEAVER)
    old = Database(home / "vault/vault.db", old_key)
    with contextlib.closing(old), pytest.raises(StationError):
        old.check_version()


def test_a_vault_goes_on_working_after_its_own_rotation(staffed, home):
    staffed.keys.rotate()
    staffed.keys.add_passphrase("Later", "a later passphrase", cost=CHEAP)
    staffed.erase(sealed_session(staffed, 300))
    assert staffed.database.path.stat().st_size < 150_000
    with staffed.database.reading() as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    Vault.open(home, "a later passphrase").close()
    assert not list(home.glob("vault/next*"))


def test_nothing_is_removed_while_the_vault_is_open_elsewhere(staffed, home, monkeypatch):
    monkeypatch.setattr(database, "_ALONE_PATIENCE_S", 0)
    for opened in (lambda: Vault.open(home, STAYER), lambda: staffed.new_session({})):
        with opened(), pytest.raises(StationError, match="open elsewhere"):
            staffed.keys.remove("Leaver", rotate=True)
    Vault.open(home, LEAVER).close()


def test_only_an_owner_changes_keys_but_for_their_own_passphrase(staffed, home, tmp_path):
    with Vault.open(home, STAYER) as vault:
        keys = vault.keys
        for change in (
            lambda: keys.add_passphrase("Friend", "x", cost=CHEAP),
            lambda: keys.add_passphrase(EXAMINER, "x", replace=True, cost=CHEAP),
            lambda: keys.add_passphrase("Stayer", "x", replace=True, owner=True, cost=CHEAP),
            lambda: keys.add_recovery_key("Stayer", replace=True),
            lambda: keys.add_key_file("Stick", tmp_path / "key"),
            lambda: keys.set_owner("Stayer", True),
            lambda: keys.remove("Leaver"),
            keys.rotate,
            lambda: vault.recipients.add("Friend", "age1"),
            lambda: vault.recipients.remove("Court"),
        ):
            with pytest.raises(InputError, match="Only an owner"):
                change()
        keys.add_passphrase("stayer", "new words", replace=True, cost=CHEAP)
        assert not keys.is_owner
        cit_json("keys", "owner", "Stayer", *home_options(home))
        keys.remove("Leaver")


def test_the_last_owner_stays(staffed):
    staffed.keys.remove("recovery")
    for change in (
        lambda: staffed.keys.remove(EXAMINER),
        lambda: staffed.keys.set_owner(EXAMINER, False),
        lambda: staffed.keys.add_passphrase(EXAMINER, "x", replace=True, owner=False, cost=CHEAP),
    ):
        with pytest.raises(InputError, match="last owner"):
            change()


def test_a_released_vault_is_numbered_and_chained_and_rotates_once_its_slots_were_used(home):
    unpack_released(home)
    options = home_options(home)
    with Vault.open(home, PASSPHRASE) as vault:
        assert [slot.owner for slot in vault.keys.all()] == [True, True]
        assert [session.number for session in vault.sessions()] == [2, 1]
        assert vault.seal_of(vault.sessions()[1].id).place is None
        assert audit(vault).lines == len(vault.read_log())
    refused = cit("keys", "rotate", *options)
    assert (refused.exit_code, "lock out 'recovery'" in refused.stderr) == (2, True)
    recovery = cit_json("keys", "add", "recovery", "--recovery", "--replace", *options)
    cit_json("keys", "rotate", *options)
    with Vault.open(home, recovery["recovery_key"]) as vault:
        assert vault.read_log()[-1].action == "key-rotated"


def test_a_backup_after_a_rotation_restores(staffed, home, tmp_path):
    staffed.keys.remove("Leaver", rotate=True)
    cit_json("backup", "--out", tmp_path / "backup", *home_options(home))
    with zipfile.ZipFile(tmp_path / "backup") as backup:
        assert sum(name.endswith(".age") for name in backup.namelist()) == 3
    options = ["--home", tmp_path / "again", *home_options(home)[2:]]
    cit_json("restore", tmp_path / "backup", *options)
    assert cit_json("log", "--verify", *options)["ok"]
