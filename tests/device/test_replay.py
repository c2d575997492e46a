import numpy as np
import pytest

from device.clock import SampleClock
from device.headset import HeadsetError
from device.replay import ReplayHeadset
from service.ground.clock import VirtualClock


def play(headset, time, seconds):
    clock, values = SampleClock(headset.info), []
    for _ in range(10 * seconds):
        time.tick()
        samples = headset.read()
        clock.add(samples.counter, samples.arrival_s)
        values += samples.data_uv[0].tolist()
    return clock, values


def numbered(length, rate_hz, time, **options):
    data_uv = np.arange(length, dtype=np.float32)[None]
    headset = ReplayHeadset(data_uv, ["Pz"], rate_hz, time.now, **options)
    headset.open()
    return headset


@pytest.mark.parametrize("rate_hz", [128, 173.61, 250, 1000])
def test_each_sample_is_played_once_at_its_own_time(rate_hz):
    time = VirtualClock()
    headset = numbered(20_000, rate_hz, time)
    clock, values = play(headset, time, 12)
    assert headset.info.simulated
    assert values == list(range(int(12 * rate_hz) + 1))
    assert [clock.row_at(row / rate_hz) for row in (0, 77, 1500)] == [0, 77, 1500]


def test_a_new_lap_and_the_recordings_own_breaks_show_as_gaps():
    time = VirtualClock()
    clock, values = play(numbered(500, 100, time, breaks=(200,)), time, 8)
    assert values[498:502] == [498, 499, 0, 1]
    assert clock.breaks() == (200, 500, 700)


def test_it_goes_on_from_where_it_was_closed():
    time = VirtualClock()
    headset = numbered(5000, 100, time)
    play(headset, time, 1)
    headset.close()
    for _ in range(50):
        time.tick()
    headset.open()
    assert play(headset, time, 1)[1] == list(range(101, 202))


def test_an_empty_recording_is_refused():
    with pytest.raises(HeadsetError, match="under a second"):
        numbered(0, 100, VirtualClock())
