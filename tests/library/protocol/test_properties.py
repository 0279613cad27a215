"""No byte stream breaks the codec or costs it a good frame."""

from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aiojbd.errors import FrameError
from aiojbd.protocol import dd, readings
from aiojbd.protocol.deframer import Deframer
from aiojbd.protocol.explain import explain
from tests.support import frames

good_frames = st.builds(frames.reply, st.integers(0, 255), st.binary(max_size=255))
# Random bytes seldom look like frames, so mix in markers, heads and tails of frames, and whole ones.
noise = st.lists(
    st.binary(max_size=40)
    | st.sampled_from([b"\xdd", b"\x77", b"\xff", b"\x00", b"\xdd\x03\x00\xff", b"\xdd\xdd\xdd"])
    | st.builds(lambda frame, start, end: frame[start:end], good_frames, st.integers(0, 3), st.integers(0, 262)),
    max_size=8,
).map(b"".join)


def feed(deframer, data, size):
    return [frame for start in range(0, len(data), size) for frame in deframer.feed(data[start : start + size])]


@given(noise, good_frames, st.integers(1, 300))
def test_a_good_frame_comes_out_as_soon_as_its_last_byte_is_in(before, frame, size):
    assert frame in feed(Deframer(dd.PLAIN), before + frame, size)


@given(noise, st.integers(1, 50), st.sampled_from([dd.PLAIN, dd.ADDRESSED]))
def test_chunking_changes_nothing_and_memory_is_bounded(data, size, shape):
    deframer = Deframer(shape)
    assert sorted(feed(deframer, data, size)) == sorted(Deframer(shape).feed(data))
    assert deframer.buffered < 263


def test_an_endless_run_of_start_bytes_is_not_kept():
    deframer = Deframer(dd.PLAIN)
    assert feed(deframer, b"\xdd" * 50_000, 1000) == []
    assert deframer.buffered < 263


@given(good_frames, st.data())
def test_any_flipped_bit_under_the_checksum_is_caught(frame, data):
    damaged = bytearray(frame)
    damaged[data.draw(st.integers(2, len(frame) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert bytes(damaged) not in Deframer(dd.PLAIN).feed(bytes(damaged))


@pytest.mark.parametrize(
    "decode",
    [
        readings.decode_basic_info,
        partial(readings.decode_basic_info, addressed=True),
        readings.decode_cells,
        readings.decode_trip_counts,
        dd.decode_mos_locks,
    ],
)
@given(
    payload=st.binary(max_size=255)
    | st.builds(lambda tail, size: frames.basic_payload(tail=tail)[:size], st.binary(), st.integers(0, 60))
)
def test_decoders_raise_only_frame_errors(decode, payload):
    with suppress(FrameError):
        assert decode(payload)


@given(noise)
def test_explaining_raises_only_frame_errors(data):
    with suppress(FrameError):
        assert explain(data)
