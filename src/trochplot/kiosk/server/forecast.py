"""When each waiting drawing will start, and what it has to wait for besides the drawings ahead of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from trochplot.kiosk.hours import Hours

# By how much the drawings ahead may overrun their estimates, which leave out planning and the checks of the board.
_SPARE_SHARE, _SPARE_S = 0.05, 5.0


@dataclass(frozen=True)
class Start:
    """The forecast for one place in the queue."""

    wait_s: float | None  # None if that is up to a person, or comes after closing time
    waits_for: list[str]  # standstills, "paper", and "opening", or "closing" where that is too near to tell
    opening: datetime | None  # from which it is drawn, if it waits for one


@dataclass(frozen=True)
class Forecast:
    """The exhibit as it stands, from which every start follows."""

    hours: Hours
    now: datetime
    left_s: float  # of the drawing under way
    free_slots: int
    standstills: list[str]  # "fault", and "paused" or "pen"
    speed: float  # of the simulator

    def starts(self, durations_s: list[float]) -> Iterator[Start]:
        """The start of each of these drawings, and then of one more."""
        ahead_s = self.left_s
        earliest, latest = self._after(self.now, self.now, ahead_s) if ahead_s else (self.now, self.now)
        sure = likely = None  # the openings that it must, and may, wait for
        for place, duration_s in enumerate([*durations_s, 0.0], 1):
            is_closed, may_be_closed = (not self.hours.is_open(time) for time in (earliest, latest))
            if is_closed:
                earliest = (sure := self.hours.next_opening(earliest)) or earliest
            if may_be_closed:
                latest = (likely := self.hours.next_opening(latest)) or latest
            hours = ["opening"] if sure or is_closed else ["closing"] * bool(likely or may_be_closed)
            waits_for = [*self.standstills, *["paper"] * (place > self.free_slots), *hours]
            yield Start(None if waits_for else round(ahead_s, 1), waits_for, sure or likely)
            ahead_s += duration_s
            earliest, latest = self._after(earliest, latest, duration_s)

    def _after(self, earliest: datetime, latest: datetime, duration_s: float) -> tuple[datetime, datetime]:
        takes = timedelta(seconds=duration_s / self.speed)
        return earliest + takes, latest + takes * (1 + _SPARE_SHARE) + timedelta(seconds=_SPARE_S)
