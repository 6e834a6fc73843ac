"""Streams G-code to real Grbl on the emulated Uno, by character counting."""

from collections import deque
from collections.abc import Iterable
from pathlib import Path

from bench.harness.machines import BED_MM, BenchMachine
from bench.harness.uno import Steps, Uno

_WINDOW_BYTES = 127


def run_on_grbl(image: Path, machine: BenchMachine, lines: Iterable[str]) -> Steps:
    with Uno(image, machine.baud) as uno:
        set_up_grbl(uno, [(machine.steps_per_mm, machine.speed_mm_s, machine.accel_mm_s2)] * 3)
        stream(uno, [*filter(None, lines), "G4P0.01"])
        return uno.steps()


def set_up_grbl(uno: Uno, motors: list[tuple[float, float, float]]) -> None:
    """Waits for Grbl to start, and stores each motor's steps a millimetre, speed and acceleration in it."""
    uno.run(1.0)
    if b"Grbl 1.1" not in uno.read():
        raise RuntimeError("the image is not Grbl 1.1")
    for axis, (steps_per_mm, speed_mm_s, accel_mm_s2) in enumerate(motors):
        for row, value in enumerate((steps_per_mm, 60 * speed_mm_s, accel_mm_s2, BED_MM)):
            stream(uno, [f"$1{row}{axis}={value:g}"])  # alone, for an EEPROM write stops the receiver


def stream(uno: Uno, lines: list[str], patience_s: float = 60) -> None:
    """Sends lines until all are acknowledged. patience_s is for each answer, in the board's time."""
    unanswered, heard = deque[str](), b""

    def wait_for_answer() -> None:
        nonlocal heard
        deadline_s, reply = uno.now_s + patience_s, b""
        while reply != b"ok":
            while b"\r\n" not in heard:
                if uno.now_s >= deadline_s:
                    raise TimeoutError(f"Grbl never answered {unanswered[0]!r}")
                uno.run(deadline_s, stop_on_output=True)
                heard += uno.read()
            reply, heard = heard.split(b"\r\n", 1)
            if reply.startswith((b"error", b"ALARM")):
                raise RuntimeError(f"Grbl answered {unanswered[0]!r} with {reply.decode()}")
        unanswered.popleft()

    for line in lines:
        while sum(map(len, unanswered)) + len(line) + 1 > _WINDOW_BYTES:
            wait_for_answer()
        unanswered.append(line + "\n")
        uno.write(unanswered[-1].encode())
    while unanswered:
        wait_for_answer()
