import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import DATA, altered
from trochplot.sim.marlin.board import MarlinBoard

# Recorded from Marlin bugfix-2.1.x of 2023-01-07 on an emulated ATmega2560 with RAMPS, with one servo and otherwise
# stock settings, starting at START. Each step has the bytes sent, the seconds waited and all that came back.
TRANSCRIPTS = json.loads((DATA / "marlin-transcripts.json").read_text())
TIMES = json.loads((DATA / "marlin-times.json").read_text())  # from there too: a line for each ok, and then M400
START = (400, 400, 200)

SERVO = {"lift": "servo", "up_value": 90, "down_value": 30, "travel_s": 0.1}
MOTOR = {"steps_per_mm": 80, "max_speed_mm_s": 300, "max_accel_mm_s2": 3000}
STOCK = altered(
    "marlin",
    motors={"x": MOTOR, "y": MOTOR},
    pen=SERVO,
    controller__junction_deviation_mm=0.013,
    rig__work_area_mm=(200, 200),
    paper={"size_mm": (100, 100)},
)
PRINTER = altered("marlin")


def booted(machine=STOCK, start=START, **options):
    board = MarlinBoard(machine)
    vars(board).update(options)
    board.carriage.put(*start)
    board.run(0.3)
    board.read()
    return board


def reply(board, sent, seconds=0.1):
    board.write(sent.encode("latin-1"))
    board.run(board.now_s + seconds)
    return board.read().decode("latin-1")


def job_s(board, gcode):
    start_s = board.now_s
    for line in [*gcode.split(), "M400"]:
        board.write(f"{line}\n".encode())
        heard = b""
        while not heard.endswith(b"ok\n"):
            board.run(math.inf, stop_on_output=True)
            assert board.output
            heard += board.read()
    return board.now_s - start_s


@pytest.mark.parametrize("name", [name for name in TRANSCRIPTS if name != "long reports"])
def test_replies_match_real_marlin(name):
    board = booted()
    for sent, seconds, expected in TRANSCRIPTS[name]:
        assert (sent, reply(board, sent, seconds)) == (sent, expected)


def test_long_reports_match_real_marlin():
    (_, _, identity), (_, _, listing) = TRANSCRIPTS["long reports"]
    first, *others = reply(booted(), "M115\n").splitlines()
    assert first.split()[:2] == identity.split()[:2]
    assert set(others) <= set(identity.splitlines())
    assert reply(booted(), "M503\n") == listing


@pytest.mark.parametrize("name", TIMES)
def test_job_times_match_real_marlin(name):
    board, job = booted(), TIMES[name]
    assert job_s(board, job["gcode"]) == pytest.approx(job["job_s"], rel=0.02)
    assert board.carriage.steps == pytest.approx(job["steps"], abs=1)  # a real switch is noticed a little late


def test_what_is_sent_to_the_boot_loader_is_lost():
    heard = reply(MarlinBoard(PRINTER), "G21\n", 1)
    assert heard.startswith("start\n")
    assert "ok" not in heard


def test_a_reset_leaves_the_carriage_and_forgets_the_rest():
    board = booted()
    reply(board, "M92 X160\nG1 X50 F600\n", 1.1)
    board.power_on()
    assert reply(board, "", 1).startswith("start\n")
    assert board.carriage.steps[0] == pytest.approx(START[0] + 1600, abs=20)
    assert reply(board, "M114\nM92\n").startswith("X:0.00 Y:0.00 Z:0.00 E:0.00 Count X:0 Y:0 Z:0\nok\n  M92 X80.00")
    assert not board.motors_on


def test_settings_start_as_the_profiles():
    listing = reply(booted(PRINTER), "M503\n")
    for line in "M203 X100.00 Y100.00 Z5.00", "M201 X500.00 Y500.00 Z100.00", "T500.00", "J0.08":
        assert line in listing


