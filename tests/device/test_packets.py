import socket
from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device import packets, quick20, unicorn
from device.clock import SampleClock
from device.headset import HeadsetError
from tests.device.emulators import quick20_packet, unicorn_packet
from tests.shared import SHARED, needs_shared

CAPTURE = SHARED / "eeg/cgx/binary.dat"


def framed(protocol, data, size):
    framer = protocol.framer()
    return [p for start in range(0, len(data), size) for p in framer.feed(data[start:][:size])]


@needs_shared
@pytest.mark.parametrize("size", [1, 7, 65, 66, 67, 4096, 10**7])
def test_every_packet_of_the_quick20_capture_is_read_however_it_is_chunked(size):
    found = framed(quick20, memoryview(CAPTURE.read_bytes()), size)
    assert len(found) == 15_151
    assert b"".join(found) == CAPTURE.read_bytes()[1:-33]


@needs_shared
def test_the_quick20_capture_decodes_to_what_a_headset_gives():
    delivery = quick20.decode(quick20.framer().feed(CAPTURE.read_bytes()))
    assert (np.diff(delivery.counter) % 128 == 1).all()
    assert delivery.data_uv.max() == pytest.approx(quick20.INFO.rail_uv, abs=1)
    assert 85 <= delivery.battery_percent <= 100
    # Mains hum lands on 50 Hz only if both the rate and the order of the bytes are right.
    pz_uv = delivery.data_uv[quick20.INFO.channels.index("Pz"), :5000]
    assert np.abs(np.fft.rfft(pz_uv))[50:].argmax() + 50 == 500


@needs_shared
def test_a_state_byte_that_says_on_without_a_carrier_gives_no_impedance():
    found = quick20.framer().feed(CAPTURE.read_bytes())[:500]
    assert {packet[62] for packet in found} == {0x11}
    assert quick20.impedance_kohm(quick20.decode(found)) is None


def test_unicorn_fields_are_read_from_their_places():
    samples = "000001 ffffff 7fffff 800000 000000 010000 ff0000 000100"
    packet = bytes.fromhex(f"c000 f9 {samples} {'ab' * 12} 010203ff 0d0a")
    delivery = unicorn.decode(unicorn.framer().feed(b"\0\0\0" + packet))
    expected_uv = [0.0894, -0.0894, 750_000, -750_000, 0, 5859.4, -5859.4, 22.89]
    assert delivery.data_uv[:, 0] == pytest.approx(expected_uv, rel=1e-3)
    assert delivery.counter.tolist() == [0xFF030201]
    assert delivery.battery_percent == 60


@pytest.mark.parametrize("extra_inputs", [0, 3, 4, 5, 11])
def test_each_length_of_quick20_packet_gives_the_same_twenty_channels(extra_inputs):
    samples = "000002 fefefe 7efefe 800000" + "000000" * 16 + "121212" * extra_inputs
    packet = bytes.fromhex(f"ff 05 {samples} 12 68 ffff")
    delivery = quick20.decode(quick20.framer().feed(packet * 3))
    assert delivery.data_uv.shape == (20, 3)
    assert delivery.data_uv[:4, 2] == pytest.approx([0.7947, -0.7947, 833_333, -833_333], rel=1e-4)
    assert delivery.battery_percent == 83


def make_stream(protocol, pack):
    """Six seconds in which the first channel holds each sample's number, times 100 µV."""
    rng, inputs = np.random.default_rng(0), len(protocol.INFO.channels)
    values_uv = rng.uniform(-7e5, 7e5, (6 * int(protocol.INFO.rate_hz), inputs))
    values_uv[:, 0] = 100 * np.arange(len(values_uv))
    return [pack(number, values) for number, values in enumerate(values_uv)]


STREAMS = {
    unicorn: make_stream(unicorn, unicorn_packet),
    quick20: make_stream(quick20, quick20_packet),
}
JUNK = st.binary(max_size=150) | st.sampled_from([b"\xff" * 70, b"\xc0\x00" * 30, b"\r\n", b"\0"])
CORRUPTION = st.tuples(
    st.floats(0, 0.45), st.integers(0, 44), st.integers(0, 3) | st.integers(0, 9000), JUNK
)


@pytest.mark.parametrize("protocol", STREAMS, ids=["unicorn", "quick-20"])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(corruption=CORRUPTION, overwrite=st.booleans())
def test_a_parser_regains_sync_after_any_corruption_without_shifting_time(
    protocol, corruption, overwrite
):
    stream, rate_hz = STREAMS[protocol], protocol.INFO.rate_hz
    share, offset, removed, junk = corruption
    length = len(stream[0])
    start = int(share * len(stream)) * length + offset
    end = start + (len(junk) if overwrite else removed)
    data = b"".join(stream)
    sent_s = np.arange(len(data)) // length / rate_hz
    data = data[:start] + junk + data[end:]
    sent_s = np.r_[sent_s[:start], np.full(len(junk), sent_s[end]), sent_s[end:]]

    framer, clock, found = protocol.framer(), SampleClock(protocol.INFO), []
    edges = [0, *(np.diff(sent_s).nonzero()[0] + 1)[9::10], len(data)]
    for first, last in pairwise(edges):
        if fresh := framer.feed(data[first:last]):
            found += fresh
            clock.add(protocol.decode(fresh).counter, np.full(len(fresh), sent_s[last - 1]))

    rows = {packet: row for row, packet in enumerate(found)}
    # Junk that looks like a packet's start may take the next packet with it, but no more.
    intact = [n for n in range(len(stream)) if (n + 1) * length <= start or (n - 1) * length >= end]
    assert all(stream[number] in rows for number in intact)
    times_s = {number: clock.time_of(rows[stream[number]]) for number in intact[::5]}
    timed = {number: time_s for number, time_s in times_s.items() if time_s is not None}
    assert len(timed) >= len(times_s) - 5
    assert all(abs(time_s - number / rate_hz) < 1e-6 for number, time_s in timed.items())


def test_endless_junk_does_not_pile_up():
    framer = unicorn.framer()
    for _ in range(100):
        assert framer.feed(b"\xc0\x00" * 500) == []
    assert len(framer._rest) <= 45


def test_a_socket_is_read_like_a_port_until_it_closes():
    ours, theirs = socket.socketpair()
    driver = unicorn.Unicorn(lambda: ours)
    with theirs:
        driver.connect()
        assert theirs.recv(16) == bytes.fromhex("617c87")
        assert driver.receive() is None
        theirs.sendall(bytes(3) + unicorn_packet(7, np.zeros(8)))
        assert driver.receive().counter.tolist() == [7]
    with pytest.raises(HeadsetError, match="link to the Unicorn was lost"):
        driver.receive()
    driver.disconnect()
    assert ours.fileno() == -1


def test_a_python_without_bluetooth_names_the_way_round(monkeypatch):
    monkeypatch.delattr(socket, "BTPROTO_RFCOMM", raising=False)
    with pytest.raises(HeadsetError, match="rfcomm bind 0 00:11:22:33:44:55"):
        packets.open_bluetooth("00:11:22:33:44:55")


def test_a_bluetooth_socket_that_will_not_connect_is_closed(monkeypatch):
    sockets = Mock()
    link = sockets.socket.return_value
    link.connect.side_effect = OSError(112, "Host is down")
    monkeypatch.setattr(packets, "socket", sockets)
    with pytest.raises(HeadsetError, match=r"Host is down.*on and paired"):
        packets.open_bluetooth("00:11:22:33:44:55")
    link.connect.assert_called_once()
    link.close.assert_called_once()
