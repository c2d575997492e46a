"""A bundle's part of the station's log: its files, and their check."""

import json
from collections.abc import Callable, Sequence

from service.exports.bag import BundleError, Files
from service.exports.bids import to_json
from service.exports.tables import Row, log_rows, tables_agree, to_csv
from service.session.custody import Custody, custody_of
from service.vault import Entry
from service.vault.additions import read_additions
from service.vault.audit import check_seal
from service.vault.chain import Seal
from service.vault.history import Extract

LINKS = "log-links.txt"
_LINES = "history.json"
_ADDITIONS = "journal/additions.json"
_OTHER_COLUMNS = ("number", "session", "created", "fate")


def links_file(extract: Extract) -> bytes:
    return "".join(f"{link}\n" for link in extract.links).encode()


def disclosure_files(session: str, extract: Extract, custody: Custody) -> Files:
    added = [{"line": each.line, "signature": each.signature} for each in custody.additions]
    yield _ADDITIONS, to_json(added)
    yield _LINES, to_json({"person": extract.person, "lines": extract.texts})
    yield from _tables(session, extract, custody)


def read_disclosure(
    read: Callable[[str], bytes],
    links: Sequence[str],
    seal: Seal,
    entries: Sequence[Entry],
    public_key: str,
) -> Custody:
    """Raises BundleError or BrokenChainError unless the log and the session bear each other out."""
    session, given = seal.session, json.loads(read(_LINES))
    extract = Extract(public_key, links, given["person"], given["lines"])
    added = [(each["line"], each["signature"]) for each in json.loads(read(_ADDITIONS))]
    custody = custody_of(session, extract, read_additions(session, seal.head, added, public_key))
    hashes = {None, *(entry.hash for entry in entries)}
    for line in extract.lines:
        if line.session == session and line.journal not in hashes:
            raise BundleError(
                f"The journal of session {session} was rewritten: it is not the one that the log "
                f"saw at '{line.action}' (line {line.seq})." + _what_came_before(line.action)
            )
    check_seal(seal, custody.number, extract.lines, extract.heads, public_key)
    if not any((x.session, x.action) == (session, "export-begun") for x in extract.lines):
        raise BundleError(f"The log is cut short: it ends before session {session} was exported.")
    for name, content in _tables(session, extract, custody):
        if not tables_agree(read(name), content, ","):
            raise BundleError(f"The log contradicts {name} of session {session}.")
    return custody


def other_rows(custody: Custody) -> list[Row]:
    return [
        {
            "number": other.number,
            "session": other.session,
            "created": other.created.isoformat(timespec="seconds"),
            "fate": other.fate,
        }
        for other in custody.others
    ]


def _tables(session: str, extract: Extract, custody: Custody) -> Files:
    yield "log.csv", to_csv(log_rows([line for line in extract.lines if line.session == session]))
    yield "other-sessions.csv", to_csv(other_rows(custody), _OTHER_COLUMNS)


def _what_came_before(action: str) -> str:
    if action not in ("consented", "ready", "started"):
        return ""
    return " So the plan, with its roles, seed and primary method, or the interview was changed."
