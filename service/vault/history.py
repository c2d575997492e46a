"""The log as a hash chain, made so that one person's part of it can be shown alone.

Each line has a *link*: the hash of its salted text, a tag, and the session's number if the line
creates one. The chain runs over the links, which say nothing of any person and may all be handed
out. A tag is keyed by the person that the line concerns. Whoever is given that person's key can
tell which lines are theirs, and so that none was held back, and learns nothing of the rest.
"""

import hmac
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from service.vault.chain import BrokenChainError, sha256
from service.vault.slots import folded

NAMESPACE = "cit-station-log"
CREATED, SEALED, ADDED, ERASED = "session-created", "sealed", "added", "erased"
RESTORED, UPGRADED = "restored", "vault-upgraded"
# What is told of a person's other sessions: that they were, and what became of them.
FATES = frozenset({CREATED, "started", "finished", "withdrawn", "cancelled", SEALED, ADDED, ERASED})
# These limit what the log can vouch for, so they are tagged with a key that everybody has.
FOR_EVERYONE = frozenset({RESTORED, UPGRADED})
EVERYONE = "everyone"


@dataclass(frozen=True)
class LogLine:
    """`seq` counts from 1. `journal` is the head of the session's journal, while that was open."""

    wall: datetime
    examiner: str
    action: str
    session: str | None
    detail: dict[str, Any]
    seq: int
    journal: str | None


@dataclass(frozen=True)
class Extract:
    """Every link of the log, and the `texts` of the lines that the key `person` may see."""

    public_key: str
    links: Sequence[str]
    person: str
    texts: Sequence[str]

    @cached_property
    def heads(self) -> list[str]:
        return heads_of(self.public_key, self.links)

    @cached_property
    def lines(self) -> list[LogLine]:
        """Raises BrokenChainError unless they are in the chain, and none of them is missing."""
        lines = [read_text(text) for text in self.texts]
        given = {
            line.seq: sha256(text.encode()) for line, text in zip(lines, self.texts, strict=True)
        }
        if [line.seq for line in lines] != sorted(given.keys() & range(1, len(self.links) + 1)):
            raise BrokenChainError("The lines of the log are out of order, or beyond its end.")
        numbered = 0
        for seq, link in enumerate(self.links, 1):
            digest, mark, *number = link.split(" ")
            numbered += len(number)
            if number not in ([], [str(numbered)]):
                raise BrokenChainError(f"Session number {numbered} is missing from the log.")
            if given.get(seq, digest) != digest:
                raise BrokenChainError(f"Line {seq} of the log has been altered.")
            if seq not in given and mark in (tag(self.person, seq), tag(EVERYONE, seq)):
                what = f"session number {numbered}" if number else "a line"
                raise BrokenChainError(
                    f"The log has {what} of this person (line {seq}), and it is withheld."
                )
        for line in lines:
            _, mark, *number = self.links[line.seq - 1].split(" ")
            key = key_for(line.action, self.person)
            if (key and mark != tag(key, line.seq)) or bool(number) != (line.action == CREATED):
                raise BrokenChainError(f"Line {line.seq} of the log is not this person's.")
        return lines

    def number(self, created: LogLine) -> int:
        return int(self.links[created.seq - 1].split(" ")[2])


def keyed(key: bytes | str, *parts: str) -> str:
    secret = key if isinstance(key, bytes) else key.encode()
    return hmac.digest(secret, json.dumps(parts).encode(), "sha256").hex()[:32]


def person_key(secret: bytes, session: str, summary: dict[str, Any]) -> str:
    """The same for every session of one case and person. One that names nobody stands alone."""
    case, subject = (plain(summary.get(name, "")) for name in ("case", "subject"))
    return keyed(secret, "person", case, subject) if subject else keyed(secret, "alone", session)


def plain(name: str) -> str:
    """Without case, accents or spaces, in which two typings of one name may differ."""
    return re.sub(r"[\u0300-\u036f ]", "", unicodedata.normalize("NFD", folded(name)))


def key_for(action: str, person: str | None) -> str | None:
    """Whose key tags a line; None if nobody needs to find it."""
    return EVERYONE if action in FOR_EVERYONE else person if action in FATES else None


def tag(key: bytes | str, seq: int) -> str:
    return keyed(key, str(seq))


def next_head(head: str, link: str) -> str:
    return sha256(f"{head} {link}".encode())


def heads_of(public_key: str, links: Iterable[str]) -> list[str]:
    """The head after no line, after one, and so on."""
    heads = [sha256(public_key.encode())]
    for link in links:
        heads.append(next_head(heads[-1], link))
    return heads


def statement(lines: int, head: str) -> bytes:
    """What the station signs after each line."""
    return f"cit-station log 1\nlines {lines}\nhead {head}\n".encode()


def read_text(text: str) -> LogLine:
    fields = json.loads(text)
    return LogLine(
        datetime.fromisoformat(fields["wall"]),
        *(fields[name] for name in ("examiner", "action", "session", "detail", "seq", "journal")),
    )
