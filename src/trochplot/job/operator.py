"""Whoever a job answers to: the events that they are told, and the questions that they are asked."""

from dataclasses import dataclass
from typing import TypeAlias

from trochplot.controllers.session import Notice, Turn
from trochplot.core.errors import Interrupted, MachineError, Words
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection

LOST = "The board no longer knows where the pen is on this sheet"


@dataclass(frozen=True)
class Started:
    """A pen begins its part, or goes on after a pause."""

    total_s: float


@dataclass(frozen=True)
class Drawn:
    """How much of a pen's part is on the paper. It comes with every turn."""

    drawn_s: float
    total_s: float


@dataclass(frozen=True)
class Stopped:
    """A pen has stopped drawing: it is done, is paused, or has failed."""


Event: TypeAlias = Notice | Turn | Started | Drawn | Stopped


class Operator:
    """A person, a program or an exhibit. By default nobody is there, so what needs a person stops the job.

    While the machine moves, notify and both wants must return at once. If one raises, the job stops with the pen up.
    """

    is_there = False  # whether they can be asked to do something, like change a pen
    confirms = False  # whether questions are put to them
    caught_signal: int | None = None  # one that a job has held back, so as to stop with the pen up

    def notify(self, event: Event) -> None:
        """Takes the news of a job."""

    def tell(self, words: Words) -> None:
        self.notify(Notice(words, is_warning=False))

    def warn(self, words: Words) -> None:
        self.notify(Notice(words))

    def wants_pause(self) -> bool:
        """Whether a pen that is drawing should stop, lift, and wait for wait_to_go_on."""
        return False

    def wants_stop(self) -> bool:
        """Whether any motion should end with the pen up, and its command fail with Interrupted."""
        return False

    def agrees(self, fact: str, question: str, default: bool = True) -> bool:
        """Asks about something that only a person can judge. The fact has been told."""
        return default

    def put_in(self, pen: Pen) -> None:
        """Returns once that pen is in the holder."""
        raise MachineError(
            f"The drawing needs the pen {pen.name} now", "put it in. The pen is up and parked", code="pen-due"
        )

    def wait_to_go_on(self) -> None:
        """Returns once a pause is over."""
        raise Interrupted("Stopped with the pen up.")

    def place_pen(self, connection: Connection) -> None:
        """Returns once the pen is on the origin, at its Z0 height."""
        words = f"{LOST}. The pen is up; you can move it by hand, or with `trochplot jog`."
        raise MachineError(words, code="position-lost")
