"""Stimulus files kept in the vault, since their words are the secret of a case."""

import json
from dataclasses import dataclass
from datetime import datetime

from service.ground.errors import InputError
from service.ground.stimuli import Row, StimulusFile
from service.vault.chain import to_json
from service.vault.database import Database
from service.vault.log import now


@dataclass(frozen=True)
class Shelved:
    name: str
    saved: datetime
    rows: int


class Library:
    """A session copies its stimuli into its journal, so nothing done here can change one."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Shelved]:
        with self._database.reading() as db:
            found = db.execute(
                "SELECT name, saved, json_array_length(rows) FROM library ORDER BY name"
            )
            return [Shelved(name, datetime.fromisoformat(at), rows) for name, at, rows in found]

    def save(self, name: str, stimuli: StimulusFile) -> None:
        """Replaces any file of the same name."""
        rows = to_json([row.model_dump(mode="json") for row in stimuli.rows])
        with self._database.writing() as db:
            db.execute("INSERT OR REPLACE INTO library VALUES (?, ?, ?)", (name, now(), rows))
            db.execute("DELETE FROM pictures WHERE library = ?", [name])
            for picture, content in stimuli.pictures.items():
                db.execute("INSERT INTO pictures VALUES (?, ?, ?)", (name, picture, content))

    def load(self, name: str) -> StimulusFile:
        with self._database.reading() as db, db.atomic():
            found = db.execute("SELECT rows FROM library WHERE name = ?", [name]).fetchall()
            pictures = db.execute("SELECT name, content FROM pictures WHERE library = ?", [name])
            if not found:
                raise InputError(f"The library has no stimulus file '{name}'. Upload it first.")
            rows = tuple(Row.model_validate(row) for row in json.loads(found[0][0]))
            return StimulusFile(rows, dict(pictures.fetchall()))

    def remove(self, name: str) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM library WHERE name = ?", [name])
            db.execute("DELETE FROM pictures WHERE library = ?", [name])
        self._database.empty_log()
