"""A trigger channel gives the codes that were sent, whatever the wire and the file did to them."""

from itertools import groupby

import numpy as np
import pytest
from scipy import signal

from service.ground.errors import InputError
from service.recordings import read_recording
from service.recordings.source import Trigger
from service.recordings.triggers import trigger_markers
from tests.service.recordings import scenes
from tests.service.recordings.outcomes import trials_of
from tests.service.recordings.scenes import adding, scene

MADE = scene(repeats=5)
PORT = MADE.port(10)
NOISE = np.random.default_rng(0).normal(size=len(PORT))


def settling(samples, width):
    """The lowest line switches first, on the way up and on the way down."""
    port = MADE.port(width)
    return (port & 1) | np.roll(port & ~1, samples)


def button(line, start, length):
    return (
        adding(scene(repeats=5), [(at + start, line) for at, _ in MADE.shown]).port(length) & line
    )


WIRES = {
    "volts": PORT * 1e-6,
    "thousandths": PORT * 1e-3,
    "tenths": PORT * 0.1,
    "halves": PORT * 0.5,
    "resampled": np.convolve(PORT, [0.5, 0.5])[:-1],
    "any gain": PORT * 0.0763,
    "a gain above one": PORT * 3.0518,
    "negative gain": PORT * -0.37,
    "coarse steps": (PORT / 0.07).round() * 0.07,
    "offset": PORT + 100,
    "negative offset": PORT - 32768,
    "fractional offset": PORT + 0.5,
    "gain and offset": PORT * 0.25 - 12.3,
    "idle high lines": PORT | 0xFF00,
    "idle high lines, signed": (PORT | 0xFF00).astype(np.int16),
    "idle eighth line": PORT | 128,
    "noise": PORT + 0.02 * NOISE,
    "noise and gain": (PORT + 0.02 * NOISE) * 0.66,
    "settling for a sample": settling(1, 10),
    "settling for three": settling(3, 10),
    "settling in a short pulse": settling(1, 3),
    "a ramp": np.minimum(PORT, np.convolve(PORT > 0, np.ones(10))[:-9] * 2).astype(int),
    "a slow edge": signal.lfilter([0.6], [1, -0.4], PORT),
    "a slow edge, rounded": signal.lfilter([0.6], [1, -0.4], PORT).round(),
}


def decoded(values, mask=None):
    markers, unclear = trigger_markers(Trigger("port", values.astype(np.float32)), 250, mask)
    assert not unclear
    return markers


@pytest.mark.parametrize("wire", WIRES)
def test_the_codes_are_those_that_were_sent(wire):
    markers = decoded(WIRES[wire])
    assert [marker.label for marker in markers] == [str(code) for _, code in MADE.shown]
    late = np.array([marker.position for marker in markers]) - [at for at, _ in MADE.shown]
    assert 0 <= late.min() <= late.max() <= (3 if wire == "settling for three" else 1)


