"""Whole sessions in real time on each emulator, with the link cut in the middle of a block."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from display.screen import Onset, Press
from service.files.stimuli import parse_stimuli
from service.ground.clock import RealClock
from service.session.session import read_record
from tests.device.emulators import EMULATORS
from tests.sessions import Bench, short_plan
from tests.vaults import make_vault

pytestmark = pytest.mark.realtime

STIMULI = b"""role,stimulus,description,irrelevant 1,irrelevant 2
probe,Wrench,the tool,Hammer,Chisel
target,Garage,the place,Cellar,Attic
"""
ITEMS = {"Wrench", "Hammer", "Chisel", "Garage", "Cellar", "Attic"}
SETTINGS = {
    "repeats": 1,
    "min_probe_trials": 1,
    "practice_trials": 0,
    "max_replaced": 2,
    "fixation_ms": 100,
    "item_ms": 100,
    "blank_ms": 1400,
    "analysis": {"limits": {"after_s": 1.5}},
}
# An onset is known only once it has happened, so its impulse follows by a fixed time.
IMPULSE_S = 0.6
OUTAGE_S = 2.5


class Scene:
    """Presses the buttons, marks each item with an impulse, and cuts the link at the third."""

    def __init__(self, bench, emulator):
        self._emulator, self._now = emulator, bench.clock.now
        self._screen, bench.rig.screen = bench.rig.screen, self
        self._slides, self._items = (), 0
        self.cut_s = self.paused_s = self._restore_s = None

    def __getattr__(self, name):
        return getattr(self._screen, name)

    def play(self, slides):
        self._slides = slides
        self._screen.play(slides)

    def poll(self):
        events = self._screen.poll()
        for onset in [event for event in events if isinstance(event, Onset)]:
            slide = self._slides[onset.slide]
            if slide.duration_s is None:
                events.append(Press("space", onset.time_s + 0.5))
            elif slide.text in ITEMS:
                key = "left" if slide.text == "Garage" else "right"
                events.append(Press(key, onset.time_s + 0.5))
                self._emulator.inject(onset.time_s + IMPULSE_S, 120)
                self._items += 1
        return events

    def on_tick(self, runner):
        if self._items == 3 and self.cut_s is None:
            self._emulator.cut()
            self.cut_s = self._now()
            self._restore_s = self.cut_s + OUTAGE_S
        if runner.progress.state == "paused" and self.paused_s is None:
            self.paused_s = self._now()
        if self._restore_s and self._now() > self._restore_s:
            self._emulator.restore()
            self._restore_s = None


def run_session(kind, folder):
    stimuli = parse_stimuli("short.csv", STIMULI, {})
    plan = short_plan(stimuli, settings=SETTINGS, simulation=None)
    with kind(folder, burst_s=0.051, drift=0.001) as emulator, make_vault(folder) as vault:
        (folder / "station.toml").write_text(f"[station]\npatience_s = 30\n{emulator.toml}")
        bench = Bench(vault, folder, plan, clock=RealClock())
        scene = Scene(bench, emulator)
        result = bench.finish(scene.on_tick)
        return scene, result, read_record(vault, result.session)


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """Side by side, since each mostly waits."""
    with ThreadPoolExecutor(len(EMULATORS)) as pool:
        return {
            kind: pool.submit(run_session, kind, tmp_path_factory.mktemp(kind.profile))
            for kind in EMULATORS
        }


@pytest.mark.parametrize("kind", EMULATORS, ids=lambda kind: kind.profile)
def test_a_link_cut_and_restored_mid_block_ends_in_a_completed_session(sessions, kind):
    scene, result, record = sessions[kind].result()
    recording = record.recording()
    assert record.stage == "finished"
    assert scene.paused_s - scene.cut_s < 2
    assert len(record.links) == 2
    assert recording.trials[2].rejected == "interrupted"
    assert len({trial.item for trial in recording.trials if not trial.rejected}) == len(ITEMS)
    assert result.timing.gaps >= 1
    assert not result.simulated


@pytest.mark.parametrize("kind", EMULATORS, ids=lambda kind: kind.profile)
def test_the_journal_has_each_impulse_at_its_onset_on_both_links(sessions, kind):
    recording = sessions[kind].result()[2].recording()
    rate_hz = recording.montage.rate_hz
    pz_uv = recording.data_uv[recording.montage.channels.index("Pz")]
    kept = [trial.sample for trial in recording.trials if not trial.rejected]
    found_s = np.array([pz_uv[sample:][: round(rate_hz)].argmax() for sample in kept]) / rate_hz
    assert found_s == pytest.approx([IMPULSE_S] * len(ITEMS), abs=0.0041)
