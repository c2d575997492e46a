"""Run the whole fault campaign: `python -m tests.faults [SEED]`.

The seed fixes what is done and the share of the work after which the kill is sent. Where exactly
that lands also depends on the machine.
"""

import random
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from tests.faults import cuts, disks, kills
from tests.faults.scene import Scene

# How many power cuts follow each write.
CUTS = {
    cuts.session: 3,
    cuts.key_change: 20,
    cuts.rotation: 10,
    cuts.erasure: 10,
    cuts.migration: 10,
}
KILLS = {
    kills.kill_recording: 50,
    kills.kill_session: 30,
    kills.kill_creation: 30,
    kills.kill_key_change: 40,
    kills.kill_rotation: 20,
    kills.kill_migration: 10,
    kills.kill_export: 20,
    kills.kill_erasure: 30,
}
OTHERS = {
    kills.cut_the_log: 20,
    kills.second_instance: 2,
    disks.damage_a_page: 20,
    disks.limit_file_size_in_session: 5,
}
ON_A_MOUNTED_DISK = {
    disks.fill_disk_in_session: 10,
    disks.fill_disk_in_export: 6,
    disks.use_a_full_disk: 1,
}


def main(seed):
    totals = Counter()
    with tempfile.TemporaryDirectory(prefix="cit-faults-") as folder:
        for work, times in CUTS.items():
            outcomes = cuts.cuts(work, Path(folder), seed, times=times)
            totals += _report(f"cuts in {work.__name__}", map(_named, outcomes))
        scene, faults = Scene(Path(folder)), KILLS | OTHERS
        if disks.can_mount(scene.folder):
            faults |= ON_A_MOUNTED_DISK
        else:
            print("Not run, for want of the right to mount a tmpfs: the really full disks.")
        for fault, times in faults.items():
            totals += _report(
                fault.__name__, (_once(fault, scene, f"{seed} {n}") for n in range(times))
            )
    print(f"Most EEG lost, of {len(scene.lost_s)} sessions: {max(scene.lost_s, default=0):.2f} s")
    failed = totals["FAILED"]
    print(f"{totals.total() - failed:,} passed, {failed} failed")
    return bool(failed)


def _report(name, outcomes):
    found = Counter(outcomes)
    print(f"{name}: {found.total()}")
    for what, count in found.most_common():
        print(f"  {count:5}  {what}", flush=True)
    return found


def _named(outcome):
    if isinstance(outcome, Exception):
        traceback.print_exception(outcome)
        return "FAILED"
    return outcome


def _once(fault, scene, seed):
    try:
        return fault(scene, random.Random(f"{fault.__name__} {seed}"))
    except Exception:
        traceback.print_exc()
        return "FAILED"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1] if len(sys.argv) > 1 else "0"))
