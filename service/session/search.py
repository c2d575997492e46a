"""Sessions found and grouped as people name them: in any case, with or without accents."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from service.ground.errors import InputError
from service.session.listing import Listed, folded, list_sessions
from service.session.result import PLAIN_WORDS
from service.vault import Vault

OUTCOMES = {
    **{str(name): words[0] for name, words in PLAIN_WORDS.items()},
    "unfinished": "Unfinished",
    "cancelled": "Cancelled",
    "withdrawn": "Consent withdrawn",
    "erased": "Erased",
}
# Making a report or an export of a session does not make one its examiner.
_CONDUCTING = ("session-created", "consented", "ready", "started")


def outcome_of(session: Listed) -> str:
    return session.determination or (session.stage if session.stage in OUTCOMES else "unfinished")


def search(
    vault: Vault,
    *,
    words: str = "",
    examiner: str = "",
    outcome: str = "",
    since: str = "",
    until: str = "",
) -> list[Listed]:
    """Newest first. Both days count, and they are those of the station's time zone."""
    first, last = _day(since, date.min), _day(until, date.max)
    if first > last:
        raise InputError("The first day is after the last. Swap the two.")
    wanted = folded(words).split()
    found = [
        each
        for each in list_sessions(vault)
        if first <= each.created.astimezone().date() <= last
        and outcome in ("", outcome_of(each))
        and all(_names(each, word) for word in wanted)
    ]
    if not (name := folded(examiner).split()):
        return found
    lines = (line for line in vault.read_log() if line.action in _CONDUCTING)
    theirs = {line.session for line in lines if _holds(line.examiner, name)}
    return [each for each in found if each.id in theirs]


def grouped(sessions: Iterable[Listed], by: Literal["case", "subject"]) -> list[list[Listed]]:
    groups: dict[str, list[Listed]] = {}
    for session in sessions:
        groups.setdefault(folded(getattr(session, by)), []).append(session)
    return list(groups.values())


def _names(session: Listed, word: str) -> bool:
    # A short word would be found in some id by chance.
    is_id = len(word) >= 4 and word in session.id
    return is_id or word in folded(f"{session.case} {session.subject}")


def _holds(text: str, words: list[str]) -> bool:
    return all(word in folded(text) for word in words)


def _day(text: str, otherwise: date) -> date:
    try:
        return date.fromisoformat(text) if text else otherwise
    except ValueError:
        raise InputError(f"{text[:40]!r} is no day. Write it like 2026-12-31.") from None
