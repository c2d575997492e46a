"""A packet counter that EEG shares with other sensors, turned into one that numbers EEG alone."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

MODULUS = 256
# A count that never came may or may not have been EEG. A jump this long is no possible loss, so
# the sample clock trusts neither answer: it rejects what lies across it, and fits time afresh.
_BREAK = 100


class SharedCounter:
    def __init__(self) -> None:
        self._others: set[int] = set()
        self._last: int | None = None
        self._own = 0

    def renumber(self, counts: NDArray[np.int64], others: Iterable[int]) -> NDArray[np.int64]:
        """`counts` has one for each EEG sample; `others` are those of other packets so far."""
        self._others.update(others)
        own = np.empty_like(counts)
        for row, count in enumerate(counts.tolist()):
            if self._last is not None and count != self._last:
                skipped = range(1, (count - self._last) % MODULUS)
                explained = all((self._last + n) % MODULUS in self._others for n in skipped)
                self._own += 1 if explained else _BREAK
            if count != self._last:
                self._others = {n for n in self._others if (n - count) % MODULUS < MODULUS // 2}
            self._last, own[row] = count, self._own % MODULUS
        return own
