"""What the vault knows about a session beyond its journal: its number, its fellows, its additions.

The station and `cit verify` both read it from the same extract of the log.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from service.vault import Addition, LogLine, Vault, history
from service.vault.additions import logged_additions, require_logged
from service.vault.history import Extract
from service.vault.signing import fingerprint


@dataclass(frozen=True)
class Other:
    """Another session of the same case and person. Its result is not told."""

    session: str
    number: int
    created: datetime
    fate: str


@dataclass(frozen=True)
class Custody:
    """`unattributed` counts sessions of unknown people, erased before sessions had numbers.

    Nothing is known to have happened after `as_of`, which for a bundle is its export.
    """

    number: int
    others: tuple[Other, ...]
    additions: tuple[Addition, ...]
    restored: tuple[datetime, ...]
    upgraded: datetime | None
    unattributed: int
    fingerprint: str
    log_lines: int
    log_head: str
    as_of: datetime


def read_custody(vault: Vault, session_id: str, extract: Extract | None = None) -> Custody:
    extract = extract or vault.extracts([session_id])[0]
    # One that was added since the extract was taken belongs to the next report.
    count = len(logged_additions(session_id, extract.lines))
    return custody_of(session_id, extract, vault.additions.of(session_id)[:count])


def custody_of(session_id: str, extract: Extract, additions: Sequence[Addition]) -> Custody:
    """Raises BrokenChainError if anything is missing or altered."""
    lines = extract.lines
    require_logged(session_id, additions, lines)
    sessions = {
        line.session: Other(line.session, extract.number(line), line.wall, _fate(line, lines))
        for line in lines
        if line.session and line.action == history.CREATED
    }
    upgrade = next((line for line in lines if line.action == history.UPGRADED), None)
    return Custody(
        number=sessions.pop(session_id).number,
        others=tuple(sessions.values()),
        additions=tuple(additions),
        restored=tuple(line.wall for line in lines if line.action == history.RESTORED),
        upgraded=upgrade.wall if upgrade else None,
        unattributed=upgrade.detail["erased"] if upgrade else 0,
        fingerprint=fingerprint(extract.public_key),
        log_lines=len(extract.links),
        log_head=extract.heads[-1],
        as_of=lines[-1].wall,
    )


def _fate(created: LogLine, lines: Sequence[LogLine]) -> str:
    actions = {line.action for line in lines if line.session == created.session}
    steps: list[str] = [step for step in ("finished", "cancelled", "withdrawn") if step in actions]
    if "started" in actions and "finished" not in actions:
        steps.insert(0, "started" if steps else "unfinished")
    steps = steps or ["not started"]
    return ", then ".join([*steps, "erased"] if history.ERASED in actions else steps)
