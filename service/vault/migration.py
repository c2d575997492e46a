"""Bringing a vault of format 1 up to format 2, in one transaction."""

import json

import sqlite_utils

from service.vault import history
from service.vault.database import FORMAT_2, Database
from service.vault.log import add_line, chain_line, signing_secret


def upgrade(database: Database, examiner: str) -> None:
    """Journals and seals stay as they are. The log is chained as it is found."""
    with database.writing() as db:
        # Another program may have done it while this one waited its turn.
        if db.execute("PRAGMA user_version").fetchone() != (1,):
            return
        lines = list(db.query("SELECT * FROM log ORDER BY rowid"))
        db.execute("DELETE FROM log")
        for change in FORMAT_2:
            db.execute(change)
        db.execute("UPDATE slots SET owner = 1")
        _number_sessions(db)
        for line in lines:
            chain_line(db, line | {"journal": None})
        # Whose these were is no longer known, so no report can name them.
        (erased,) = db.execute("SELECT count(*) FROM sessions WHERE state = 'erased'").fetchone()
        add_line(db, examiner, history.UPGRADED, detail={"format": 2, "erased": erased})


def _number_sessions(db: sqlite_utils.Database) -> None:
    secret = signing_secret(db)
    sessions = db.execute("SELECT id, summary FROM sessions ORDER BY rowid").fetchall()
    for number, (session, summary) in enumerate(sessions, 1):
        person = history.person_key(secret, session, json.loads(summary))
        db.execute(
            "UPDATE sessions SET number = ?, person = ? WHERE id = ?", (number, person, session)
        )
    db.execute("UPDATE station SET sessions = ?", [len(sessions)])
