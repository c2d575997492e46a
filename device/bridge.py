"""Short gaps in a link, filled with straight lines.

A *place* counts the samples received and those filled in, where a row counts only the first.
"""

import numpy as np
from numpy.typing import NDArray

from device.clock import SampleClock

# With more of it filled in, an epoch is no longer a measurement.
MOST_FILLED = 0.1


class Bridge:
    """A clock's present view, with each gap of up to `longest` samples bridged."""

    def __init__(self, clock: SampleClock, longest: int) -> None:
        self._clock = clock
        self._rows, self._lost = clock.short_gaps(longest)
        self._before = np.append(0, self._lost.cumsum())
        self.filled = int(self._before[-1])

    def place(self, row: int) -> int:
        return row + int(self._before[self._rows.searchsorted(row, side="right")])

    def row_before(self, place: int) -> int:
        """The last row at or before a place."""
        passed = (self._rows + self._before[1:]).searchsorted(place, side="right")
        row = place - int(self._before[passed])
        return min(row, int(self._rows[passed]) - 1) if passed < len(self._rows) else row

    def place_at(self, time_s: float) -> int | None:
        """The sample nearest to a time; None in a long gap, or outside what is covered."""
        row, short_by = self._clock.row_from(time_s) or (None, 0)
        if row is None or (short_by and row not in self._rows):
            return None
        return self.place(row) - short_by

    def breaks(self) -> list[int]:
        """Ascending places that are not known to follow directly on the one before."""
        return [self.place(int(row)) for row in np.setdiff1d(self._clock.breaks(), self._rows)]

    def overfilled(self, start: int, stop: int) -> bool:
        """Whether too many of these places are filled in."""
        ends = self._rows + self._before[1:]
        inside = np.minimum(ends, stop) - np.maximum(ends - self._lost, start)
        return bool(inside[inside > 0].sum() > MOST_FILLED * (stop - start))

    def fill(self, data_uv: NDArray[np.float32], first_row: int = 0) -> NDArray[np.float32]:
        """The rows from `first_row` on, shape (channels, rows), as the places from its own on."""
        if not self.filled:
            return data_uv
        rows = first_row + np.arange(data_uv.shape[1])
        places = rows + self._before[self._rows.searchsorted(rows, side="right")]
        wanted = np.arange(places[0], places[-1] + 1)
        return np.array([np.interp(wanted, places, each) for each in data_uv], dtype=np.float32)
