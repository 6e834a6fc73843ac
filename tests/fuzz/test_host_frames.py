"""Nonsense from our own firmware, also in frames whose checksum is sound."""

import struct
from contextlib import suppress
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.controllers.lying import Liar, sealed
from tests.support import with_motors
from trochplot.controllers.native.link import Link
from trochplot.controllers.session import Trust
from trochplot.core.errors import MachineError, TrochplotError

AT_REST = b"T\x01" + bytes(37)
STATE, PLAYED, X, PEN, SWITCHED_X = 7, 13, 17, 27, 31  # where these are in a report
RUNNING = 3


def with_number(message, at, number):
    return message[:at] + struct.pack("<i", number) + message[at + 4 :]


def report_after(data, size=10_000):
    link = Link()
    for start in range(0, len(data), size):
        link.receive(data[start : start + size], 0)
    return link.report


@given(st.integers(-(2**31), 2**31 - 1) | st.just(0x00DCDBC0), st.binary(max_size=2000), st.integers(1, 60))
def test_a_report_is_read_after_any_noise_and_in_any_pieces(x_steps, noise, size):
    assert report_after(noise + sealed(with_number(AT_REST, X, x_steps)), size).steps.tolist() == [x_steps, 0, 0]


@given(st.integers(0, len(sealed(AT_REST)) - 1), st.integers(1, 255))
def test_a_frame_with_a_wrong_byte_is_no_report(at, flip):
    frame = bytearray(sealed(AT_REST))
    frame[at] ^= flip
    assert report_after(bytes(frame)) is None


@pytest.mark.parametrize("message", [b"", b"T", AT_REST[:-1], AT_REST + b"\0", with_number(AT_REST, STATE, 99)])
def test_nor_is_a_sound_frame_of_another_length_or_with_an_unknown_state(message):
    assert report_after(sealed(message)) is None


def test_a_rig_that_has_turned_further_than_it_can_be_told_can_still_be_marked():
    liar = Liar("turntable")
    liar.connection.connect()
    liar.connection.get_ready()
    liar.lie = lambda message: with_number(message, X, 9_000_000)
    liar.connection.do(liar.session.distrust())
    liar.lie = bytes
    liar.connection.connect()
    assert liar.session.trust == Trust.LOST
    assert liar.session.gap_mm([[9_000_000], [0]] / liar.connection.machine.motors.steps_per_mm) < 0.001


def test_a_count_that_cannot_be_sent_back_is_refused():
    liar = Liar("reference-native", machine=with_motors(10_000, 5, 100, name="reference-native"))
    liar.connection.connect()
    liar.lie = lambda message: with_number(message, X, 2**23)
    with pytest.raises(MachineError, match="counted too many steps"):
        liar.connection.do(liar.session.accept())


@pytest.mark.parametrize("at", [X, PEN])
def test_nothing_moves_from_a_position_that_no_machine_has(at):
    liar = Liar("reference-native")
    liar.connection.connect()
    liar.connection.get_ready()
    liar.lie = lambda message: with_number(message, at, 2**30)
    with pytest.raises(MachineError, match="m outside the machine"):
        liar.draw()
    with pytest.raises(MachineError):
        liar.connection.do(liar.session.move_pen(0))
    assert liar.board.carriage.steps == [0, 0, 0]


def test_a_switch_that_is_reported_far_from_the_motors_is_not_driven_from():
    liar = Liar("polar+switches", lambda message: with_number(message, SWITCHED_X, 500_000))
    with pytest.raises(MachineError, match="X switch where it has not been"):
        liar.draw()


@pytest.mark.parametrize("played", [lambda n: n % 2, lambda n: 10**6 + n])
def test_a_count_of_segments_that_was_never_sent_is_no_progress(played):
    liar, reports = Liar("reference-native"), count()

    def lie(message):
        return with_number(message[:STATE] + bytes([RUNNING]) + message[STATE + 1 :], PLAYED, played(next(reports)))

    with pytest.raises(MachineError, match="dropped the job"):
        liar.draw(lie, from_s=0.3)
    assert liar.session.drawn_s <= liar.session.sent_s


@settings(max_examples=25)
@given(st.integers(1, len(AT_REST) - 1), st.sampled_from([0, 1, 2, 3, 127, 128, 255]), st.integers(0, 40))
def test_a_wrong_byte_in_every_report_ends_in_the_drawing_or_in_words(at, byte, first):
    """The cable raises if the job hangs."""
    reports = count(-first)
    liar = Liar("reference-native", patience_s=700)
    liar.lie = lambda message: message[:at] + bytes([byte]) + message[at + 1 :] if next(reports) >= 0 else message
    with suppress(TrochplotError):
        liar.draw()
    assert not liar.session.busy
    assert liar.session.drawn_s <= liar.session.sent_s + 1e-9
