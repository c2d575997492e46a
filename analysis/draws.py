"""The random streams of all resampling, and how its draws are shared among threads.

Each draw has its own counter-based random stream, so a result depends on the seed alone and not
on how draws are shared among threads. The threads are Python's, over kernels that release the
GIL: Numba's own thread pools either abort when two threads call at once or do not survive a fork.

Numba takes 65 MB, so this module does without it, and `kernels` is imported where it is called.
"""

import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

# Rows given to the kernels are C-contiguous float32, with a width that is a multiple of this.
LANES = 32

_CHUNK = 2048


def stream_key(seed: int, label: str) -> np.uint64:
    """The key of an independent family of random streams."""
    sequence = np.random.SeedSequence([seed, zlib.crc32(label.encode())])
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


def over_draws(draws: int, work: Callable[[int, int], NDArray[Any]]) -> NDArray[Any]:
    """Join the results of `work(first_draw, count)` over all draws, using every core."""
    import numba

    firsts = range(0, draws, _CHUNK)
    counts = [min(_CHUNK, draws - first) for first in firsts]
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
        return np.concatenate(list(pool.map(work, firsts, counts)))
