"""A disk that fills, and one that damages a page. Each function returns what it found after."""

import contextlib
import shutil
import subprocess

from service.ground.errors import StationError
from tests.command import cit, cit_json
from tests.faults.scene import DEMO
from tests.faults.victim import Victim

PAGE_BYTES = 4096
# Less than a session or a bundle needs.
_MOST_ROOM_BYTES = 1_200_000


def can_mount(folder):
    try:
        with _own_disk(folder):
            return True
    except subprocess.CalledProcessError:
        return False


@contextlib.contextmanager
def _own_disk(folder):
    disk = folder / "tmpfs"
    disk.mkdir(exist_ok=True)
    command = ["mount", "-t", "tmpfs", "-o", "size=8g", "tmpfs", disk]
    subprocess.run(command, check=True, capture_output=True)
    try:
        yield disk
    finally:
        subprocess.run(["umount", disk], check=True)


@contextlib.contextmanager
def _filled(disk, room_bytes):
    """Shrink the disk around what it holds, and let it out again afterwards."""
    usage = shutil.disk_usage(disk)
    _resize(disk, max(usage.used + room_bytes, PAGE_BYTES))
    yield
    _resize(disk, usage.total)


def _resize(disk, size_bytes):
    subprocess.run(["mount", "-o", f"remount,size={size_bytes}", disk], check=True)


def _refused_for_room(victim):
    code, messages = victim.outcome()
    assert code == 1, messages
    assert "space" in messages, messages


def fill_disk_in_session(scene, rng):
    with _own_disk(scene.folder) as disk:
        scene.reset(disk)
        victim = Victim([*DEMO, *scene.options], hold_at_s=rng.uniform(4, 100))
        victim.wait_until_held()
        with _filled(disk, rng.randrange(8 * PAGE_BYTES)):
            victim.release()
            _refused_for_room(victim)
        return scene.check_resumes(victim.clock_s)


def limit_file_size_in_session(scene, rng):
    """The same for anyone who may not mount a disk."""
    scene.reset()
    limit_bytes = scene.database.stat().st_size + rng.randrange(_MOST_ROOM_BYTES)
    victim = Victim([*DEMO, *scene.options], file_limit_bytes=limit_bytes)
    _refused_for_room(victim)
    return scene.check_resumes(victim.clock_s)


def fill_disk_in_export(scene, rng):
    with _own_disk(scene.folder) as disk:
        scene.reset()
        command = rng.choice([["export", scene.finished], ["backup"]])
        out = disk / rng.choice(["case", "case.zip"])
        with _filled(disk, rng.randrange(_MOST_ROOM_BYTES)):
            _refused_for_room(Victim([*command, "--out", out, *scene.options]))
        assert list(disk.iterdir()) == []
    return "refused, and nothing left"


def use_a_full_disk(scene, rng):
    """With not a byte free, sessions can still be read, taken away and erased to make room."""
    with _own_disk(scene.folder) as disk:
        scene.reset(disk)
        with _filled(disk, 0):
            cit_json("show", scene.finished, *scene.options)
            out = scene.folder / f"rescued-{rng.getrandbits(32)}.zip"
            cit_json("export", scene.finished, "--out", out, *scene.options)
            cit_json("erase", scene.finished, "--yes", *scene.options)
            assert scene.database.stat().st_size < _MOST_ROOM_BYTES
    return "read, exported and erased"


def damage_a_page(scene, rng):
    scene.reset()
    later = cit_json(*DEMO, *scene.options)["session"]
    content = bytearray(scene.database.read_bytes())
    # Half of the time it is one of the first pages, which hold the schema and the tables' roots.
    pages = rng.choice([16, len(content) // PAGE_BYTES])
    content[rng.randrange(pages * PAGE_BYTES)] ^= 1 << rng.randrange(8)
    scene.database.write_bytes(content)
    shown = [cit("show", session, *scene.options) for session in (scene.finished, later)]
    backed_up = cit("backup", "--out", scene.stick / "backup", *scene.options)
    for outcome in (*shown, backed_up):
        assert outcome.exit_code == 0 or "damaged" in outcome.stderr, outcome.stderr
    assert backed_up.exit_code == 1
    try:
        vault = scene.open()
    except StationError:
        return "damage named at unlocking"
    whole = 0
    with vault:
        for session in (scene.finished, later):
            try:
                entries = list(vault.entries(session))
            except StationError as error:
                assert "damaged" in str(error)
            else:
                assert entries[-1].hash == vault.seal_of(session).head
                whole += 1
    return f"damage named; {whole} of 2 sessions still whole"
