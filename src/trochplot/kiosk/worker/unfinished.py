"""Matches the queue with the journals, wherever a power cut fell.

A job takes four steps: its journal is written, the queue gives it a slot, the queue marks it done, and its journal
is removed. It moves only between the second and the third. So a journal whose job has no slot, or is done, is a
leftover. Any other says where the pen is, and stays until the machine is parked, even if its job is cancelled.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from trochplot.core.errors import InputError, MachineError
from trochplot.geometry.curves.transforms import Portion, Reversed
from trochplot.job import journal_store
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal, paths
from trochplot.job.ports import is_simulated
from trochplot.job.recovery import check_drawing
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.database import QueueEntry
from trochplot.kiosk.queue.store import Store

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class UnfinishedJob:
    """A job that still has a journal, with its drawing's number in the queue."""

    journal: Journal
    number: int = 0
    spec: JobSpec | None = None  # if it can be finished

    @property
    def parameters(self) -> tuple[float, float, float]:
        """The t of the curve's formula at its start, where the journal says that the ink ends, and at its end."""
        assert self.spec
        curves, progress = self.spec.drawing.curves, self.journal.progress
        whole = curves[0].curve if isinstance(curves[0], Portion) else curves[0]  # a rig's winding may split it
        (start, end), sense = whole.span, -1 if isinstance(whole, Reversed) else 1
        drawn = sum(curve.span[1] - curve.span[0] for curve in curves[: progress.curve]) + progress.parameter
        return sense * start, sense * min(start + drawn, end), sense * end

    def count_ink(self, store: Store, is_whole: bool = False) -> None:
        """Records the ink so far. Lobes are all of one length, so that is right to within part of one."""
        if self.spec:
            t_start, t, t_end = self.parameters
            t = t_end if is_whole else t
            store.record_ink(self.number, self.spec.lengths_mm[0] * (t - t_start) / (t_end - t_start), t_start, t)


def start_journal(config: KioskConfig, entry: QueueEntry, port: str, spec: JobSpec | None = None) -> Journal:
    title = f"Exhibit, drawing {entry.number}: {entry.choice}"
    journal = Journal.start(title, port, config.machine, spec, _log.warning, entry.id)
    if not journal.path:
        raise MachineError(
            "The journal cannot be written, so a power cut could spoil the sheet; check the disk.", code="bad-journal"
        )
    return journal


def remove_empty_journals() -> None:
    """Deletes the empty journals that a power cut leaves between the taking of a number and the first write."""
    for path in paths():
        with suppress(OSError):
            if not path.stat().st_size:
                path.unlink()


def cut_off_jobs(config: KioskConfig, store: Store) -> Iterator[UnfinishedJob]:
    """The jobs whose journals can tell how far their ink goes. It takes no plotter, and changes nothing."""
    for journal, entry in _own_journals(config, store):
        with suppress(InputError):
            if entry and entry.slot is not None:
                yield UnfinishedJob(journal, entry.number, _spec_of(config, journal, entry))


def find_unfinished(config: KioskConfig, store: Store, port: str) -> UnfinishedJob | None:
    """The job that the machine was left in, if any. Leftover journals are discarded on the way."""
    found = None
    for journal, entry in _own_journals(config, store):
        if entry and (entry.slot is None or entry.state == "done"):
            journal.discard()
            continue
        if found:  # the later one knows better
            found[0].discard()
        found = journal, entry
    if (current := store.current()) and not (found and found[1] and found[1].id == current.id):
        return _without_journal(config, store, current, port)
    return _with_spec(config, store, *found, port) if found else None


def _own_journals(config: KioskConfig, store: Store) -> Iterator[tuple[Journal, QueueEntry | None]]:
    for journal in journal_store.unfinished():
        if journal.header.queue_entry and is_simulated(journal.header.port) == config.is_simulated:
            yield journal, store.by_id(journal.header.queue_entry)


def _spec_of(config: KioskConfig, journal: Journal, entry: QueueEntry) -> JobSpec:
    """A journal's drawing, on the machine as it is now. Version 1 holds none, so that is made from the entry."""
    if journal.header.recipe is None:
        spec = JobSpec(journal.job_spec().drawing, config.machine, config.exhibit.pen_speed_mm_s)
    elif entry.slot is not None and entry.slot < len(config.slots):
        spec = config.job_spec(entry.choice, entry.slot, entry.backwards).as_drawn()
    else:
        raise InputError("Its slot is not on the sheet any more.")
    check_drawing(spec, journal.progress)
    return spec


def _without_journal(config: KioskConfig, store: Store, entry: QueueEntry, port: str) -> UnfinishedJob:
    """Fails a drawing whose journal is gone or damaged, for starting again would draw over what is there."""
    journal = start_journal(config, entry, port)
    with journal.kept():
        journal.save(urgent=True, lost=True)
    _give_up(store, entry, "Its journal is gone.")
    return UnfinishedJob(journal)


def _with_spec(
    config: KioskConfig, store: Store, journal: Journal, entry: QueueEntry | None, port: str
) -> UnfinishedJob:
    journal.on_trouble = _log.warning
    with journal.kept():
        if journal.header.port != port:
            journal.move_to(port)
        if journal.progress.overtaken:
            _log.warning("Another job has used the machine, so the sheet is no longer known.")
            store.change_sheet(is_blank=False)
            journal.save(urgent=True, overtaken=False)
    if entry:
        try:
            (spec := _spec_of(config, journal, entry)).plan(0)  # the profile may have changed
            return UnfinishedJob(journal, entry.number, spec)
        except InputError as error:
            _give_up(store, entry, str(error))
    return UnfinishedJob(journal)


def _give_up(store: Store, entry: QueueEntry, cause: str) -> None:
    if store.end(entry.number, "failed"):
        _log.warning("Drawing %d cannot be finished. %s", entry.number, cause)
