"""Nonsense from boards that answer in text: Grbl, Marlin and the EiBotBoard."""

import random
import re
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.harness.cable import Fault
from tests.controllers.lying import Liar, program_on, replacing
from tests.support import REFERENCE
from trochplot.controllers.ebb.link import Link as EbbLink
from trochplot.controllers.grbl.link import Link as GrblLink
from trochplot.controllers.grbl.replies import offset_in, setting_in, sizes_in, status_in
from trochplot.controllers.identify import firmware_in
from trochplot.controllers.marlin.link import Link as MarlinLink
from trochplot.controllers.marlin.replies import listing_in
from trochplot.controllers.settings import Setting, fitted
from trochplot.core.errors import MachineError, TrochplotError

NO_NUMBERS = ["nan", "-inf", "1e999", "4e2", "9" * 20, "9" * 400, "1.2.3", "8x0", "1_0", "٣", "1\0"]
REPLIES = [
    *(b"ok", b"OK", b"error:20", b"ALARM:1", b"Grbl 1.1h", b"<Run|MPos:1,2,3|Pn:Z>", b"$13=1", b"[G54:1,2,3]"),
    *(b"[VER:1.1h:]", b"start", b"Resend: 7", b"X:1 Y:2 Z:3 E:0 Count", b"!8 Err: x", b"1,-2", b" " * 600),
]
streams = st.lists(st.sampled_from(REPLIES) | st.sampled_from([b"\n", b"\r\n", b"\n\r"]) | st.binary(max_size=5))
every_link = pytest.mark.parametrize("make", [lambda: GrblLink(128), lambda: MarlinLink(print), EbbLink])


def state_after(make, data, size):
    link = make()
    for start in range(0, len(data), size):
        link.receive(data[start : start + size], 0)
    return {name: value for name, value in vars(link).items() if name != "clock"}


# Replies by themselves


@every_link
@given(streams.map(b"".join), st.integers(1, 50))
def test_replies_read_the_same_in_pieces_as_whole(make, data, size):
    assert state_after(make, data, size) == state_after(make, data, len(data) + 1)


@every_link
@pytest.mark.parametrize("size", [100, 2002, 5000])
def test_the_end_of_an_overlong_line_is_no_reply(make, size):
    assert state_after(make, b"x" + b" " * 1999 + b"ALARM:1\n", size) == state_after(make, b"", 1)


@every_link
@pytest.mark.parametrize("flood", [b"\xff", b"[VER:again]\n", b"echo:busy\n"])
def test_a_flood_fills_no_buffer(make, flood):
    assert len(repr(state_after(make, flood * 3000, 500))) < 8000


@pytest.mark.parametrize("word", NO_NUMBERS)
def test_the_start_of_a_spoilt_number_is_not_taken_for_it(word):
    assert status_in(f"<Idle|MPos:1,2,{word}|FS:0,0>") is None
    assert setting_in(f"$100={word}") is None
    assert offset_in(f"[G54:1,2,{word}]") is None
    assert sizes_in(f"V,{word},{word}") == {}
    assert listing_in([f"M92 X80 Y80 Z{word}", f"M205 J{word}", f"Min: X0 Y0 Z0 Max: X9 Y9 Z{word}"]) == ({}, None)


def test_but_further_axes_and_remarks_are_passed_over():
    assert status_in("<Idle|MPos:1,2,3,4>").position == (1, 2, 3)
    assert offset_in("[G54:1,2,3,4]") == ("G54", (1, 2, 3))
    assert setting_in("$100=80.000 (x, step/mm)") == (100, 80)


@given(st.integers())
def test_noise_is_no_firmware(seed):
    assert firmware_in(random.Random(seed).randbytes(4000)) is None


@pytest.mark.parametrize(
    ("key", "reading"),
    [
        ("motors.x.steps_per_mm", 999_999_999_999),
        ("motors.x.steps_per_mm", 999_999),  # at which the highest step rate is a crawl
        ("motors.y.max_speed_mm_s", 0.002),
        ("motors.x.max_accel_mm_s2", 0.001),
        ("pen.motor.steps_per_mm", 0.1),  # the lift would be no step at all
        ("controller.junction_deviation_mm", 1e9),
        ("controller.receive_buffer_bytes", 5),
    ],
)
def test_a_setting_that_no_machine_could_draw_with_is_refused(key, reading):
    with pytest.raises(MachineError, match=r"No machine can draw with the board's settings \(\$1 is"):
        fitted(REFERENCE, {key: Setting("$1", reading)})


