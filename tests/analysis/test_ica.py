"""Blink removal, on one adult's real blinks (the EEGLAB tutorial's data) and on made-up faults."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from analysis.assess import assess
from analysis.epochs import Evidence
from analysis.ica import with_unmixing, without_blinks
from analysis.recording import Item, Montage, Recording, Trial
from analysis.settings import AnalysisSettings
from service.recordings import read_recording
from tests.analysis.synthetic import probe_rows, record
from tests.shared import SHARED, needs_shared

SETTINGS = AnalysisSettings(eye_ica=True, draws=200)
EIGHT = ("FPz", "Fz", "C3", "Cz", "C4", "Pz", "PO7", "PO8")
ITEMS = (Item("one", "probe", 0), Item("other", "irrelevant", 0))


@cache
def real(channels=None):
    source = read_recording(SHARED / "eeg/eeglab/eeglab_data.set")
    channels = channels or source.channels
    onsets = [round(marker.position) for marker in source.markers if marker.stimulus]
    return Recording(
        source.data_uv[[source.channels.index(name) for name in channels]],
        Montage(channels, source.rate_hz),
        ITEMS,
        tuple(Trial(n % 2, onset) for n, onset in enumerate(onsets)),
    )


@cache
def unmixed(channels=None):
    return with_unmixing(real(channels), SETTINGS)[0]


def p300s_uv(evidence):
    return evidence.epochs(SETTINGS.amplitude.band, ["Pz"], (0.38, 0.48)).data_uv.mean(axis=(1, 2))


@needs_shared
@pytest.mark.parametrize("channels", [None, EIGHT], ids=["32 channels", "8 channels"])
def test_more_trials_are_kept_than_by_rejection_and_the_p300_stays(channels):
    rejecting, correcting = (Evidence(each(channels), SETTINGS) for each in (real, unmixed))
    assert len(correcting.kept) >= len(rejecting.kept) + 6
    both = np.isin(correcting.onsets, rejecting.onsets)
    before_uv, after_uv = p300s_uv(rejecting), p300s_uv(correcting)
    assert before_uv.mean() > 18
    assert after_uv.mean() == pytest.approx(before_uv.mean(), rel=0.02)
    same_uv = before_uv[np.isin(rejecting.onsets, correcting.onsets)]
    assert after_uv[both].mean() == pytest.approx(same_uv.mean(), rel=0.02)


@needs_shared
def test_the_blinks_are_gone_from_the_scalp():
    raw_uv, corrected_uv = real(EIGHT).data_uv, without_blinks(unmixed(EIGHT)).data_uv
    peaks = np.flatnonzero(raw_uv[0] - np.roll(raw_uv[0], 32) > 200)
    before_uv, after_uv = (
        (data_uv[1, peaks] - data_uv[1, peaks - 32]).mean() for data_uv in (raw_uv, corrected_uv)
    )
    assert before_uv > 60
    assert abs(after_uv) < before_uv / 5


@needs_shared
def test_the_fit_reads_no_trial_and_no_item():
    bare = replace(real(EIGHT), items=(), trials=())
    assert with_unmixing(bare, SETTINGS)[0].unmixing == unmixed(EIGHT).unmixing


@needs_shared
def test_a_stored_matrix_is_used_again_but_only_blinks_are_ever_removed():
    stored = unmixed(EIGHT).unmixing
    other_seed = SETTINGS.model_copy(update={"seed": 9})
    brain = next(n for n in range(8) if n not in stored.removed)
    for claimed in (stored, replace(stored, removed=(brain,))):
        assert assess(replace(real(EIGHT), unmixing=claimed), other_seed).ica == stored


@needs_shared
def test_offsets_a_dead_electrode_and_a_railed_stretch_do_not_spread():
    data_uv = real(EIGHT).data_uv + np.float32(200_000)
    data_uv[2, 5000:5600] = -187_500
    data_uv[3, 9000:9010] = np.nan
    data_uv = np.vstack([data_uv, np.zeros_like(data_uv[:1])])
    faulty = replace(real(EIGHT), data_uv=data_uv, montage=Montage((*EIGHT, "Oz"), 128))
    faulty, _ = with_unmixing(faulty, SETTINGS)
    assert faulty.unmixing.channels == EIGHT
    found, sound = Evidence(faulty, SETTINGS), Evidence(unmixed(EIGHT), SETTINGS)
    assert len(found.kept) >= len(sound.kept) - 1
    shared = np.isin(sound.onsets, found.onsets)
    assert p300s_uv(found) == pytest.approx(p300s_uv(sound)[shared], abs=3)


@pytest.mark.parametrize(
    ("channels", "repeats", "settings", "cause"),
    [
        (("Fz", "Cz", "Pz", "EOG"), 4, {}, "needs 8 working channels and has 4"),
        (("Oz", *EIGHT[1:]), 4, {}, "near the eyes"),
        (EIGHT, 1, {}, "too little of the recording"),
        (EIGHT, 4, {"looks": 3}, "may stop early"),
        (EIGHT, 6, {}, "no component looked like blinks"),
    ],
)
def test_where_it_cannot_be_used_the_result_says_why(channels, repeats, settings, cause):
    recording = record(probe_rows(1, 2), {"probe": 30}, channels=channels, repeats=repeats)
    asked = assess(recording, SETTINGS.model_copy(update=settings))
    assert asked.ica is None
    assert any(cause in warning for warning in asked.warnings)
    plain = assess(recording, SETTINGS.model_copy(update=settings | {"eye_ica": False}))
    assert asked.methods == plain.methods
