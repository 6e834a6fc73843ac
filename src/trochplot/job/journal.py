"""The record from which a job can be finished after any failure. docs/resuming.md describes the file.

Its first line is written once. Two slots of a fixed size follow, and are overwritten in turn, each with a checksum.
So a crash can tear only the newer, and a running job never needs more room on the disk.
"""

import json
import os
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, ValidationError

from trochplot.core.arrays import Floats
from trochplot.core.errors import InputError, MachineError
from trochplot.core.files import home, write_whole
from trochplot.core.schema import Document, Section, checked
from trochplot.job import locks
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import Checkpoint

Pair = tuple[float, float]

KIOSK = "kiosk"  # the command in the recipe of an exhibit's job

_SLOT_BYTES = 512  # a sector
_FLUSH_S = 1.0
_LIMIT_BYTES = 8 * 2**20
_SPENT = b"spent\n"  # all that is left of a journal whose file could be written but not removed
_FLUSH_BLOCKS_WRITES = sys.platform == "win32"  # which locks a file for as long as it flushes it


class Header(Document):
    title: str
    started: datetime
    port: str
    machine: Machine
    recipe: dict[str, Any]  # from which whoever started the job can make the same drawing again


class Progress(Section):
    count: NonNegativeInt = 0  # of the saves, so that the newer slot can be told
    pen: NonNegativeInt = 0
    stroke: NonNegativeInt = 0
    along: NonNegativeFloat = 0.0
    point_mm: Pair | None = None  # of that place on the paper, to check the drawing by
    ahead_s: NonNegativeFloat = 0.0  # how much more of the plan the board may have been sent
    percent: float = 0.0
    rest_mm: Pair | None = None  # the motors, if they were seen to stop
    pen_is_up: bool = False
    by_hand_mm: tuple[Pair, Pair] | None = None  # from where the motors have been moved since, and to where
    zero_mm: Annotated[tuple[float, ...], Field(max_length=3)] = ()
    lost: bool = False  # the board's position is not this sheet's any more
    overtaken: bool = False  # by a later job on the same port
    pen_change: Literal["none", "due", "asked"] = "none"

    @property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.stroke, self.along)


def folder() -> Path:
    return home() / "jobs"


def paths() -> list[Path]:
    """Oldest first."""
    found = [path for path in folder().glob("*.journal") if path.stem.isdecimal() and not _is_spent(path)]
    return sorted(found, key=lambda path: int(path.stem))


class Journal:
    def __init__(self, path: Path | None, header: Header, progress: Progress) -> None:
        """With no path, it is kept in memory alone."""
        self.path, self.header, self.progress = path, header, progress
        self.on_trouble: Callable[[str], None] = lambda text: None
        self._file: FileIO | None = None
        self._slots_at = self._newest_slot = 0  # the first slot's place in the file, and which of the two holds
        self._flushing = threading.Lock()
        self._has_warned = False

    @classmethod
    def start(
        cls, title: str, port: str, machine: Machine, recipe: dict[str, Any], on_trouble: Callable[[str], None]
    ) -> Self:
        header = Header(title=title, started=datetime.now(UTC), port=port, machine=machine, recipe=recipe)
        journal = cls(None, header, Progress())
        journal.on_trouble = on_trouble
        try:
            folder().mkdir(parents=True, exist_ok=True)
            journal.path = _claim_number()
            journal._write_all()
        except (OSError, InputError) as error:
            journal.discard()
            cause = f"Cannot write to {folder()}: {error.strerror}." if isinstance(error, OSError) else error
            on_trouble(f"{cause} The job goes on without a journal, so it cannot be resumed.")
        return journal

    @classmethod
    def read(cls, path: Path) -> Self:
        first, slots = _contents(path)
        try:
            table = json.loads(first)
        except (ValueError, RecursionError):
            raise InputError(f"{path} is damaged, so its job cannot be resumed.") from None
        return cls(path, checked(table, Header, path), _newest_in(path, slots)[1])

    @property
    def number(self) -> int | None:
        return int(self.path.stem) if self.path else None

    @property
    def is_kiosks(self) -> bool:
        """Then only the exhibit can finish it, for its queue has to know."""
        return self.header.recipe.get("command") == KIOSK

    @contextmanager
    def kept(self) -> Iterator[None]:
        """While this lasts, the journal is this process's alone, and can be saved. It is first brought up to date."""
        if not (path := self.path):
            yield
            return
        if not (release := locks.take(path.with_suffix(".lock"))):
            raise MachineError(f"Job {self.number} is running in another process.")
        stop = threading.Event()
        flusher = threading.Thread(target=self._flush_until, args=[stop], daemon=True)
        try:
            first, slots = _contents(path)
            self._slots_at, (self._newest_slot, self.progress) = len(first), _newest_in(path, slots)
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

    def save(self, urgent: bool = False, **changes: Any) -> None:
        """Older progress is safe to find after a power cut. What is not, is urgent: it is on the disk at once."""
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
        """Only while it is being kept."""
        self.header = self.header.model_copy(update={"port": port})
        self._close()
        with self._tolerating():
            self._write_all()
        self._open()

    def discard(self) -> None:
        """Removes the journal, or warns that it is still there."""
        path, self.path, was_kept = self.path, None, self._file is not None
        self._close()
        try:
            if path:
                remove(path, with_lock=not was_kept)
        except InputError as error:
            self.on_trouble(f"{error} The job is over, so do not resume it.")

    def _write_all(self) -> None:
        if self.path:
            table = self.header.model_dump(mode="json")
            first = json.dumps(table, separators=(",", ":")).encode()
            first += b" " * (~len(first) % _SLOT_BYTES) + b"\n"
            write_whole(self.path, [first, 2 * _slot(self.progress)], durable=True)
            self._slots_at = len(first)

    def _write_slot(self, flush: bool) -> None:
        """Overwrites the older slot. Its place is counted from the start, since the file's end may be missing."""
        if self._file:
            with self._tolerating():
                self._file.seek(self._slots_at + (1 - self._newest_slot) * _SLOT_BYTES)
                self._file.write(_slot(self.progress))
                self._newest_slot = 1 - self._newest_slot
                if flush:
                    os.fsync(self._file.fileno())

    def _flush_until(self, stop: threading.Event) -> None:
        """In a thread of its own, because a memory card can take longer over it than the board's queue lasts."""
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


def _contents(path: Path) -> tuple[bytes, bytes]:
    try:
        with path.open("rb") as file:
            return file.readline(_LIMIT_BYTES), file.read(2 * _SLOT_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _newest_in(path: Path, slots: bytes) -> tuple[int, Progress]:
    """The sound slot with the higher count: its number, and what it holds."""
    sound = [(n, one) for n in (0, 1) if (one := _progress_in(slots[n * _SLOT_BYTES :][:_SLOT_BYTES]))]
    if not sound:
        raise InputError(f"{path} no longer says how far its job came, so it cannot be resumed.")
    return max(sound, key=lambda found: found[1].count)


def _slot(progress: Progress) -> bytes:
    text = progress.model_dump_json().encode()
    assert len(text) < _SLOT_BYTES - 10
    return (b"%08x %s" % (zlib.crc32(text), text)).ljust(_SLOT_BYTES - 1) + b"\n"


def _progress_in(slot: bytes) -> Progress | None:
    checksum, _, text = slot.rstrip().partition(b" ")
    with suppress(ValidationError):
        return Progress.model_validate_json(text) if checksum == b"%08x" % zlib.crc32(text) else None
    return None