# Whole sessions


def test_a_buffer_size_of_400_digits_is_passed_over():
    liar = Liar("reference", replacing(rb",128\]", b"," + b"9" * 400 + b"]"))
    liar.connection.connect()
    assert "controller.planner_blocks" in liar.session.settings
    assert "controller.receive_buffer_bytes" not in liar.session.settings


def test_an_offset_that_cannot_be_read_is_not_taken_for_none():
    with pytest.raises(MachineError, match="did not list its offsets"):
        Liar("reference", replacing(rb"G92:0.000", b"G92:nan")).draw()


@pytest.mark.parametrize(
    ("name", "pattern", "text"),
    [
        ("reference", rb"MPos:[^,]*", b"MPos:99999"),
        ("reference", rb"G54:.*]", b"G54:0,0,99999]"),
        (
            "reference",
            rb"MPos:0.000,0.000,0.000|G54:.*]",
            lambda m: b"WPos:0,0,0" if b"M" in m[0] else b"G54:0,0,99999]",
        ),
        ("marlin+no homing", rb"^X:\S*", b"X:999999999"),
        ("marlin", rb"Z:\S* E", b"Z:-99999 E"),
        ("axidraw", rb"^0,0\n", b"9999999,0\n"),
    ],
)
def test_nothing_moves_from_a_position_that_no_machine_has(name, pattern, text):
    liar = Liar(name, replacing(pattern, text))
    with pytest.raises(MachineError, match="m outside the machine"):
        liar.draw()
    assert liar.board.carriage.steps == [0, 0, 0]


def test_a_position_that_only_dithers_does_not_keep_a_job_waiting():
    liar, heights, where = Liar("reference"), count(), []

    def dither(reply):
        where.extend(re.findall(rb"MPos:[^,]*,[^,]*,", reply))
        return b"<Run|%s%d>\r\n" % (where[0], next(heights) % 2) if reply.startswith(b"<") else b""

    with pytest.raises(MachineError, match="got no further"):
        liar.draw(dither, from_s=0.3)


def test_marlins_limits_count_only_when_they_have_come_twice():
    numbers = count(1)
    liar = Liar("marlin", lambda reply: re.sub(rb"Min:  X0", lambda _: b"Min:  X%d" % next(numbers), reply))
    liar.connection.connect()
    liar.connection.get_ready()
    liar.session.check(program_on(liar.connection.machine))
    assert liar.session.settings == {}


def test_marlin_can_fail_to_take_more_lines_than_are_kept():
    liar = Liar("marlin+no homing")
    liar.connection.connect()
    liar.lie = lambda reply: b""
    for _ in range(10):
        with pytest.raises(MachineError, match="silent"):
            liar.connection.do(liar.session.accept())


@pytest.mark.parametrize("name", ["reference", "grbl-legacy-servo", "fluidnc", "marlin", "axidraw+3"])
@settings(max_examples=8)
@given(st.integers(0, 40), st.integers(1, 9), st.sampled_from(NO_NUMBERS), st.none() | st.floats(0, 5))
def test_spoilt_numbers_end_in_the_drawing_or_in_words(name, first, every, word, cancel_s):
    """The cable raises if the job hangs."""
    replies = count(-first)

    def spoil(reply):
        is_due = (n := next(replies)) >= 0 and n % every == 0
        return re.sub(rb"[0-9.]+(?=[^0-9]*$)", word.encode(), reply, count=1) if is_due else reply

    liar = Liar(name, spoil, patience_s=300)
    machine, program = liar.connection.machine, program_on(liar.connection.machine)
    motor_path_mm = np.hstack([move.end_mm for move in program.moves()]) if "axidraw" in name else program.motor_path_mm
    if cancel_s is not None:
        liar.cable.add(Fault(cancel_s, "interrupt"))
    with suppress(TrochplotError):
        liar.draw()
    assert liar.connection.machine == machine
    for stroke in liar.board.carriage.ink().strokes:
        assert np.abs(stroke[:, None] - machine.pen_at(motor_path_mm)).min(axis=1).max() < 1
