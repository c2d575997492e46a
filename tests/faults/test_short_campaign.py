"""A few of each fault that needs no special rights. The faults make their own assertions."""

import random

import pytest

from service.vault import Vault
from tests.faults import cuts, disks, kills
from tests.faults.card import Card
from tests.faults.scene import Scene
from tests.faults.writes import Write, recording
from tests.vaults import PASSPHRASE, make_vault


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return Scene(tmp_path_factory.mktemp("faults"))


@pytest.mark.parametrize(
    ("fault", "times"),
    [
        (kills.kill_recording, 2),
        (kills.kill_session, 1),
        (kills.kill_creation, 4),
        (kills.kill_key_change, 6),
        (kills.kill_rotation, 3),
        (kills.kill_migration, 2),
        (kills.kill_export, 1),
        (kills.kill_erasure, 2),
        (kills.cut_the_log, 2),
        (kills.second_instance, 1),
        (disks.damage_a_page, 2),
        (disks.limit_file_size_in_session, 1),
    ],
)
def test_the_vault_survives(scene, fault, times):
    for seed in range(times):
        fault(scene, random.Random(seed))


@pytest.mark.parametrize(
    ("work", "every", "outcomes"),
    [
        (cuts.session, 41, 2),
        (cuts.key_change, 2, 3),
        (cuts.rotation, 3, 2),
        (cuts.erasure, 7, 2),
        (cuts.migration, 5, 1),
    ],
)
def test_the_vault_survives_a_power_cut(tmp_path, work, every, outcomes):
    found = set(cuts.cuts(work, tmp_path, 0, every=every))
    for error in found - {each for each in found if isinstance(each, str)}:
        raise error
    assert len(found) >= outcomes


def test_the_same_cuts_do_harm_on_a_card_that_ignores_syncs(tmp_path):
    found = list(cuts.cuts(cuts.rotation, tmp_path, 0, every=10, honest=False))
    after_cuts, after_kills = found[::2], found[1::2]
    assert sum(isinstance(each, Exception) for each in after_cuts) >= 3
    assert all(isinstance(each, str) for each in after_kills)


def test_a_torn_first_page_is_mended_from_the_write_ahead_log(tmp_path):
    """It holds SQLCipher's salt, without which no page can be read."""
    home, found = tmp_path / "home", tmp_path / "found"
    make_vault(home).close()
    database = (home / "vault/vault.db").stat().st_ino
    with recording(home) as trace, Vault.open(home, PASSPHRASE) as vault:
        vault.log("long", detail={"text": "x" * 9000})
    card = Card(trace)
    for event in trace.events:
        if isinstance(event, Write) and (event.node, event.offset) == (database, 0):
            break
        card.take(event)
    card.take(Write(database, 0, bytes(range(256)) * 2))
    card.lay_out(found)
    with Vault.open(found, PASSPHRASE) as vault:
        assert vault.read_log()[-1].action == "long"
