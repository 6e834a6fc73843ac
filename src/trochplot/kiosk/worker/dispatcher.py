"""Picks the next drawing, plans it, and gives it a journal and a slot."""

import logging
from collections.abc import Callable
from datetime import datetime

from trochplot.app.service import Service
from trochplot.job import journal_store
from trochplot.job.job_spec import JobSpec
from trochplot.kiosk.choice import choices_in
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.database import QueueEntry
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.unfinished import UnfinishedJob, start_journal
from trochplot.kiosk.worker.winding import winds_further

_log = logging.getLogger(__name__)


class Dispatcher:
    """Starts the visitors' drawings in turn, and the playlist's once the plotter has been idle for long enough."""

    def __init__(
        self, config: KioskConfig, store: Store, now_s: Callable[[], float], now: Callable[[], datetime]
    ) -> None:
        self._config, self._store, self._now_s, self._now = config, store, now_s, now
        self._playlist = choices_in(config.exhibit.playlist)
        self._limit: str | None = None
        self.record_activity()

    def record_activity(self) -> None:
        self._active_s = self._now_s()

    def begin_next(self, service: Service) -> UnfinishedJob | None:
        store = self._store
        if not (place := store.next_place()) or not (entry := next(iter(store.queue()), None) or self._from_playlist()):
            return None
        try:
            spec, backwards = self._planned(entry, place[1], service)
        except Exception:  # whatever is wrong with one drawing must not hold up the rest
            _log.exception("Drawing %d, %s, cannot be planned.", entry.number, entry.choice)
            store.end(entry.number, "failed")
            store.increment(played=entry.from_playlist)
            return None
        journal = start_journal(self._config, entry, service.connection.port.name, spec)
        for other in journal_store.waiting_on(service.connection.port.name):
            if not other.header.queue_entry and not self._config.is_simulated:
                _log.warning("Job %s is unfinished, and the exhibit takes its machine.", other.number)
        journal_store.overtake(journal)
        if not store.begin(entry, place, backwards, self._now().date()):
            journal.discard()
            return None
        _log.info("Drawing %d is %s, in slot %d of sheet %d.", entry.number, entry.choice, place[1] + 1, place[0])
        return UnfinishedJob(journal, entry.number, spec)

    def _planned(self, entry: QueueEntry, slot: int, service: Service) -> tuple[JobSpec, bool]:
        spec = self._config.job_spec(entry.choice, slot).on(service.machine)
        if backwards := winds_further(service, spec):
            spec = self._config.job_spec(entry.choice, slot, backwards).on(service.machine)
        spec.parts()
        return spec.as_drawn(), backwards

    def _from_playlist(self) -> QueueEntry | None:
        store, playlist = self._store, self._config.exhibit.playlist
        if not self._playlist or self._now_s() < self._active_s + playlist.after_s:
            return None
        before, self._limit = self._limit, store.limit_reached(playlist, self._now().date())
        if self._limit:
            if self._limit != before:
                _log.info("The playlist rests, as playlist.%s asks.", self._limit)
            return None
        self.record_activity()
        store.delete_unplayed()
        return store.add(self._playlist[store.state().played % len(self._playlist)], 0.0, from_playlist=True)
