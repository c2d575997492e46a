"""What is added to a session after its seal. Each addition is signed, logged and chained to it."""

import json
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from service.ground.errors import InputError
from service.vault.chain import BrokenChainError, sha256, to_json
from service.vault.database import Database
from service.vault.history import ADDED, LogLine
from service.vault.log import add_line, now
from service.vault.signing import Signer, signer_of

NAMESPACE = "cit-station-addition"
_MOST_BYTES = 200_000


@dataclass(frozen=True)
class Addition:
    """`seq` counts from 1, and `line` is what was signed."""

    seq: int
    kind: str
    wall: datetime
    examiner: str
    body: dict[str, Any]
    line: str = field(repr=False)
    signature: str = field(repr=False)


class Additions:
    """They never change the journal or its result, and are erased with it."""

    def __init__(
        self, database: Database, signer: Signer, examiner: str, find: Callable[[str], str]
    ) -> None:
        self._database = database
        self._signer = signer
        self._examiner = examiner
        self._find = find

    def add(self, session: str, kind: str, body: Mapping[str, Any]) -> Addition:
        """The log keeps `kind` for good, so it must hold nothing of a case."""
        session = self._find(session)
        if len(to_json(dict(body))) > _MOST_BYTES:
            raise InputError(f"An addition holds {_MOST_BYTES:,} bytes at most. Split it.")
        with self._database.writing() as db:
            row = db.table("sessions").get(session)
            if row["state"] != "sealed":
                why = "was erased" if row["state"] == "erased" else "has not finished"
                raise InputError(f"Session {session} {why}, so nothing can be added to it.")
            before = self.of(session)
            line = to_json(
                {
                    "seq": len(before) + 1,
                    "kind": kind,
                    "wall": now(),
                    "examiner": self._examiner,
                    "body": dict(body),
                    # Its hash outlives erasure, and must not give a short text away.
                    "salt": secrets.token_hex(16),
                    "previous": sha256(before[-1].line.encode()) if before else row["head"],
                }
            )
            signature = self._signer.sign(f"{line}\n".encode(), NAMESPACE)
            db.execute("INSERT INTO additions VALUES (?, ?, ?)", (session, line, signature))
            detail = {"kind": kind, "sha256": sha256(line.encode())}
            add_line(db, self._examiner, ADDED, session, detail)
        return _addition(line, signature)

    def of(self, session: str, kind: str | None = None) -> list[Addition]:
        """Oldest first. Raises BrokenChainError if one was altered."""
        session = self._find(session)
        with self._database.reading() as db:
            head = db.table("sessions").get(session)["head"]
            rows = db.execute(
                "SELECT line, signature FROM additions WHERE session = ? ORDER BY rowid", [session]
            ).fetchall()
        additions = read_additions(session, head, rows, self._signer.public_key)
        return [addition for addition in additions if kind in (None, addition.kind)]


def read_additions(
    session: str, head: str, rows: Iterable[Sequence[str]], public_key: str
) -> list[Addition]:
    """Check (line, signature) rows, the first of which links to the `head` of the journal."""
    additions = []
    for seq, (line, signature) in enumerate(rows, 1):
        signed = signer_of(signature, f"{line}\n".encode(), NAMESPACE) == public_key
        if not signed or json.loads(line)["previous"] != head:
            raise BrokenChainError(f"Addition {seq} to session {session} has been altered.")
        additions.append(_addition(line, signature))
        head = sha256(line.encode())
    return additions


def logged_additions(session: str, lines: Iterable[LogLine]) -> list[str]:
    """The hashes that a session's additions must have."""
    return [x.detail["sha256"] for x in lines if (x.session, x.action) == (session, ADDED)]


def require_logged(session: str, additions: Sequence[Addition], lines: Iterable[LogLine]) -> None:
    if [sha256(each.line.encode()) for each in additions] != logged_additions(session, lines):
        raise BrokenChainError(f"The additions to session {session} are not those in the log.")


def _addition(line: str, signature: str) -> Addition:
    fields = json.loads(line)
    wall = datetime.fromisoformat(fields["wall"])
    return Addition(
        fields["seq"], fields["kind"], wall, fields["examiner"], fields["body"], line, signature
    )
