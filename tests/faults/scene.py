"""A home that holds one finished session, and what must be true of it after any fault."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from service.exports.conduct import check_conduct
from service.session.record import Record
from service.session.rig import QUALITY_S
from service.session.session import read_record
from service.vault import Vault
from service.vault.audit import audit
from service.vault.chain import SEAL_NAMESPACE
from service.vault.signing import signer_of
from tests.command import cit, cit_json
from tests.vaults import PASSPHRASE, home_options

# 36 trials, in about two minutes of virtual time.
DEMO = (
    "demo", "--set", "repeats=1", "--set", "min_probe_trials=6", "--set", "practice_trials=2",
    "--set", "min_accuracy=0", "--set", "analysis.draws=200", "--set", "analysis.min_trials=3",
)  # fmt: skip
PROBE_TRIALS = 6
MOST_LOST_S = 1.0


@dataclass
class Scene:
    """`reset` puts the home back as it began; `lost_s` gathers what interrupted sessions lost."""

    folder: Path
    lost_s: list[float] = field(default_factory=list)

    def __post_init__(self):
        self._original = self.folder / "original"
        self.finished = cit_json(*DEMO, *home_options(self._original))["session"]
        with Vault.open(self._original, PASSPHRASE) as vault:
            self.entries = list(vault.entries(self.finished))
        self.backup = self.folder / "backup"
        cit_json("backup", "--out", self.backup, *home_options(self._original))
        self.reset()

    def reset(self, disk=None):
        self.disk = disk or self.folder / "disk"
        self.home, self.stick = self.disk / "home", self.disk / "stick"
        for used in (self.home, self.stick):
            shutil.rmtree(used, ignore_errors=True)
        shutil.copytree(self._original, self.home)
        self.stick.mkdir()
        self.options = home_options(self.home)

    @property
    def database(self):
        return self.home / "vault" / "vault.db"

    def open(self, secret=PASSPHRASE):
        return Vault.open(self.home, secret)

    def check_whole(self, vault):
        vault.database.check_pages()
        audit(vault)
        assert list(vault.entries(self.finished)) == self.entries
        seal = vault.seal_of(self.finished)
        assert signer_of(seal.signature, seal.statement, SEAL_NAMESPACE) == vault.signer.public_key

    def check_resumes(self, stopped_s):
        """The session that stopped at the virtual time `stopped_s` has its EEG, and finishes."""
        with self.open() as vault:
            self.check_whole(vault)
            row = vault.sessions()[0]
            before = [] if row.id == self.finished else list(vault.entries(row.id))
            record = read_record(vault, row.id) if before else None
        if not (record and record.links):
            assert stopped_s <= QUALITY_S + MOST_LOST_S, "The whole recording is lost."
        if row.id == self.finished:
            return "no session had begun"
        if record is None:
            assert "Start a new one" in cit("resume", row.id, *self.options).stderr
            return "stopped before its plan was stored"
        if row.state == "sealed":
            assert record.result is not None
            return "already sealed"
        if record.links:
            chunks = record.links[-1].chunks
            began_s = [entry.time_s for entry in before if entry.kind == "link"][-1]
            self.lost_s.append(stopped_s - (chunks[-1].arrival_s[-1] if chunks else began_s))
            assert self.lost_s[-1] <= MOST_LOST_S
        result = cit_json("resume", row.id, *self.options)
        assert result["trials"]["probe"]["kept"] == PROBE_TRIALS
        with self.open() as vault:
            assert vault.session(row.id).state == "sealed"
            after = list(vault.entries(row.id))
        assert after[: len(before)] == before
        check_conduct(row.id, after, Record.from_entries(after))
        return "resumed and finished"
