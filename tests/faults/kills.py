"""SIGKILL at a random moment of each kind of work. Each function returns what it found after."""

import math
import shutil

from service.ground.errors import StationError
from service.vault import Vault, WrongSecretError
from service.vault.audit import audit
from tests.command import cit, cit_json
from tests.faults.scene import DEMO
from tests.faults.victim import Victim
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, sealed_session, unpack_released

NEW_PASSPHRASE = "another long passphrase"
_lengths = {}


def kill_during(name, scene, rng, prepare, measure=None):
    """Kill the command that `prepare` returns, at a random share of an undisturbed run's length.

    The length is one of a Victim's measures. By processor time a kill can land anywhere; by steps
    it often lands between two writes, which takes too little time to be hit by chance.
    A command that finishes first does not count, and is run again. Returns the victim.
    """
    measure = measure or rng.choice(["cpu_s", "step", "step"])
    share = rng.random()
    while True:
        scene.reset()
        due = share * _lengths[name, measure] if (name, measure) in _lengths else math.inf
        hold = {"hold_at_step": due} if measure == "step" else {}
        victim = Victim([*prepare(), *scene.options], **hold)
        if victim.wait_until(lambda victim, due=due: getattr(victim, measure) >= due):
            victim.kill()
            return victim
        _lengths[name, measure] = getattr(victim, measure)
        code, messages = victim.outcome()
        assert code == 0, messages


def kill_session(scene, rng):
    """Anywhere from unlocking to sealing."""
    seed = rng.randrange(1000)
    victim = kill_during("session", scene, rng, lambda: [*DEMO, "--seed", seed], "cpu_s")
    return scene.check_resumes(victim.clock_s)


def kill_recording(scene, rng):
    """While EEG is coming in, as it is for nearly all of a real session."""
    seed = rng.randrange(1000)
    victim = kill_during("eeg", scene, rng, lambda: [*DEMO, "--seed", seed], "clock_s")
    return scene.check_resumes(victim.clock_s)


def kill_creation(scene, rng):
    command = rng.choice([["init"], ["restore", scene.backup]])

    def prepare():
        shutil.rmtree(scene.home)
        return command

    kill_during(command[0], scene, rng, prepare)
    existed = Vault.exists(scene.home)
    if not existed:
        cit_json("restore", scene.backup, *scene.options)
    with scene.open() as vault:
        vault.database.check_pages()
        assert [slot.usable for slot in vault.keys.all()] == [True, True]
        if "restore" in command:
            scene.check_whole(vault)
    assert not list(scene.home.glob(".*"))
    return "a whole vault" if existed else "no vault, and a new one could be made"


def kill_key_change(scene, rng):
    new = scene.folder / "new-passphrase"
    new.write_text(NEW_PASSPHRASE)
    change = rng.choice(["add", "replace", "remove"])
    command = {
        "add": ["add", "Second", "--new-passphrase-file", new],
        "replace": ["add", EXAMINER, "--replace", "--new-passphrase-file", new],
        "remove": ["remove", "recovery"],
    }[change]
    kill_during(change, scene, rng, lambda: ["keys", *command])
    working = [secret for secret in (PASSPHRASE, NEW_PASSPHRASE) if _opens(scene, secret)]
    assert working if change == "replace" else PASSPHRASE in working
    with scene.open(working[0]) as vault:
        scene.check_whole(vault)
        slots = vault.keys.all()
        assert all(slot.usable for slot in slots)
        assert sum(slot.kind == "passphrase" for slot in slots) == len(working)
        assert sum(line.action == "key-added" for line in vault.read_log()) >= len(slots)
    if working == [PASSPHRASE] and len(slots) == 2:
        return "the slots as they were"
    return "both passphrases work" if change == "replace" and len(working) == 2 else "changed"


def kill_rotation(scene, rng):
    scene.reset()
    with scene.open() as vault:
        old_key = vault.database.key

    def prepare():
        with scene.open() as vault:
            vault.keys.add_passphrase("Leaver", NEW_PASSPHRASE, cost=CHEAP)
        return ["keys", "remove", "Leaver", "--rotate"]

    kill_during("rotation", scene, rng, prepare)
    with scene.open() as vault:
        scene.check_whole(vault)
        assert all(slot.usable for slot in vault.keys.all())
        rotated = vault.database.key != old_key
    assert _opens(scene, NEW_PASSPHRASE) != rotated
    return "shut out, under a new key" if rotated else "as before"


def kill_migration(scene, rng):
    def prepare():
        shutil.rmtree(scene.home)
        unpack_released(scene.home)
        return ["keys", "list"]

    kill_during("migration", scene, rng, prepare)
    with scene.open() as vault:
        assert [line.action for line in vault.read_log()].count("vault-upgraded") == 1
        assert audit(vault).sessions == 2
        assert all(list(vault.entries(session.id)) for session in vault.sessions())
    return "upgraded once, and whole"


def kill_export(scene, rng):
    name = rng.choice(["case", "case.zip"])
    kill_during(name, scene, rng, lambda: ["export", scene.finished, "--out", scene.stick / name])
    left = [path.name for path in scene.stick.iterdir()]
    with scene.open() as vault:
        scene.check_whole(vault)
        assert not left or "export-begun" in [line.action for line in vault.read_log()]
    if name in left:
        cit_json("verify", scene.stick / name)
        return "a bundle that verifies"
    assert all(other.startswith(".") and other.endswith(".partial") for other in left)
    return "only a hidden partial" if left else "nothing written"


def kill_erasure(scene, rng):
    doomed = []

    def prepare():
        with scene.open() as vault:
            doomed.append(sealed_session(vault, 600))
        return ["erase", doomed[-1], "--yes"]

    kill_during("erase", scene, rng, prepare)
    with scene.open() as vault:
        scene.check_whole(vault)
        if vault.session(doomed[-1]).state == "sealed":
            assert len(list(vault.entries(doomed[-1]))) == 600
            return "untouched"
        assert vault.read_log(doomed[-1])[-1].action == "erased"
        with vault.database.reading() as db:
            assert "crowbar" not in str([list(table.rows) for table in db.tables])
    assert scene.database.stat().st_size < 2 * scene.backup.stat().st_size
    return "erased, with its record"


def cut_the_log(scene, rng):
    """A kill, and then a write-ahead log that ends early, as a card may leave it."""
    victim = kill_during("eeg", scene, rng, lambda: DEMO, "clock_s")
    log = scene.database.with_name("vault.db-wal")
    if log.exists():
        log.write_bytes(log.read_bytes()[: rng.randrange(log.stat().st_size + 1)])
    try:
        return scene.check_resumes(victim.clock_s)
    except StationError as error:
        assert "damaged" in str(error)
        return "damage named"


def second_instance(scene, rng):
    scene.reset()
    first = Victim([*DEMO, *scene.options], hold_at_s=rng.uniform(10, 100))
    try:
        first.wait_until_held()
        running = cit_json("sessions", *scene.options)[0]["id"]
        cit_json("show", scene.finished, *scene.options)
        for command in (DEMO, ["resume", running]):
            refused = cit(*command, *scene.options)
            assert (refused.exit_code, "Another station" in refused.stderr) == (1, True)
        assert "running now" in cit("erase", running, "--yes", *scene.options).stderr
    finally:
        first.kill()
    return f"refused; the first was {scene.check_resumes(first.clock_s)}"


def _opens(scene, secret):
    try:
        scene.open(secret).close()
    except WrongSecretError:
        return False
    return True
