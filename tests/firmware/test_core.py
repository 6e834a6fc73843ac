"""The portable core on this computer, under the address and undefined-behaviour sanitizers."""

import random
import struct
import subprocess

import numpy as np
import pytest

from tests.firmware.rigging import FIRMWARE, NATIVE, Drawn, last_report, needs, slice_loads
from tests.support import altered, deviation_mm
from trochplot.controllers.native import frames
from trochplot.controllers.native.frames import Command, framed
from trochplot.sim.native.board import NativeBoard

pytestmark = pytest.mark.sampled(1)

QUICK = {"steps_per_mm": 200, "max_speed_mm_s": 400, "max_accel_mm_s2": 4000}
MACHINES = {
    "reference": NATIVE,
    "slow to stop": altered("reference-native", motors__x__max_accel_mm_s2=60, motors__y__max_accel_mm_s2=90),
    "fine and quick": altered("reference-native", motors={"x": QUICK, "y": QUICK}),
}


def strokes(board, machine=NATIVE):
    x, y, z, _ = np.transpose(board.motor_path)
    points, down = (x + 1j * y) / machine.motors.x.steps_per_mm, np.flatnonzero(z < 8)
    return [points[run] for run in np.split(down, np.flatnonzero(np.diff(down) > 1) + 1)][1:]  # it powers on down


def spoil(board, chance, rate):
    """Bytes are changed, dropped and added in both directions, and whole writes are lost, repeated and replayed."""
    write, run, history = board.write, board.run, []

    def spoiled(data):
        data = bytearray(data)
        for n in sorted((n for n in range(len(data)) if chance.random() < rate), reverse=True):
            data[n : n + chance.randint(0, 1)] = chance.randbytes(chance.randint(0, 2))
        return data

    def bad_write(data):
        history.append(data)
        for piece in chance.choices([[data], [], [data, data], [chance.choice(history), data]], [17, 1, 1, 1])[0]:
            write(bytes(spoiled(piece)))

    def bad_run(*arguments, **options):
        before = len(board.output)
        run(*arguments, **options)
        board.output[before:] = spoiled(board.output[before:])

    board.write, board.run = bad_write, bad_run


@pytest.mark.parametrize("seed", range(12))
def test_a_bad_line_never_moves_the_pen_wrongly(core, seed):
    spoil(board := core(), random.Random(seed), rate=0.001 * (seed % 4))
    job = Drawn(board).draw()
    assert deviation_mm(strokes(board), job.curves) < 0.015
    assert board.motor_path[-1][:3] == [0, 0, 240]
    assert slice_loads(board.motor_path, NATIVE).max() < 1.06


@pytest.mark.parametrize("name", MACHINES)
@pytest.mark.parametrize("text", ["hypo 5/2 cusp 120", "epi 3/2 2.2r 150", "epi 12/1 2.5r 30"])
def test_it_brakes_and_goes_on_within_the_limits_from_anywhere(core, name, text):
    job, machine = Drawn(board := core(), text, MACHINES[name]), MACHINES[name]
    holds_s = np.linspace(0, job.program.duration_s - 1.5, 15)[1:]

    def press(button):
        board.buttons = button
        job.freeze_host(0.01)
        board.buttons = 32  # resume stays pressed

    job.draw(
        *((at_s, lambda: press(16)) for at_s in holds_s[::2]), *((at_s, job.freeze_host) for at_s in holds_s[1::2])
    )
    assert len(strokes(board, machine)) > 3
    assert deviation_mm(strokes(board, machine), job.curves) < (0.025 if "slow" in name else 0.015)  # long segments
    assert slice_loads(board.motor_path, machine).max() < 1.06
    assert board.motor_path[-1][:3] == [0, 0, 240]


def random_frames(chance, count):
    """Sound frames with senseless contents, numbered by the caller."""

    def place():
        return extreme(32) if chance.random() < 0.01 else chance.randint(-99_999, 99_999) % 2**32  # lifts take time

    def extreme(bits):
        return chance.choice([0, 1, 2 ** (bits - 1) - 1, 2 ** (bits - 1), 2**bits - 1, chance.getrandbits(bits)])

    for _ in range(count):
        command = chance.choices([*Command, 0, 200], [1, 1, 2, 4, 20, 8, 1, 1])[0]
        shifts = chance.randint(0, 8), chance.randint(0, 9), chance.choice([0, 3, 191, 192]), extreme(8)
        begin = chance.choice([0, 1, 20, 2**32 - 1]), *map(extreme, [16] * 3), *shifts, place()
        distances = [chance.choice([extreme(16), chance.randint(-120, 120) % 2**16]) for _ in range(3)]
        payload = {
            Command.PLACE: struct.pack("<3I2B", extreme(32), extreme(32), place(), *chance.choices(range(4), k=2)),
            Command.BEGIN: struct.pack("<I3H4BI2H", *begin, *chance.choices([0, 1, 9, 65_535], [3, 3, 9, 0.02], k=2)),
            Command.SEGMENTS: struct.pack("<3H", *distances) * chance.randint(0, 18),
            Command.GO: bytes([chance.choice([1, 1, 2, 5, 9])]),
        }.get(command, b"")
        yield command, chance.randbytes(chance.randint(0, 30)) if chance.random() < 0.05 else payload


@pytest.mark.parametrize("seed", range(6))
def test_senseless_commands_do_no_harm(core, seed):
    board, chance, report, states = core(), random.Random(seed), None, set()
    for command, payload in random_frames(chance, 1200):
        board.write(framed(command, report.expected if report else 0, payload) + chance.randbytes(chance.randint(0, 3)))
        board.buttons = chance.getrandbits(6) if chance.random() < 0.02 else 0
        report = last_report(board, 0.025) or report
        states.add(report and report.state)
    assert states >= {frames.State.HELD, frames.State.RUNNING}
    assert last_report(board, 0.2)


@pytest.mark.parametrize("seed", range(3))
def test_the_simulated_board_takes_and_refuses_the_same_commands(core, seed):
    boards, expected, refusals = (core(), NativeBoard(NATIVE)), 0, set()
    boards[1].run(0.2)
    for command, payload in random_frames(random.Random(seed), 500):
        if command == Command.GO:  # in motion, the two differ by a few slices
            continue
        answers = []
        for board in boards:
            board.write(framed(command, expected, payload))
            report = last_report(board, 0.125)
            answers.append((report.expected, report.refusal, report.state, report.reason, report.trust, report.room))
        assert answers[0] == answers[1], (command, payload)
        expected = report.expected
        refusals.add(report.refusal)
    assert refusals == set(frames.Refusal)


def test_the_simulated_board_reads_stray_escapes_alike(core):
    boards, chance, taken = (core(), NativeBoard(NATIVE)), random.Random(0), 0
    boards[1].run(0.2)
    for tag in range(1, 40):
        frame = bytearray(framed(Command.QUERY, tag, bytes(chance.choices(b"\xc0\xdb\xdc\xdd\x00", k=3))))
        frame.insert(chance.randrange(1, len(frame)), 0xDB)
        for board in boards:
            board.write(bytes(frame))
        real, simulated = (last_report(board, 0.125).tag for board in boards)
        assert real == simulated, frame
        taken += real == tag
    assert 5 < taken < 35


def test_cppcheck_finds_nothing():
    needs("cppcheck")
    checks = "--enable=warning,style,performance,portability --platform=avr8 --std=c11 --inline-suppr --quiet"
    done = subprocess.run(
        ["cppcheck", *checks.split(), "--error-exitcode=1", "-Icore", "-Iavr", "core", "avr"],
        cwd=FIRMWARE,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
