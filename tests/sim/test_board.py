import json
import math

import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import DATA, MACHINES, REFERENCE, altered, with_motors
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

# Recorded from Grbl 1.1h on an emulated Uno, set up as the reference machine: bytes sent, and all that came back.
TRANSCRIPTS = json.loads((DATA / "grbl-transcripts.json").read_text())
TIMES = json.loads((DATA / "grbl-times.json").read_text())  # from there too: first step pulse to last


def booted(machine=REFERENCE):
    board = GrblBoard(machine)
    board.run(1)
    board.read()
    return board


def ran(text, machine=REFERENCE):
    board = GrblBoard(machine)
    return replay(text.split(";"), board), board


@pytest.mark.parametrize("name", TRANSCRIPTS)
def test_replies_match_real_grbl(name):
    board = GrblBoard(REFERENCE)
    for sent, reply in TRANSCRIPTS[name]:
        board.write(sent.encode("latin-1"))
        board.run(board.now_s + 1.5)
        assert (sent, board.read().decode()) == (sent, reply)


@pytest.mark.parametrize("name", TIMES)
def test_job_times_match_real_grbl(name):
    job = TIMES[name]
    board = GrblBoard(with_motors(*job["motors"]))
    assert replay(job["gcode"].split(), board).duration_s == pytest.approx(job["job_s"], rel=0.02)


def test_a_sender_that_does_not_count_overflows_the_buffer():
    board = booted()
    board.write(b"G1F600\n" + b"".join(b"X%d\n" % n for n in range(10, 200)))
    board.run(math.inf)
    assert board.receiver.lost_bytes > 500
    assert board.read().count(b"ok") < 60


def test_ok_is_withheld_while_the_planner_is_full():
    board = booted()
    board.write(b"G1F60X10\n" + b"".join(b"X%d\n" % n for n in range(11, 30)))
    board.run(board.now_s + 5)
    assert board.read() == b"ok\r\n" * 15


def test_bytes_take_their_time_on_the_wire():
    board = booted(altered(controller__baud=9600))
    board.write(b" " * 95 + b"\n")
    board.run(math.inf)
    assert board.now_s - 1 == pytest.approx(100 / 960 + 0.003, abs=0.001)  # 3 ms to read the line


CORNER_MM_S = math.sqrt(1000 * math.sqrt(2) * 0.05 * (1 + math.sqrt(2)))


@pytest.mark.parametrize(
    ("moves", "seconds"),
    [
        ("G0X200", 1.2),
        ("G0X10", 0.2),
        ("G1X100F6000", 1.1),
        ("G1X100F99999;X200", 1.2),
        ("G0X100;X0", 1.4),
        ("G0X100;Y100", 1 + 0.2 + (200 - CORNER_MM_S) ** 2 / 200_000),
        ("G93G1X100F30", 2.05),
        ("G4P0.11", 0.15),
    ],
)
def test_times_from_first_principles(moves, seconds):
    result, _ = ran(moves, altered(controller__junction_deviation_mm=0.05))
    assert result.duration_s == pytest.approx(seconds + 0.003, abs=0.003)  # the first line has to arrive


def test_short_moves_are_held_to_what_the_queue_can_stop_in():
    machine = altered(motors__x__max_accel_mm_s2=10)
    result, _ = ran(";".join(f"G0X{n / 10}" for n in range(1, 2001)), machine)
    speed = math.sqrt(2 * 10 * 14.5 * 0.1)
    assert result.duration_s == pytest.approx(200 / speed + speed / 10, rel=0.02)


def test_ink_lies_on_whole_steps_and_starts_where_a_ramp_meets_the_paper():
    _, board = ran("G0Z3;X10.004Y10.009;G1X40Z0F3000;Y20;G0Z3;X50;Z0;Z3")
    line, dot = board.carriage.ink().strokes
    assert line == pytest.approx([39 + 10.0125j, 40 + 10.0125j, 40 + 20j])
    assert dot == pytest.approx([50 + 20j])


def test_a_servo_takes_time_to_reach_the_paper():
    _, board = ran("G0X10Y10;M3S70;G1X110F6000", MACHINES["grbl-servo"])
    (stroke,) = board.carriage.ink().strokes
    assert stroke[0].real == pytest.approx(10 + 0.5 * 500 * 0.135**2, abs=0.4)


@pytest.mark.parametrize(
    ("arc", "length_mm", "middle"),
    [
        ("G2X60Y50I5", 5 * math.pi, 55 + 55j),
        ("G3X55Y45R5", 2.5 * math.pi, 51.464 + 46.464j),
        ("G3X55Y45R-5", 7.5 * math.pi, 46.464 + 41.464j),
        ("G2X50Y50I5", 10 * math.pi, 60 + 50j),
    ],
)
def test_arcs(arc, length_mm, middle):
    ink = ran(f"G0Z3;X50Y50;Z0;F3000;{arc}")[1].carriage.ink()
    assert ink.length_mm == pytest.approx(length_mm, rel=2e-3)
    assert ink.strokes[0][ink.strokes[0].size // 2] == pytest.approx(middle, abs=0.2)


def test_a_reset_takes_a_raised_pen_for_z0():
    _, board = ran("G0Z3")
    board.power_on()
    replay(["G0Z0", "X50"], board)
    assert not board.carriage.ink().strokes


def test_hard_limits():
    assert ran("$21=1;G0X230;X10")[0].alarm == 1


def test_pyserial_opens_it_by_url():
    with serial.serial_for_url("sim://corexy", timeout=2) as port:
        assert port.read_until(b"]\r\n").endswith(b"Grbl 1.1f ['$' for help]\r\n")
        port.write(b"G0X100\nG4P0\n?")
        assert sorted(port.readline()[:2] for _ in range(3)) in ([b"<I", b"ok", b"ok"], [b"<R", b"ok", b"ok"])
        assert port.board.carriage.steps == [8000, 8000, 0]


WORDS = "G0 G1 G2 G3 G4 G10 G18 G20 G28 G38.2 G43.1 G53 G80 G91 G92 G93 M0 M2 M3 M5 X1 Y-2 Z.5 X0 I1 J0 R2 R0 F900 F0"
WORDS += " P0 P1 L2 L20 S9 $ $J= $C $X $H $SLP $N0= $22=1 $20=1 $100= $11= $RST=* 0 - . ( ) ; ? ! ~ \x18 \x84 \x85 \x91"


@given(st.lists(st.lists(st.sampled_from(WORDS.split(" ")), max_size=5).map("".join), max_size=25))
@settings(max_examples=300)
def test_no_input_breaks_it(lines):
    board = booted()
    for line in lines:
        board.write(line.encode("latin-1") + b"\n")
        board.run(board.now_s + 0.02)
    for _ in range(3):
        board.run(board.now_s + 1)
        board.write(b"\x18")
    board.run(board.now_s + 1)
    assert b"Grbl 1.1h" in board.read()
