"""Picks the next drawing, plans it, and gives it a journal and a slot."""

import logging
from collections.abc import Callable
from datetime import datetime

from trochplot.job import shelf
from trochplot.job.order import Order
from trochplot.job.plotter import OpenPlotter
from trochplot.kiosk.playlist import choices_in, reason_to_rest
from trochplot.kiosk.records import QueueEntry
from trochplot.kiosk.stage import Stage
from trochplot.kiosk.store import Store
from trochplot.kiosk.unfinished import Unfinished, start_journal
from trochplot.kiosk.winding import winds_further

_log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, stage: Stage, store: Store, now_s: Callable[[], float], now: Callable[[], datetime]) -> None:
        self._stage, self._store, self._now_s, self._now = stage, store, now_s, now
        self._playlist = choices_in(stage.exhibit.playlist)
        self._rest: str | None = None
        self.note_activity()

    def note_activity(self) -> None:
        self._active_s = self._now_s()

    def begin_next(self, plotter: OpenPlotter) -> Unfinished | None:
        store = self._store
        if not (place := store.next_place()) or not (entry := next(iter(store.queue()), None) or self._from_playlist()):
            return None
        try:
            order, backwards = self._planned(entry, place[1], plotter)
        except Exception:  # whatever is wrong with one drawing must not hold up the rest
            _log.exception("Drawing %d, %s, cannot be planned.", entry.number, entry.choice)
            store.end(entry.number, "failed")
            store.count(played=entry.from_playlist)
            return None
        journal = start_journal(self._stage, entry, plotter.port.name)
        for other in shelf.waiting_on(plotter.port.name):
            if not other.is_kiosks and not self._stage.is_simulated:
                _log.warning("Job %s is unfinished, and the exhibit takes its machine.", other.number)
        shelf.overtake(journal)
        if not store.begin(entry, place, backwards, self._now().date()):
            journal.discard()
            return None
        _log.info("Drawing %d is %s, in slot %d of sheet %d.", entry.number, entry.choice, place[1] + 1, place[0])
        return Unfinished(journal, entry.number, order)

    def _planned(self, entry: QueueEntry, slot: int, plotter: OpenPlotter) -> tuple[Order, bool]:
        order = self._stage.order(entry.choice, slot).on(plotter.machine)
        if backwards := winds_further(plotter, order):
            order = self._stage.order(entry.choice, slot, backwards).on(plotter.machine)
        order.parts()
        return order, backwards

    def _from_playlist(self) -> QueueEntry | None:
        store, playlist = self._store, self._stage.exhibit.playlist
        if not self._playlist or self._now_s() < self._active_s + playlist.after_s:
            return None
        before, self._rest = self._rest, reason_to_rest(playlist, store, self._now().date())
        if self._rest:
            if self._rest != before:
                _log.info("The playlist rests, as playlist.%s asks.", self._rest)
            return None
        self.note_activity()
        store.forget_unplayed()
        return store.add(self._playlist[store.desk().played % len(self._playlist)], 0.0, from_playlist=True)
