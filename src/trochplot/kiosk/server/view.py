"""The exhibit's state, as the pages are told it."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.database import ExhibitState, QueueEntry
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.controls import why_not_home
from trochplot.kiosk.server.forecast import Forecast, Start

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
        with store.snapshot():
            state, queue, current = store.state(), store.queue(), self._current()
            conditions = self._conditions(state, current is not None, is_open)
            standstills = [one for one in conditions if one in ("fault", "paused", "pen")]
            forecast = Forecast(
                hours, now, current["left_s"] if current else 0, store.free_slots(), standstills, config.speed
            )
            starts = forecast.starts([entry.estimated_s for entry in queue])
            *places, following = (_place(place, start) for place, start in enumerate(starts, 1))
            refusal = "closed" if not is_open else "queue_full" if len(queue) >= config.exhibit.visitors.queue else None
            return {
                "status": conditions[0] if conditions else "idle",
                "conditions": conditions,
                "simulated": config.is_simulated,
                "accepting": refusal is None,
                "refusal": refusal,
                **_opening(None if is_open else hours.next_opening(now)),
                "queue": [_described(entry) | place for entry, place in zip(queue, places, strict=True)],
                "next": following,
                "sheet": self._sheet(),
                "current": current,
            }

    def for_operators(self) -> Json:
        store, playlist, today = self._store, self._config.exhibit.playlist, self._now().date()
        with store.snapshot():
            state, public = store.state(), self.state()
            playing = "closed" if "closed" in public["conditions"] else store.limit_reached(playlist, today)
            return public | {
                "fault": self._fault(state),
                "needs_origin": state.needs == "origin",
                "guide": self._guide(state) if state.needs == "origin" else None,
                "can_home": why_not_home(store) is None,
                "free_slots": store.free_slots(),
                "dropped": state.dropped or None,
                "playlist": (playing or "playing") if playlist.curves else None,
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
        otherwise = _place(0, Start(0.0, [], None)) if entry.state == "drawing" else _place(None, Start(None, [], None))
        path, address = f"/api/jobs/{entry.id}", self._config.exhibit.visitors.address
        return {
            "id": entry.id,
            **_described(entry),
            **next((one for one in queue if one["number"] == entry.number), otherwise),
            "state": entry.state,
            "estimated_s": round(entry.estimated_s, 1),
            "take_home": address and {"url": f"{address}{path}/drawing.svg", "qr": f"{path}/qr.svg"},
        }

    def _conditions(self, state: ExhibitState, has_current: bool, is_open: bool) -> list[str]:
        """All that holds of the exhibit, with what matters most in front."""
        live, fault = self._live, self._fault(state)
        may_draw = (is_open or state.may_finish or live.is_drawing) and live.has_connected and not (fault or state.hold)
        conditions = {
            "fault": fault,
            state.hold: state.hold,
            "starting": not live.has_connected,
            "drawing": has_current and may_draw,
            "closed": not is_open,
            "paper": not (has_current or self._store.free_slots()),
        }
        return [name for name, holds in conditions.items() if holds]

    def _fault(self, state: ExhibitState) -> Json | None:
        if self._live.silence_s > _SILENT_S:
            message = "The plotter's process does not answer; it will be started again."
            return {"code": "worker", "message": message, "needs": "plotter"}
        return {"code": state.fault_code, "message": state.fault, "needs": state.needs} if state.needs else None

    def _guide(self, state: ExhibitState) -> Json:
        """What the page needs to lead staff through placing the pen."""
        machine, landmarks = self._config.machine, self._config.landmarks
        mark_mm = landmarks.aim_mm if state.guide_stage == "aim" else landmarks.spot_mm(state.dots)
        joints = zip(machine.rig.joint_names, machine.rig.is_endless.tolist(), strict=True)
        return {
            "stages": landmarks.stages,
            "stage": state.guide_stage,
            "busy": bool(state.guide_request),
            "aim": landmarks.aim,
            "mark": {"x_mm": mark_mm.real, "y_mm": mark_mm.imag, "corner": machine.corner_name(mark_mm)},
            "lift": machine.pen.lift,
            "joints": None if machine.rig.is_linear else [{"name": name, "turns": turns} for name, turns in joints],
        }

    def _current(self) -> Json | None:
        """The drawing under way and its progress. One that is cancelled or done stays until the machine has stopped."""
        live = self._live
        if not (entry := self._store.current() or (self._store.by_number(live.number) if live.is_drawing else None)):
            return None
        share = abs(entry.t - entry.t_start) / math.tau  # as it is stored, until the worker has the job in hand
        pen = {"t_start": entry.t_start, "t_end": entry.t, "t": entry.t, "progress": share}
        pen |= {"left_s": (1 - share) * entry.estimated_s, "pen_down": False}
        if live.number == entry.number:
            pen = {name: getattr(live, name) for name in pen}
        return {**_described(entry), "slot": entry.slot, "from_playlist": bool(entry.from_playlist), **pen}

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


def _place(place: int | None, start: Start) -> Json:
    return {"place": place, "wait_s": start.wait_s, "waits_for": start.waits_for, **_opening(start.opening)}


def _opening(time: datetime | None) -> Json:
    return {"opens_at": time and f"{time:%H:%M}", "opens_on": time and f"{time:%Y-%m-%d}"}
