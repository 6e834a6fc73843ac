"""Absurd G-code, for `trochplot simulate` and the boards that read text, and absurd sim:// URLs."""

import math
import os
import sys
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import REFERENCE, altered, run
from trochplot.core.errors import InputError
from trochplot.machine.catalogue import built_in, load_machine
from trochplot.sim.protocol_sim import board_at, board_for
from trochplot.sim.replay import replay

PROFILES = {name: load_machine(name) for name in built_in()}
GRBLS = [machine for machine in PROFILES.values() if machine.controller.firmware == "grbl"]


def booted(machine):
    board = board_for(machine)
    board.run(2)
    board.read()
    return board


def reply(board, data, seconds=1):
    board.write(data)
    board.run(board.now_s + seconds)
    return board.read()


FILES = {
    "an arc of a million km": ("G0X5\nY5\nG2X5I1000000000000F900", 2, "Line 3, 'G2X5I1000000000000F900', is an arc"),
    "a long arc in check mode": ("$C\nG2X0I1000000F900", 2, "over 10,000 chords"),
    "a dwell of a year": ("G0X5\nG4P31536000\nX6", 2, "Line 2, 'G4P31536000', brings the dwells to over 24 hours"),
    "dwells that add up": ("G4P10\nG4P86395", 2, "Line 2"),
    "a feed with an exponent": ("G1X9F1e-9", 1, "error:20"),
    "a feed that rounds to nothing": ("G1X9F0.000000001", 1, "no feed has been set"),
    "a crawl": ("G1F0.0000001\n" + "X200\nX0\n" * 20, 2, "over 100 hours"),
    "a move of 70 digits": ("G0X" + "9" * 70 + "\nX0\nX-" + "9" * 70, 2, "over 100 hours"),
    "a number of 5,000 digits": ("G0X" + "9" * 5000, 1, "error:11"),
    "nan": ("G0Xnan", 1, "error:2"),
    "an endless line": ("G0X5\n" + "X1" * 5001, 2, "Line 2 has over 10,000 characters"),
    "no G-code at all": ("G21\n" + "<\n" * 10_001, 2, "refused over 10,000 lines, first line 2, '<'"),
}


@pytest.mark.parametrize("name", FILES)
def test_an_absurd_file_ends_with_a_message(name):
    text, status, message = FILES[name]
    Path("job.nc").write_text(text)
    result = run("simulate job.nc")
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


def test_a_file_of_too_many_lines(mocker):
    mocker.patch("trochplot.sim.replay.MOST_LINES", 1000)
    assert replay([""] * 1000, board_for(REFERENCE)).lines == 0
    with pytest.raises(InputError, match="over 1,000 lines"):
        replay([""] * 1001, board_for(REFERENCE))


def test_a_control_character_does_not_make_fluidnc_echo_the_file_as_replies():
    result = replay(["\x01", "ALARM", "error:x"], board_for(PROFILES["fluidnc"]))
    assert (result.alarm, [refusal.code for refusal in result.refusals]) == (None, [2, 2])


@pytest.mark.parametrize("line", ["G2X1R{}F1", "G2X{}R1F1", "$100={}\nG0X{}", "$120={}\nG0X9"])
def test_numbers_too_large_for_a_float_are_answered(line):
    board = booted(PROFILES["grblhal"])
    answers = [reply(board, f"{one}\n".replace("{}", "9" * 200).encode()) for one in line.split("\n")]
    assert set(answers) <= {b"ok\r\n", b"error:34\r\n"}
    assert reply(board, b"?").startswith(b"<")


@pytest.mark.parametrize(("line", "code"), [("G0G1.5", 24), ("G93G4G1", 22), ("G93G53G2J0", 22)])
def test_of_two_faults_in_a_line_the_one_that_real_grbl_names(line, code):
    assert reply(booted(REFERENCE), f"{line}\n".encode()) == b"error:%d\r\n" % code


def test_a_position_stops_at_what_32_bits_can_count():
    board = booted(REFERENCE)
    reply(board, b"G0X" + b"9" * 50 + b"Y-" + b"9" * 20 + b"\n", math.inf)
    assert board.carriage.steps == [2**31 - 1, 1 - 2**31, 0]


def test_countless_turns_of_a_rig_leave_a_bounded_amount_of_ink(mocker):
    mocker.patch("trochplot.sim.inking._MOST_ARCS", 1000)
    board = board_for(altered("polar-grbl", pen=REFERENCE.pen.model_dump(), controller__variant="stock"))
    assert not replay(["G0X100000"], board).refusals
    assert board.carriage.ink().strokes[0].size == pytest.approx(1001, abs=1)


def test_endless_pauses_do_not_make_endless_pens():
    board = board_for(REFERENCE)
    assert replay(["G0X1", "M0", "X2", "M0"] * 50, board).pauses == 100
    ink = board.carriage.ink()
    assert (len(ink.layers), ink.length_mm) == (32, pytest.approx(100))


@pytest.mark.parametrize(
    ("name", "answer"), [("reference", b"error:11"), ("grblhal", b"error:11"), ("marlin", b"Unknown command")]
)
def test_a_line_without_an_end_takes_no_memory(name, answer):
    board = booted(PROFILES[name])
    tracemalloc.start()
    for _ in range(50):
        reply(board, b"X" * 1000)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 25_000
    assert answer in reply(board, b"\n")


