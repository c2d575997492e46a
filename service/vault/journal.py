"""The one writer of a session's journal."""

import contextlib
import json
from dataclasses import replace
from datetime import datetime
from typing import Any, Self

from service.ground.errors import InputError, StationError
from service.vault import chain
from service.vault.database import Database
from service.vault.history import SEALED
from service.vault.locks import Lock
from service.vault.log import add_line
from service.vault.signing import Signer


def session_lock(database: Database, session: str) -> Lock:
    return Lock(
        database.path.with_name("locks") / session,
        f"Session {session} is running now. Stop it first, or wait for it to finish.",
    )


class Journal:
    """Appends to one session. A write that fails changes nothing, and can be tried again."""

    def __init__(self, database: Database, session: str, signer: Signer, examiner: str) -> None:
        self.id = session
        self._database = database
        self._signer = signer
        self._examiner = examiner
        self._lock = session_lock(database, session)
        try:
            self._end: tuple[int, str] | None = self._find_end()
        except BaseException:
            self.close()
            raise

    def append(
        self, kind: str, body: dict[str, Any], blob: bytes = b"", *, time_s: float, wall: datetime
    ) -> chain.Entry:
        """Commit an entry, and return it as it will be read back."""
        with self._database.reading() as db:
            seq, previous = self._end or self._find_end()
            line = chain.write_line(seq, kind, time_s, wall, body, blob, previous)
            entry = chain.read_line(line, blob)
            # A failure, or Ctrl-C, can come on either side of the commit: then look again.
            self._end = None
            db.execute(
                "INSERT INTO entries VALUES (?, ?, ?, ?, ?)", (self.id, seq, kind, line, blob)
            )
            self._end = seq + 1, entry.hash
        return entry

    def update_summary(self, changes: dict[str, Any]) -> None:
        """Merge `changes` into what the list of sessions shows. It is no part of the chain."""
        with self._database.writing() as db:
            sessions = db.table("sessions")
            summary = json.loads(sessions.get(self.id)["summary"]) | changes
            sessions.update(self.id, {"summary": chain.to_json(summary)})

    def seal(self) -> chain.Seal:
        """Sign the head and close the journal for good."""
        with self._database.writing() as db:
            entries, head = self._find_end()
            number = db.table("sessions").get(self.id)["number"]
            end = add_line(db, self._examiner, SEALED, self.id, {"head": head})
            seal = chain.Seal(self.id, entries, head, place=chain.Place(number, *end))
            seal = replace(seal, signature=self._signer.sign(seal.statement, chain.SEAL_NAMESPACE))
            db.execute(
                "UPDATE sessions SET state = 'sealed', entries = ?, head = ?, signature = ?, "
                "log_lines = ?, log_head = ? WHERE id = ?",
                (entries, head, seal.signature, *end, self.id),
            )
        # The seal is committed; if the disk is too full to move it, it is safe where it is.
        with contextlib.suppress(StationError):
            self._database.empty_log()
        self.close()
        return seal

    def close(self) -> None:
        """Unless it was sealed, the session can be continued later."""
        self._database.close()
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _find_end(self) -> tuple[int, str]:
        """Return the number of entries, and the hash that the next must link to."""
        with self._database.reading() as db:
            state = db.table("sessions").get(self.id)["state"]
            last = db.execute(
                "SELECT seq, line FROM entries WHERE session = ? ORDER BY seq DESC LIMIT 1",
                [self.id],
            ).fetchall()
        if state != "open":
            raise InputError(f"Session {self.id} is {state} and cannot go on. Start a new one.")
        if not last:
            return 0, chain.origin(self.id)
        seq, line = last[0]
        return seq + 1, chain.sha256(line.encode())
