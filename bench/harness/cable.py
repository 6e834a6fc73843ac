"""A serial line to a simulated board, on which things go wrong at set moments."""

import bisect
import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from trochplot.sim.board import Board
from trochplot.sim.ebb.board import EbbBoard
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.marlin.board import MarlinBoard

GARBLING = "dropped byte", "corrupted byte"
KINDS = (
    *GARBLING,
    "delayed bytes",
    "dropped reply byte",
    "corrupted reply byte",
    "delayed replies",
    "lost reply",
    "reset",
    "alarm",
    "disconnect",
    "killed host",
    "power cut",
    "pause",
    "interrupt",
)

_SLIP_STEPS = 32  # what motors lose when they stop dead, so that trusting their count would show in the ink
_STOP_BUTTON = 8


class Killed(BaseException):
    """Simulates the death of the host's process. Like SIGKILL, nothing in the product catches it."""


class Hung(BaseException):
    """The simulated clock has passed its deadline, so the host is taken to wait for ever."""

    pass


@dataclass(frozen=True, order=True)
class Fault:
    """Something that goes wrong at a set time. Its kind is one of KINDS."""

    at_s: float  # by the board's clock
    kind: str


class Cable:
    """A stand-in for a pyserial device that leads to a simulated board, and injects the faults it is given."""

    port, timeout = "the cable", 0.0

    def __init__(self, board: Board, chance: random.Random, on_key: Callable[[str], None]) -> None:
        self.board, self.deadline_s = board, math.inf
        self.happened: list[Fault] = []
        self.heard = bytearray()  # all that the board has said
        self.garbled_at: list[int] = []  # how much of that, each time it was sent a wrong byte
        self._faults, self._chance, self._on_key = list[Fault](), chance, on_key
        self._armed: list[str] = []
        self._to_board, self._to_host = bytearray(), bytearray()
        self._blocked_until_s = {"delayed bytes": 0.0, "delayed replies": 0.0}
        self._is_losing_reply = self._needs_reset = False

    @property
    def in_waiting(self) -> int:
        return len(self._to_host) * (self.board.now_s >= self._blocked_until_s["delayed replies"])

    def virtual_time_s(self) -> float:
        return self.board.now_s

    def close(self) -> None:
        """Does nothing, for the board stays plugged in."""

    def add(self, fault: Fault) -> None:
        bisect.insort(self._faults, fault)

    def write(self, data: bytes) -> None:
        if self._take("disconnect"):
            self.board.write(data[: self._chance.randrange(len(data))])
            self._unplug()
        for kind in GARBLING:
            if data and self._take(kind):
                data = self._garbled(data, kind)
                self.garbled_at.append(len(self.heard))
        self._to_board += data
        self._deliver()

    def read(self, size: int) -> bytes:
        board, until_s = self.board, self.board.now_s + self.timeout
        while not self.in_waiting and board.now_s < until_s - 1e-6:
            events_s = [fault.at_s for fault in self._faults[:1]] + list(self._blocked_until_s.values())
            board.run(min([until_s, *(at_s for at_s in events_s if at_s > board.now_s)]), stop_on_output=True)
            self._collect()
            self._deliver()
            while self._faults and self._faults[0].at_s <= board.now_s:
                self._strike(self._faults.pop(0))
        if board.now_s > self.deadline_s:
            raise Hung
        data = bytes(self._to_host[: min(size, self.in_waiting)])
        del self._to_host[: len(data)]
        return data

    def leave_alone(self, seconds: float) -> None:
        """Lets the board run with nobody on its port, and then mends whatever stopped the machine."""
        board = self.board
        self._blocked_until_s = dict.fromkeys(self._blocked_until_s, 0.0)
        self._armed.clear()
        self._deliver()
        board.run(board.now_s + seconds)
        self.heard += board.read()
        self._to_host.clear()
        if self._needs_reset:
            self._needs_reset = False
            self._reset()
        if isinstance(board, EbbBoard):
            board.motor_power = True
        if hasattr(board, "buttons"):
            board.buttons = 0

    def _strike(self, fault: Fault) -> None:
        self.happened.append(fault)
        match fault.kind:
            case "delayed bytes" | "delayed replies":
                self._blocked_until_s[fault.kind] = self.board.now_s + 10 ** self._chance.uniform(-1.7, 0.7)
            case "reset":
                self._reset()
                if self.board.has_own_usb:
                    raise OSError("the device is gone")
            case "alarm":
                self._alarm()
            case "power cut":
                self._reset()
                raise Killed
            case "killed host":
                raise Killed
            case "pause" | "interrupt":
                self._on_key(fault.kind)
            case _:
                self._armed.append(fault.kind)

    def _reset(self) -> None:
        self.board.power_on()
        self._to_board.clear()
        self._slip()

    def _alarm(self) -> None:
        """Trips each firmware's nearest thing: a limit switch, an emergency stop, no motor power, the stop button."""
        match board := self.board:
            case GrblBoard():
                was_locked = board.state == "Alarm"
                board.hit_limit_switch()
                if not was_locked:
                    self._slip()
            case MarlinBoard():
                board.write(b"\nM112\n")
                self._needs_reset = True
            case EbbBoard():
                board.motor_power = False
            case _:
                board.buttons = _STOP_BUTTON

    def _slip(self) -> None:
        carriage = self.board.carriage
        if any(carriage.steps[:2]) and carriage.touch_changes_s == math.inf:  # else they are at rest
            carriage.slip(*(self._chance.choice([-1, 1]) * _SLIP_STEPS for _ in "xy"))

    def _unplug(self) -> None:
        if self._chance.random() < 0.5:  # the cable was its power too
            self._reset()
        raise OSError("the device is gone")

    def _collect(self) -> None:
        if not (data := self.board.read()):
            return
        self.heard += data
        for kind, like in ("dropped reply byte", "dropped byte"), ("corrupted reply byte", "corrupted byte"):
            if data and self._take(kind):
                data = self._garbled(data, like)
        if self._is_losing_reply or self._take("lost reply"):
            self._is_losing_reply = not data.endswith((b"\n", b"\r", b"\xc0"))
            return
        self._to_host += data

    def _deliver(self) -> None:
        if self._to_board and self.board.now_s >= self._blocked_until_s["delayed bytes"]:
            self.board.write(bytes(self._to_board))
            self._to_board.clear()

    def _take(self, kind: str) -> bool:
        if is_armed := kind in self._armed:
            self._armed.remove(kind)
        return is_armed

    def _garbled(self, data: bytes, kind: str) -> bytes:
        n, flip = (
            self._chance.randrange(len(data)),
            self._chance.choice([1 << self._chance.randrange(8), self._chance.randrange(1, 256)]),
        )
        return data[:n] + bytes([data[n] ^ flip]) * (kind == "corrupted byte") + data[n + 1 :]
