"""The unfinished jobs on this computer: which one is meant, and what others do to them."""

import os
from contextlib import suppress
from pathlib import Path

from trochplot.core.errors import InputError, TrochplotError
from trochplot.job.journal import Journal, folder, is_running, paths
from trochplot.job.ports import is_present, is_simulated


def unfinished() -> list[Journal]:
    """Those that can be read, oldest first."""
    journals = []
    for path in paths():
        with suppress(InputError):
            journals.append(Journal.read(path))
    return journals


def path_of(number: int) -> Path:
    if (path := folder() / f"{number}.journal") not in paths():
        raise InputError(f"There is no job {number}; `trochplot jobs` lists them.")
    return path


def on_port(port: str) -> list[Journal]:
    return [journal for journal in unfinished() if _same(journal.heading.port, port)]


def latest(port: str | None) -> Journal:
    """The one whose sheet may still be on the machine. A replugged board may be back under another name."""
    current = [one for one in unfinished() if not one.progress.overtaken]
    real = [one for one in current if not is_simulated(one.heading.port)]
    if port is None:
        choices = [one for one in real or current if not is_running(one.path)] or real or current
    else:
        moved = [one for one in real if not (is_simulated(port) or is_present(one.heading.port))]
        choices = [one for one in current if _same(one.heading.port, port)] or moved
    if len(choices) > 1 and not is_simulated(choices[0].heading.port):
        raise InputError("Several jobs are unfinished; give the number of one, from `trochplot jobs`.")
    if not choices:
        others = "; `trochplot jobs` lists others, to resume by number" if paths() else ""
        raise InputError(f"No job is waiting to be finished{f' on {port}' if port else ''}{others}.")
    return choices[-1]


def disown(port: str, by: Journal | None = None) -> None:
    """The position on that port no longer belongs to its jobs' sheets. With a job by whom, nor does the paper."""
    for journal in on_port(port):
        if by and journal.path == by.path:
            continue
        with suppress(TrochplotError), journal.kept():
            if by and is_simulated(port):
                journal.discard()
            else:
                journal.save(urgent=True, lost=True, overtaken=journal.progress.overtaken or by is not None)


def _same(port: str, other: str) -> bool:
    return os.path.normcase(os.path.realpath(port)) == os.path.normcase(os.path.realpath(other))
