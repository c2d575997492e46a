"""Where the electrodes of the 10-10 system lie on a drawing of the head, seen from above."""

import math
import re

# Steps of a tenth of the way round the head, from the front.
_LINES = {
    "FP": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4, "CP": 5, "TP": 5, "P": 6,
    "PO": 7, "O": 8,
}  # fmt: skip
_ALIASES = {
    "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "FP1": "FP7", "FP2": "FP8", "O1": "O7",
    "O2": "O8", "A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10",
}  # fmt: skip
# The radius of the ring through Fpz, T7 and Oz. The head's outline is at 100.
_RING = 80


def place_on_head(channel: str) -> tuple[int, int] | None:
    """To the person's right and backwards from the crown; None for a name with no place."""
    name = channel.strip().upper()
    found = re.fullmatch(r"([A-Z]+?)(Z|[1-9]|10)", _ALIASES.get(name, name))
    if not found or found[1] not in _LINES:
        return None
    line, number = _LINES[found[1]], 0 if found[2] == "Z" else int(found[2])
    # Each line runs from the midline to the ring, in four steps.
    share, angle = (number + 1) // 2 / 4, math.radians(18 * (line + 1))
    middle, edge = _RING * (line - 4) / 4, -_RING * math.cos(angle)
    across = share * _RING * math.sin(angle) * (-1 if number % 2 else 1)
    # Numbers 9 and 10 lie outside the ring.
    return round(across), round(share * edge if share > 1 else middle + share * (edge - middle))
