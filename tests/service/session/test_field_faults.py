"""What goes wrong in the field, through the whole runner on a virtual clock."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from device.headset import HeadsetError, Samples
from display.screen import DisplayError, Onset
from service.ground.clock import VirtualClock
from service.ground.errors import StationError
from service.session.session import read_record
from service.settings.config import Simulation
from tests.sessions import Bench, short_plan

NOTHING = Samples(np.empty((8, 0), np.float32), np.empty(0, np.int64), np.empty(0))
FULL = {"probe": 24, "target": 24, "irrelevant": 96}


def kept(result):
    return {role: count.kept for role, count in result.trials.items()}


def rejected(result, cause):
    return sum(count.rejected.get(cause, 0) for count in result.trials.values())


def intercept(owner, name, change):
    """Pass what a method returns through `change`."""
    original = getattr(owner, name)
    setattr(owner, name, lambda: change(original()))


def test_a_silent_headset_pauses_within_two_seconds_and_the_spoiled_trial_is_repeated(
    vault, tmp_path
):
    bench, times = Bench(vault, tmp_path), {}

    def watch(runner):
        progress = runner.progress
        if progress.trials == 40 and "silent" not in times:
            times["silent"] = bench.clock.now() + 1.2
        if progress.state == "paused":
            times.setdefault("paused", bench.clock.now())
            assert "silent" in progress.notice

    def silence(samples):
        return NOTHING if 0 < bench.clock.now() - times.get("silent", np.inf) < 20 else samples

    intercept(bench.rig.acquisition.headset, "read", silence)
    result = bench.finish(watch)
    assert 0 < times["paused"] - times["silent"] <= 2
    assert kept(result) == FULL
    assert rejected(result, "interrupted") == 1
    assert result.timing.gaps == 1
    assert read_record(vault, result.session).count("link-lost") >= 1


def test_a_headset_that_never_returns_leaves_a_session_to_resume(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    headset = bench.rig.acquisition.headset

    def gone():
        raise HeadsetError("The port has gone. Plug it in.")

    def unplug(runner):
        if runner.progress.trials == 5:
            headset.read = headset.open = gone

    with bench.session, pytest.raises(StationError, match="Plug it in"):
        bench.run(unplug)
    record = read_record(vault, bench.session.id)
    assert (record.stage, len(record.trial_steps)) == ("started", 5)


def test_onsets_land_on_their_sample_through_bursts_under_one_timestamp(vault, tmp_path):
    bench, held = Bench(vault, tmp_path), []

    def in_bursts(samples):
        # A spare channel carries each sample's true time.
        samples.data_uv[-2] = samples.arrival_s
        held.append(samples)
        if len(held) < 5:
            return NOTHING
        counter = np.concatenate([part.counter for part in held])
        data_uv = np.hstack([part.data_uv for part in held])
        held.clear()
        return Samples(data_uv, counter, np.full(len(counter), samples.arrival_s[-1]))

    intercept(bench.rig.acquisition.headset, "read", in_bursts)
    record = read_record(vault, bench.finish().session)
    recording = record.recording()
    found_s = recording.data_uv[-2, [trial.sample for trial in recording.trials]]
    assert found_s == pytest.approx([step.onsets_s[1] for step in record.trial_steps], abs=0.0021)


def test_lost_samples_reject_the_trial_that_they_fall_in(vault, tmp_path):
    bench, onsets = Bench(vault, tmp_path), []

    def note(events):
        onsets.extend(e.time_s for e in events if isinstance(e, Onset) and e.slide == 1)
        return events

    def lose(samples):
        return (
            NOTHING if len(onsets) == 9 and 0.5 < bench.clock.now() - onsets[-1] < 0.8 else samples
        )

    intercept(bench.rig.screen, "poll", note)
    intercept(bench.rig.acquisition.headset, "read", lose)
    result = bench.finish()
    assert (rejected(result, "gap"), result.timing.gaps, kept(result)) == (1, 1, FULL)


def test_steps_of_the_wall_clock_change_nothing_and_are_recorded(vault, tmp_path):
    class Stepping(VirtualClock):
        def wall(self):
            steps_s = -2 * (self.now() > 100) + 86_400 * (self.now() > 200)
            return super().wall() + timedelta(seconds=steps_s)

    steady = Bench(vault, tmp_path).finish()
    stepped = Bench(vault, tmp_path, clock=Stepping()).finish()
    assert stepped.methods == steady.methods
    assert (steady.timing.wall_clock_steps, stepped.timing.wall_clock_steps) == (0, 2)
    timeline = read_record(vault, stepped.session).timeline
    assert [line.text for line in timeline if line.what == "clock-step"] == ["-2.0 s", "+86400.0 s"]


def test_a_dead_pz_is_rejected_with_its_cause_and_gives_no_determination(vault, tmp_path):
    bench = Bench(vault, tmp_path)
    pz = bench.rig.acquisition.headset.info.channels.index("Pz")

    def unplug(samples):
        if bench.clock.now() > 10:
            samples.data_uv[pz] = 3
        return samples

    intercept(bench.rig.acquisition.headset, "read", unplug)
    result = bench.finish()
    assert rejected(result, "flat") == 2 * (72 + 24)
    assert {found.determination for found in result.methods.values()} == {"indeterminate"}


def test_constant_blinking_gives_a_warning_a_rest_and_a_bounded_indeterminate_test(vault, tmp_path):
    plan, seen = short_plan(simulation=Simulation(responder="blinker")), set()
    result = Bench(vault, tmp_path, plan).finish(
        lambda runner: seen.add((runner.progress.state, runner.progress.notice))
    )
    assert any(state == "resting" and "blinks" in notice for state, notice in seen)
    assert result.determination == "indeterminate"
    assert 96 < rejected(result, "eye") <= sum(c.shown for c in result.trials.values()) <= 192
    assert "Block 1 had many rejected trials." in result.warnings


@pytest.mark.parametrize(
    ("protocol", "slide", "spoiled"),
    [("three-stimulus", 1, 1), ("three-stimulus", 0, 0), ("rsvp", 7, 1), ("rsvp", 16, 0)],
)
def test_a_late_frame_near_the_item_spoils_the_trial(vault, tmp_path, protocol, slide, spoiled):
    settings = {"repeats": 2, "min_probe_trials": 1} if protocol != "rsvp" else {"repeats": 3}
    bench, due = Bench(vault, tmp_path, short_plan(protocol=protocol, settings=settings)), []

    def delay(events):
        for event in events:
            if due == ["now"] and isinstance(event, Onset) and event.slide == slide:
                due.append("done")
                event = replace(event, late_s=0.05)
            yield event

    def watch(runner):
        if runner.progress.trials == 3 and not due:
            due.append("now")

    intercept(bench.rig.screen, "poll", lambda events: list(delay(events)))
    result = bench.finish(watch)
    assert (result.timing.late_frames, rejected(result, "late-frame")) == (1, spoiled)
    assert result.trials["probe"].kept == result.trials["target"].kept


def test_a_display_that_dies_pauses_the_session_which_then_goes_on(vault, tmp_path):
    bench, notices = Bench(vault, tmp_path), set()

    def die(events):
        if 100 < bench.clock.now() < 100.15:
            raise DisplayError("The display has died. It will be restarted.")
        return events

    intercept(bench.rig.screen, "poll", die)
    result = bench.finish(lambda runner: notices.add(runner.progress.notice))
    assert "The display has died. It will be restarted." in notices
    assert kept(result) == FULL
    assert read_record(vault, result.session).count("screen-lost") == 1
