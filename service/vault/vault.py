"""The vault: one encrypted database, with the key slots that open it."""

import contextlib
import json
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from service.ground.atomic import PARTIAL, discard, staged
from service.ground.errors import InputError, StationError
from service.vault import chain, history, rotation, slots
from service.vault.additions import Additions
from service.vault.database import Database, in_use
from service.vault.history import Extract, LogLine
from service.vault.journal import Journal, session_lock
from service.vault.keys import Keys, keys_lock
from service.vault.library import Library
from service.vault.locks import Lock
from service.vault.log import add_line, now, read_extracts, read_lines, signing_secret
from service.vault.migration import upgrade
from service.vault.recipients import Recipients
from service.vault.reserve import tend_reserve
from service.vault.signing import Signer

FOLDER = "vault"
DATABASE = "vault.db"
# No vowels to spell a word, no look-alikes, and a letter first so that it is never a number.
_ID_LETTERS = "bcdfghjkmnpqrstvwxz"
_ID_DIGITS = "23456789"
# Entries are read and erased a batch at a time, so that a running session never waits long.
_BATCH = 128


@dataclass(frozen=True)
class SessionRow:
    """Sessions are numbered from 1, without gaps."""

    id: str
    created: datetime
    state: Literal["open", "sealed", "erased"]
    summary: dict[str, Any]
    number: int


