"""The record from which a job can be finished after any failure: how it is begun, locked, saved and removed."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Self

from trochplot.core.arrays import Floats
from trochplot.core.errors import InputError, MachineError
from trochplot.core.files import home, write_whole
from trochplot.drawing import storage
from trochplot.job import locks
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal_format import (
    SLOT_BYTES,
    Header,
    Pair,
    Progress,
    encode_header,
    encode_job,
    encode_slot,
    newest_slot,
    read_contents,
    read_drawing,
    unusable,
    version_1,
)
from trochplot.machine.profile import Machine

_FLUSH_S = 1.0
_SPENT = b"spent\n"  # all that is left of a journal whose file could be written but not removed
_FLUSH_BLOCKS_WRITES = sys.platform == "win32"  # which locks a file for as long as it flushes it


def folder() -> Path:
    return home() / "jobs"


def paths() -> list[Path]:
    """The files of all unfinished jobs, oldest first."""
    found = [path for path in folder().glob("*.journal") if path.stem.isdecimal() and not _is_spent(path)]
    return sorted(found, key=lambda path: int(path.stem))


class Journal:
    """One job's header, drawing and progress, in a file. With no path, it is kept in memory alone."""

    def __init__(self, path: Path | None, header: Header, progress: Progress) -> None:
        self.path, self.header, self.progress = path, header, progress
        self.on_trouble: Callable[[str], None] = lambda text: None
        self._file: FileIO | None = None
        self._slots_at = self._newest_slot = 0  # the first slot's place in the file, and which of the two holds
        self._flushing = threading.Lock()
        self._has_warned = False

    @classmethod
    def start(
        cls,
        title: str,
        port: str,
        profile: Machine,
        spec: JobSpec | None,
        on_trouble: Callable[[str], None],
        queue_entry: str | None = None,
    ) -> Self:
        """Writes the journal of a new job, whose spec must be as_drawn. If that fails, it warns and stays in memory."""
        header = Header(title=title, started=datetime.now(UTC), port=port, machine=profile, queue_entry=queue_entry)
        header, drawing = encode_job(header, spec)
        journal = cls(None, header, Progress())
        journal.on_trouble = on_trouble
        try:
            folder().mkdir(parents=True, exist_ok=True)
            journal.path = _claim_number()
            journal._write_all(header, drawing, journal.progress)
        except (OSError, InputError) as error:
            journal.discard()
            cause = f"Cannot write to {folder()}: {error.strerror}." if isinstance(error, OSError) else error
            on_trouble(f"{cause} The job goes on without a journal, so it cannot be resumed.")
        return journal

    @classmethod
    def read(cls, path: Path) -> Self:
        header, _, slots = read_contents(path)
        return cls(path, header, newest_slot(path, slots)[1])

    @property
    def number(self) -> int | None:
        return int(self.path.stem) if self.path else None

    def job_spec(self) -> JobSpec:
        """The job as it was begun."""
        header, path = self.header, self.path or Path()
        if header.recipe is not None:
            return version_1().job_spec(header.recipe, header.machine, path)  # type: ignore[no-any-return]
        try:
            drawing = storage.loads(self._stored_drawing())
        except (LookupError, TypeError, ValueError):
            raise unusable(path, "holds a drawing that this trochplot cannot read") from None
        machine = header.machine.with_arms(*header.arms_mm) if header.arms_mm else header.machine
        return JobSpec(drawing, machine.with_paper(drawing.sheet), header.pen_speed_mm_s, header.tolerance_mm)

    def progress_in(self, spec: JobSpec) -> Progress:
        """The progress, with its place as a curve's parameter even in a journal of version 1."""
        progress, layers = self.progress, spec.drawing.layers
        if progress.old_measure and progress.parameter:
            with suppress(IndexError):  # the place is not on the drawing, and is refused as that
                curve = layers[progress.layer].curves[progress.curve]
                parameter = version_1().parameter(curve, progress.parameter, spec.machine)
                progress = progress.model_copy(update={"parameter": parameter})
        return progress.model_copy(update={"old_measure": False})

    def upgrade(self, spec: JobSpec) -> None:
        """Rewrites a journal of version 1 with its drawing, if there is room for that. It must be kept."""
        if self.header.recipe is not None:
            self.progress = self.progress_in(spec)
            with suppress(InputError):  # it then stays as it is, and its slots say which measure they hold
                self._rewrite(*encode_job(self.header, spec), self.progress)

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Locks the journal for this process, reads it afresh, and lets it be saved."""
        if not (path := self.path):
            yield
            return
        if not (release := locks.take(path.with_suffix(".lock"))):
            raise MachineError(f"Job {self.number} is running in another process.")
        stop = threading.Event()
        flusher = threading.Thread(target=self._flush_until, args=[stop], daemon=True)
        try:
            self.header, self._slots_at, slots = read_contents(path)
            self._newest_slot, self.progress = newest_slot(path, slots)
            self._open()
            flusher.start()
            yield
        finally:
            stop.set()
            if flusher.is_alive():
                flusher.join(_FLUSH_S)
            self._close()
            release()
            if not self.path:
                _remove_lock(path)

    def save(self, urgent: bool = False, **changes: object) -> None:
        """Changes fields of the progress. A change is urgent, and on the disk at once, if losing it would be unsafe."""
        if unknown := changes.keys() - Progress.model_fields.keys():
            raise TypeError(f"a job's progress has no {', '.join(unknown)}")
        self.progress = self.progress.model_copy(update={**changes, "count": self.progress.count + 1})
        if not self._flushing.acquire(blocking=urgent):  # the next save will do, and the board must not wait
            return
        try:
            self._write_slot(urgent)
        finally:
            self._flushing.release()

    def require_writable(self) -> None:
        """Refuses a job whose end could not be recorded, for it might then be resumed again over the next sheet."""
        try:
            if self.path:
                FileIO(self.path, "r+").close()
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. Nothing was drawn, because the job could not be marked "
                f"as finished; make that file writable, or copy {home()} elsewhere and set TROCHPLOT_HOME to the copy."
            ) from None

    def move_to(self, port: str) -> None:
        """Records that the job goes on at another port. It must be kept."""
        self.header = self.header.model_copy(update={"port": port})
        with self._tolerating():
            self._rewrite(self.header, self._stored_drawing(), self.progress)

    def discard(self) -> None:
        """Removes the journal, or warns that it is still there."""
        path, self.path, was_kept = self.path, None, self._file is not None
        self._close()
        try:
            if path:
                remove(path, with_lock=not was_kept)
        except InputError as error:
            self.on_trouble(f"{error} The job is over, so do not resume it.")

    def _stored_drawing(self) -> bytes:
        return read_drawing(self.path, self.header) if self.path else b""

    def _rewrite(self, header: Header, drawing: bytes, progress: Progress) -> None:
        self._close()  # Windows cannot replace an open file
        try:
            self._write_all(header, drawing, progress)
        finally:
            self._open()

    def _write_all(self, header: Header, drawing: bytes, progress: Progress) -> None:
        if self.path:
            first = encode_header(header)
            write_whole(self.path, [first, drawing, 2 * encode_slot(progress)], durable=True)
            self._slots_at = len(first) + len(drawing)
        self.header, self.progress = header, progress

    def _write_slot(self, flush: bool) -> None:
        """Overwrites the older slot. Its place is counted from the start, since the file's end may be missing."""
        if self._file:
            with self._tolerating():
                self._file.seek(self._slots_at + (1 - self._newest_slot) * SLOT_BYTES)
                self._file.write(encode_slot(self.progress))
                self._newest_slot = 1 - self._newest_slot
                if flush:
                    os.fsync(self._file.fileno())

    def _flush_until(self, stop: threading.Event) -> None:
        """Flushes in a thread of its own, because a memory card can take longer than the board's queue lasts."""
        flushed = self.progress.count
        while not stop.wait(_FLUSH_S):
            if (file := self._file) and self.progress.count != flushed:
                flushed = self.progress.count
                with self._flushing if _FLUSH_BLOCKS_WRITES else nullcontext(), suppress(OSError, ValueError):
                    os.fsync(file.fileno())

    def _open(self) -> None:
        with self._tolerating():
            self._file = FileIO(self.path, "r+") if self.path else None

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    @contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            if not self._has_warned:
                self._has_warned = True
                cause = f"Cannot write {self.path}: {error.strerror}." if isinstance(error, OSError) else error
                self.on_trouble(f"{cause} The job goes on, but `resume` would start from an earlier point.")


def noted(motors_mm: Floats) -> Pair:
    x, y = motors_mm[:, 0].round(4).tolist()
    return x, y


def is_running(path: Path | None) -> bool:
    if path and (release := locks.take(path.with_suffix(".lock"))):
        release()
        return False
    return path is not None


def remove(path: Path, with_lock: bool = True) -> None:
    """Makes sure that a journal's job can never be resumed, or raises."""
    try:
        path.unlink(missing_ok=True)
    except OSError:  # its folder is read-only, or on Windows another program has it open
        try:
            path.write_bytes(_SPENT)
        except OSError as error:
            raise InputError(f"Cannot remove {path}: {error.strerror}; delete it by hand once you can.") from None
    if with_lock:
        _remove_lock(path)


def _remove_lock(path: Path) -> None:
    with suppress(OSError):
        path.with_suffix(".lock").unlink()


def _is_spent(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(_SPENT) and path.read_bytes() == _SPENT
    return False


def _claim_number() -> Path:
    number = max((int(path.stem) for path in paths()), default=0)
    while True:
        number += 1
        with suppress(FileExistsError):
            (path := folder() / f"{number}.journal").touch(exist_ok=False)
            return path
