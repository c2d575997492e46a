"""What the answers of an interview leave of a plan."""

from collections.abc import Sequence
from contextlib import suppress

from service.ground.errors import InputError
from service.ground.stimuli import Row
from service.session.entries import Removal
from service.session.plan import Plan


def remaining_rows(rows: Sequence[Row], removals: Sequence[Removal]) -> list[Row]:
    """Naming a row's probe or target removes the whole row; naming a candidate, only itself."""
    gone = {(removal.row, removal.item) for removal in removals}
    known = {(n, item.text) for n, row in enumerate(rows) for item in row.items}
    if not gone <= known | {(n, None) for n in range(len(rows))}:
        raise InputError("The interview names an item that is not in the plan. Start it again.")
    remaining = []
    for number, row in enumerate(rows):
        kept = [item for item in row.items if (number, item.text) not in gone]
        headless = row.role != "unknown" and row.stimulus not in kept
        if not (headless or (number, None) in gone or len(kept) < min(2, len(row.items))):
            changes = {"stimulus": kept[0], "irrelevants": tuple(kept[1:])}
            remaining.append(row.model_copy(update=changes))
    return remaining


def rows_to_show(plan: Plan, removals: Sequence[Removal]) -> tuple[Row, ...]:
    """Empty if too little remains for the protocol."""
    remaining = remaining_rows(plan.rows, removals)
    # A row that has become too short for the protocol need not take the others with it.
    for rows in (remaining, [row for row in remaining if row in plan.rows]):
        with suppress(InputError):
            return plan.rules.select(rows, least_irrelevants=1)
    return ()
