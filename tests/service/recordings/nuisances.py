"""Markers that are no stimuli, each as a function of a scene and a random generator."""

import numpy as np

from tests.service.recordings.scenes import adding


def presses(made, random):
    """One or two keys, with some presses missed."""
    keys, share = random.choice([[64], [64, 128], [256]][random.integers(3)], 200), random.random()
    answered = [at for at, _ in made.shown if random.random() < 0.5 + share]
    return adding(
        made,
        [
            (at + int(random.integers(80, 150)), int(k))
            for at, k in zip(answered, keys, strict=False)
        ],
    )


def presses_to_one_item(made, random):
    return adding(
        made, [(at + int(random.integers(80, 150)), 96) for at, c in made.shown if c == 5]
    )


def fixations(made, random):
    lead = int(random.integers(50, 100))
    return adding(made, [(at - lead, 32) for at, _ in made.shown])


def doubles(made, random):
    lag = int(random.choice([10, 16, 25, 60]))
    return adding(made, [(at + lag + int(random.integers(2)), code) for at, code in made.shown])


def offsets(made, random):
    """Each item has a second code for when it goes."""
    return adding(made, [(at + 40, code + 100) for at, code in made.shown])


def strays(made, random):
    moments = random.integers(500, made.samples - 500, random.integers(1, 40))
    taken = np.array([at for at, _ in made.events])
    return adding(
        made, [(int(at), 16) for at in set(moments // 20 * 20) if min(abs(taken - at)) > 12]
    )


def start_and_end(made, random):
    return adding(made, [(int(random.integers(20, 450)), 254), (made.shown[-1][0] + 400, 255)])


NUISANCES = [presses, presses_to_one_item, fixations, doubles, offsets, strays, start_and_end]
