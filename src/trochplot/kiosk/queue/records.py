"""The rows of the database, as values."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.kiosk.choice import Choice

State = Literal["queued", "drawing", "done", "cancelled", "failed"]


@dataclass(frozen=True)
class QueueEntry:
    """One drawing that was asked for. It holds nothing about who asked."""

    number: int  # which anyone may see
    id: str  # which only its visitor has
    kind: str
    ratio: str
    pen: str
    pen_r: float
    estimated_s: float
    from_playlist: bool
    state: State
    rank: int  # the lowest is next
    sheet: int | None  # these three are set before its first move, and for good
    slot: int | None
    backwards: bool
    day: str | None  # on which it began
    ink_mm: float
    t_start: float  # the curve's parameter where that ink begins and ends
    t: float

    @property
    def choice(self) -> Choice:
        return Choice(Gear(Kind(self.kind), Fraction(self.ratio)), self.pen, self.pen_r)


@dataclass(frozen=True)
class Desk:
    """The exhibit's one row of state: what operators have said, what the plotter needs of them, and the counts."""

    hold: Literal["", "paused", "pen"]
    needs: Literal["", "plotter", "origin", "resume"]  # before a fault is over
    fault: str
    is_halted: bool  # after a fault, until an operator says to go on
    attempts: int  # to move, since the last that ended well
    at_origin: bool  # an operator's word, which is good for one connection
    wants_home: bool
    sheet: int
    sheet_is_known: bool  # it has no ink but what the jobs say
    layout: str  # a hash of where the slots lie
    played: int  # curves of the playlist
    drawings: int
    ink_mm: float
    pen_ink_mm: float

    @property
    def allows_motion(self) -> bool:
        return not (self.hold or self.needs or self.is_halted)
