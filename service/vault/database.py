"""A connection to the SQLCipher database, whose failures name their cause."""

import contextlib
import os
import resource
import threading
from collections.abc import Iterator
from pathlib import Path

import sqlcipher3
import sqlite_utils

from service.ground.atomic import sync_folder
from service.ground.errors import StationError
from service.vault.locks import Lock
from service.vault.reserve import nearly_full

SCHEMA_VERSION = 2
_FORMAT_1 = """
CREATE TABLE station (signing_key BLOB NOT NULL, created TEXT NOT NULL);
CREATE TABLE slots (
    file TEXT PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL, created TEXT NOT NULL,
    sha256 TEXT NOT NULL, removed TEXT
);
CREATE TABLE sessions (
    id TEXT PRIMARY KEY, created TEXT NOT NULL, state TEXT NOT NULL, summary TEXT NOT NULL,
    entries INTEGER, head TEXT, signature TEXT
);
CREATE TABLE entries (
    session TEXT NOT NULL, seq INTEGER NOT NULL, kind TEXT NOT NULL, line TEXT NOT NULL,
    blob BLOB NOT NULL, PRIMARY KEY (session, seq)
);
CREATE TABLE log (
    wall TEXT NOT NULL, examiner TEXT NOT NULL, action TEXT NOT NULL, session TEXT,
    detail TEXT NOT NULL
);
CREATE TABLE library (name TEXT PRIMARY KEY, saved TEXT NOT NULL, rows TEXT NOT NULL);
CREATE TABLE pictures (
    library TEXT NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL, PRIMARY KEY (library, name)
);
"""
# A new vault gets these in the same way as an old one, so that the two cannot differ.
FORMAT_2 = (
    "ALTER TABLE station ADD sessions INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE station ADD log_lines INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE station ADD log_head TEXT",
    "ALTER TABLE station ADD rotation_due INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE slots ADD owner INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE slots ADD recipient TEXT",
    "ALTER TABLE sessions ADD number INTEGER",
    "ALTER TABLE sessions ADD person TEXT",
    "ALTER TABLE sessions ADD log_lines INTEGER",
    "ALTER TABLE sessions ADD log_head TEXT",
    "ALTER TABLE log ADD seq INTEGER",
    "ALTER TABLE log ADD journal TEXT",
    "ALTER TABLE log ADD link TEXT",
    "ALTER TABLE log ADD signature TEXT",
    "CREATE TABLE additions (session TEXT NOT NULL, line TEXT NOT NULL, signature TEXT NOT NULL)",
    "CREATE TABLE recipients (folded TEXT PRIMARY KEY, name TEXT NOT NULL, key TEXT NOT NULL)",
    "PRAGMA user_version = 2",
)
_BUSY_TIMEOUT_S = 20
_ALONE_PATIENCE_S = 3


def in_use(folder: Path) -> Lock:
    """Held by whoever has the vault open, so that its file is not replaced under them."""
    refusal = "The vault's key is being changed. Try again when that has finished."
    return Lock(folder, refusal, patience_s=_BUSY_TIMEOUT_S, shared=True)


