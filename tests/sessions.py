"""Short simulated sessions, for any test that needs one."""

import time
from datetime import UTC, datetime

from display.virtual import VirtualScreen
from service.files.stimuli import read_stimuli
from service.ground.clock import VirtualClock
from service.protocols import example_file
from service.session.plan import make_plan
from service.session.rig import QUALITY_S, Rig
from service.session.runner import Runner
from service.session.session import Session
from service.settings.config import Config, Simulation, merged
from service.settings.home import Home

# Two blocks of 72 trials: 24 each of probes and targets.
SHORT = {"min_probe_trials": 24, "practice_trials": 2, "analysis": {"draws": 2000}}


class FastClock:
    """Real time, sped up, for tests in which other threads act on a running session."""

    real = True

    def __init__(self, speed=20):
        self._speed, self._zero_s = speed, time.monotonic()
        self._wall_s = time.time()

    def now(self):
        return (time.monotonic() - self._zero_s) * self._speed

    def wall(self):
        return datetime.fromtimestamp(self._wall_s + self.now(), UTC)

    def tick(self):
        time.sleep(0.004)


def short_plan(stimuli=None, *, settings=None, **options):
    protocol = options.get("protocol", "three-stimulus")
    stimuli = stimuli or read_stimuli(example_file(protocol))
    settings = merged(SHORT if protocol == "three-stimulus" else {}, settings or {})
    options = {"seed": 1, "simulation": Simulation(), **options}
    return make_plan(stimuli, Config(), settings=settings, **options)


class Bench:
    """A consented session on a virtual clock, whose parts a test may replace before `run`."""

    def __init__(self, vault, folder, plan=None, pictures=None, clock=None):
        plan, pictures = plan or short_plan(), pictures or {}
        self.clock = clock or VirtualClock()
        self.rig = Rig(Home(folder), plan, pictures, self.clock, VirtualScreen(self.clock.now))
        self.session = Session.create(vault, plan, pictures, self.clock)
        self.session.consent()
        self.session.interview()

    @classmethod
    def resumed(cls, vault, folder, session_id):
        """For a session that is already in the vault."""
        bench = cls.__new__(cls)
        bench.clock = clock = VirtualClock()
        bench.session = Session.reopen(vault, session_id, clock)
        record = bench.session.record()
        bench.rig = Rig(Home(folder), record.plan, record.pictures, clock, VirtualScreen(clock.now))
        return bench

    def run(self, on_tick=lambda runner: None):
        """Run until the session ends or is suspended; `on_tick` is given the runner."""
        self.rig.open_screen()
        self.rig.acquisition.connect()
        while self.rig.acquisition.received_s < QUALITY_S:
            self.clock.tick()
            self.rig.acquisition.pump()
        runner = Runner(self.session, self.rig, lambda: on_tick(runner))
        try:
            return runner.run()
        finally:
            self.rig.acquisition.close()

    def finish(self, on_tick=lambda runner: None):
        with self.session:
            assert self.run(on_tick)
            return self.session.finish()


def finished_session(vault, folder, stimuli=None, **options):
    """Run a short session to its end, and return its id. Options are those of `make_plan`."""
    pictures = stimuli.pictures if stimuli else {}
    return Bench(vault, folder, short_plan(stimuli, **options), pictures).finish().session
