"""What the server and the worker read from the database, and write to it."""

import secrets
from datetime import date
from pathlib import Path

from trochplot.kiosk.choice import Choice
from trochplot.kiosk.exhibit import Playlist
from trochplot.kiosk.queue.database import Database, EntryState, ExhibitState, QueueEntry

KEPT_JOBS = 10_000


class Store(Database):
    """The exhibit's queue, its sheet of so many slots, and its ExhibitState. Each change is one transaction."""

    def __init__(self, path: Path, slots: int) -> None:
        super().__init__(path)
        self._slots = slots

    def state(self) -> ExhibitState:
        return ExhibitState(**self.run("SELECT * FROM desk")[0])

    def update_state(self, **changes: object) -> None:
        """Sets the ExhibitState's fields of those names."""
        self.run(f"UPDATE desk SET {', '.join(f'{name} = ?' for name in changes)}", *changes.values())

    def end_fault(self) -> None:
        """Records an operator's word that a fault is over, and that the machine may go on."""
        self.update_state(needs="", fault="", fault_code="", is_halted=False, attempts=0)
        self.update_state(may_finish=True, guide_stage="aim", pen_is_lowered=False)

    def increment(self, **amounts: float) -> None:
        self.run(f"UPDATE desk SET {', '.join(f'{name} = {name} + ?' for name in amounts)}", *amounts.values())

    def by_number(self, number: int) -> QueueEntry | None:
        return self._first("number = ?", number)

    def by_id(self, job_id: str) -> QueueEntry | None:
        return self._first("id = ?", job_id)

    def current(self) -> QueueEntry | None:
        """The job that is being drawn or is half drawn, if any."""
        return self._first("state = 'drawing'")

    def queue(self) -> list[QueueEntry]:
        return self._all("state = 'queued' AND NOT from_playlist ORDER BY rank")

    def on_sheet(self) -> list[QueueEntry]:
        return self._all("sheet = (SELECT sheet FROM desk) ORDER BY slot")

    def free_slots(self) -> int:
        with self.snapshot():
            return max(self._slots - len(self.on_sheet()), 0) if self.state().sheet_is_known else 0

    def done_on(self, day: date) -> int:
        return int(self.run("SELECT count(*) FROM jobs WHERE day = ? AND +state = 'done'", day.isoformat())[0][0])

    def limit_reached(self, playlist: Playlist, day: date) -> str | None:
        """The playlist's key whose limit on paper has been reached, or None if the playlist may draw."""
        if self.free_slots() <= playlist.keep_free:
            return "keep_free"
        played = self.run("SELECT count(*) FROM jobs WHERE day = ? AND from_playlist", day.isoformat())[0][0]
        return "most_per_day" if played >= playlist.most_per_day else None

    def add(self, choice: Choice, estimated_s: float, from_playlist: bool = False, job_id: str = "") -> QueueEntry:
        """Appends a job to the queue, and deletes the oldest jobs that are over to make room for it."""
        job_id, gear = job_id or secrets.token_urlsafe(12), choice.gear
        with self.transaction():
            self.run(
                "INSERT INTO jobs (id, kind, ratio, pen, pen_r, estimated_s, from_playlist, rank) "
                "SELECT ?, ?, ?, ?, ?, ?, ?, coalesce(max(rank), 0) + 1 FROM jobs WHERE state = 'queued'",
                *(job_id, gear.kind.value, gear.ratio_text, choice.pen, choice.pen_r, estimated_s, from_playlist),
            )
            (entry,) = self._all("id = ?", job_id)
            self.run(
                "DELETE FROM jobs WHERE number <= ? AND state NOT IN ('queued', 'drawing') "
                "AND sheet IS NOT (SELECT sheet FROM desk)",
                entry.number - KEPT_JOBS,
            )
        return entry

    def set_order(self, entries: list[QueueEntry]) -> None:
        with self.transaction():
            for rank, entry in enumerate(entries, 1):
                self.run("UPDATE jobs SET rank = ? WHERE number = ?", rank, entry.number)

    def next_place(self) -> tuple[int, int] | None:
        """Where the next job goes: the sheet's number, and the first of its slots that no job has had."""
        with self.snapshot():
            return (self.state().sheet, self._slots - free) if (free := self.free_slots()) else None

    def begin(self, entry: QueueEntry, place: tuple[int, int], backwards: bool, day: date) -> bool:
        """Starts a job in the slot that it was planned for. Returns False if anything has changed since the plan."""
        with self.transaction():
            waiting = self.queue() or self._all("state = 'queued' AND number = ?", entry.number)
            if not (
                waiting and waiting[0].id == entry.id and self.next_place() == place and self.state().allows_motion
            ):
                return False
            self.run(
                "UPDATE jobs SET state = 'drawing', sheet = ?, slot = ?, backwards = ?, day = ? WHERE number = ?",
                *(*place, backwards, day.isoformat(), entry.number),
            )
            self.increment(played=entry.from_playlist)
        return True

    def end(self, number: int, state: EntryState) -> bool:
        """Gives a job its final state, and returns False if it was over already. It keeps its slot."""
        with self.transaction():
            if not self._first("number = ? AND state IN ('queued', 'drawing')", number):
                return False
            self.run("UPDATE jobs SET state = ? WHERE number = ?", state, number)
        return True

    def finish(self, number: int, day: date) -> None:
        """Marks a job as done and counts it for that day, unless it was cancelled first."""
        with self.transaction():
            if self.end(number, "done"):
                self.run("UPDATE jobs SET day = ? WHERE number = ?", day.isoformat(), number)
                self.increment(drawings=1)

    def record_ink(self, number: int, ink_mm: float, t_start: float, t: float) -> None:
        """Records a job's ink, and adds what is new to the totals. ink_mm is all so far, so a repeat adds nothing."""
        with self.transaction():
            if (entry := self.by_number(number)) and (more_mm := ink_mm - entry.ink_mm) > 0:
                self.run("UPDATE jobs SET ink_mm = ?, t_start = ?, t = ? WHERE number = ?", ink_mm, t_start, t, number)
                self.increment(ink_mm=more_mm, pen_ink_mm=more_mm)

    def delete_unplayed(self) -> None:
        """Deletes the playlist's jobs that did not begin at once, for they have no claim to a later slot."""
        self.run("DELETE FROM jobs WHERE state = 'queued' AND from_playlist")

    def change_sheet(self, is_blank: bool) -> None:
        """Starts a new sheet, and fails a half-drawn job. Nothing is drawn on a sheet not known to be blank."""
        with self.transaction():
            if entry := self.current():
                self.end(entry.number, "failed")
            self.run("UPDATE desk SET sheet = sheet + 1, sheet_is_known = ?, dropped = 0", is_blank)

    def set_layout(self, layout: str, is_blank: bool) -> None:
        """Records the slots' layout. Another one changes the sheet, for its slots would lie across the old drawings."""
        with self.transaction():
            state, current = self.state(), self.current()
            if state.layout != layout:
                self.change_sheet(is_blank or (state.sheet_is_known and not self.on_sheet()))
                self.update_state(layout=layout, dropped=current.number if current else 0)

    def _all(self, condition: str, *values: object) -> list[QueueEntry]:
        return [QueueEntry(**row) for row in self.run(f"SELECT * FROM jobs WHERE {condition}", *values)]

    def _first(self, condition: str, *values: object) -> QueueEntry | None:
        return next(iter(self._all(condition, *values)), None)
