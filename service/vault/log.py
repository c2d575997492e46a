"""The audit log in the database: who did what, and when. Lines are only ever added."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import sqlite_utils

from service.vault import history
from service.vault.chain import sha256, to_json
from service.vault.history import Extract, LogLine
from service.vault.signing import Signer

Row = Mapping[str, Any]


def now() -> str:
    return datetime.now(UTC).isoformat()


def add_line(
    db: sqlite_utils.Database,
    examiner: str,
    action: str,
    session: str | None = None,
    detail: Mapping[str, Any] | None = None,
) -> tuple[int, str]:
    """Call this inside the transaction that makes the change, so that both or neither happen.

    Returns the number of lines, and the new head.
    """
    # Pinning an open journal fixes its plan before the EEG that it could be fitted to.
    last = db.execute(
        "SELECT line FROM entries WHERE session = (SELECT id FROM sessions "
        "WHERE id = ? AND state = 'open') ORDER BY seq DESC LIMIT 1",
        [session],
    ).fetchall()
    row = {
        "wall": now(),
        "examiner": examiner,
        "action": action,
        "session": session,
        "detail": to_json(dict(detail or {})),
        "journal": sha256(last[0][0].encode()) if last else None,
    }
    return chain_line(db, row)


def chain_line(db: sqlite_utils.Database, row: Row) -> tuple[int, str]:
    """The end is kept apart from the lines, so that removing the last ones leaves a gap."""
    ((secret, lines, head),) = db.execute("SELECT signing_key, log_lines, log_head FROM station")
    signer, seq = Signer(secret), lines + 1
    link = link_of(db, secret, {**row, "seq": seq})
    head = history.next_head(head or history.heads_of(signer.public_key, ())[0], link)
    signature = signer.sign(history.statement(seq, head), history.NAMESPACE)
    db.execute(
        "INSERT INTO log VALUES "
        "(:wall, :examiner, :action, :session, :detail, :seq, :journal, :link, :signature)",
        {**row, "seq": seq, "link": link, "signature": signature},
    )
    db.execute("UPDATE station SET log_lines = ?, log_head = ?", (seq, head))
    return seq, head


def link_of(db: sqlite_utils.Database, secret: bytes, row: Row) -> str:
    found = db.execute("SELECT person, number FROM sessions WHERE id = ?", [row["session"]])
    person, number = found.fetchone() or (None, None)
    key = history.key_for(row["action"], person) or secret
    link = f"{sha256(text_of(secret, row).encode())} {history.tag(key, row['seq'])}"
    return f"{link} {number}" if row["action"] == history.CREATED else link


def text_of(secret: bytes, row: Row) -> str:
    """What is hashed. The salt keeps anyone from guessing a line from its link."""
    names = ("seq", "wall", "examiner", "action", "session", "journal")
    start = f'{to_json({name: row[name] for name in names})[:-1]},"detail":{row["detail"]}'
    return f'{start},"salt":"{history.keyed(secret, "salt", start)}"}}'


def signing_secret(db: sqlite_utils.Database) -> bytes:
    return bytes(db.execute("SELECT signing_key FROM station").fetchall()[0][0])


def read_lines(db: sqlite_utils.Database, session: str | None) -> list[LogLine]:
    rows = db.execute(
        "SELECT wall, examiner, action, session, detail, seq, journal FROM log "
        "WHERE ?1 IS NULL OR session = ?1 ORDER BY seq",
        [session],
    )
    return [
        LogLine(datetime.fromisoformat(wall), examiner, action, about, json.loads(detail), *place)
        for wall, examiner, action, about, detail, *place in rows
    ]


def read_extracts(db: sqlite_utils.Database, sessions: list[str]) -> list[Extract]:
    """What may be shown with each session, all as of one moment."""
    secret = signing_secret(db)
    links = [link for (link,) in db.execute("SELECT link FROM log ORDER BY seq")]
    extracts = []
    for session in sessions:
        person = db.table("sessions").get(session)["person"]
        rows = db.query(
            "SELECT * FROM log WHERE seq <= ? AND (session IS NULL "
            "OR session IN (SELECT id FROM sessions WHERE person = ?)) ORDER BY seq",
            (len(links), person),
        )
        texts = [
            text_of(secret, row)
            for row in rows
            if row["session"] == session or history.key_for(row["action"], person)
        ]
        extracts.append(Extract(Signer(secret).public_key, links, person, texts))
    return extracts
