import numpy as np
import pytest

from display.refresh import frames_in, judge_flips


def flips(period_s, jitter_s=0.0002, count=60):
    noise_s = np.abs(np.random.default_rng(0).normal(0, jitter_s, count))
    return list(100 + np.arange(count) * period_s + noise_s)


@pytest.mark.parametrize(
    ("true_hz", "mode_hz"),
    [(60, 60), (59.94, 59), (59.94, 60), (50, 50), (75, 75), (119.88, 120), (144, 144)],
)
def test_a_steady_screen_is_measured_and_not_taken_at_its_word(true_hz, mode_hz):
    refresh = judge_flips(flips(1 / true_hz), mode_hz)
    assert refresh.problem is None
    assert refresh.rate_hz == pytest.approx(true_hz, rel=3e-4)


def test_the_odd_missed_refresh_does_not_bend_the_rate():
    refresh = judge_flips(np.delete(flips(1 / 59.94, count=63), [7, 30, 31]).tolist(), 60)
    assert refresh.problem is None
    assert refresh.rate_hz == pytest.approx(59.94, abs=0.02)


@pytest.mark.parametrize(
    ("flips_s", "mode_hz", "cause"),
    [
        (flips(0.0001, jitter_s=0), 60, "does not tell"),
        (flips(1 / 60), 0, "does not tell"),
        (flips(1 / 30), 60, "takes 2 refreshes"),
        (flips(0.016), 60, "62.5 Hz, out of step"),
        (flips(0.011), 90, "out of step"),
        (flips(0.005), 60, "out of step"),
        (flips(1 / 60, jitter_s=0.006), 60, "uneven"),
    ],
    ids=["at once", "no mode", "two refreshes", "timer", "timer near 90 Hz", "no sync", "uneven"],
)
def test_flips_that_do_not_follow_the_screen_leave_timing_unverified(flips_s, mode_hz, cause):
    refresh = judge_flips(flips_s, mode_hz)
    assert cause in refresh.problem
    assert refresh.rate_hz == 60


@pytest.mark.parametrize(
    ("duration_s", "refresh_hz", "frames"),
    [(0.1, 59.94, 6), (0.4, 60, 24), (0.1, 144, 14), (0.001, 60, 1)],
)
def test_durations_round_to_whole_frames(duration_s, refresh_hz, frames):
    assert frames_in(duration_s, refresh_hz) == frames
