"""What the firmware's tests share: the core as a board, and a job that can be disturbed."""

import os
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support import figure, on_progress
from trochplot.controllers.native import frames
from trochplot.controllers.registry import encode, session_for
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.machine.catalogue import load_machine
from trochplot.motion.plan import make_plan
from trochplot.sim.protocol_sim import connected_to

HERE = Path(__file__).parent
FIRMWARE = HERE.parents[1] / "firmware"
NATIVE = load_machine("reference-native")
SLICE_S = 0.002048


def needs(*programs, header=None):
    missing = [program for program in programs if not shutil.which(program)]
    if header and not missing:
        probe = subprocess.run(["cc", "-E", "-"], input=f"#include <{header}>", text=True, capture_output=True)
        missing = [header] if probe.returncode else []
    if missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"needs {', '.join(missing)}; .ci/run lists the packages"
        )


class Core:
    """The firmware's core under the sanitizers. motor_path has each slice's step counts and servo pulse."""

    def __init__(self, program):
        self.output, self.motor_path, self.buttons = bytearray(), [], 0
        self._waiting = b""
        environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # there is no heap, and no ptrace in a sandbox
        self._process = subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)

    @property
    def now_s(self):
        return len(self.motor_path) * SLICE_S

    def write(self, data):
        self._waiting += data

    def read(self):
        data, self.output = bytes(self.output), bytearray()
        return data

    def run(self, until_s, stop_on_output=False):
        while self.now_s < until_s and not (stop_on_output and self.output):
            data, self._waiting = self._waiting[:23], self._waiting[23:]  # 115200 baud
            self._process.stdin.write(bytes([self.buttons, len(data)]) + data)
            self._process.stdin.flush()
            *state, count = struct.unpack("=3i2B", self._process.stdout.read(14))
            self.output += self._process.stdout.read(count)
            self.motor_path.append(state)

    def close(self):
        self._process.communicate(timeout=10)
        assert self._process.returncode == 0


class Drawn:
    """A job on any board."""

    def __init__(self, board, text="hypo 7/3 0.8r 60", machine=NATIVE, **options):
        self.board, drawing = board, figure(text, **options).on(machine.sheet)
        self.curves, self.plan = drawing.curves, make_plan(drawing, machine)
        self.machine, self.program = self.plan.machine, encode(self.plan)
        self.notices = []

    def draw(self, *faults):
        """Each fault is (seconds of the program, function), and is called once when that much is drawn."""
        self.session, pending = session_for(self.machine), sorted(faults, key=lambda fault: fault[0])

        def watch(drawn_s):
            while pending and drawn_s >= pending[0][0]:
                pending.pop(0)[1]()

        job = Connection(Port(connected_to(self.board)), self.session, self.notices.append)
        self.pose = job.connect()
        on_progress(job, watch)
        job.draw(self.program)
        assert not pending
        return self

    def cancel(self):
        self.session.cancel()

    def freeze_host(self, seconds=2.0):
        self.board.run(self.board.now_s + seconds)


def last_report(board, seconds):
    board.run(board.now_s + seconds)
    messages = filter(None, map(frames.unframed, board.read().split(frames.END)))
    return [*map(frames.report_in, messages), None][-2:][0]


def slice_loads(motor_path, machine, lag=12):
    """Each motor's peak acceleration over its limit, from its step counts after each slice."""
    limits = np.array([[motor.max_accel_mm_s2 * motor.steps_per_mm] for motor in machine.steppers])
    lag = max(lag, round(np.sqrt(50 / limits.min()) / SLICE_S))
    x = np.array([np.convolve(row, np.ones(4) / 4, "valid") for row in np.transpose(motor_path)[: len(limits)]])
    return (np.abs(x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag]) / (lag * SLICE_S) ** 2 / limits).max(axis=1)
