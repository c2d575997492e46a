"""Whatever happens in an honest session, playing its journal back comes to the same decisions."""

import copy
import random
import time
from dataclasses import replace

import numpy as np
import pytest

from device.headset import Samples
from display.screen import Onset
from service.exports import conduct, export_to, verify
from service.exports.bag import BundleError
from service.exports.conduct import check_conduct
from service.files.stimuli import read_stimuli
from service.planning.language import words_for
from service.protocols import PROTOCOLS, example_file
from service.session import session as session_module
from service.session.entries import Action
from service.session.record import Record
from service.settings.config import Simulation
from service.settings.home import Home
from tests.command import cit_json
from tests.service.exports.conftest import awkward_stimuli
from tests.sessions import Bench, FastClock, short_plan

BRIEF = {
    "three-stimulus": {"repeats": 1, "min_probe_trials": 6, "min_accuracy": 0},
    "complex-trial": {"repeats": 5},
    "rsvp": {"repeats": 3},
    "lineup": {"round_min": 1, "longest_min": 2.5},
}


# What each honest session has besides its faults: a language, and options of its plan.
HONEST = {
    "pictures": ("three-stimulus", "ar", {"stimuli": awkward_stimuli()}),
    "search": ("complex-trial", "zh", {"stimuli": read_stimuli(example_file("search"))}),
    "stream": ("rsvp", "de", {}),
    "reactions": ("lineup", "hi", {"method": "calibrated-combined"}),
}
# It could be taken for the report's own figures.
NOTE = "Information absent? Probe 9 7 None, p = 0.0987, probe 3 1.5"


def plan_of(protocol, **options):
    settings = BRIEF[protocol] | {"practice_trials": 2, "analysis": {"draws": 200}}
    return short_plan(protocol=protocol, settings=settings | options.pop("settings", {}), **options)


def spoil(bench, seed):
    """A link that loses samples, comes in bursts and once falls silent; and some late frames."""
    rng, headset, held = random.Random(seed), bench.rig.acquisition.headset, []
    read, poll, silent_s = headset.read, bench.rig.screen.poll, bench.clock.now() + 25

    def patchy():
        now_s = bench.clock.now()
        samples = read()
        lost = 0 < now_s - silent_s < 3 or rng.random() < 0.004
        rows = np.array([not lost and rng.random() > 0.01 for _ in samples.counter], bool)
        held.append((samples.data_uv[:, rows], samples.counter[rows]))
        due = held[:] if rng.random() < 0.7 else [(samples.data_uv[:, :0], samples.counter[:0])]
        del held[: len(due) * (due[0] is held[0])]
        data_uv, counter = (np.concatenate(parts, axis=-1) for parts in zip(*due, strict=True))
        return Samples(data_uv, counter, np.full(len(counter), now_s))

    def late(event):
        return (
            replace(event, late_s=0.02)
            if isinstance(event, Onset) and rng.random() < 0.01
            else event
        )

    headset.read, bench.rig.screen.poll = patchy, lambda: [late(event) for event in poll()]


def eventful_session(vault, folder, plan, seed, pictures=None):
    """It is also paused once, and suspended and resumed on a clock that starts again."""
    bench = Bench(vault, folder, plan, pictures)
    spoil(bench, seed)

    def interfere(runner):
        match round(bench.clock.now(), 1):
            case 40.0:
                bench.session.act(Action(action="pause", examiner=vault.examiner))
                runner.pause()
            case 42.0:
                bench.session.act(Action(action="note", examiner=vault.examiner, text=NOTE))
                runner.resume()
            case 55.0:
                runner.suspend()

    with bench.session:
        assert not bench.run(interfere)
    bench = Bench.resumed(vault, folder, bench.session.id)
    spoil(bench, seed + 1)
    return bench.finish().session


