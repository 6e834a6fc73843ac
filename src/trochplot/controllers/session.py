"""What a job asks of a controller's protocol."""

from typing import Protocol

from trochplot.controllers.program import Program


class Session(Protocol):
    """A conversation with one board. It is given bytes and the time, and gives bytes back.

    connect and draw each begin an exchange. Call step until busy is false; if the exchange fails, step raises.
    Every exchange ends within a bounded time of the board's last sign of progress.
    """

    notices: list[str]  # for the user; the caller takes them out
    assumed_pose: str | None  # after connect: where the pen must be, if the board cannot know
    drawn_s: float  # how far along the program's timing the pen is

    @property
    def busy(self) -> bool: ...

    def connect(self) -> None:
        """Finds the board and checks it. Nothing moves."""

    def draw(self, program: Program) -> None:
        """Runs the program to its end. On any failure it stops the motors and lifts the pen."""

    def cancel(self) -> None:
        """Makes draw stop, lift the pen and fail with Interrupted."""

    def step(self, received: bytes, now_s: float) -> bytes: ...
