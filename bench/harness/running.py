"""`trochplot kiosk` as a user starts it, and a Grbl board that runs in real time in another process."""

import ctypes
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from trochplot.machine.catalogue import load_machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.terminal import pseudo_terminal, serve

_PROCESSES = multiprocessing.get_context("spawn")


def wait_until(condition: Callable[[], Any], patience_s: float = 90) -> Any:
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError
        time.sleep(0.02)
    return result


@dataclass(frozen=True)
class Kiosk:
    """A running `trochplot kiosk`, and an HTTP client for its routes."""

    process: subprocess.Popen[bytes]
    client: httpx.Client
    pin: str | None  # if it made one, and then the client is logged in

    @property
    def url(self) -> str:
        return str(self.client.base_url).rstrip("/")

    def log_in(self, pin: str) -> None:
        token = self.client.post("/api/operator/login", json={"pin": pin}).raise_for_status().json()["token"]
        self.client.headers["authorization"] = f"Bearer {token}"

    def operate(self, command: str, **body: object) -> dict[str, Any]:
        return self.client.post(f"/api/operator/{command}", json=body).raise_for_status().json()

    def queue(self, curve: str) -> dict[str, Any]:
        """Submits a curve like 'hypo 5/1 ball', and returns its job's JSON."""
        body = dict(zip(("kind", "ratio", "pen"), curve.split(), strict=True))
        return self.client.post("/api/jobs", json=body).raise_for_status().json()

    def state(self) -> dict[str, Any]:
        return self.client.get("/api/state").json()

    def operator_state(self) -> dict[str, Any]:
        return self.client.get("/api/operator/state").raise_for_status().json()

    def make_ready(self) -> None:
        """Loads a sheet and confirms the origin, as an operator must for a board that has just been switched on."""
        wait_until(lambda: self.operator_state()["needs_origin"])
        self.operate("new-sheet")
        self.operate("resume", at_origin=True)


@contextmanager
def running_kiosk(*words: str, port: int = 0, home: Path | None = None) -> Iterator[Kiosk]:
    """Runs `trochplot kiosk` in a process group of its own, which is killed in the end, as by a power cut."""
    command = [sys.executable, "-m", "trochplot", "kiosk", "--listen", f"127.0.0.1:{port}", *words]
    settings = {**os.environ, "TROCHPLOT_HOME": str(home)} if home else None
    with tempfile.TemporaryDirectory() as folder, (said := Path(folder, "said")).open("wb") as file:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=file, env=settings, start_new_session=True)
        try:
            wait_until(lambda: process.poll() is not None or re.search(r"is at \S+\n", said.read_text()))
            if not (address := re.search(r"is at (\S+)", text := said.read_text())):
                raise ChildProcessError(text)
            with httpx.Client(base_url=address[1], timeout=60, trust_env=False) as client:
                kiosk = Kiosk(process, client, (pin := re.search(r"PIN is (\d+)", text)) and pin[1])
                if kiosk.pin:
                    kiosk.log_in(kiosk.pin)
                yield kiosk
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


class Gauge(ctypes.Structure):
    """The pen's state and the counts of strokes and stalls, in memory that the board's process shares."""

    _fields_ = (
        ("must_stop", ctypes.c_bool),
        ("touching", ctypes.c_bool),
        ("is_in_stroke", ctypes.c_bool),
        ("strokes", ctypes.c_int),
        ("stalls", ctypes.c_int),  # times that the queue ran dry, and the stroke then went on
        ("stroke_s", ctypes.c_double),  # of all that have ended
    )


@contextmanager
def running_board(link: Path, speed: float = 1.0) -> Iterator[Gauge]:
    """Runs the simulated reference machine in another process, as a serial port at link."""
    gauge = _PROCESSES.RawValue(Gauge)
    process = _PROCESSES.Process(target=_serve, args=(link, speed, gauge), daemon=True)
    process.start()
    try:
        wait_until(link.exists)
        yield gauge
    finally:
        gauge.must_stop = True
        process.join(10)
        process.kill()


def _serve(link: Path, speed: float, gauge: Gauge) -> None:
    board = GrblBoard(load_machine("reference"))
    carriage, planner = board.carriage, board.planner
    advance, capacity, was_dry, began_s, moved_s = planner.advance, planner.free_blocks, False, 0.0, 0.0

    def watch_advance() -> None:
        nonlocal was_dry, began_s, moved_s
        before = carriage.steps[:2]
        advance()
        if carriage.touching and carriage.steps[:2] != before:
            gauge.stalls += was_dry and gauge.is_in_stroke
            began_s, moved_s = began_s if gauge.is_in_stroke else board.now_s, board.now_s
            gauge.is_in_stroke, was_dry = True, planner.free_blocks == capacity
        elif gauge.is_in_stroke and not carriage.touching:
            gauge.stroke_s += moved_s - began_s
            gauge.is_in_stroke, gauge.strokes = False, gauge.strokes + 1
        gauge.touching = carriage.touching

    planner.advance = watch_advance
    with pseudo_terminal(link) as master:
        serve(board, master, speed, lambda: gauge.must_stop, on_close=lambda: None)
