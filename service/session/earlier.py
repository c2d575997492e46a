"""Other sessions in which the same person met the same items."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping

from service.ground.stimuli import Row
from service.session.listing import folded, list_sessions
from service.session.plan import Plan
from service.session.record import Record
from service.vault import Vault

# Not the steps, which are many and say nothing more.
_KINDS = ("plan", "picture", "interview", "run")


def earlier_warnings(
    vault: Vault, plan: Plan, pictures: Mapping[str, bytes], own_id: str = ""
) -> Iterator[str]:
    """Probes and irrelevants count alike, so a blind examiner may read these."""
    person = folded(plan.subject)
    items = _items((row for row in plan.rows if row.role != "target"), pictures)
    for other in reversed(list_sessions(vault)):
        is_same_person = person and folded(other.subject) == person
        if not is_same_person or other.id == own_id or other.simulated != plan.simulated:
            continue
        if other.stage in ("planned", "consented"):
            continue
        record = Record.from_entries(vault.entries(other.id, kinds=_KINDS))
        if not (shared := len(items & _items(record.plan.rows, record.pictures))):
            continue
        where = f"{shared} of these items in session {other.id}, on {other.created:%Y-%m-%d}"
        if record.runs:
            yield (
                f"This person was already tested on {where}. An item that has been seen many "
                "times no longer gives a fresh response, and each further test is one more "
                "chance of a wrong result."
            )
        if named := {(r.row, r.item) for each in record.interviews for r in each.removals}:
            yield (
                f"This person was already interviewed on {where}, and named {len(named)} as "
                "known or striking. Those answers are on that session's page, and still count."
            )


def _items(rows: Iterable[Row], pictures: Mapping[str, bytes]) -> set[str | bytes]:
    """A picture is the same under any name."""
    return {
        hashlib.sha256(pictures[item.text]).digest() if item.picture else folded(item.text)
        for row in rows
        for item in row.items
    }
