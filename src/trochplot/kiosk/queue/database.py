"""The SQLite file that the server and the worker share, and its rows as values. A commit outlasts a power cut."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from trochplot.core.errors import InputError
from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.landmarks import Stage

_BUSY_S = 10.0
_VERSION_1 = (
    """CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        ratio TEXT NOT NULL,
        pen TEXT NOT NULL,
        pen_r REAL NOT NULL,
        estimated_s REAL NOT NULL,
        from_playlist INTEGER NOT NULL,
        state TEXT NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'drawing', 'done', 'cancelled', 'failed')),
        rank INTEGER NOT NULL,
        sheet INTEGER,
        slot INTEGER,
        backwards INTEGER NOT NULL DEFAULT 0,
        day TEXT,
        ink_mm REAL NOT NULL DEFAULT 0,
        t_start REAL NOT NULL DEFAULT 0,
        t REAL NOT NULL DEFAULT 0,
        UNIQUE (sheet, slot)
    )""",
    "CREATE INDEX by_state ON jobs (state, rank)",
    "CREATE INDEX by_day ON jobs (day)",
    "CREATE UNIQUE INDEX one_at_a_time ON jobs (state) WHERE state = 'drawing'",
    """CREATE TABLE desk (
        hold TEXT NOT NULL DEFAULT '',
        needs TEXT NOT NULL DEFAULT '',
        fault TEXT NOT NULL DEFAULT '',
        is_halted INTEGER NOT NULL DEFAULT 0,
        attempts INTEGER NOT NULL DEFAULT 0,
        at_origin INTEGER NOT NULL DEFAULT 0,
        wants_home INTEGER NOT NULL DEFAULT 0,
        sheet INTEGER NOT NULL DEFAULT 0,
        sheet_is_known INTEGER NOT NULL DEFAULT 0,
        layout TEXT NOT NULL DEFAULT '',
        played INTEGER NOT NULL DEFAULT 0,
        drawings INTEGER NOT NULL DEFAULT 0,
        ink_mm REAL NOT NULL DEFAULT 0,
        pen_ink_mm REAL NOT NULL DEFAULT 0
    )""",
    "INSERT INTO desk DEFAULT VALUES",
)
_VERSION_2 = tuple(
    f"ALTER TABLE desk ADD COLUMN {column}"
    for column in (
        "fault_code TEXT NOT NULL DEFAULT ''",
        "was_paused INTEGER NOT NULL DEFAULT 0",
        "may_finish INTEGER NOT NULL DEFAULT 0",
        "guide_stage TEXT NOT NULL DEFAULT 'aim'",
        "guide_request TEXT NOT NULL DEFAULT ''",
        "pen_is_lowered INTEGER NOT NULL DEFAULT 0",
        "dots INTEGER NOT NULL DEFAULT 0",
        "dropped INTEGER NOT NULL DEFAULT 0",
    )
)
_MIGRATIONS = _VERSION_1, _VERSION_2  # each leads on from the one before, and a new file goes through them all

VERSION = len(_MIGRATIONS)

EntryState = Literal["queued", "drawing", "done", "cancelled", "failed"]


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
    state: EntryState
    rank: int  # the lowest is next
    sheet: int | None  # these three are set before its first move, and for good
    slot: int | None
    backwards: bool
    day: str | None  # on which it was finished, or else begun
    ink_mm: float
    t_start: float  # the curve's parameter where that ink begins and ends
    t: float

    @property
    def choice(self) -> Choice:
        return Choice(Gear(Kind(self.kind), Fraction(self.ratio)), self.pen, self.pen_r)


@dataclass(frozen=True)
class ExhibitState:
    """The one row of the table `desk`: what operators have said, what the plotter needs of them, and the counts."""

    hold: Literal["", "paused", "pen"]
    needs: Literal["", "plotter", "origin", "resume"]  # before a fault is over
    fault: str  # in English, for the log and for programs
    fault_code: str  # from which the pages word it: an error's code, or one of worker/faults.py
    was_paused: bool  # before a change of pen, which may be taken back
    may_finish: bool  # a half-drawn curve outside the opening hours, since an operator has said to go on
    is_halted: bool  # after a fault, until an operator says to go on
    attempts: int  # to move, since the last that ended well
    at_origin: bool  # an operator's word, which is good for one connection
    wants_home: bool
    guide_stage: Stage  # how far staff have come in showing the plotter where its pen is
    guide_request: str  # a GuideRequest that the worker has yet to carry out
    sheet: int
    sheet_is_known: bool  # it has no ink but what the jobs say
    layout: str  # a hash of where the slots lie
    pen_is_lowered: bool  # by the guide, and not lifted since
    dots: int  # test dots so far; staff may call a sheet with some of them blank
    dropped: int  # the number of a half-drawn job that a change of layout has failed, until the next sheet
    played: int  # curves of the playlist
    drawings: int
    ink_mm: float
    pen_ink_mm: float

    @property
    def allows_motion(self) -> bool:
        return not (self.hold or self.needs or self.is_halted)


class GuideRequest(BaseModel):
    """One thing that staff ask for while they place the pen: a stage to go to, or else a move."""

    stage: Stage | None = None
    x: float = 0.0  # in mm across the paper; on a rig, in mm or degrees of each joint
    y: float = 0.0
    up_mm: float = 0.0  # a servo goes all the way, up or down


class Database:
    """A connection that threads use in turn. With its write-ahead log, no reader waits for the other process's disk."""

    def __init__(self, path: Path) -> None:
        self._lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(path, _BUSY_S, isolation_level=None, check_same_thread=False)
            self._connection.row_factory = sqlite3.Row
            if (version := self._version()) > VERSION:
                raise InputError(f"{path} is version {version}, but this trochplot reads up to {VERSION}; upgrade it.")
            for setting in "journal_mode = WAL", "synchronous = FULL", "journal_size_limit = 4194304":
                self.run(f"PRAGMA {setting}")
            with self.transaction():
                for statement in chain(*_MIGRATIONS[self._version() :]):
                    self.run(statement)
                self.run(f"PRAGMA user_version = {VERSION}")
        except sqlite3.Error as error:
            raise InputError(f"Cannot use {path}: {error}. If it is damaged, move it away to start afresh.") from None

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def run(self, statement: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._connection.execute(statement, values).fetchall()

    def transaction(self) -> AbstractContextManager[None]:
        """A write transaction: all of it happens or none, and nobody else writes meanwhile."""
        return self._begin("IMMEDIATE")

    def snapshot(self) -> AbstractContextManager[None]:
        """A read transaction, in which every query sees the same snapshot."""
        return self._begin("DEFERRED")

    @contextmanager
    def _begin(self, mode: str) -> Iterator[None]:
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            self.run(f"BEGIN {mode}")
            with self._connection:
                yield

    def _version(self) -> int:
        return int(self.run("PRAGMA user_version")[0][0])
