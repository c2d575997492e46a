"""The causal low-pass under which trials are judged: Chebyshev's second kind, of order 8.

It equals `scipy.signal.cheby2` and `sosfilt`, as a test holds. Those are not used because the
station judges trials itself, and importing them would keep 50 MB in its memory for good.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

_ORDER = 8
_STOP_DB = 60
# The filter's ringing has died away after this many samples, or a second if that is more.
_RINGING = 700


def low_passed(data: NDArray[np.float64], rate_hz: float, stop_hz: float) -> NDArray[np.float64]:
    """Each row, filtered from rest."""
    length = data.shape[1]
    size = fft.next_fast_len(length + max(_RINGING, round(rate_hz)), real=True)
    spectrum = fft.rfft(data, size)
    spectrum *= _response(size, stop_hz / rate_hz)
    return np.asarray(fft.irfft(spectrum, size)[:, :length])


@lru_cache(maxsize=16)
def _response(size: int, stop: float) -> NDArray[np.complex128]:
    """The analogue filter's zeros and poles, taken to each frequency by the bilinear transform."""
    angles = np.pi * np.arange(1 - _ORDER, _ORDER, 2) / (2 * _ORDER)
    spread = np.arcsinh(np.sqrt(10 ** (_STOP_DB / 10) - 1)) / _ORDER
    s = 1j * np.tan(np.pi * fft.rfftfreq(size)[:, None]) / np.tan(np.pi * stop)
    zeros = 1 + 1j * s * np.sin(angles)
    poles = 1 + s * np.sinh(spread + 1j * angles)
    return np.asarray(np.prod(zeros / poles, axis=1))
