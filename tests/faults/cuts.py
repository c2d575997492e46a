"""A power cut after every write of each kind of work, on the model of a card in card.py.

Each kind of work is done once, for real, and recorded. A function here returns that trace, and the
check of what is found after a cut, which says what it found.
"""

import contextlib
import random
import shutil
from unittest import mock

from service.files.stimuli import read_stimuli
from service.ground.clock import VirtualClock
from service.ground.stimuli import StimulusFile
from service.protocols import example_file
from service.session.entries import decode_samples
from service.session.rig import QUALITY_S
from service.vault import Vault, WrongSecretError, reserve, slots
from service.vault.audit import audit
from service.vault.database import Database
from tests.faults.card import Card
from tests.faults.scene import MOST_LOST_S
from tests.faults.writes import recording
from tests.sessions import Bench, short_plan
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, make_vault, sealed_session, unpack_released

NEW, LEAVER = "another long passphrase", "the leaver's passphrase"
# One set of six items, shown once and briskly: about 15 s of EEG.
_TINY = {
    "repeats": 1, "min_probe_trials": 1, "practice_trials": 0, "min_accuracy": 0,
    "fixation_ms": 200, "blank_ms": 1000, "analysis": {"draws": 200},
}  # fmt: skip


def cuts(work, folder, seed, *, times=1, every=1, honest=True):
    """Yield what is found after each of `times` cuts at each event, or the error of its check.

    One more follows a kill at that event, after which nothing is lost.
    """
    rng, found = random.Random(f"{work.__name__} {seed}"), folder / "found"
    # Neither holds any data, and they would take most of the time.
    with (
        mock.patch.object(reserve, "_RESERVE_BYTES", 4096),
        mock.patch.object(slots, "COST", CHEAP),
    ):
        trace, check = work(folder / "home")
        card, last = Card(trace, honest=honest), len(trace.events) - 1
        for number, (event, note) in enumerate(zip(trace.events, trace.notes, strict=True)):
            card.take(event)
            if (last - number) % every:
                continue
            for chance in [rng] * times + [None]:
                card.lay_out(found, chance)
                try:
                    yield check(found, note, number == last)
                except Exception as error:
                    error.add_note(f"{work.__name__}, event {number}: {event!s:.80}")
                    yield error
                shutil.rmtree(found)
    shutil.rmtree(folder / "home")


def session(home):
    """From its plan to its seal."""
    earlier, clock = _home_with_a_session(home), VirtualClock()
    another = Database.another
    as_on_the_real_clock = mock.patch.object(
        Database, "another", lambda database, *, durable: another(database, durable=True)
    )
    plan = short_plan(_one_set(), settings=_TINY)
    with recording(home, clock.now) as trace, as_on_the_real_clock, _open(home) as vault:
        made = Bench(vault, home, plan, clock=clock).finish().session
        written = list(vault.entries(made))
    last_s = max(entry.time_s for entry in written if entry.kind == "eeg")

    def check(found, now_s, done):
        with _whole(found, earlier) as vault:
            row = vault.sessions()[0]
            entries = list(vault.entries(made)) if row.id == made else []
            assert entries == written[: len(entries)]
            eeg = [entry for entry in entries if entry.kind == "eeg"][-1:]
            kept_s = decode_samples(eeg[0].body, eeg[0].blob).arrival_s[-1] if eeg else QUALITY_S
            lost_s = min(now_s, last_s) - kept_s
            assert lost_s <= MOST_LOST_S, f"{lost_s:.1f} s of EEG are lost."
            if row.id != made:
                assert not done
                return "not begun"
            if row.state == "sealed":
                return "sealed"
            assert not done
            with vault.journal(made) as journal:
                journal.append("note", {}, time_s=now_s, wall=clock.wall())
            return "can go on; " + ("over" if lost_s > 0.5 else "at most") + " 0.5 s of EEG lost"

    return trace, check


