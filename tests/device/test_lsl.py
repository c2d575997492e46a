"""Against real outlets. `tests/conftest.py` keeps their discovery on loopback."""

import secrets
from contextlib import closing

import numpy as np
import pytest

from device import lsl
from device.headset import HeadsetError
from device.profiles import make_headset
from device.settings import HeadsetSettings
from tests.servers import wait_until

pytestmark = pytest.mark.realtime
MONTAGE = [("Fz", "EEG", "µV"), ("Pz", "eeg", "mV"), ("TRG", "stim", "none"), ("VEOG", "EOG", "0")]


@pytest.fixture(autouse=True)
def _search_briefly(monkeypatch):
    monkeypatch.setattr(lsl, "SEARCH_S", 1.0)


def outlet(name="Amp", channels=MONTAGE, *, rate_hz=500, kind="EEG", source=None):
    from mne_lsl.lsl import StreamInfo, StreamOutlet

    info = StreamInfo(name, kind, len(channels), rate_hz, "float32", source or secrets.token_hex(4))
    listed = info.desc.append_child("channels")
    for channel in filter(None, channels):
        entry = listed.append_child("channel")
        for tag, value in zip(("label", "type", "unit"), channel, strict=True):
            entry.append_child_value(tag, value)
    return StreamOutlet(info)


def headset_of(**settings):
    return make_headset(HeadsetSettings(profile="lsl", **settings))


def test_a_stream_is_read_in_microvolts_through_a_loss_and_a_restart():
    sender = outlet()
    markers = outlet("Keys", kind="Markers")
    headset = headset_of()
    info, driver = headset.info, headset._driver
    assert (info.channels, info.eye_channel, info.rate_hz) == (("Fz", "Pz", "VEOG"), "VEOG", 500)
    assert not info.simulated
    chunk = np.tile(np.float32([12, 0.034, 7, 56e-6]), (10, 1))
    chunk[4] = np.nan
    with closing(headset):
        driver.connect()
        sender.push_chunk(chunk)
        heard = []
        while sum(len(part.counter) for part in heard) < 9:
            heard.append(wait_until(driver.receive))
        assert heard[0].data_uv[:, 0] == pytest.approx([12, 34, 56])
        assert np.concatenate([p.counter for p in heard]).tolist() == [0, 1, 2, 3, 5, 6, 7, 8, 9]

        del sender, markers
        with pytest.raises(HeadsetError, match='No EEG stream called "Amp" answers'):
            driver.connect()
        changed = outlet(rate_hz=250)
        with pytest.raises(HeadsetError, match="other channels or another rate"):
            driver.connect()
        del changed


def test_the_stream_must_be_beyond_doubt():
    senders = [outlet("Left room"), outlet("Right room", [None] * 2, source="MNE-LSL")]
    assert lsl.stream_names() == ["Left room", "Right room"]
    with pytest.raises(HeadsetError, match="may be another person's"):
        headset_of()
    with pytest.raises(HeadsetError, match='called "Hall" answers, only "Left room", "Right room"'):
        headset_of(stream="Hall")
    played = headset_of(stream="Right room", channels=["", "Pz"]).info
    assert (played.channels, played.simulated) == (("Pz",), True)
    del senders


@pytest.mark.parametrize(
    ("sent", "words"),
    [({"rate_hz": 0}, "steady 100 to"), ({"channels": [("Pz", "EEG", "counts")]}, "no voltage")],
)
def test_a_stream_that_cannot_be_measured_is_refused(sent, words):
    sender = outlet(**sent)
    with pytest.raises(HeadsetError, match=words):
        headset_of()
    del sender
