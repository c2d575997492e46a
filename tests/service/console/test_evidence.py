"""Handing evidence over, and shutting a leaver out, with no terminal."""

import contextlib
import io

import pyrage
import pytest
from playwright.sync_api import expect

from service.exports.bag import check_bag
from service.exports.containers import zip_bag
from service.ground.errors import StationError
from service.vault import Vault, WrongSecretError
from service.vault.database import Database
from service.vault.signing import fingerprint
from tests.service.console.appliance import Examiner, running, said
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, sealed_session, unpack_released

LEAVER = "the leaver's passphrase"


def test_a_released_station_shuts_a_leaver_out_and_exports_to_a_kept_recipient(tablet, tmp_path):
    home, identity = tmp_path / "home", pyrage.x25519.Identity.generate()
    unpack_released(home)
    with Vault.open(home, PASSPHRASE) as vault:
        vault.keys.add_passphrase("Leaver", LEAVER, cost=CHEAP)
        old_key, session = vault.database.key, vault.sessions()[-1].id
        station_key, own = fingerprint(vault.signer.public_key), vault.examiner

    def remove(name, *, rotating):
        form = page.locator("details", has_text="Remove an examiner or key")
        form.evaluate("each => each.open = true")
        form.get_by_label("Name to remove").fill(name)
        expect(form.get_by_role("checkbox")).to_be_checked()
        form.get_by_role("checkbox").set_checked(rotating)
        form.get_by_label("Your present passphrase").fill(PASSPHRASE)
        form.get_by_role("button", name="Remove").tap()

    with running(home) as appliance:
        page = tablet.sign_in(appliance.url, own)
        page.goto(f"{appliance.url}/station")
        tablet.says("Not used since the upgrade")
        remove("Leaver", rotating=True)
        tablet.says("A new key would lock out 'recovery'")
        remove("recovery", rotating=False)
        tablet.says("recovery no longer opens the vault.")
        remove("Leaver", rotating=True)
        tablet.says("The vault has a new key. Make a new backup")

        tablet.tap("Keep a recipient")
        page.get_by_label("Who it is").fill("Defence lab")
        page.get_by_label("Their public key").fill(str(identity.to_public()))
        tablet.tap("Keep")
        tablet.says(str(identity.to_public()))
        tablet.sees("This station", "Station with a recipient")
        page.goto(f"{appliance.url}/export?session={session}")
        tablet.says(station_key)
        page.get_by_label("Defence lab").check()
        tablet.sees("Export the evidence", "Export to a recipient")
        plain = pyrage.decrypt(tablet.download("Download").read_bytes(), [identity])

    with zip_bag(io.BytesIO(plain)) as bag:
        assert fingerprint(check_bag(bag).public_key) == station_key
    with pytest.raises(WrongSecretError):
        Vault.open(home, LEAVER, "Leaver")
    old = Database(home / "vault/vault.db", old_key)
    with contextlib.closing(old), pytest.raises(StationError):
        old.check_version()


def test_the_key_is_changed_by_itself_and_the_log_is_checked(appliance, examiner):
    vault = appliance.station.vault
    old_key, session = vault.database.key, sealed_session(vault)
    assert "has a new key" in said(
        examiner.submit("/station/keys", change="rotate", own=PASSPHRASE)
    )
    assert vault.database.key != old_key
    with Examiner(appliance.url) as again:
        assert again.sign_in(EXAMINER).url.path == "/"
    assert "Sessions: 1, with no number missing" in said(examiner.submit("/log"))
    with vault.database.writing() as db:
        db.execute("DELETE FROM sessions WHERE id = ?", [session])
    assert "fails its check. Session number 1 is missing" in said(examiner.submit("/log"))