@pytest.mark.parametrize("kind", HONEST)
def test_an_honest_bundle_verifies_in_full(station, tmp_path, monkeypatch, kind):
    assert {protocol for protocol, *_ in HONEST.values()} == set(PROTOCOLS)
    protocol, language, options = HONEST[kind]
    plan = plan_of(protocol, words=words_for(Home(tmp_path), language), **options)
    pictures = options["stimuli"].pictures if "stimuli" in options else {}
    session = eventful_session(station.vault, tmp_path, plan, 0, pictures)
    export_to(tmp_path / "case", station.vault, [session])
    (journal,) = cit_json("verify", tmp_path / "case")["verification"]["journals"]
    found, record = journal["conduct"], Record.from_entries(station.vault.entries(session))
    assert len(record.links) > len(record.runs) == 2
    assert record.result.timing.bridged_samples > 100
    assert found["trials"] == len(record.trial_steps)
    assert found["rejected"] > found["interrupted"] > 0
    assert not [limit for limit in journal["not_checked"] if "report" in limit]

    monkeypatch.setattr(verify, "build_digest", lambda: "of a later version")
    assert "wording" in verify.verify(tmp_path / "case").sessions[0].not_checked[-1]


def test_a_test_that_the_examiner_ended_is_told_so(station, tmp_path):
    bench = Bench(station.vault, tmp_path, plan_of("three-stimulus"))

    def end(runner):
        if round(bench.clock.now(), 1) == 40:
            bench.session.act(Action(action="end", examiner=station.vault.examiner))
            runner.end()

    assert played_back(list(station.vault.entries(bench.finish(end).session))).ended_by_examiner


def played_back(entries):
    entries = [replace(entry, seq=seq) for seq, entry in enumerate(entries)]
    return check_conduct("it", entries, Record.from_entries(entries))


@pytest.mark.parametrize(("subject", "answer"), [("knowing", "present"), ("naive", "absent")])
def test_an_early_stop_holds_only_where_the_rule_puts_it(station, tmp_path, subject, answer):
    settings = {"round_min": 2, "longest_min": 24, "analysis": {"draws": 2000}}
    plan = plan_of("lineup", settings=settings, simulation=Simulation(subject=subject))
    entries = list(station.vault.entries(Bench(station.vault, tmp_path, plan).finish().session))
    looks = [e.seq for e in entries if e.kind == "step" and e.body["kind"] == "look"]
    found = played_back(entries)
    assert found.stopped_early
    assert entries[-1].body["determination"] == f"information-{answer}"
    assert found.looks == len(looks) > 1

    earlier = copy.deepcopy([*entries[: looks[0] + 1], *entries[looks[-1] + 1 :]])
    with pytest.raises(BundleError, match="stopped earlier than its rule"):
        played_back(earlier)
    earlier[looks[0]].body["outcome"]["stop"] = True
    with pytest.raises(BundleError, match="stops early, and the EEG up to then does not"):
        played_back(earlier)
    entries[looks[-1]].body["outcome"]["stop"] = False
    with pytest.raises(BundleError, match="it goes on, though"):
        played_back(entries)


def test_on_the_real_clock_a_look_may_have_read_less_eeg_than_precedes_it(
    station, tmp_path, monkeypatch
):
    seen = []

    def slow(recording, settings):
        seen.append(recording.data_uv.shape[1])
        time.sleep(0.1)
        return True

    monkeypatch.setattr(session_module, "stop_early", slow)
    plan = plan_of("lineup", settings={"round_min": 0.1, "practice_trials": 0})
    result = Bench(station.vault, tmp_path, plan, clock=FastClock(50)).finish()
    entries = list(station.vault.entries(result.session))
    assert Record.from_entries(entries).recording().data_uv.shape[1] > seen[0]
    # A rule so near its limit that only the EEG which it really read gives a stop.
    monkeypatch.setattr(conduct, "stop_early", lambda it, _: it.data_uv.shape[1] == seen[0])
    assert played_back(entries).stopped_early