def test_build_options():
    assert reply(booted(advanced_ok=True), "N1 G21*27\nG1 X5\n") == "ok N1 P15 B3\nok P14 B3\n"
    assert reply(booted(says_wait=True), "G4 S1\n", 3.5) == "ok\nwait\nwait\n"
    assert reply(booted(has_m503=False), "M503\n") == 'echo:Unknown command: "M503"\nok\n'
    assert reply(booted(ignores_repeats=False), "N1 G21*27\n" * 2).endswith("Last Line: 1\nResend: 2\nok\n")
    assert reply(booted(PRINTER), "M280 P0 S9\n") == 'echo:Unknown command: "M280 P0 S9"\nok\n'


def test_a_sender_that_does_not_wait_overflows_the_buffer():
    board = booted()
    assert reply(board, "".join(f"G1 X{n} F600\n" for n in range(100)), 60).count("ok") < 40
    assert board.receiver.lost_bytes > 500


@pytest.mark.parametrize(("gcode", "idle_s"), [("G1X1", 120), ("M84S5 G1X1", 5)])
def test_idle_motors_are_let_go_whatever_else_is_said(gcode, idle_s):
    board = booted()
    assert not board.motors_on
    job_s(board, gcode)
    reply(board, "", idle_s - 1)
    reply(board, "M105\nG4 P1\n", 0.9)
    assert board.motors_on
    reply(board, "", 0.2)
    assert not board.motors_on


def test_motors_can_be_held_for_good():
    board = booted()
    reply(board, "M84 S0\nM17\n", 1000)
    assert board.motors_on
    reply(board, "M18\n")
    assert not board.motors_on


def test_the_servo_does_not_wait_for_moves():
    board = booted(start=(0, 0, 0))
    job_s(board, "G1X20F600 M280P0S30")
    (stroke,) = board.carriage.ink().layers[0].strokes
    assert abs(stroke[-1] - stroke[0]) > 19


def test_homing_raises_the_pen_first_and_finds_a_carriage_that_was_moved():
    board = booted(PRINTER, start=(4000, 2400, 1200))
    job_s(board, "G28XY")
    assert board.carriage.steps == [0, 0, 1200 + 2000]
    board.carriage.put(3, 777, 1234)
    job_s(board, "G28 G1Z3 G1X-5Y999F6000")
    assert board.carriage.steps == [0, 220 * 80, 1200]


def test_corexy_mixes_the_motors_and_feeds_the_pen():
    board = booted(altered("marlin", rig__kinematics="corexy"), start=(900, 100, 0))
    job_s(board, "G28")
    assert job_s(board, "G1Y30F600") == pytest.approx(3.1, abs=0.05)
    assert board.carriage.steps == [2400, -2400, 0]


def test_a_quick_stop_keeps_count():
    board = booted()
    reply(board, "G1 X50 F600\n", 1.1)
    count = int(reply(board, "N1 M410*39\nM114\n", 2).split("Count X:")[1].split()[0])
    assert board.carriage.steps[0] - START[0] == count == pytest.approx(800, abs=10)


def test_the_motors_run_on_for_a_moment_after_a_kill():
    board = booted()
    reply(board, "G1 X50 F600\n", 1.1)
    reply(board, "M112\n", 10)
    assert board.carriage.steps[0] - START[0] == pytest.approx(1280, abs=10)
    assert not board.motors_on


WORDS = ["G1", "G4", "G28", "G91", "G92", "M92", "M110", "M201", "M203", "M204", "M205", "M220", "M280", "M410"]
WORDS += ["M118", "N1", "X0", "X-3", "Y9", "Z.1", "S0", "S-1", "P0", "T0", "F0", "*", ";", "\\", "\n", "\n", "\n"]


@settings(max_examples=100, deadline=None)
@given(st.lists(st.sampled_from(WORDS) | st.text(st.characters(max_codepoint=255), max_size=3), max_size=30))
def test_a_reset_recovers_from_any_nonsense(words):
    board = booted()
    reply(board, " ".join(words) + "\n", 20)
    board.power_on()
    reply(board, "", 1)
    assert reply(board, "G21\n") == "ok\n"
