"""Real firmware on an emulated Arduino Uno, run on its own clock. Needs a C compiler, libsimavr-dev and libelf-dev."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_int, c_int64, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

HZ = 16_000_000
STEP_PINS, DIRECTION_PINS = (2, 3, 4), (5, 6, 7)
DISABLE_PIN, SERVO_PIN, SWITCH_PINS = 8, 11, (9, 10, 12)
STOP_PIN, HOLD_PIN, RESUME_PIN = 14, 15, 16  # A0 to A2

_ENTRY_AND_RETURN_CYCLES = 8  # which simavr does not count in an interrupt
_EDGE = np.dtype([("cycle", "i8"), ("pin", "i4"), ("level", "i4")])
_SIGNATURES = {
    "open": (c_void_p, c_char_p),
    "close": (None, c_void_p),
    "reset": (None, c_void_p),
    "hang": (None, c_void_p),
    "set_contact": (None, c_void_p, c_int, c_int),
    "position": (c_int, c_void_p, c_int),
    "longest_interrupt": (c_int64, c_void_p),
    "lowest_stack": (c_int, c_void_p),
    "cycle": (c_int64, c_void_p),
    "send": (None, c_void_p, c_char_p, c_uint32, c_int64, c_int64),
    "run": (c_int, c_void_p, c_int64, c_int),
    "take_output": (c_void_p, c_void_p, POINTER(c_size_t)),
    "edges": (c_void_p, c_void_p, POINTER(c_size_t)),
}


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("uno.c"), Path(folder, "uno.so")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lsimavr", "-lelf"], check=True)
        library = ctypes.CDLL(str(built))
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"uno_{name}")
        function.restype, function.argtypes = result, arguments
    return library


@dataclass(frozen=True, eq=False)
class Steps:
    """Every step pulse, in order of time."""

    times_s: np.ndarray
    axes: np.ndarray  # 0, 1 or 2 for X, Y or Z
    signs: np.ndarray
    positions: np.ndarray  # in steps, after the pulse; a row an axis

    def __getitem__(self, chosen: np.ndarray) -> "Steps":
        return Steps(self.times_s[chosen], self.axes[chosen], self.signs[chosen], self.positions[:, chosen])


class Uno:
    """An ATmega328P in simavr that runs a firmware image, with its serial line and a record of its pins."""

    def __init__(self, image: Path, baud: int = 115_200, latency_s: float = 0.002) -> None:
        """Loads an ELF image. baud paces only what the host sends, for the firmware's own rate is in its image."""
        self.output = bytearray()  # what has reached the host; the host takes it out
        self._library, self._latency_s, self._byte_cycles = _library(), latency_s, 10 * HZ // baud
        self._board = image.is_file() and self._library.uno_open(bytes(image))
        if not self._board:
            raise FileNotFoundError(f"{image} is not a firmware image")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._library.uno_close(self._board)

    @property
    def now_s(self) -> float:
        return self._library.uno_cycle(self._board) / HZ

    @property
    def position(self) -> np.ndarray:
        """The position of X, Y and Z, in steps."""
        return np.array([self._library.uno_position(self._board, axis) for axis in range(3)])

    @property
    def longest_interrupt_cycles(self) -> int:
        """The longest run so far of timer 1's interrupt, which both firmwares step by."""
        return self._library.uno_longest_interrupt(self._board) + _ENTRY_AND_RETURN_CYCLES

    @property
    def lowest_stack_address(self) -> int:
        """The lowest stack pointer so far at the start of timer 1's interrupt."""
        return self._library.uno_lowest_stack(self._board)

    def set_contact(self, pin: int, closed: bool) -> None:
        self._library.uno_set_contact(self._board, pin, closed)

    def hang(self) -> None:
        self._library.uno_hang(self._board)

    def power_on(self) -> None:
        self._library.uno_reset(self._board)

    def write(self, data: bytes) -> None:
        due = round((self.now_s + self._latency_s) * HZ)
        self._library.uno_send(self._board, data, len(data), due, self._byte_cycles)

    def read(self) -> bytes:
        data, self.output = bytes(self.output), bytearray()
        return data

    def run(self, until_s: float, stop_on_output: bool = False) -> None:
        if stop_on_output and self.output:
            return
        if not self._library.uno_run(self._board, round(until_s * HZ), stop_on_output):
            raise RuntimeError("the firmware crashed")
        self.output += self._bytes_from(self._library.uno_take_output, 1)

    def edges(self, pin: int) -> tuple[np.ndarray, np.ndarray]:
        """When a pin has changed, and to what. It starts low."""
        edges = np.frombuffer(self._bytes_from(self._library.uno_edges, _EDGE.itemsize), _EDGE)
        edges = edges[edges["pin"] == pin]
        return edges["cycle"] / HZ, edges["level"]

    def steps(self) -> Steps:
        """All step pulses so far. A high direction pin means backwards."""
        times_s, signs = [], []
        for step_pin, direction_pin in zip(STEP_PINS, DIRECTION_PINS, strict=True):
            (pulses_s, levels), (turns_s, _) = self.edges(step_pin), self.edges(direction_pin)
            times_s.append(pulses_s[levels == 1])
            signs.append(1 - 2 * (np.searchsorted(turns_s, times_s[-1], side="right") % 2))
        order = np.argsort(np.concatenate(times_s), kind="stable")
        axes = np.repeat(np.arange(3), [one.size for one in times_s])[order]
        ordered = np.concatenate(signs)[order]
        positions = ((axes == np.arange(3)[:, None]) * ordered).cumsum(axis=1)
        return Steps(np.concatenate(times_s)[order], axes, ordered, positions)

    def _bytes_from(self, function: Callable[..., int], item_bytes: int) -> bytes:
        count = c_size_t()
        address = function(self._board, byref(count))
        return ctypes.string_at(address, count.value * item_bytes) if count.value else b""
