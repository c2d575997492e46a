from dataclasses import replace

import numpy as np
import pytest

from analysis.revisions import REVISIONS, newest
from device.bridge import Bridge
from device.clock import SampleClock
from device.headset import HeadsetInfo, Samples
from service.session.session import read_record
from tests.service.session.test_field_faults import FULL, intercept, kept, rejected
from tests.sessions import Bench


def losing(share):
    """Loses one or two samples at a time."""
    rng = np.random.default_rng(0)

    def lose(samples):
        starts = rng.random(len(samples.counter)) < share / 1.5
        keep = ~(starts | np.roll(starts & (rng.random(len(starts)) < 0.5), 1))
        return Samples(samples.data_uv[:, keep], samples.counter[keep], samples.arrival_s[keep])

    return lose


def test_two_percent_of_scattered_loss_costs_no_trial_and_moves_no_onset(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    intercept(bench.rig.acquisition.headset, "read", losing(0.02))
    result = bench.finish()
    record = read_record(vault, result.session)
    recording, (link,) = record.recording(), record.links
    assert (kept(result), rejected(result, "gap")) == (FULL, 0)
    assert result.methods["amplitude"].determination == "information-present"
    assert result.timing.bridged_samples == pytest.approx(0.02 * link.length, rel=0.1)
    shown = [step.onsets_s[1] * 250 - link.chunks[0].counter[0] for step in record.trial_steps]
    assert [trial.sample for trial in recording.trials] == pytest.approx(shown, abs=0.51)


@pytest.mark.parametrize(("share", "bridged_s"), [(0.25, 0.02), (0.02, 0.0)])
def test_heavy_loss_or_a_revision_without_bridges_rejects_the_trials(
    share, bridged_s, vault, tmp_path, monkeypatch
):
    monkeypatch.setitem(REVISIONS, newest(), replace(REVISIONS[newest()], bridged_s=bridged_s))
    bench = Bench(vault, tmp_path)
    intercept(bench.rig.acquisition.headset, "read", losing(share))
    result = bench.finish(lambda runner: runner.progress.trials >= 10 and runner.end())
    assert (rejected(result, "gap"), result.determination) == (10, "indeterminate")


def test_a_short_gap_becomes_a_straight_line_and_a_long_one_stays_a_break():
    counter = np.delete(np.arange(1000), [400, 401, *range(600, 606)])
    clock = SampleClock(HeadsetInfo("Test", ("Pz",), 250.0))
    clock.add(counter, counter / 250)
    bridge = Bridge(clock, longest=5)
    assert list(bridge.fill(counter[None].astype(np.float32))[0]) == [
        *range(600),
        *range(606, 1000),
    ]
    assert [bridge.place_at(tick / 250) for tick in (399, 401, 603, 606)] == [399, 401, None, 600]
    assert bridge.breaks() == [600]
