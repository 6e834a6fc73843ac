"""The exhibit's state, as the pages are told it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.database import ExhibitState, QueueEntry
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.controls import why_not_home

Json = dict[str, Any]

_SILENT_S = 15.0  # longer than any plan takes to make


class View:
    """Reads the store and the worker's live state into the JSON of the routes. It changes nothing."""

    def __init__(self, config: KioskConfig, store: Store, live: LiveState, now: Callable[[], datetime]) -> None:
        self._config, self._store, self._live, self._now = config, store, live, now

    def state(self) -> Json:
        """The status, the queue and the sheet. Anyone may read it, so it has no job's id and no fault's words."""
        config, store, now = self._config, self._store, self._now()
        hours = config.exhibit.hours
        is_open = hours.is_open(now)
        opening = None if is_open else hours.next_opening(now)
        with store.snapshot():
            state, queue, current = store.state(), store.queue(), self._current()
            status = self._status(state, current is not None, is_open)
            refusal = "closed" if not is_open else "queue_full" if len(queue) >= config.exhibit.visitors.queue else None
            return {
                "status": status,
                "simulated": config.is_simulated,
                "accepting": refusal is None,
                "refusal": refusal,
                "opens_at": opening and f"{opening:%H:%M}",
                "opens_on": opening and f"{opening:%Y-%m-%d}",
                "queue": self._queue(queue, current, is_moving=status in ("starting", "idle", "drawing")),
                "sheet": self._sheet(),
                "current": current,
            }

    def for_operators(self) -> Json:
        store, playlist, today = self._store, self._config.exhibit.playlist, self._now().date()
        with store.snapshot():
            state = store.state()
            return self.state() | {
                "fault": self._fault(state),
                "needs_origin": state.needs == "origin",
                "can_home": why_not_home(store) is None,
                "free_slots": store.free_slots(),
                "playlist": (store.limit_reached(playlist, today) or "playing") if playlist.curves else None,
                "homing": bool(state.wants_home),
                "drawings": state.drawings,
                "drawings_today": store.done_on(today),
                "ink_mm": round(state.ink_mm),
                "pen_ink_mm": round(state.pen_ink_mm),
                "port": self._config.port,
            }

    def entry(self, job_id: str) -> QueueEntry:
        if not (entry := self._store.by_id(job_id)):
            raise Refusal("not_found", "There is no such drawing.")
        return entry

    def job(self, job_id: str) -> Json:
        """One drawing's state, place and wait, for the visitor who has its secret id."""
        with self._store.snapshot():
            entry = self.entry(job_id)
            queue = self.state()["queue"] if entry.state == "queued" else []
        otherwise = {"place": 0, "wait_s": 0.0} if entry.state == "drawing" else {"place": None, "wait_s": None}
        path, address = f"/api/jobs/{entry.id}", self._config.exhibit.visitors.address
        return {
            "id": entry.id,
            **_described(entry),
            **next((one for one in queue if one["number"] == entry.number), otherwise),
            "state": entry.state,
            "estimated_s": round(entry.estimated_s, 1),
            "take_home": address and {"url": f"{address}{path}/drawing.svg", "qr": f"{path}/qr.svg"},
        }

    def _status(self, state: ExhibitState, has_current: bool, is_open: bool) -> str:
        live = self._live
        statuses = {
            "fault": self._fault(state),
            state.hold: state.hold,
            "starting": not live.has_connected,
            "drawing": has_current and (is_open or live.is_drawing),
            "closed": not is_open,
            "paper": not self._store.free_slots(),
        }
        return next((status for status, holds in statuses.items() if holds), "idle")

    def _fault(self, state: ExhibitState) -> Json | None:
        if self._live.silence_s > _SILENT_S:
            return {"message": "The plotter's process does not answer; it will be started again.", "needs": "plotter"}
        return {"message": state.fault, "needs": state.needs} if state.needs else None

    def _current(self) -> Json | None:
        """The drawing under way and its progress. One that is cancelled or done stays until the machine has stopped."""
        live = self._live
        if not (entry := self._store.current() or (self._store.by_number(live.number) if live.is_drawing else None)):
            return None
        pen = dict.fromkeys(["t_start", "t_end", "t", "progress"], 0.0)
        pen |= {"left_s": entry.estimated_s, "pen_down": False}
        if live.number == entry.number:
            pen = {name: getattr(live, name) for name in pen}
        return {**_described(entry), "slot": entry.slot, "from_playlist": bool(entry.from_playlist), **pen}

    def _queue(self, entries: list[QueueEntry], current: Json | None, is_moving: bool) -> list[Json]:
        """The waiting drawings. A wait is None if it depends on a person, who must resume or bring a new sheet."""
        ahead_s, timed, queue = current["left_s"] if current else 0.0, is_moving * self._store.free_slots(), []
        for place, entry in enumerate(entries, 1):
            queue.append({**_described(entry), "place": place, "wait_s": round(ahead_s, 1) if place <= timed else None})
            ahead_s += entry.estimated_s
        return queue

    def _sheet(self) -> Json:
        drawn = {
            entry.slot: _described(entry) | {"complete": entry.state == "done", "t_start": entry.t_start, "t": entry.t}
            for entry in self._store.on_sheet()
        }
        width_mm, height_mm = self._config.machine.paper.size_mm
        slots = [
            {"x_mm": slot.centre_mm.real, "y_mm": slot.centre_mm.imag, "size_mm": slot.size_mm, "drawing": drawn.get(n)}
            for n, slot in enumerate(self._config.slots)
        ]
        return {"width_mm": width_mm, "height_mm": height_mm, "slots": slots}


def _described(entry: QueueEntry) -> Json:
    return {"number": entry.number, **entry.choice.as_json()}
