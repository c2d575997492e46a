"""Checking a vault's whole log, and that its sessions are the ones that the log tells of."""

from collections import defaultdict
from dataclasses import dataclass

import sqlite_utils

from service.vault import history
from service.vault.additions import require_logged
from service.vault.chain import SEAL_NAMESPACE, BrokenChainError, Seal, origin, sha256
from service.vault.history import LogLine
from service.vault.log import link_of, read_lines, signing_secret
from service.vault.signing import signer_of
from service.vault.vault import SessionRow, Vault


@dataclass(frozen=True)
class Audit:
    lines: int
    head: str
    sessions: int


def audit(vault: Vault) -> Audit:
    """Raise BrokenChainError for the first thing that is wrong."""
    public_key = vault.signer.public_key
    # One transaction, so that a session that is running cannot move anything meanwhile.
    with vault.database.reading() as db, db.atomic():
        sessions = vault.sessions()[::-1]
        (made,) = db.execute("SELECT sessions FROM station").fetchone()
        numbers = [session.number for session in sessions]
        if numbers != list(range(1, made + 1)):
            missing = min({*range(1, made + 2)} - {*numbers})
            raise BrokenChainError(f"Session number {missing} is missing from the vault.")
        heads = _check_chain(db, public_key)
        about: dict[str | None, list[LogLine]] = defaultdict(list)
        for line in read_lines(db, None):
            about[line.session].append(line)
        for session in sessions:
            seal = vault.seal_of(session.id)
            _check_state(session, seal, about[session.id])
            if seal:
                check_seal(seal, session.number, about[session.id] + about[None], heads, public_key)
            if seal and session.state == "sealed":
                _check_end(db, seal)
                require_logged(session.id, vault.additions.of(session.id), about[session.id])
    return Audit(len(heads) - 1, heads[-1], made)


def check_seal(
    seal: Seal, number: int, lines: list[LogLine], heads: list[str], public_key: str
) -> None:
    """A seal and the log name each other. One of format 1 must be older than the chain."""
    if signer_of(seal.signature, seal.statement, SEAL_NAMESPACE) != public_key:
        raise BrokenChainError(f"The seal on the journal of session {seal.session} is not valid.")
    logged = [x for x in lines if (x.session, x.action) == (seal.session, history.SEALED)]
    if [line.detail for line in logged] != [{"head": seal.head}]:
        raise BrokenChainError(
            f"The journal of session {seal.session} is not the one that the log says was sealed."
        )
    seq = logged[0].seq
    if seal.place is None:
        fits = any(line.action == history.UPGRADED and line.seq > seq for line in lines)
    else:
        fits = seal.place == (number, seq, heads[seq])
    if not fits:
        raise BrokenChainError(f"Session {seal.session} was sealed under another log than this.")


def _check_chain(db: sqlite_utils.Database, public_key: str) -> list[str]:
    secret, heads = signing_secret(db), history.heads_of(public_key, ())
    for seq, row in enumerate(list(db.query("SELECT * FROM log ORDER BY seq")), 1):
        if row["seq"] != seq:
            raise BrokenChainError(f"Line {seq} of the log is missing or out of place.")
        heads.append(history.next_head(heads[-1], row["link"]))
        signed = history.statement(seq, heads[-1])
        signer = signer_of(row["signature"] or "", signed, history.NAMESPACE)
        if signer != public_key or row["link"] != link_of(db, secret, row):
            raise BrokenChainError(f"Line {seq} of the log has been altered.")
    end = db.execute("SELECT log_lines, log_head FROM station").fetchone()
    if end != (len(heads) - 1, heads[-1]):
        raise BrokenChainError(f"The log is cut short after line {len(heads) - 1}.")
    return heads


def _check_state(session: SessionRow, seal: Seal | None, lines: list[LogLine]) -> None:
    actions = {line.action for line in lines}
    sealed = history.SEALED in actions
    state = "erased" if history.ERASED in actions else "sealed" if sealed else "open"
    if history.CREATED not in actions or state != session.state or sealed != bool(seal):
        raise BrokenChainError(
            f"Session {session.id} is {session.state}, which is not what the log says."
        )


def _check_end(db: sqlite_utils.Database, seal: Seal) -> None:
    """The rest of a journal's chain is checked whenever the session is read."""
    count, last = db.execute(
        "SELECT count(*), (SELECT line FROM entries WHERE session = ?1 ORDER BY seq DESC LIMIT 1) "
        "FROM entries WHERE session = ?1",
        [seal.session],
    ).fetchone()
    head = sha256(last.encode()) if last else origin(seal.session)
    if (count, head) != (seal.entries, seal.head):
        raise BrokenChainError(f"The journal of session {seal.session} is not as it was sealed.")
