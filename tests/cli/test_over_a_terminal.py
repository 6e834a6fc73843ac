"""Two real processes, joined by a pseudo-terminal."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import serial

from tests.support import svg_strokes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")

TROCHPLOT = [sys.executable, "-m", "trochplot"]
DRAW = [*TROCHPLOT, "draw", "hypo", "5/2", "--size", "100", "--machine", "reference", "--port", "./tty"]
SECOND_PEN = ["--caption", "I", "--show-colour", "red"]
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


def test_ctrl_c_and_a_port_in_use(board):
    with slow_drawing_under_way() as drawing:
        rival = subprocess.run(DRAW, timeout=60, **PIPES)
        drawing.send_signal(signal.SIGINT)
        assert drawing.wait(20) == 130
        assert drawing.stderr.read().endswith("Interrupted. The pen is up, and the board still knows its position.\n")
    assert (rival.returncode, "another program is using it" in rival.stderr) == (1, True)


def test_a_board_that_disappears(board):
    with slow_drawing_under_way() as drawing:
        board.kill()
        assert drawing.wait(20) == 1
        assert drawing.stderr.read().endswith("was lost; check the cable. The pen may still be down.\n")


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
    assert (first.returncode, "--only-pen notes" in first.stderr) == (1, True)
    assert subprocess.run([*DRAW, *SECOND_PEN, "--only-pen", "notes"], timeout=60, **PIPES).returncode == 0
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
