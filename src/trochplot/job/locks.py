"""Locks that end with their process, however it ends."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout


def take(path: Path) -> Callable[[], None] | None:
    """Takes a lock and returns what releases it, or None if another process has it. A disk without locks grants it."""
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    except OSError:
        return lambda: None

    def release() -> None:
        with suppress(OSError):
            lock.release()

    return release
