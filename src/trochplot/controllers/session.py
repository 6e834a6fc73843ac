"""What a job asks of a controller's protocol, and what the protocols share to provide it."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Generic, Protocol, TypeAlias, TypeVar

Result = TypeVar("Result")
Commands = TypeVar("Commands")

# An exchange with a board is a generator. It reads like blocking code, but yields wherever it would wait.
Script: TypeAlias = Generator[None, None, Result]

_LONGEST_TICK_S = 0.25


class Clock:
    """A host that was suspended, or busy with a prompt, must not count its own absence against the board."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._host_s: float | None = None

    def tick(self, host_s: float) -> None:
        self.now_s += min(host_s - self._host_s, _LONGEST_TICK_S) if self._host_s is not None else 0
        self._host_s = host_s


class Link(Protocol):
    def receive(self, data: bytes, now_s: float) -> None: ...

    def take_outgoing(self) -> bytes: ...


class Session(ABC, Generic[Commands]):
    """A conversation with one board. It is given bytes and the time, and gives bytes back.

    connect and draw each begin an exchange. Call step until busy is false; if the exchange fails, step raises.
    Every exchange ends within a bounded time of the board's last sign of progress.
    """

    def __init__(self, link: Link) -> None:
        self.notices: list[str] = []  # for the user; the caller takes them out
        self.assumed_pose: str | None = None  # after connect: where the pen must be, if the board cannot know
        self.drawn_s = 0.0  # how far along the program's timing the pen is
        self._wire = link
        self._script: Script[None] | None = None
        self._connected = False

    @property
    def busy(self) -> bool:
        return self._script is not None

    def connect(self) -> None:
        """Finds the board and checks it. Nothing moves."""

        def script() -> Script[None]:
            yield from self._connect()
            self._connected = True

        self._script = script()

    def draw(self, program: Commands) -> None:
        """Runs the program to its end. On any failure it stops the motors and lifts the pen."""
        if not self._connected:
            raise RuntimeError("connect must succeed before draw")
        self.drawn_s, self._script = 0.0, self._draw(program)

    def step(self, received: bytes, now_s: float) -> bytes:
        self._wire.receive(received, now_s)
        script, self._script = self._script, None
        if script is not None and next(script, StopIteration) is None:
            self._script = script
        return self._wire.take_outgoing()

    @abstractmethod
    def cancel(self) -> None:
        """Makes draw stop, lift the pen and fail with Interrupted."""

    @abstractmethod
    def _connect(self) -> Script[None]: ...

    @abstractmethod
    def _draw(self, program: Commands) -> Script[None]: ...