class Database:
    """One connection, which threads take turns to use.

    A `durable` one moves every commit from the write-ahead log into the main file at once, so
    that even a log that is later cut short takes nothing with it. The other kind survives the
    death of its process; a power cut may cost it its last commits, but cannot damage the vault.
    A `draft` is a copy that nobody else knows of.
    """

    def __init__(
        self, path: Path, key: bytes, *, durable: bool = True, draft: bool = False
    ) -> None:
        self.path = path
        self.key = key
        self._use = None if draft else in_use(path.parent)
        self._durable = durable
        self._turn = threading.RLock()
        self._db: sqlite_utils.Database | None = None
        self._closed = False

    @classmethod
    def create(cls, path: Path, key: bytes) -> "Database":
        # SQLite gives the log and its index the mode of this file.
        path.touch(mode=0o600, exist_ok=False)
        database = cls(path, key)
        with database.reading() as db:
            db.executescript(
                "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;"
                f"BEGIN; {_FORMAT_1} {'; '.join(FORMAT_2)}; COMMIT;"
            )
        return database

    def another(self, *, durable: bool) -> "Database":
        return Database(self.path, self.key, durable=durable)

    def check_version(self) -> int:
        with self.reading() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            raise StationError(
                f"The vault has format {version}, and this version of cit-station reads up to "
                f"{SCHEMA_VERSION}. Upgrade cit-station; the vault has not been changed."
            )
        if version < 1:
            raise self._damage("it is empty")
        return int(version)

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite_utils.Database]:
        with self._turn:
            if self._closed:
                raise StationError("The vault is locked. Unlock it and try again.")
            try:
                self._db = self._db or self._connect()
                yield self._db
            except (sqlcipher3.IntegrityError, sqlcipher3.ProgrammingError):
                # A mistake in the program must never be reported as damage.
                raise
            except sqlcipher3.DatabaseError as error:
                explained = self._explain(error)
                # After one bad page SQLCipher refuses every other, until it connects afresh.
                self._disconnect()
                raise explained from error

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite_utils.Database]:
        """One transaction."""
        with self.reading() as db:
            # A plain BEGIN would fail at once, and not wait, if another process wrote meanwhile.
            db.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.commit()
            except BaseException:
                with contextlib.suppress(sqlcipher3.Error):
                    db.rollback()
                raise

    def check_pages(self) -> None:
        """Read everything, and raise StationError if any of it is damaged."""
        with self.reading() as db:
            verdict = db.execute("PRAGMA quick_check").fetchall()
        if verdict != [("ok",)]:
            raise self._damage("a page fails its integrity check")

    def copy_to(self, path: Path) -> None:
        """Write one moment's state under the same key, while others go on writing."""
        path.touch(mode=0o600, exist_ok=False)
        # This takes long, so it has a connection of its own.
        with (
            contextlib.closing(self.another(durable=True)) as original,
            contextlib.closing(Database(path, self.key, draft=True)) as copy,
        ):
            original.check_pages()
            with original.reading() as source, copy.reading() as target:
                source.conn.backup(target.conn)

    def copy_under(self, path: Path, key: bytes) -> "Database":
        """Return an open copy that has another key. Call this while `alone`."""
        self.check_pages()
        path.touch(mode=0o600, exist_ok=False)
        sync_folder(path.parent)
        copy = Database(path, key, draft=True)
        try:
            with self.reading() as source, copy.reading() as target:
                source.conn.backup(target.conn)
        except BaseException:
            copy.close()
            raise
        return copy

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        """Keep every other program, connection and thread out of the vault."""
        refusal = (
            "The vault's key cannot be changed while the vault is open elsewhere. "
            "Let any test or export finish, lock the console, and try again."
        )
        with self._turn:
            assert self._use is not None
            self._use.release()
            try:
                with Lock(self.path.parent, refusal, patience_s=_ALONE_PATIENCE_S):
                    yield
            finally:
                self._use = in_use(self.path.parent)

    def let_go(self) -> None:
        """Leave one whole file on the disk, with no write-ahead log. Call this while `alone`."""
        with self.reading() as db:
            (busy, *_) = db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        self._disconnect()
        if busy or self.path.with_name(f"{self.path.name}-wal").exists():
            raise StationError("Another program is holding the vault. Close it and try again.")
        # Otherwise a power cut could bring the old log back, beside another file.
        sync_folder(self.path.parent)

    def replace_with(self, path: Path, key: bytes) -> None:
        """Go on with the file at `path`, which has this key. Call this while `alone`."""
        self.let_go()
        path.replace(self.path)
        self.key = key

    def empty_log(self) -> None:
        """Leave everything in the main file, and no old page in the write-ahead log."""
        with self.reading() as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def shrink(self) -> None:
        """Give deleted pages back to the disk, once they have been overwritten in place."""
        self.empty_log()
        free = True
        while free:
            with self.reading() as db:
                db.executescript("PRAGMA incremental_vacuum(256)")
                (free,) = db.execute("PRAGMA freelist_count").fetchone()
        self.empty_log()

    def close(self) -> None:
        with self._turn:
            self._closed = True
            self._disconnect()
            if self._use:
                self._use.release()

    def _connect(self) -> sqlite_utils.Database:
        try:
            return self._connect_once()
        except sqlcipher3.DatabaseError as error:
            if "not a database" not in str(error):
                raise
        # SQLCipher takes its salt from the main file, even when a power cut has torn the first
        # page and the write-ahead log holds a good one. Closing has now moved that one in.
        return self._connect_once()

    def _connect_once(self) -> sqlite_utils.Database:
        connection = sqlcipher3.connect(
            f"{self.path.absolute().as_uri()}?mode=rw",
            uri=True,
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            connection.executescript(f"""
                PRAGMA cipher_log_level = NONE;
                PRAGMA key = "x'{self.key.hex()}'";
                PRAGMA cipher_compatibility = 4;
                PRAGMA temp_store = MEMORY;
                PRAGMA secure_delete = ON;
                PRAGMA synchronous = {"FULL" if self._durable else "NORMAL"};
                PRAGMA wal_autocheckpoint = {1 if self._durable else 1000};
            """)
        except sqlcipher3.Error:
            connection.close()
            raise
        return sqlite_utils.Database(connection, execute_plugins=False)

    def _disconnect(self) -> None:
        if self._db is not None:
            with contextlib.suppress(sqlcipher3.Error):
                self._db.close()
            self._db = None

    def _explain(self, error: Exception) -> StationError:
        # By SQLite's words, since not every error carries its code.
        words, folder = str(error), self.path.parent
        if not self.path.is_file():
            return self._damage("its database is missing")
        if "lock" in words:
            return StationError("Another program is holding the vault. Close it and try again.")
        if "readonly" in words or not all(os.access(p, os.W_OK) for p in (folder, self.path)):
            return StationError(
                f"The vault in {folder} cannot be written to. Run as the user who owns it, and "
                "check that the disk is not read-only."
            )
        if any(sign in words for sign in ("is full", "I/O error", "unable to open")):
            if "is full" in words or _out_of_room(folder):
                return StationError(
                    f"The disk that holds {folder} is full. Everything stored so far is safe: "
                    "free some space, or export and erase old sessions."
                )
            return StationError(f"The disk that holds {folder} failed ({error}). Check the disk.")
        return self._damage("a page fails its integrity check")

    def _damage(self, what: str) -> StationError:
        return StationError(
            f"The vault in {self.path.parent} is damaged: {what}. Keep it as it is, export the "
            "sessions that still open, and restore a backup to a new card or folder."
        )


def _out_of_room(folder: Path) -> bool:
    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return limit != resource.RLIM_INFINITY or nearly_full(folder)
