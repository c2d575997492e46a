"""The frame counter against a modelled monitor, since no test machine has a real refresh."""

import gc
import math
from itertools import pairwise

import pytest

from display.player import Player
from display.refresh import Refresh
from display.screen import Finished, Onset

PERIOD_S = 1 / 59.94
TRIAL = [("X", 1.0), ("item", 0.4), ("blank", 1.6)]


class Monitor:
    """Shows a flipped frame at the next refresh, or after `flip_s` if it has no sync."""

    def __init__(self, *, synced=True, flip_s=0.0):
        self.now_s = 0.0
        self.synced, self.flip_s = synced, flip_s
        self.shown = []
        self.stalls = {}
        self.collecting = []
        refresh = Refresh(1 / PERIOD_S) if synced else Refresh(60, "unverified")
        self.player = Player(self.flip, refresh, flip_s, "start")

    def flip(self, frame):
        count = sum(name == frame for name, _ in self.shown)
        self.now_s += self.stalls.get((frame, count), 0) + self.flip_s
        if self.synced:
            self.now_s = (math.floor(self.now_s / PERIOD_S + 1e-6) + 1) * PERIOD_S
        self.shown.append((frame, self.now_s))
        self.collecting.append(gc.isenabled())
        return self.now_s

    def run(self, frames, seconds):
        self.player.play(frames)
        events, end_s = [], self.now_s + seconds
        while max(self.now_s, self.player.wake_s) < end_s:
            self.now_s = max(self.now_s, self.player.wake_s) + 0.0003
            events.append(self.player.step(self.now_s))
        self.now_s = max(self.now_s, end_s)
        return [event for event in events if event]


@pytest.fixture(autouse=True)
def collector_left_on():
    yield
    gc.enable()


def lengths(events, period_s=PERIOD_S):
    return [round((b.time_s - a.time_s) / period_s, 3) for a, b in pairwise(events)]


def test_each_slide_lasts_its_counted_refreshes():
    monitor = Monitor()
    events = monitor.run(TRIAL, 4)
    assert [type(event) for event in events] == [Onset, Onset, Onset, Finished]
    assert lengths(events) == [60, 24, 96]
    assert [onset.late_s for onset in events[:3]] == [0, 0, 0]
    assert events[1].time_s == next(time_s for name, time_s in monitor.shown if name == "item")


def test_slides_of_one_frame_follow_each_other():
    assert lengths(Monitor().run([(n, 0.016) for n in range(30)], 1)) == [1] * 30


def test_a_frame_50_ms_late_is_reported_and_still_gets_all_its_frames():
    monitor = Monitor()
    monitor.stalls["item", 0] = 0.05
    events = monitor.run(TRIAL, 4)
    assert [onset.late_s for onset in events[:3]] == [0, pytest.approx(3 * PERIOD_S), 0]
    assert lengths(events) == [63, 24, 96]


def test_a_stall_that_keeps_an_item_up_too_long_makes_the_next_slide_late():
    monitor = Monitor()
    monitor.stalls["item", 23] = 0.02
    events = monitor.run(TRIAL, 4)
    assert events[2].late_s == pytest.approx(PERIOD_S)
    assert lengths(events) == [60, 25, 96]


def test_refreshes_missed_while_nothing_changes_do_not_lengthen_a_slide():
    monitor = Monitor()
    monitor.stalls["item", 5] = 0.05
    events = monitor.run(TRIAL, 4)
    assert lengths(events) == [60, 24, 96]
    assert not any(onset.late_s for onset in events[:3])


def test_a_held_slide_stays_and_never_finishes():
    monitor = Monitor()
    events = monitor.run([("X", 0.1), ("question", None)], 2)
    assert [event.slide for event in events] == [0, 1]
    assert monitor.shown[-1][0] == "question"


@pytest.mark.parametrize("synced", [True, False])
def test_nothing_is_shown_between_one_held_slide_and_the_next(synced):
    monitor = Monitor(synced=synced)
    for typed in ("a", "an", "ann"):
        monitor.run([(typed, None)], 0.1)
    names = [name for name, _ in monitor.shown]
    assert [b for a, b in pairwise(names) if a != b] == ["a", "an", "ann"]


@pytest.mark.parametrize("synced", [True, False])
def test_a_still_slide_is_drawn_once(synced):
    monitor = Monitor(synced=synced)
    monitor.run([("question", None)], 60)
    assert [name for name, _ in monitor.shown].count("question") == 1


def test_garbage_is_not_collected_inside_a_sequence():
    monitor = Monitor()
    monitor.run(TRIAL, 4)
    during = zip(monitor.shown, monitor.collecting, strict=True)
    assert not any(on for (name, _), on in during if name in ("X", "item"))
    assert gc.isenabled()


@pytest.mark.parametrize("flip_s", [0.0, 0.033])
def test_without_sync_the_clock_keeps_the_pace_and_does_not_drift(flip_s):
    events = Monitor(synced=False, flip_s=flip_s).run([(n, 0.1) for n in range(200)], 21)
    assert lengths(events[1:], 1 / 60) == [6] * 199
    assert not any(onset.late_s for onset in events[:-1])


def test_without_sync_a_late_frame_is_reported_too():
    monitor = Monitor(synced=False)
    monitor.stalls["item", 0] = 0.05
    events = monitor.run(TRIAL, 4)
    assert events[1].late_s == pytest.approx(0.05, abs=0.001)
    assert events[2].time_s - events[1].time_s == pytest.approx(0.4, abs=0.001)
