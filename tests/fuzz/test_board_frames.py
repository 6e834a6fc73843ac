"""Odd frames for the model of our firmware. tests/firmware gives such frames to the firmware itself."""

import struct
import tracemalloc
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.firmware.rigging import NATIVE, last_report
from trochplot.controllers.native.frames import END, Command, State, framed
from trochplot.sim.native.board import NativeBoard


def booted():
    board = NativeBoard(NATIVE)
    board.run(0.2)
    return board


def answer(board, data, seconds=0.125):
    board.write(data)
    return last_report(board, seconds)


def test_a_frame_without_an_end_takes_no_memory_and_stays_too_long():
    board = booted()
    tracemalloc.start()
    for _ in range(100):
        answer(board, bytes(500), 0.05)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 25_000
    assert answer(board, framed(Command.QUERY, 7)[1:]).tag == 0
    assert answer(board, framed(Command.QUERY, 7)).tag == 7


def test_an_escape_before_an_ordinary_byte_is_dropped():
    assert answer(booted(), END + b"\xdb" + framed(Command.QUERY, 7)[1:]).tag == 7


def test_a_frame_that_ends_in_an_escape_is_ignored():
    tag = next(n for n in range(1, 2**16) if zlib.crc32(struct.pack("<BH", Command.QUERY, n)) >> 24 == 0xDB)
    frame = framed(Command.QUERY, tag)
    assert [answer(booted(), one).tag for one in (frame, frame[:-2] + END, frame[:-1] + b"\xdb" + END)] == [tag, 0, 0]


@pytest.mark.parametrize(("fine_steps", "ticks"), [(2**31 - 1, 163), (-(2**31), 25)])
def test_only_a_possible_pulse_is_remembered_for_a_servo(fine_steps, ticks):
    board = booted()
    answer(board, framed(Command.PLACE, 0, struct.pack("<3i2B", 0, 0, fine_steps, 1, 1)))
    board.power_on()
    assert last_report(board, 0.3).steps[2] == ticks


def test_a_pen_lift_is_no_faster_than_the_motor_can_step():
    board = booted()
    answer(board, framed(Command.BEGIN, 0, struct.pack("<I3H4Bi2H", 9, 0, 0, 0, 0, 0, 0, 0, 256 * 50_000, 0, 0)))
    assert answer(board, framed(Command.GO, 1, b"\x01"), 0.5).state == State.LIFTING  # for want of segments
    assert board.carriage.steps[2] == pytest.approx(0.5 * 125 / 0.002048, rel=0.05)
    assert (last_report(board, 0.5).state, board.carriage.steps[2]) == (State.HELD, 50_000)


def packed(layout, *numbers):
    return st.tuples(*numbers).map(lambda values: struct.pack(layout, *values))


I16, U16, I32 = st.integers(-(2**15), 2**15 - 1), st.integers(0, 2**16 - 1), st.integers(-(2**31), 2**31 - 1)
FEW = st.integers(0, 9)
MESSAGES = st.one_of(
    st.tuples(st.just(Command.PLACE), packed("<3i2B", I32, I32, I32, FEW, FEW)),
    st.tuples(st.just(Command.BEGIN), packed("<I3H4Bi2H", U16, U16, U16, U16, FEW, FEW, FEW, FEW, I32, U16, U16)),
    st.tuples(st.just(Command.SEGMENTS), st.lists(packed("<3h", I16, I16, I16), max_size=17).map(b"".join)),
    st.tuples(st.integers(0, 255), st.binary(max_size=30)),
)


@given(st.lists(MESSAGES, min_size=5, max_size=12))
def test_nothing_moves_before_go_and_a_refused_command_changes_nothing(messages):
    board = booted()
    before = last_report(board, 0.125)
    for command, payload in messages:
        if (command, len(payload)) == (Command.GO, 1):
            continue
        after = answer(board, framed(command, before.expected, payload))
        if after.expected == before.expected:
            assert (after.state, after.room, after.trust) == (before.state, before.room, before.trust)
            assert list(after.steps) == list(before.steps)
        before = after
    assert board.carriage.steps == [0, 0, 0]
