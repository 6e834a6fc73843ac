"""The SQLite file that the server and the plotter's process share. What is committed outlasts a power cut."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from trochplot.core.errors import InputError

VERSION = 1

_BUSY_S = 10.0
_SCHEMA = (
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
    f"PRAGMA user_version = {VERSION}",
)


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
            with self.changing():
                for statement in () if self._version() else _SCHEMA:
                    self.run(statement)
        except sqlite3.Error as error:
            raise InputError(f"Cannot use {path}: {error}. If it is damaged, move it away to start afresh.") from None

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def run(self, statement: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._connection.execute(statement, values).fetchall()

    def changing(self) -> AbstractContextManager[None]:
        """A write transaction: all of it happens or none, and nobody else writes meanwhile."""
        return self._transaction("IMMEDIATE")

    def reading(self) -> AbstractContextManager[None]:
        """A read transaction, in which every query sees the same snapshot."""
        return self._transaction("DEFERRED")

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[None]:
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            self.run(f"BEGIN {mode}")
            with self._connection:
                yield

    def _version(self) -> int:
        return int(self.run("PRAGMA user_version")[0][0])
