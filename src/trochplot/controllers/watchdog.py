"""Ends a job whose board still answers, but gets no further."""

from trochplot.controllers.script import Clock
from trochplot.core.errors import MachineError

ON_HOLD = "The machine is on hold; press its resume button to go on."

_STANDSTILL_S = 5.0
_HOLD_S = 600.0  # for a hold from the machine's own button or door


class Watchdog:
    def __init__(self, clock: Clock, symptom: str) -> None:
        """symptom says what the board has done, if it fails."""
        self._clock, self._symptom = clock, symptom
        self._seen: object = None
        self._since_s = clock.now_s

    def check(self, progress: object, is_held: bool, excused_s: float) -> None:
        """Any change of progress is a sign of life. excused_s is how long the job itself may go without one."""
        if (progress, is_held) != self._seen:
            self._seen, self._since_s = (progress, is_held), self._clock.now_s
        limit_s = _HOLD_S if is_held else excused_s + _STANDSTILL_S
        if self._clock.now_s - self._since_s > limit_s:
            raise MachineError(f"The board {'was left on hold' if is_held else self._symptom} for {limit_s:.0f} s.")
