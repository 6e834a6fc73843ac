"""Whoever asked for a drawing, and what a job needs of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from trochplot.core.errors import MachineError
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection
from trochplot.sim.board import Board

LOST = "The board no longer knows where the pen is on this sheet"


class User(ABC):
    """By default nobody is at the machine, so what needs a person stops the job, ready to be resumed."""

    is_there = False  # whether they can be asked to do something, like change a pen
    confirms = False  # whether questions are put to them
    caught_signal: int | None = None  # one that a job has held back, so as to stop with the pen up

    @abstractmethod
    def tell(self, message: str) -> None: ...

    @abstractmethod
    def warn(self, message: str) -> None: ...

    @abstractmethod
    def agrees(self, fact: str, question: str, default: bool = True) -> bool:
        """Asks about something that only a person can judge. The fact has been told."""

    @abstractmethod
    def watching(self, total_s: float) -> AbstractContextManager[Callable[[float], bool]]:
        """As for a job's Operator."""

    def put_in(self, pen: Pen) -> None:
        raise MachineError(f"The drawing needs the pen {pen.name} now; put it in. The pen is up and parked.")

    def wait_to_go_on(self) -> None:  # noqa: B027 - a user who cannot pause never gets here
        """After a pause."""

    def place_pen(self, connection: Connection) -> None:
        raise MachineError(f"{LOST}. The pen is up; you can move it by hand, or with `trochplot jog`.")


@dataclass(frozen=True)
class UserAsOperator:
    """A simulated board changes its pens by itself."""

    user: User
    pens: list[Pen]
    board: Board | None

    def begin_with(self, pen: Pen) -> None:
        """The first pen is asked for only where there are several, and questions are wanted."""
        self._take(pen, must_ask=self.user.confirms and len(self.pens) > 1)

    def change_pen(self, pen: Pen, was_asked: bool) -> None:
        self._take(pen, must_ask=self.user.is_there or not was_asked)

    def _take(self, pen: Pen, must_ask: bool) -> None:
        if len(self.pens) > 1:
            self.user.tell(f"Pen {self.pens.index(pen) + 1} of {len(self.pens)}: {pen.name}, {pen.width_mm:g} mm.")
        if self.board:
            self.board.carriage.change_pen(pen)
        elif must_ask:
            self.user.put_in(pen)

    def watching(self, total_s: float) -> AbstractContextManager[Callable[[float], bool]]:
        return self.user.watching(total_s)

    def wait_to_go_on(self) -> None:
        self.user.wait_to_go_on()

    def place_pen(self, connection: Connection) -> None:
        self.user.place_pen(connection)