def test_a_flood_of_queries_does_not_pile_up_replies():
    board = booted(REFERENCE)
    assert 1000 < reply(board, b"?" * 5000, math.inf).count(b"<Idle") < 2500
    assert reply(board, b"G0X1\n") == b"ok\r\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")
def test_a_sender_that_floods_the_link_is_made_to_wait():
    from trochplot.sim.terminal import pseudo_terminal, serve

    sent, board = [], board_for(PROFILES["grblhal"])

    def flood():
        sent.append(0)
        with suppress(BlockingIOError):
            sent[-1] = os.write(port, bytes(4096))
        return len(sent) > 100

    with pseudo_terminal(Path("tty")) as master:
        port = os.open("tty", os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        serve(board, master, 0.01, flood, on_close=lambda: None)
        os.close(port)
    assert 4096 < sum(sent) < 100_000


def test_marlin_outlasts_a_flood_of_quick_stops():
    board = booted(PROFILES["marlin"])
    reply(board, b"M410\n" * 1000, 60)
    assert reply(board, b"\nM105\n").endswith(b"ok T:25.00 /0.00 @:0\n")


@pytest.mark.parametrize(("line", "seconds"), [("G1 X4 F." + "0" * 70 + "1", 10), ("G4 S" + "9" * 70, 2**32 / 1000)])
def test_marlin_never_waits_so_long_that_its_clock_cannot_count_seconds(line, seconds):
    board = booted(PROFILES["marlin"])
    reply(board, f"M113 S0\n{line}\n".encode(), math.inf)
    assert board.now_s - 2 == pytest.approx(seconds, abs=0.2)


NUMBERS = st.sampled_from(
    ["0", "1", "-3", "40", "255", ".0000001", "65536", "4294967295", "9" * 30, "-" + "9" * 60, ""]
)


def scripts(*forms):
    """Lines in those forms, with an extreme number for each {}."""
    line = st.builds(lambda form, numbers: form.format(*numbers), st.sampled_from(forms), st.tuples(*[NUMBERS] * 3))
    return st.lists(line, min_size=4, max_size=12)


SETTINGS = [f"${number}={{}}" for number in (11, 21, 100, 102, 110, 120)]


@given(st.sampled_from(GRBLS), scripts("G0X{}Z{}", "G91G1X{}Y{}F{}", "G93G1X{}F{}", "G92X{}", "M3S{}", "M0", *SETTINGS))
def test_every_line_of_a_file_is_accounted_for(machine, lines):
    board = board_for(machine)
    try:
        result = replay(lines, board)
    except InputError as error:
        result = str(error)
    if isinstance(result, str):
        assert "over 100 hours" in result
    else:
        assert result.alarm or (result.lines, result.stuck_at) == (len(lines), None)
        assert 0 <= result.duration_s <= 360_000
    assert math.isfinite(board.carriage.overrun_mm())


@given(scripts("G1 X{} Z{} F{}", "G92 X{}", "G91", "G28 R{}", "M92 X{}", "M201 X{}", "M203 X{}", "M205 B{} T{}"))
def test_marlin_takes_any_number(lines):
    board = booted(PROFILES["marlin"])
    for line in lines:
        reply(board, f"{line}\n".encode(), 5)
    board.power_on()
    assert b"start\n" in reply(board, b"")
    assert math.isfinite(board.carriage.ink().length_mm)


@given(st.sampled_from([2, 3]), scripts("SM,{},{},{}", "XM,{},{},{}", "SP,{},{}", "SC,4,{}", "EM,{},{}", "ES", "QS"))
def test_an_eibotboard_takes_any_number(generation, lines):
    board = booted(altered("axidraw", controller__generation=generation))
    for line in lines:
        reply(board, f"{line}\r".encode())
    board.run(math.inf)
    board.read()
    assert reply(board, b"V\r").startswith(b"EBB")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("sim://corxy", "did you mean corexy?"),
        ("sim://?skip=2", "did you mean skip_mm?"),
        ("sim://scale=1.01", "like sim://reference?scale=1.01"),
        ("sim://a\0b", "is no machine"),
        ("sim://?scale=1&SCALE=2", "scale is given twice"),
        ("sim://?scale=1,1,1", "give one or two"),
        ("sim://?lost_mm=1000000&skip_mm=1", "at most 1000"),
    ],
)
def test_a_bad_url_says_what_would_work(url, message):
    with pytest.raises(InputError) as refusal:
        board_at(url)
    assert message in str(refusal.value)


FAULTS = st.sampled_from(["scale", "skew_deg", "backlash_mm", "arm_errors_mm", "lost_mm", "skip_mm", "skip_every_mm"])


@given(st.sampled_from(list(PROFILES)) | st.text("ab=\0", max_size=3), st.dictionaries(FAULTS, NUMBERS, max_size=2))
def test_a_url_gives_a_board_that_draws_or_one_line_of_complaint(name, faults):
    try:
        outcome = board_at(f"sim://{name}?" + "&".join(map("=".join, faults.items()))).carriage
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.isprintable()
    else:
        outcome.move(4000, 3000, 0)
        assert math.isfinite(outcome.ink().length_mm)
