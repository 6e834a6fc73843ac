"""The Session: the interface through which a job drives a board, whatever its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from trochplot.controllers.homing import Rail
from trochplot.controllers.link import BaseLink
from trochplot.controllers.program import Program
from trochplot.controllers.script import Script
from trochplot.controllers.settings import Setting
from trochplot.core.arrays import Floats
from trochplot.core.errors import Interrupted, MachineError, TrochplotError, Words, followed_by
from trochplot.core.units import format_length
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

Commands = TypeVar("Commands", bound=Program)

ARRIVAL_MM = 0.1  # so near counts as there, unless steps are coarser

_FARTHEST_MM = 10_000  # beyond the travel; a board with no origin yet may be off by the size of any bed


class Trust(IntEnum):
    """How far the position that a board reports can be relied on."""

    FRESH = 0  # it has reset, and takes wherever the pen is for its zero
    KNOWN = 1
    LOST = 2


@dataclass(frozen=True)
class Notice:
    """A message for the person at the machine."""

    words: Words
    is_warning: bool = True


@dataclass(frozen=True)
class Turn:
    """The event that a session has read its board and is about to send more. Listeners must return quickly."""

    now_s: float


Listener: TypeAlias = Callable[[Notice | Turn], None]


class Session(ABC, Generic[Commands]):
    """A conversation with one board. It is given bytes and the time, and gives bytes back.

    Each method that returns a Script is an exchange. Pass it to begin, and call step until busy is false; if the
    exchange fails, step raises. Every exchange ends within a bounded time of the board's last sign of progress.
    Others read its attributes, and change them only through its methods.
    """

    # Whether trust comes from a mark that any reset or other program would wipe. If not, it is only an inference.
    vouches_for_position: ClassVar[bool] = False

    def __init__(self, machine: Machine, link: BaseLink) -> None:
        self.machine = machine
        self.cancelled = False

        self.firmware = ""  # as the board names it
        self.build_options = ""  # the letters by which Grbl says how it was compiled
        self.settings: dict[str, Setting] = {}  # by the profile's keys
        self.trust = Trust.FRESH
        self.doubt = "The board has lost its position"  # why trust is LOST

        self.position_mm = np.zeros((2, 1))  # of the motors, when they were last at rest
        self.pen_value = 0.0  # Z's height then
        self.pen_is_up = False  # it has been seen to go up, and has not been sent down since
        self.zero_mm: tuple[float, ...] = ()  # where the origin is in the board's own terms, if a reset may move it
        self.is_settled = False  # the motors have been seen at rest on position_mm, and not told to move since
        self.drawn_s = self.sent_s = 0.0  # in the program's timing: what is surely drawn, and what may be

        self._link = link
        self._script: Script[None] | None = None
        self._listeners: list[Listener] = []
        self._events: list[Notice | Turn] = []

    @property
    def busy(self) -> bool:
        return self._script is not None

    @property
    def rails(self) -> dict[str, Rail]:
        """The travel of each axis by its letter, from the origin, on a board whose origin is a stored work zero."""
        return {}

    def begin(self, script: Script[None]) -> None:
        self._script = script

    def step(self, received: bytes, now_s: float) -> bytes:
        """Advances the running exchange with the bytes that have come, and returns the bytes to send."""
        self._link.receive(received, now_s)
        script, self._script = self._script, None
        if script is not None and next(script, StopIteration) is None:
            self._script = script
        self._events.insert(0, Turn(now_s))  # first, so that a journal is saved even if a notice cannot be shown
        return self._link.take_outgoing()

    def add_listener(self, listener: Listener) -> Callable[[], None]:
        """Registers a function for tell_listeners to call, and returns the function that removes it."""
        self._listeners.append(listener)
        return partial(self._listeners.remove, listener)

    def tell_listeners(self) -> None:
        """Passes on what has happened since the last call. It belongs between a step and the sending of its bytes."""
        events, self._events = self._events, []
        for event in events:
            for listener in self._listeners:
                listener(event)

    def notify(self, text: str) -> None:
        self._events.append(Notice(text))

    def cancel(self) -> None:
        """Makes the running exchange, or else the next, stop with the pen up and fail with Interrupted."""
        self.cancelled = True

    def withdraw_cancel(self) -> None:
        self.cancelled = False

    def use(self, machine: Machine) -> None:
        """Goes on with a changed profile for the same board and the same kind of pen."""
        self.machine = machine

    def lose_position(self) -> None:
        """Stops trusting the board's position. Unlike distrust, it leaves no mark on the board."""
        self.trust = Trust.LOST

    def note_sent(self, sent_s: float) -> None:
        """Records how much of the running program may be drawn."""
        self.sent_s = sent_s

    def note_drawn(self, drawn_s: float) -> None:
        """Records that at least so much of the running program is drawn."""
        self.drawn_s = max(self.drawn_s, drawn_s)

    def note_lift(self, pen_is_up: bool) -> None:
        self.pen_is_up = pen_is_up

    def note_rest(self, is_settled: bool) -> None:
        self.is_settled = is_settled

    def gap_mm(self, motors_mm: Floats) -> float:
        """The distance from where the motors last rested to a position."""
        return self.machine.rig.gap_mm(self.position_mm, motors_mm)

    def run(self, program: Commands) -> Script[None]:
        """Carries out a program, with the motors at its start. On any failure it stops them and lifts the pen."""
        self.clear_progress()
        yield from self._guarded(self._run(program))
        self.drawn_s, self.pen_is_up = program.duration_s, True

    def clear_progress(self) -> None:
        """Forgets how much of the last program was drawn and sent."""
        self.drawn_s = self.sent_s = 0.0

    def move_pen(self, value: float) -> Script[None]:
        """Moves the pen to a height of Z, or to a servo's value."""
        self.pen_is_up &= (is_up := value == self.machine.pen.value(down=False))
        yield from self._guarded(self._move_pen(value))
        self.pen_is_up = is_up

    def check(self, program: Commands) -> None:
        """Refuses a program that the board's own limits would spoil."""

    @abstractmethod
    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        """Finds the board and reads it. Nothing moves that was not moving.

        With take_over, it ends a job that was left on the board. zero_mm is what is still good of that job's zero.
        """

    @abstractmethod
    def accept(self, z_mm: float | None = None) -> Script[None]:
        """Trusts the position that the board has, and unlocks it. z_mm replaces its idea of a Z pen's height."""

    @abstractmethod
    def set_origin(self, z_mm: float = 0.0) -> Script[None]:
        """Takes the pen to be on the origin, and a Z pen at that height. Axes that homing sets are left to that."""

    @abstractmethod
    def home(self) -> Script[None]: ...

    @abstractmethod
    def distrust(self) -> Script[None]:
        """Marks the board, so that no later job trusts its position."""

    @abstractmethod
    def _move_pen(self, value: float) -> Script[None]: ...

    @abstractmethod
    def _run(self, program: Commands) -> Script[None]: ...

    @abstractmethod
    def _halt(self, failure: TrochplotError) -> Script[str]:
        """Stops the motors and lifts the pen. Sets pen_is_up, and returns a sentence on how the machine was left."""

    def _guarded(self, script: Script[None]) -> Script[None]:
        """Runs an exchange that moves the machine. If it fails, halts, and adds the outcome to the error."""
        self.is_settled = False
        try:
            yield from script
        except TrochplotError as failure:
            self.cancelled = False
            left = yield from self._halt(failure)
            self.cancelled = False
            raise followed_by(failure, f" {left}") from None
        self.is_settled = True

    def _check_cancel(self) -> None:
        if self.cancelled:
            raise Interrupted("Interrupted.")

    def _rest_at(self, motors_mm: Floats, z_mm: float) -> None:
        """Records the position at which the board says that it rests. Only a Z pen has a height."""
        z_mm = z_mm if isinstance(self.machine.pen, ZLift) else 0.0
        self._require_possible(max(self.machine.rig.overrun(motors_mm), abs(z_mm)))
        self.position_mm, self.pen_value = motors_mm, z_mm

    def _require_possible(self, outside_mm: float) -> None:
        """Refuses a position far outside the machine, from which the next move would run into the frame."""
        if outside_mm > _FARTHEST_MM:
            self.trust, far = Trust.LOST, format_length(outside_mm)
            cause = f"The board puts the pen {far} outside the machine"
            raise MachineError(cause, "reset it, and check its offsets", code="position-lost")

    def _start(self, program: Commands) -> None:
        """Checks that the motors are at a program's start, just before its first command."""
        if (gap_mm := self.gap_mm(program.start_mm)) > self._arrival_mm:
            self.trust = Trust.LOST  # nobody moved it, so its count must have changed
            raise MachineError(f"The board is {gap_mm:.2f} mm from where it was left.", code="position-lost")
        self.pen_is_up = False

    def _require_at_end(self, program: Commands) -> None:
        if (gap_mm := self.gap_mm(program.end_mm)) > self._arrival_mm:
            raise MachineError(f"The board is {gap_mm:.2f} mm from where it should park.", code="off-path")

    @property
    def _arrival_mm(self) -> float:
        return max(2 * self.machine.step_mm, ARRIVAL_MM)
