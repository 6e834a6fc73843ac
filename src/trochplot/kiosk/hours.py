"""An exhibit's opening hours: the [hours] table of its file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Annotated

from pydantic import BeforeValidator, Field

from trochplot.core.errors import quoted
from trochplot.core.schema import ONE_OR_MORE, Section

_DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_DAY_MIN, _NOON_MIN, _DAWN_MIN = 24 * 60, 12 * 60, 8 * 60
_CLOCK = r"([01]?[0-9]|2[0-3]|24(?![:.](?!00)))(?:[:.]([0-5][0-9]))?"
_SPAN = re.compile(rf"\s*{_CLOCK}\s*[-\u2013]\s*{_CLOCK}\s*")
_LEAP_YEAR = 2000


def _spans_min(value: object) -> tuple[tuple[int, int], ...]:
    """Parses a day's hours into (opening, closing) in minutes from its start. Closing may be beyond midnight."""
    if not isinstance(value, str):
        raise ValueError('must be text in quotes, like "10:00-18:00", "9-12, 14-17" or "closed".')
    spans = []
    for text in [] if value.strip().lower() == "closed" else value.split(","):
        if not (found := _SPAN.fullmatch(text)):
            raise ValueError(f'has {quoted(text.strip())}; write hours like "10:00-18:00", or "closed".')
        first, last = (60 * int(found[n]) + int(found[n + 1] or 0) for n in (1, 3))
        if first in (last, _DAY_MIN):
            raise ValueError(f'has {quoted(text.strip())}, which is unclear; all day is "0:00-24:00".')
        spans.append((first, last + _DAY_MIN * (last < first)))
    return tuple(sorted(spans))


def _closing_day(value: object) -> str:
    """Checks a date on which the exhibit is closed, and gives it as YYYY-MM-DD, or as MM-DD for every year."""
    text = str(value).strip()
    with suppress(ValueError):
        if re.fullmatch("([0-9]{4}-)?[0-9]{2}-[0-9]{2}", text):
            date.fromisoformat(f"{_LEAP_YEAR}-{text}"[-10:])
            return text
    raise ValueError(f'is {quoted(text)}; write a date like 2030-04-19, or "12-24" for that day of every year.')


def _by_twelve_hour_clock(first: int, last: int) -> tuple[int, int] | None:
    """What a span like 9-5 or 1-5 most likely means, or None if it is likely to mean what it says."""
    if 60 <= first < last <= _DAWN_MIN:
        return first + _NOON_MIN, last + _NOON_MIN
    return (first, last - _NOON_MIN) if first < last - _NOON_MIN and _DAY_MIN < last < _DAY_MIN + _NOON_MIN else None


def _written(span_min: tuple[int, int]) -> str:
    return "-".join(f"{minutes % _DAY_MIN // 60}:{minutes % 60:02}" for minutes in span_min)


Spans = Annotated[tuple[tuple[int, int], ...], BeforeValidator(_spans_min)]
ClosingDay = Annotated[str, BeforeValidator(_closing_day)]


class Hours(Section):
    """The [hours] table, by this computer's clock. A weekday that is not named has the daily hours."""

    daily: Spans = ((0, _DAY_MIN),)
    monday: Spans | None = None
    tuesday: Spans | None = None
    wednesday: Spans | None = None
    thursday: Spans | None = None
    friday: Spans | None = None
    saturday: Spans | None = None
    sunday: Spans | None = None
    closed: Annotated[tuple[ClosingDay, ...], Field(max_length=1000), ONE_OR_MORE] = ()

    @property
    def warnings(self) -> Iterator[str]:
        """A sentence on each span that looks as if it were written by a 12-hour clock."""
        for key in "daily", *_DAYS:
            for span_min in getattr(self, key) or ():
                if meant_min := _by_twelve_hour_clock(*span_min):
                    yield (
                        f"hours.{key} has {_written(span_min)}, which is open at night, for the clock has 24 hours; "
                        f'for the afternoon, write "{_written(meant_min)}".'
                    )
        if not self.next_opening(datetime.now()):
            yield "hours has no opening within a year, so nothing will be drawn; give some day its hours."

    def is_open(self, now: datetime) -> bool:
        return any(first <= now < last for first, last in self._openings(now.date() - timedelta(1), days=2))

    def next_opening(self, now: datetime) -> datetime | None:
        """When the exhibit next opens, or None if that is not within a year."""
        return next((first for first, _ in self._openings(now.date(), days=367) if first > now), None)

    def _openings(self, start: date, days: int) -> Iterator[tuple[datetime, datetime]]:
        """The spans of opening that begin on those days. One may run past midnight, even into a closing day."""
        for day in (start + timedelta(n) for n in range(days)):
            if day.isoformat() not in self.closed and day.isoformat()[5:] not in self.closed:
                own, midnight = getattr(self, _DAYS[day.weekday()]), datetime.combine(day, time())
                for first, last in self.daily if own is None else own:
                    yield midnight + timedelta(minutes=first), midnight + timedelta(minutes=last)