def key_change(home):
    earlier = _home_with_a_session(home)
    with recording(home) as trace, _open(home) as vault:
        vault.keys.add_passphrase(EXAMINER, NEW, replace=True, cost=CHEAP)

    def check(found, _, done):
        working = [secret for secret in (PASSPHRASE, NEW) if _opens(found, secret)]
        assert working == [NEW] if done else working
        with _whole(found, earlier, working[0]) as vault:
            usable = [slot for slot in vault.keys.all() if slot.usable]
            assert len(usable) == len(working) + 1
        return "both passphrases" if working[1:] else "the new" if NEW in working else "the old"

    return trace, check


def rotation(home):
    """The removal of a slot, with a new key for the database."""
    earlier = _home_with_a_session(home)
    with _open(home) as vault:
        vault.keys.add_passphrase("Leaver", LEAVER, cost=CHEAP)
        vault.keys.add_passphrase("Stayer", NEW, cost=CHEAP)
        old_key = vault.database.key
    with recording(home) as trace, _open(home) as vault:
        vault.keys.remove("Leaver", rotate=True)

    def check(found, _, done):
        with _whole(found, earlier, NEW) as vault:
            assert all(slot.usable for slot in vault.keys.all())
            rotated = vault.database.key != old_key
        assert _opens(found, PASSPHRASE)
        assert _opens(found, LEAVER) != rotated
        assert rotated or not done
        assert not list(found.glob("vault/next*"))
        return "shut out, under a new key" if rotated else "as before"

    return trace, check


def erasure(home):
    earlier = _home_with_a_session(home)
    with _open(home) as vault:
        doomed = sealed_session(vault, 130, "x")
        vault.additions.add(doomed, "note", {"text": "ladder"})
    with recording(home) as trace, _open(home) as vault:
        vault.erase(doomed)

    def check(found, _, done):
        with _whole(found, earlier) as vault:
            if vault.session(doomed).state == "sealed":
                assert (len(list(vault.entries(doomed))), done) == (130, False)
                return "untouched"
            with vault.database.reading() as db:
                for table in ("entries", "additions"):
                    assert not db.table(table).count_where("session = ?", [doomed])
                assert db.execute("PRAGMA freelist_count").fetchone() == (0,)
            return "erased, with its record"

    return trace, check


def migration(home):
    """The first unlocking of a vault that the release wrote."""
    unpack_released(home)
    slot = slots.unlock(home / "vault/keys", PASSPHRASE, None)
    with (
        contextlib.closing(Database(home / "vault/vault.db", slot.key)) as old,
        old.reading() as db,
    ):
        assert old.check_version() == 1
        log = db.execute("SELECT wall, action FROM log").fetchall()
        entries = db.execute("SELECT * FROM entries").fetchall()
    with recording(home) as trace:
        _open(home).close()

    def check(found, *_):
        with _open(found) as vault, vault.database.reading() as db:
            vault.database.check_pages()
            assert db.execute("SELECT * FROM entries").fetchall() == entries
            *kept, (_, last) = db.execute("SELECT wall, action FROM log ORDER BY seq").fetchall()
            assert (kept, last, audit(vault).sessions) == (log, "vault-upgraded", 2)
        return "upgraded once, and whole"

    return trace, check


def _one_set():
    rows = read_stimuli(example_file("three-stimulus")).rows
    return StimulusFile(
        tuple(next(row for row in rows if row.role == role) for role in ("probe", "target")), {}
    )


def _home_with_a_session(home):
    with make_vault(home) as vault:
        made = sealed_session(vault)
        return made, list(vault.entries(made))


def _open(home, secret=PASSPHRASE):
    return Vault.open(home, secret)


def _opens(home, secret):
    try:
        _open(home, secret).close()
    except WrongSecretError:
        return False
    return True


@contextlib.contextmanager
def _whole(home, earlier, secret=PASSPHRASE):
    with _open(home, secret) as vault:
        vault.database.check_pages()
        audit(vault)
        assert list(vault.entries(earlier[0])) == earlier[1]
        yield vault
