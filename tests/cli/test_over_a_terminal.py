"""Two real processes, joined by a pseudo-terminal."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import serial

from tests.support import REFERENCE, deviation_mm, figure, svg_strokes
from trochplot.machine.catalogue import load_machine

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals"),
    pytest.mark.sampled(0),
]

TROCHPLOT = [sys.executable, "-m", "trochplot"]
DRAW = [*TROCHPLOT, "draw", "hypo", "5/2", "--size", "100", "--machine", "reference", "--port", "./tty"]
SECOND_PEN = ["--caption", "I", "--show-colour", "red"]
RESUME = [*TROCHPLOT, "resume"]
HINT = "\nTo finish the sheet, run `trochplot resume`.\n"
PIPES = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture
def board():
    with subprocess.Popen(
        [*TROCHPLOT, "simulate", "--link", "tty", "--speed", "10", "-o", "ink.svg"], **PIPES
    ) as process:
        assert "is at tty" in process.stderr.readline()
        yield process
        process.kill()


def ink_of(board):
    board.send_signal(signal.SIGINT)
    assert board.wait(20) == 0
    assert not Path("tty").is_symlink()
    return svg_strokes("ink.svg")


def slow_drawing_under_way():
    process = subprocess.Popen([*DRAW, "--pen-speed", "5"], **PIPES)
    assert any("drawn" in line for line in process.stderr)
    return process


def test_two_drawings_in_a_row_both_leave_ink(board):
    first, second = (subprocess.run(DRAW, timeout=60, **PIPES) for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0)
    assert "has just reset" in first.stderr
    assert "has just reset" not in second.stderr
    one, other = ink_of(board)
    assert one == pytest.approx(other)


def test_a_sender_that_leaves_hupcl_set_resets_the_board_each_time(board):
    for _ in range(2):
        with serial.Serial("tty", timeout=10) as port:
            assert b"Grbl 1.1h" in port.read_until(b"]\r\n")
            port.write(b"G0Z0\nX20\nZ3\nG4P0\n")
            assert port.read(16) == b"ok\r\n" * 4
        assert "Wrote" in board.stderr.readline()
    assert len(ink_of(board)) == 1


@pytest.mark.sampled(1)
def test_ctrl_c_and_a_port_in_use(board):
    with slow_drawing_under_way() as drawing:
        rival = subprocess.run(DRAW, timeout=60, **PIPES)
        drawing.send_signal(signal.SIGINT)
        assert drawing.wait(20) == 130
        assert drawing.stderr.read().endswith(
            f"Interrupted. The pen is up, and the board still knows its position.{HINT}"
        )
    assert (rival.returncode, "another program is using it" in rival.stderr) == (1, True)


def test_a_board_that_disappears(board):
    with slow_drawing_under_way() as drawing:
        board.kill()
        assert drawing.wait(20) == 1
        assert drawing.stderr.read().endswith(f"was lost; check the cable. The pen may still be down.{HINT}")


@pytest.mark.sampled(1)
def test_on_a_terminal_the_assumed_pose_is_confirmed_first(board):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"n\n")
    status = subprocess.run(DRAW, stdin=terminal, stdout=terminal, stderr=terminal, timeout=60).returncode
    time.sleep(0.1)
    screen = os.read(keyboard, 4096)
    os.close(keyboard)
    os.close(terminal)
    assert (status, b"Is it there?" in screen) == (130, True)
    assert not ink_of(board)


def test_without_a_terminal_a_pen_change_stops_the_job_and_says_how_to_go_on(board):
    first = subprocess.run([*DRAW, *SECOND_PEN, "--yes"], timeout=60, **PIPES)
    assert (first.returncode, first.stderr.endswith(HINT)) == (1, True)
    assert subprocess.run(RESUME, timeout=60, **PIPES).returncode == 0
    assert len(ink_of(board)) == 2


def test_on_a_terminal_draw_waits_for_the_next_pen(board):
    keyboard, terminal = os.openpty()
    with subprocess.Popen([*DRAW, *SECOND_PEN, "--yes"], stdin=terminal, stdout=terminal, stderr=terminal) as drawing:
        os.close(terminal)
        os.write(keyboard, b"\n")  # too early, so it must not count
        screen = b""
        while b"press Enter" not in screen:
            screen += os.read(keyboard, 4096)
        with pytest.raises(subprocess.TimeoutExpired):
            drawing.wait(2)
        os.write(keyboard, b"\n")
        assert drawing.wait(30) == 0
    os.close(keyboard)
    assert len(ink_of(board)) == 2


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (9, -9)], ids=["Ctrl-C", "kill -9"])
def test_another_process_finishes_the_sheet(board, number, status):
    with subprocess.Popen([*DRAW, "--pen-speed", "15"], **PIPES) as drawing:
        assert any(re.match("[3-5].% drawn", line) for line in drawing.stderr)
        drawing.send_signal(number)
        assert drawing.wait(20) == status
    assert subprocess.run([*RESUME, "--port", "./tty", "--yes"], timeout=60, **PIPES).returncode == 0
    strokes = ink_of(board)
    assert len(strokes) == 2
    assert deviation_mm(strokes, figure("hypo 5/2 cusp 100").on(REFERENCE.sheet).curves) < 0.03


def test_a_sheet_is_drawn_stopped_and_finished_over_a_socket():
    words = [*TROCHPLOT, "simulate", "--listen", "0", "--speed", "10", "-o", "ink.svg"]
    with subprocess.Popen(words, **PIPES) as board:
        try:
            (url,) = re.findall(r"socket://127.0.0.1:\d+", board.stderr.readline())
            with subprocess.Popen([*DRAW[:-1], url, "--pen-speed", "15"], **PIPES) as drawing:
                assert any(re.match("[3-5].% drawn", line) for line in drawing.stderr)
                drawing.send_signal(signal.SIGINT)
                assert drawing.wait(20) == 130
            assert subprocess.run(RESUME, timeout=60, **PIPES).returncode == 0
            strokes = ink_of(board)
        finally:
            board.kill()
    assert len(strokes) == 2
    assert deviation_mm(strokes, figure("hypo 5/2 cusp 100").on(REFERENCE.sheet).curves) < 0.03


def converse(words, *script):
    """Presses each key once its text is on the screen and the program listens. Returns the exit status."""
    import termios

    keyboard, terminal = os.openpty()
    with subprocess.Popen(words, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        for text, key in script:
            screen, deadline_s = b"", time.monotonic() + 60
            while text.encode() not in screen or not (
                key.endswith("\n") or not termios.tcgetattr(terminal)[3] & termios.ICANON
            ):
                assert time.monotonic() < deadline_s, screen
                screen += os.read(keyboard, 4096) if select.select([keyboard], [], [], 0.05)[0] else b""
            time.sleep(0.1)
            os.write(keyboard, key.encode())
        while process.poll() is None:
            if select.select([keyboard], [], [], 0.05)[0]:
                os.read(keyboard, 4096)
    os.close(keyboard)
    os.close(terminal)
    return process.returncode


def test_space_pauses_and_goes_on(board):
    words = [*DRAW, "--pen-speed", "5", "--yes"]
    assert converse(words, ("1 min 1", " "), ("Paused", " "), ("Drawing", " "), ("Paused", "q")) == 130
    assert converse(RESUME, ("still in place", "\n")) == 0
    strokes = ink_of(board)
    assert len(strokes) >= 2
    assert deviation_mm(strokes, figure("hypo 5/2 cusp 100").on(REFERENCE.sheet).curves) < 0.03


def test_setup_ends_with_a_figure_in_ink(board):
    up, down, right = (f"\x1b[{letter}" for letter in "ABC")
    start = ("most like", "grbl-z\n"), ("May the machine", "\n"), ("up and down, by", "y\n")
    directions = ("X went", right), ("Y went", up), ("fix the pen", "\n")
    heights = ("just touches", down), ("At -0.25", "\r"), ("clear of it", up), ("At 0", up), ("At 0.25", "\r")
    end = ("Enter makes", "\r"), ("Enter goes on", "\r"), ("show an F", "y\n"), ("tall", "\n"), ("top bar", "\n")
    assert converse([*TROCHPLOT, "setup", "--port", "tty"], *start, *directions, *heights, *end) == 0
    assert (load_machine().pen.up_mm, load_machine().pen.down_mm) == (0.5, 0)
    figure_mm = np.concatenate(ink_of(board)[-2:])
    assert (np.ptp(figure_mm.real), np.ptp(figure_mm.imag)) == pytest.approx((30, 40), abs=0.05)


def test_the_arrow_keys_bring_the_pen_to_a_new_origin(board):
    right, down = "\x1b[C", "\x1b[B"
    lowering = [("just touches", "3"), ("steps of 1", down), ("At 2", down), ("At 1", down), ("At 0", "\r")]
    script = ("Enter makes", "3"), ("steps of 10", right), ("At 10, 0", "\r"), *lowering
    assert converse([*TROCHPLOT, "jog", "--machine", "reference", "--port", "tty"], *script) == 0
    assert subprocess.run(DRAW, timeout=60, **PIPES).returncode == 0
    wanted = figure("hypo 5/2 cusp 100", at_mm=120 + 110j).on(REFERENCE.sheet).curves
    assert deviation_mm(ink_of(board)[-1:], wanted) < 0.03
