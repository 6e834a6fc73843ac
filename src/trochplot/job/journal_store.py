"""The unfinished jobs on this computer: which one is meant, and what others do to them."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from trochplot.core.errors import InputError, TrochplotError
from trochplot.job.journal import Journal, folder, is_running, paths
from trochplot.job.journal_format import Pair
from trochplot.job.ports import is_present, is_simulated

_SAME_MM = 0.05


def unfinished() -> list[Journal]:
    """The journals that can be read, oldest first."""
    journals = []
    for path in paths():
        with suppress(InputError):
            journals.append(Journal.read(path))
    return journals


def path_of(number: int) -> Path:
    if (path := folder() / f"{number}.journal") not in paths():
        raise InputError(f"There is no job {number}; `trochplot jobs` lists them.")
    return path


def concerning(port: str) -> list[Journal]:
    """The journals of a port, and those whose port has gone, since a replugged board may have a new name."""
    return [one for one in unfinished() if _same(one.header.port, port) or _may_have_moved(one, port)]


def latest(port: str | None) -> Journal:
    """The journal of the last job, whose sheet may still be on the machine."""
    current = [one for one in unfinished() if not one.progress.overtaken]
    current = [one for one in current if not one.header.queue_entry] or current
    real = [one for one in current if not is_simulated(one.header.port)]
    if port is None:
        choices = [one for one in real or current if not is_running(one.path)] or real or current
    else:
        moved = [one for one in real if _may_have_moved(one, port)]
        choices = [one for one in current if _same(one.header.port, port)] or (real if is_simulated(port) else moved)
    if len(choices) > 1 and not is_simulated(choices[0].header.port):
        raise InputError("Several jobs are unfinished; give the number of one, from `trochplot jobs`.")
    if not choices:
        others = "; `trochplot jobs` lists others, to resume by number" if paths() else ""
        raise InputError(f"No job is waiting to be finished{f' on {port}' if port else ''}{others}.")
    return choices[-1]


def note(port: str, **changes: object) -> None:
    """Tells the jobs that concern a port of something that was done to its machine."""
    for journal in _each_kept(port):
        journal.save(urgent=True, **changes)


def note_move(port: str, start_mm: Pair, end_mm: Pair) -> None:
    """Tells a port's jobs of a move by hand. One that does not start where the last ended breaks their trail."""
    for journal in _each_kept(port):
        first_mm, last_mm = journal.progress.by_hand_mm or (start_mm, start_mm)
        if math.dist(last_mm, start_mm) < _SAME_MM:
            journal.save(urgent=True, by_hand_mm=(first_mm, end_mm))


def waiting_on(port: str) -> list[Journal]:
    """The jobs whose sheet may still lie on that port's machine, with some of their ink on it."""
    begun = [one for one in concerning(port) if one.progress.layer or one.progress.curve or one.progress.parameter]
    return [one for one in begun if not (one.progress.overtaken or is_running(one.path))]


def overtake(journal: Journal) -> list[Path | None]:
    """Takes the machine from the earlier jobs on its port. Returns those whose position was good until now."""
    port, placed = journal.header.port, []
    for other in _each_kept(port):
        if other.path == journal.path:
            continue
        if is_simulated(port):
            other.discard()
            continue
        placed += [other.path] * (not other.progress.lost)
        other.save(urgent=True, lost=True, overtaken=True)
    return placed


def hand_back(port: str, placed: list[Path | None]) -> None:
    """Gives overtaken jobs their position back, once a later job has ended without the board ever losing it."""
    for other in _each_kept(port):
        if other.path in placed:
            other.save(urgent=True, lost=False, by_hand_mm=None, pen_is_up=True)


def _each_kept(port: str) -> Iterator[Journal]:
    """Keeps each journal of a port in turn. One that is running is left to look after itself."""
    for journal in concerning(port):
        with suppress(TrochplotError), journal.kept():
            yield journal


def _may_have_moved(journal: Journal, port: str) -> bool:
    return not (is_simulated(port) or is_present(journal.header.port))


def _same(port: str, other: str) -> bool:
    return os.path.normcase(os.path.realpath(port)) == os.path.normcase(os.path.realpath(other))