class Vault:
    """An unlocked vault, usable from several threads. `folder` is the station's home.

    A session is named by its id, or by any beginning of it that no other shares.
    """

    def __init__(self, database: Database, examiner: str) -> None:
        self.examiner = examiner
        self.database = database
        self.keys = Keys(database, examiner)
        self.recipients = Recipients(database, examiner)
        self.library = Library(database)
        with database.reading() as db:
            self.signer = Signer(signing_secret(db))
        self.additions = Additions(database, self.signer, examiner, lambda s: self.session(s).id)

    @staticmethod
    def exists(folder: Path) -> bool:
        return (folder / FOLDER).is_dir() and any((folder / FOLDER).iterdir())

    @classmethod
    def create(
        cls, folder: Path, examiner: str, passphrase: str, *, cost: int = slots.COST
    ) -> tuple["Vault", str]:
        """Return the new vault and its recovery key, which is stored nowhere."""
        examiner, key = slots.clean_name(examiner), secrets.token_bytes(32)
        with new_vault_folder(folder) as draft, cls._blank(draft, key, examiner) as vault:
            recovery_key = vault.keys.add_first(passphrase, cost)
        tend_reserve(folder / FOLDER)
        return cls(Database(folder / FOLDER / DATABASE, key), examiner), recovery_key

    @classmethod
    def throwaway(cls, folder: Path, examiner: str) -> "Vault":
        """A vault with no key slot: once it is closed, nobody can ever read it."""
        (folder / FOLDER).mkdir(mode=0o700)
        return cls._blank(folder / FOLDER, secrets.token_bytes(32), examiner)

    @classmethod
    def open(cls, folder: Path, secret: str, name: str | None = None) -> "Vault":
        """Unlock with a passphrase, a recovery key or the text of a key file.

        With a `name`, a passphrase must be that examiner's. Raises WrongSecretError.
        """
        cls.require(folder)
        return cls.unlock(folder / FOLDER, secret, name)

    @classmethod
    def unlock(cls, inside: Path, secret: str, name: str | None = None) -> "Vault":
        """As `open`, given the vault's own folder wherever it is."""
        # Tools that copy a home often leave empty folders out.
        (inside / "locks").mkdir(mode=0o700, exist_ok=True)
        with in_use(inside):
            tend_reserve(inside)
            if rotation.unsettled(inside):
                with keys_lock(inside):
                    rotation.settle(inside)
            slot = slots.unlock(inside / "keys", secret, name)
            removed = slots.WrongSecretError(
                f"The key slot '{slot.name}' was removed. Use another."
            )
            database = Database(inside / DATABASE, slot.key)
        try:
            try:
                version = database.check_version()
            except StationError:
                if rotation.is_retired(inside, slot.key):
                    raise removed from None
                raise
            vault = cls(database, slot.name)
            if vault.keys.is_removed(slot.file):
                raise removed
            if version == 1:
                upgrade(database, slot.name)
            # What fails here is tried again next time; it must not lock the sessions away.
            with contextlib.suppress(StationError):
                vault._finish_erasing()
            with contextlib.suppress(StationError):
                vault.keys.catch_up(slot)
        except BaseException:
            database.close()
            raise
        return vault

    def pass_on(self) -> tuple[Path, bytes, str]:
        """What another process of the station's own needs for `taken_over`. It holds the key."""
        return self.database.path, self.database.key, self.examiner

    @classmethod
    def taken_over(cls, passed: tuple[Path, bytes, str]) -> "Vault":
        path, key, examiner = passed
        return cls(Database(path, key), examiner)

    @classmethod
    def require(cls, folder: Path) -> None:
        if not cls.exists(folder):
            raise InputError(
                f"There is no vault in {folder}. Create one with `cit init`, or give --home."
            )

    @classmethod
    def require_none(cls, folder: Path) -> None:
        if cls.exists(folder):
            raise InputError(
                f"There is already a vault in {folder}, and it is left as it is. "
                "Give another --home for a new one."
            )

    @classmethod
    def _blank(cls, inside: Path, key: bytes, examiner: str) -> "Vault":
        for name in ("keys", "locks"):
            (inside / name).mkdir(mode=0o700)
        database = Database.create(inside / DATABASE, key)
        with database.writing() as db:
            db.table("station").insert({"signing_key": secrets.token_bytes(32), "created": now()})
            add_line(db, examiner, "vault-created")
        return cls(database, examiner)

    def close(self) -> None:
        """A journal has a connection of its own, and stays open."""
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def new_session(self, summary: dict[str, Any], *, durable: bool = True) -> Journal:
        """The `case` and `subject` of the summary tie it to the same person's other sessions.

        Without `durable`, a power cut may cost the newest entries: for simulations only.
        """
        session = secrets.choice(_ID_LETTERS)
        session += "".join(secrets.choice(_ID_LETTERS + _ID_DIGITS) for _ in range(9))
        with self.database.writing() as db:
            db.execute("UPDATE station SET sessions = sessions + 1")
            db.table("sessions").insert(
                {
                    "id": session,
                    "created": now(),
                    "state": "open",
                    "summary": chain.to_json(summary),
                    "number": db.execute("SELECT sessions FROM station").fetchone()[0],
                    "person": history.person_key(signing_secret(db), session, summary),
                }
            )
            add_line(db, self.examiner, history.CREATED, session)
        return self.journal(session, durable=durable)

    def journal(self, session: str, *, durable: bool = True) -> Journal:
        """Continue an open session. Refused while anything else is writing to it."""
        database = self.database.another(durable=durable)
        return Journal(database, self.session(session).id, self.signer, self.examiner)

    def sessions(self) -> list[SessionRow]:
        """Newest first."""
        return self._sessions("")

    def session(self, session: str) -> SessionRow:
        prefix = session.strip().lower()
        found = self._sessions(prefix) if prefix.isalnum() else []
        if not found:
            raise InputError(f"There is no session '{session}'. `cit sessions` lists them.")
        if len(found) > 1:
            raise InputError(f"{len(found)} sessions begin with '{session}'. Give more of the id.")
        return found[0]

    def seal_of(self, session: str) -> chain.Seal | None:
        """None unless the session was sealed; erasing keeps the seal."""
        session = self.session(session).id
        with self.database.reading() as db:
            row = db.table("sessions").get(session)
        if row["signature"] is None:
            return None
        place = row["log_head"] and chain.Place(row["number"], row["log_lines"], row["log_head"])
        return chain.Seal(session, row["entries"], row["head"], row["signature"], place)

    def entries(self, session: str, kinds: Collection[str] | None = None) -> Iterator[chain.Entry]:
        """Oldest first. When all kinds are read, the chain and its seal are checked too."""
        row = self.session(session)
        if row.state == "erased":
            raise InputError(f"Session {row.id} was erased. Only the record of that remains.")
        if kinds is None:
            return self._checked_entries(row.id)
        return (chain.read_line(*stored) for stored in self._stored(row.id, kinds))

    def log(
        self, action: str, session: str | None = None, detail: Mapping[str, Any] | None = None
    ) -> None:
        """The log outlives erasure, so `detail` must hold nothing of a case."""
        tend_reserve(self.database.path.parent)
        with self.database.writing() as db:
            add_line(db, self.examiner, action, session, detail)

    def read_log(self, session: str | None = None) -> list[LogLine]:
        """Oldest first: every line, or those about one session."""
        about = None if session is None else self.session(session).id
        with self.database.reading() as db:
            return read_lines(db, about)

    def extracts(self, sessions: Sequence[str]) -> list[Extract]:
        """For each session, the part of the log that may be shown with it."""
        ids = [self.session(session).id for session in sessions]
        with self.database.reading() as db:
            return read_extracts(db, ids)

    def erase(self, session: str, reason: str = "") -> None:
        """Overwrite a session's content. Its id, number, date, seal and log lines remain."""
        session = self.session(session).id
        tend_reserve(self.database.path.parent)
        with session_lock(self.database, session), self.database.writing() as db:
            sessions = db.table("sessions")
            if sessions.get(session)["state"] == "erased":
                raise InputError(f"Session {session} has already been erased.")
            sessions.update(session, {"state": "erased", "summary": "{}"})
            db.execute("DELETE FROM additions WHERE session = ?", [session])
            detail = {"reason": reason} if reason else None
            add_line(db, self.examiner, history.ERASED, session, detail)
        self.database.empty_log()
        self._finish_erasing()

    def _finish_erasing(self) -> None:
        """Small transactions need little free space, and the next unlock completes them."""
        with self.database.reading() as db:
            pending = db.execute(
                "SELECT id FROM sessions WHERE state = 'erased' "
                "AND EXISTS (SELECT 1 FROM entries WHERE session = id)"
            ).fetchall()
            (free_pages,) = db.execute("PRAGMA freelist_count").fetchone()
        for (session,) in pending:
            deleted = _BATCH
            while deleted == _BATCH:
                with self.database.writing() as db:
                    deleted = db.execute(
                        "DELETE FROM entries WHERE rowid IN "
                        "(SELECT rowid FROM entries WHERE session = ? LIMIT ?)",
                        (session, _BATCH),
                    ).rowcount
        if pending or free_pages:
            self.database.shrink()

    def _sessions(self, prefix: str) -> list[SessionRow]:
        with self.database.reading() as db:
            rows = db.execute(
                "SELECT id, created, state, summary, number FROM sessions WHERE id GLOB ? "
                "ORDER BY rowid DESC",
                [prefix + "*"],
            ).fetchall()
        return [
            SessionRow(session, datetime.fromisoformat(created), state, json.loads(summary), number)
            for session, created, state, summary, number in rows
        ]

    def _checked_entries(self, session: str) -> Iterator[chain.Entry]:
        seal, head = self.seal_of(session), chain.origin(session)
        for entry in chain.read_chain(session, self._stored(session, None)):
            head = entry.hash
            yield entry
        if seal is not None and head != seal.head:
            raise chain.BrokenChainError(
                f"The journal of session {session} does not end where it was sealed. "
                "Use a backup or an earlier export."
            )

    def _stored(self, session: str, kinds: Collection[str] | None) -> Iterator[tuple[str, bytes]]:
        wanted = None if kinds is None else json.dumps(list(kinds))
        after = -1
        while True:
            with self.database.reading() as db:
                rows = db.execute(
                    "SELECT seq, line, blob FROM entries WHERE session = ?1 AND seq > ?2 "
                    "AND (?3 IS NULL OR kind IN (SELECT value FROM json_each(?3))) "
                    "ORDER BY seq LIMIT ?4",
                    (session, after, wanted, _BATCH),
                ).fetchall()
            if not rows:
                return
            after = rows[-1][0]
            yield from ((line, blob) for _, line, blob in rows)


@contextlib.contextmanager
def new_vault_folder(home: Path) -> Iterator[Path]:
    """Yield an empty folder, which becomes the home's vault in one rename."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with Lock(home / "vault.lock", f"Another program is creating a vault in {home}."):
        Vault.require_none(home)
        for abandoned in home.glob(PARTIAL):
            if abandoned.is_dir():
                discard(abandoned)
        with staged(home / FOLDER) as draft:
            draft.mkdir(mode=0o700)
            yield draft