@pytest.mark.parametrize(
    ("values", "label", "alias"),
    [
        (PORT * 16, "48", "3"),
        (-PORT, "-3", "3"),
        (np.where(PORT, PORT | 128, 0), "131", "3"),
        (PORT << 8, "768", "3"),
        (PORT * 1000, "3000", "3"),
        (PORT * 10, "30", ""),
        (np.where(PORT, PORT + 128, 0).astype(np.uint8).view(np.int8), "-125", "131"),
        (np.where(PORT, PORT + 2**15, 0).astype(np.int16), "32771", "-32765"),
        (np.where(PORT, PORT + 2**17, 0), "131075", "3"),
        (PORT + 100, "3", "103"),
        (255 - PORT, "252", "3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_code_that_can_be_read_in_two_ways_answers_to_both(values, label, alias):
    markers = decoded(values)
    assert [marker.position for marker in markers] == [at for at, _ in MADE.shown]
    third = [(m.label, m.alias) for m, (_, c) in zip(markers, MADE.shown, strict=True) if c == 3]
    assert third == [(label, alias)] * 5


@pytest.mark.parametrize("line", [64, 256, 1 << 15])
@pytest.mark.parametrize("idle", ["low", "high"])
@pytest.mark.parametrize(("start", "length"), [(100, 40), (-30, 60), (5, 40)])
def test_a_button_on_another_line_changes_no_code(line, idle, start, length):
    pressed = button(line, start, length)
    markers = decoded(PORT | (pressed if idle == "low" else pressed ^ line))
    assert [(m.position, int(m.label)) for m in markers if m.label != str(line)] == MADE.shown


def test_a_code_that_is_held_until_the_next_is_marked_at_each_change():
    held = PORT[np.maximum.accumulate(np.arange(len(PORT)) * (PORT > 0))]
    changes = [next(run) for _, run in groupby(MADE.shown, key=lambda event: event[1])]
    assert [(m.position, int(m.label)) for m in decoded(held)] == changes


@pytest.mark.parametrize("cross", [1, 7, 255])
def test_a_code_that_runs_straight_into_the_next_is_not_mixed_with_it(cross):
    shown = [(at, code + 1) for at, code in MADE.shown]
    port = np.zeros_like(PORT)
    for at, code in shown:
        port[at - 100 : at], port[at : at + 50] = cross, code
    assert [(m.position, int(m.label)) for m in decoded(port) if m.label != str(cross)] == shown


def test_a_high_line_that_switches_now_and_then_changes_no_code():
    markers = decoded(PORT | 512 * (np.arange(len(PORT)) // 1777 % 2))
    assert [(m.position, int(m.label)) for m in markers if m.label != "512"] == MADE.shown


def test_a_mask_keeps_only_the_lines_named():
    stray = np.random.default_rng(1).integers(0, 8, len(PORT)) << 4
    assert [(m.position, int(m.label)) for m in decoded(PORT | stray, 0x0F)] == MADE.shown


def test_a_signal_that_is_named_like_a_trigger_gives_no_markers():
    assert decoded(NOISE * 20) == decoded(np.sin(np.arange(9000) / 40)) == []


@pytest.mark.parametrize(
    ("values", "probe"), [(PORT + 2, "7"), (PORT * 0.5, "2")], ids=["offset", "gain"]
)
def test_where_a_level_could_be_another_code_the_user_must_name_them(tmp_path, values, probe):
    path = scenes.fif(tmp_path, MADE, [], values)
    with pytest.raises(InputError, match=r"codes that were sent.*--irrelevant"):
        trials_of(path, probe=probe)


@pytest.mark.parametrize(
    ("name", "values", "limits"),
    [
        ("Trigger", PORT, (0, 200)),
        ("Status", PORT, (-3200, 3200)),
        ("TRIG", PORT / 1000, (0, 0.255)),
        ("Marker", MADE.port(2)[::2], (0, 255)),
    ],
    ids=["rounded", "coarse", "scaled", "half the rate"],
)
def test_an_edf_trigger_survives_its_storage(tmp_path, name, values, limits):
    found = trials_of(scenes.edf(tmp_path, MADE, [], **{name: (values, limits)}))
    assert [code for _, code, _ in found] == [code for _, code, _ in MADE.trials()]
    assert np.abs(np.array([at for at, *_ in found]) - [at for at, _ in MADE.shown]).max() <= 1


def test_lines_that_are_saved_apart_are_read_as_one_port(tmp_path):
    lines = {f"STI 00{bit + 1}": (5 * (PORT >> bit & 1), (0, 5)) for bit in range(3)}
    assert trials_of(scenes.edf(tmp_path, MADE, [], **lines)) == MADE.trials()


def test_of_emotivs_marker_channels_only_the_value_holds_codes(tmp_path):
    codes, whole = MADE.port(1), (-32768, 32767)
    channels = {
        "MarkerIndex": (np.cumsum(codes > 0) * (codes > 0), whole),
        "MarkerType": (np.sign(codes), whole),
        "MarkerValueInt": (codes, whole),
    }
    assert trials_of(scenes.edf(tmp_path, MADE, [], **channels)) == MADE.trials()


def test_any_channel_can_be_named_as_the_one_with_the_codes(tmp_path):
    path = scenes.edf(tmp_path, MADE, [(900, 0, "7")], DC1=(PORT, (0, 10)))
    assert trials_of(path, markers="dc1") == MADE.trials()
    assert "DC1" not in read_recording(path, markers="dc1").eeg().channels
