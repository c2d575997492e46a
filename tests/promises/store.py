"""Write a fixture of all that this version stores: `python -m tests.promises.store NAME`.

It is meant for a release. The vault has been through each thing that leaves a trace in it.
"""

import sys
import tempfile
from pathlib import Path

from service.exports import export_to
from service.files.stimuli import read_stimuli
from service.ground.clock import VirtualClock
from service.ground.stimuli import StimulusFile
from service.planning.language import words_for
from service.protocols import example_file
from service.session.session import Session
from service.settings.home import Home
from service.vault.backup import write_backup
from tests.promises.surface import FIXTURES
from tests.service.session.test_field_faults import intercept
from tests.service.session.test_scattered_loss import losing
from tests.sessions import Bench, short_plan
from tests.vaults import CHEAP, make_vault

COLLEAGUE = "the colleague's passphrase"
# Its secret key was never kept.
RECIPIENT = "age1pcp0zhak0j3fjvmh68c749wfwrayqjm60s2chujkw708rcfpsczq084ftw"
# Two rounds of one pass each, with a look between them.
SETTINGS = {
    "round_min": 0.1, "longest_min": 1.6, "practice_trials": 2,
    "analysis": {"draws": 200, "min_trials": 2},
}  # fmt: skip


def store(folder, home):
    """Session 1 is finished and exported, 2 is erased, and 3 is stopped after one trial."""
    words = words_for(Home(home), "de")
    plan = short_plan(
        _few_rows(), protocol="lineup", settings=SETTINGS, words=words, case="7", subject="A"
    )
    with make_vault(home) as vault:
        bench = Bench(vault, home, plan)
        intercept(bench.rig.acquisition.headset, "read", losing(0.01))
        finished = bench.finish().session
        vault.additions.add(finished, "note", {"text": "Added afterwards"})
        with Session.create(vault, plan, {}, VirtualClock()) as cancelled:
            cancelled.cancel("A typo")
        vault.erase(cancelled.id)
        bench = Bench(vault, home, plan)
        with bench.session:
            bench.run(lambda runner: runner.progress.trials and runner.suspend())
        vault.keys.add_passphrase("Colleague", COLLEAGUE, cost=CHEAP)
        vault.keys.rotate()
        vault.recipients.add("Court", RECIPIENT)
        folder.mkdir()
        export_to(folder / "bundle.zip", vault, [finished])
        write_backup(vault, folder / "vault.backup")


def _few_rows():
    rows = read_stimuli(example_file("lineup")).rows
    probes, targets = ([row for row in rows if row.role == role] for role in ("probe", "target"))
    probes = [row.model_copy(update={"irrelevants": row.irrelevants[:4]}) for row in probes[:4]]
    return StimulusFile((*probes, *targets[:2]), {})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(FIXTURES / sys.argv[1], Path(scratch))
