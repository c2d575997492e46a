import numpy as np
import pytest
from scipy import signal

from device.headset import HeadsetError
from device.person import CLEAR_RESPONDER, HEAVY_BLINKER, Person
from device.person.scalp import CHANNELS, RATE_HZ
from device.simulated import SimulatedHeadset

FZ, C3, C4, PZ, PO7, EOG = (CHANNELS.index(name) for name in ("Fz", "C3", "C4", "Pz", "PO7", "EOG"))
TRIAL = 500
# Trials this far apart leave a response time to recover.
RESTED = 2500


def evoked_uv(show, trials=100, seed=1, apart=TRIAL, **knowledge):
    """The mean response, with the background taken away by a twin who is shown nothing."""
    person, twin = Person(seed, **knowledge), Person(seed, **knowledge)
    for trial in range(trials):
        show(person, trial * apart / RATE_HZ)
    added_uv = person.scalp.read(0, trials * apart) - twin.scalp.read(0, trials * apart)
    return added_uv.reshape(len(CHANNELS), trials, apart).mean(axis=1)


def word(text, duration_s=0.4):
    return lambda person, onset_s: person.see(text, onset_s, duration_s=duration_s)


def test_the_eeg_depends_on_the_seed_and_not_on_how_it_is_read():
    def recorded_uv(seed, step_s):
        now_s = 1e6
        headset = SimulatedHeadset(Person(seed), lambda: now_s)
        headset.open()
        reads = []
        while now_s < 1e6 + 64:
            now_s += step_s
            reads += [headset.read(), headset.read()]
        counter = np.concatenate([samples.counter for samples in reads])
        assert np.all(np.diff(counter) == 1)
        assert np.array_equal(np.concatenate([s.arrival_s for s in reads]), counter / RATE_HZ)
        return np.hstack([samples.data_uv for samples in reads])

    assert np.array_equal(recorded_uv(1, 0.125), recorded_uv(1, 64))
    assert not np.allclose(recorded_uv(2, 64), recorded_uv(1, 64))


def test_a_closed_headset_cannot_be_read_and_what_it_missed_is_lost():
    now_s = 0.0
    headset = SimulatedHeadset(Person(1), lambda: now_s)
    headset.open()
    headset.close()
    with pytest.raises(HeadsetError, match="closed"):
        headset.read()
    now_s = 10.0
    headset.open()
    now_s = 11.0
    assert headset.read().counter[0] == 10 * RATE_HZ
    assert headset.info.simulated


def test_the_background_has_offsets_a_falling_spectrum_alpha_hum_and_correlated_channels():
    person = Person(3, mains_hz=60, region={"blinks_per_minute": (1e-9, 2e-9)})
    data_uv = person.scalp.read(0, 75_000).astype(float)
    frequencies_hz, power = signal.welch(data_uv[PZ], RATE_HZ, nperseg=1000)

    def at(hz):
        return power[np.argmin(abs(frequencies_hz - hz))]

    assert abs(data_uv.mean(axis=1)).max() > 1000
    assert at(1) > 4 * at(4) > 16 * at(30)
    assert at(person.traits.alpha_hz) > 2 * at(15)
    assert at(60) > 5 * at(50)
    slow_uv = signal.sosfiltfilt(
        signal.butter(4, (0.3, 6), "band", fs=RATE_HZ, output="sos"), data_uv
    )
    assert slow_uv[PZ].std() == pytest.approx(person.traits.noise_uv, rel=0.2)
    assert np.corrcoef(slow_uv)[FZ, PZ] == pytest.approx(0.67, abs=0.1)


def test_a_known_probe_gets_a_weaker_p3b_than_a_target_and_it_may_be_earlier_or_later():
    punctual = {"jitter_s": (1e-9, 2e-9), "probe_delay_s": (0.7, 0.9)}
    plain, probe, target = (
        np.array([evoked_uv(word("Key"), 20, n, region=punctual, **knows) for n in range(12)])
        for knows in ({}, {"familiar": {"Key"}}, {"targets": {"Key"}})
    )
    probe, target = probe - plain, target - plain
    assert 0.3 < np.median(probe[:, PZ].max(axis=1) / target[:, PZ].max(axis=1)) < 0.8
    lags_s = (probe[:, PZ].argmax(axis=1) - target[:, PZ].argmax(axis=1)) / RATE_HZ
    assert lags_s.min() < -0.02 < 0.02 < lags_s.max()
    assert target.mean(axis=0).max(axis=1).argmax() == PZ


