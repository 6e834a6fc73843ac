"""Scripts: exchanges with a board, as generators that read like blocking code but yield where it would wait."""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from trochplot.core.errors import MachineError

Result = TypeVar("Result")
Script: TypeAlias = Generator[None, None, Result]

TRIES = 3  # for a command that may be sent again
ON_HOLD = "The machine is on hold; press its resume button to go on."

_LONGEST_TICK_S = 0.25
_READINGS = 6
_STANDSTILL_S = 5.0
_HOLD_S = 600.0  # for a hold from the machine's own button or door


class Clock:
    """The time for timeouts. It skips long gaps, so that a suspended or busy host does not blame the board."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._host_s: float | None = None

    def tick(self, host_s: float) -> None:
        self.now_s += min(host_s - self._host_s, _LONGEST_TICK_S) if self._host_s is not None else 0
        self._host_s = host_s

    def wait(self, until: Callable[[], object], timeout_s: float, *checks: Callable[[], None]) -> Script[bool]:
        """Waits for a condition, and returns whether it came true in time. A check may raise to end the wait."""
        deadline_s = self.now_s + timeout_s
        while True:
            for check in checks:
                check()
            if (is_met := bool(until())) or self.now_s >= deadline_s:
                return is_met
            yield

    def sleep(self, seconds: float) -> Script[None]:
        yield from self.wait(lambda: False, seconds)


def confirmed(read: Callable[[], Script[Result | None]]) -> Script[Result | None]:
    """Repeats a reading until one value has come twice, since replies have no checksums. None if none does."""
    readings: list[Result | None] = []
    while len(readings) < _READINGS and readings.count(None) < _READINGS // 2:
        if (reading := (yield from read())) is not None and reading in readings:
            return reading
        readings.append(reading)
    return None


class Watchdog:
    """A timer that fails an exchange when the board has made no progress for too long."""

    def __init__(self, clock: Clock, symptom: str) -> None:
        """symptom is the error's wording of what the board did, like 'got no further'."""
        self._clock, self._symptom = clock, symptom
        self._seen: object = None
        self._since_s = clock.now_s

    def check(self, progress: object, is_held: bool, allowed_s: float) -> None:
        """Raises if progress has stopped changing. allowed_s is how long the job itself may go without a change."""
        if (progress, is_held) != self._seen:
            self._seen, self._since_s = (progress, is_held), self._clock.now_s
        limit_s = _HOLD_S if is_held else allowed_s + _STANDSTILL_S
        if self._clock.now_s - self._since_s > limit_s:
            cause = f"The board {'was left on hold' if is_held else self._symptom} for {limit_s:.0f} s."
            raise MachineError(cause, code="board-busy" if is_held else "no-answer")
