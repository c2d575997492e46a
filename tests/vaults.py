"""Real vaults that are quick to make and to open, because their passphrase is cheap to try."""

import zipfile
from datetime import UTC, datetime
from pathlib import Path

from service.vault import Vault

EXAMINER = "Examiner One"
PASSPHRASE = "correct horse battery staple"
CHEAP = 4


def make_vault(folder):
    """Return an open vault in the home `folder`; close it, or use `with`."""
    return Vault.create(folder, EXAMINER, PASSPHRASE, cost=CHEAP)[0]


def unpack_released(home, name="format-1"):
    """Lay a vault of format 1 into `home`, as the release left it on the card."""
    with zipfile.ZipFile(Path(__file__).with_name("fixtures") / name / "vault.backup") as backup:
        files = [file for file in backup.namelist() if file.endswith((".db", ".age"))]
        backup.extractall(home / "vault", files)


def home_options(folder):
    """Return the options that let `cit` into the home `folder`, whose vault is made if need be."""
    if not Vault.exists(folder):
        make_vault(folder).close()
    secret = folder.with_name(f"{folder.name}-passphrase.txt")
    secret.write_text(PASSPHRASE)
    return ["--home", str(folder), "--passphrase-file", str(secret)]


def append(journal, body, blob=b"", kind="note"):
    return journal.append(kind, body, blob, time_s=1.5, wall=datetime(2030, 1, 2, tzinfo=UTC))


def sealed_session(vault, entries=3, word="crowbar"):
    """Store a journal that means nothing to the runner, and return its id."""
    with vault.new_session({"case": word}, durable=False) as journal:
        for number in range(entries):
            append(journal, {"word": word, "number": number}, word.encode() * 600)
        return journal.seal().session