def test_a_response_that_closely_follows_another_is_smaller():
    def height_uv(apart):
        told, plain = (evoked_uv(word("Map"), 40, 1, apart, targets=t) for t in ({"Map"}, ()))
        return (told - plain)[PZ].max()

    recovered = np.expm1(-2 / 4) / np.expm1(-10 / 4)
    assert height_uv(TRIAL) / height_uv(RESTED) == pytest.approx(recovered, abs=0.06)


def test_what_is_never_shown_leaves_no_trace():
    knowing = evoked_uv(word("Rope"), familiar={"Key"}, targets={"Map"})
    assert np.array_equal(knowing, evoked_uv(word("Rope")))


def test_an_items_salience_follows_its_text_whatever_came_before():
    def after_another(person, onset_s):
        person.see("Rope" if onset_s else "Map", onset_s, duration_s=0.4)

    heights_uv = [evoked_uv(word(f"Word {n}"))[PZ, 100:140].mean() for n in range(12)]
    assert np.std(heights_uv) > 0.2
    assert np.allclose(evoked_uv(after_another), evoked_uv(word("Rope")), atol=0.05)


def test_a_stream_drives_ten_hertz_and_a_recognised_word_an_early_frontal_wave():
    def stream(person, onset_s):
        for place in range(20):
            person.see(
                "ANNA" if place == 0 else f"{onset_s} {place}", onset_s + place / 10, duration_s=0.1
            )

    naive = evoked_uv(stream, 20)
    assert abs(np.fft.rfft(naive[PO7]))[1:].argmax() + 1 == 10 * TRIAL / RATE_HZ
    recognition = evoked_uv(stream, 20, familiar={"ANNA"}, region=CLEAR_RESPONDER) - evoked_uv(
        stream, 20, region=CLEAR_RESPONDER
    )
    assert 0.15 < recognition[FZ].argmax() / RATE_HZ < 0.3 < recognition[PZ].argmax() / RATE_HZ


def test_targets_are_answered_later_with_the_other_hand_and_sometimes_wrongly():
    person = Person(1, targets={"Map"})
    target, other = ([person.react(item, 5.0) for _ in range(500)] for item in ("Map", "Rope"))
    assert 5.25 < np.mean([r.time_s for r in other]) < np.mean([r.time_s for r in target]) < 6.2
    assert 0.8 < np.mean([r.correct for r in target]) < 1
    for item, stronger, weaker in (("Map", C4, C3), ("Rope", C3, C4)):
        motor_uv = evoked_uv(lambda p, s, item=item: p.react(item, s), targets={"Map"})
        assert np.ptp(motor_uv[stronger]) > 2 * np.ptp(motor_uv[weaker])


def test_a_countermeasure_gives_its_items_a_p3b_and_slows_every_press():
    covert = {"countermeasure": {"Rope"}}
    plain, countered = (evoked_uv(word("Rope"), 20, apart=RESTED, **each) for each in ({}, covert))
    assert (countered - plain)[PZ].max() > 2

    def reaction_s(item, **knowledge):
        person = Person(1, **knowledge)
        return np.mean([person.react(item, 0).time_s for _ in range(100)])

    assert (
        reaction_s("Rope", **covert) > reaction_s("Key", **covert) + 0.1 > reaction_s("Key") + 0.25
    )


def test_an_invited_blink_is_over_before_the_item():
    blink_uv = evoked_uv(lambda person, onset_s: person.rest_eyes(onset_s, 1.0))
    assert blink_uv[EOG].max() > 30
    assert blink_uv[EOG].max() > 5 * blink_uv[PZ].max()
    assert not blink_uv[:, round(0.82 * RATE_HZ) :].any()


def test_a_heavy_blinker_blinks_in_most_trials():
    eye_uv = Person(1, region=HEAVY_BLINKER).scalp.read(0, 100 * TRIAL)[EOG]
    assert np.mean(np.ptp(eye_uv.reshape(100, TRIAL), axis=1) > 150) > 0.7


def test_clear_responders_are_a_part_of_the_population_and_still_differ():
    everyone = [Person(seed).traits.response_uv for seed in range(200)]
    clear = [Person(seed, region=CLEAR_RESPONDER).traits.response_uv for seed in range(20)]
    assert np.quantile(everyone, 0.8) < min(clear) < max(clear) < 1.2 * max(everyone)
