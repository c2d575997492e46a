import numpy as np
import pytest
from scipy import signal

from analysis.causal import low_passed


@pytest.mark.parametrize("rate_hz", [100, 125, 128, 250, 500, 1000, 5000])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_it_is_scipys_filter(rate_hz, mains_hz):
    data = np.random.default_rng(0).normal(0, 100, (3, int(2.5 * rate_hz))).cumsum(axis=1)
    stop_hz = min(0.94 * mains_hz, 0.47 * rate_hz)
    expected = signal.sosfilt(signal.cheby2(8, 60, stop_hz, fs=rate_hz, output="sos"), data)
    np.testing.assert_allclose(low_passed(data, rate_hz, stop_hz), expected, atol=1e-6)
