"""The `cit` command: one file a command."""

import atexit
import gc
import os

# Before NumPy loads: idle BLAS threads would spin against the kernels' threads and the display.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# SciPy and Numba make a million lasting objects, which the collector would otherwise go through
# again and again while they load, and once more at exit.
gc.set_threshold(50_000)
atexit.register(gc.freeze)
