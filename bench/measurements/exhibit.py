"""Days at an exhibit, on the virtual clock: visitors ask, an operator does as told, and things go wrong."""

import gc
import logging
import random
import sys
import tracemalloc
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bench.harness.cable import GARBLING, KINDS, Fault, Hung
from bench.harness.exhibit_ink import SlotInspection, inspect
from bench.harness.trial import own_home
from bench.harness.virtual_kiosk import VirtualKiosk
from bench.report import Report
from trochplot.kiosk.worker.loop import CHECK_S

MACHINES = "reference", "reference+homing", "reference-native", "turntable-grbl", "marlin", "axidraw"
FAILURES = "lost", "drawn twice", "stray ink", "moved without paper", "hang"
MOST_GROWTH_KB = 25  # the heap swings by about 15 kB, and one job's plan is more than both

_GEARS = ["hypo 5/2", "hypo 4/1", "epi 3/1"]
_PEN_SPEED_MM_S = 55  # from more, an AxiDraw that stops dead skids, and leaves a dot that no host can prevent
_BACK_S = 1.0  # how far a job may go back when it has lost its position
_RESTARTS = "killed host", "power cut", "interrupt", "killed at a write"
# A garbled line that Grbl takes for another is drawn by any host. The part `faults` counts those.
_FAULTS = [*(kind for kind in KINDS if kind not in GARBLING), "cancel", "change pen", "killed at a write"]
_FAULT_SHARE, _WRITES_PER_JOB, _JOB_S = 0.5, 20, 6.0


@dataclass
class Tally:
    """The counts and the worst figures of a Day."""

    counts: Counter[str] = field(default_factory=Counter)
    worst_mm: float = 0.0
    retraced_mm: float = 0.0  # the most for one interruption
    growth_kb: float = 0.0  # of the heap, over the last fifth of the jobs


class Day:
    """One exhibit's run of random drawings and faults, with each sheet judged by its ink."""

    def __init__(self, machine_name: str, seed: int) -> None:
        exhibit = {"gears": _GEARS, "pen_speed_mm_s": _PEN_SPEED_MM_S, "sheet": {"columns": 3, "rows": 3}}
        self.kiosk = VirtualKiosk(machine_name, seed, auto_resume=True, **exhibit)
        self.tally, self._chance = Tally(), random.Random(seed)
        self._open: dict[int, str] = {}  # what visitors were promised, until its sheet is judged

    def run(self, jobs: int) -> Tally:
        """Serves that many jobs, and watches the heap over the last fifth.

        That part has no restart to hide a leak, and caches fill before it.
        """
        filling, watched = jobs // 20, jobs // 5
        lesser_faults = [kind for kind in _FAULTS if kind not in _RESTARTS]
        try:
            self._serve(jobs - filling - watched, _FAULTS)
            tracemalloc.start()
            self._serve(filling, lesser_faults)
            before_kb = self._heap_kb()
            self._serve(watched, lesser_faults)
            self.tally.growth_kb = self._heap_kb() - before_kb
        except Hung:
            self.tally.counts["hang"] += 1
        finally:
            tracemalloc.stop()
        self.tally.counts.update(lost=len(self._open), restarts=self.kiosk.restarts)
        return self.tally

    def _serve(self, jobs: int, faults: list[str]) -> None:
        kiosk, chance, counts = self.kiosk, self._chance, self.tally.counts
        for _ in range(jobs):
            pen = chance.choice(["ball", "cusp", f"{chance.uniform(0.2, 1.8):.3f}r"])
            number = kiosk.submit(words := f"{chance.choice(_GEARS)} {pen}")
            self._open[number] = words
            counts["jobs"] += 1
            while chance.random() < _FAULT_SHARE:
                counts["faults"] += 1
                if (kind := chance.choice(faults)) == "killed at a write":
                    kiosk.writes_until_kill = chance.randrange(_WRITES_PER_JOB)
                else:
                    kiosk.cable.add(Fault(kiosk.board.now_s + chance.uniform(0, 2 * _JOB_S), kind))
            self._work_until(waiting=chance.randrange(3))
        self._work_until(waiting=0)
        self._change_sheet()

    def _heap_kb(self) -> float:
        """The heap's size after a rest, in which the worker checks the board and so lets go of the last plan."""
        self.kiosk.run_for(2 * CHECK_S)
        sys._clear_type_cache()  # which keeps up to 4,096 names that getattr was given
        gc.collect()
        return tracemalloc.get_traced_memory()[0] / 1000

    def _work_until(self, waiting: int) -> None:
        kiosk, deadline_s = self.kiosk, self.kiosk.board.now_s + 3600
        while len(kiosk.store.queue()) > waiting or kiosk.store.current():
            if kiosk.board.now_s > deadline_s:
                raise Hung
            kiosk.resume_if_asked()
            if kiosk.status == "paper":
                self._wait_for_paper()
                self._change_sheet()
            kiosk.turn()

    def _wait_for_paper(self) -> None:
        """Waits a while with a full sheet, and counts any move. Only the pen may still be lifted, after a fault."""
        carriage = self.kiosk.board.carriage
        moves = carriage.moves
        self.kiosk.run_for(self._chance.uniform(0, 12))
        self.tally.counts["moved without paper"] += carriage.moves != moves

    def _change_sheet(self) -> None:
        kiosk = self.kiosk
        slots, origin_mm = kiosk.view.state()["sheet"]["slots"], kiosk.config.machine.pen_at(np.zeros((2, 1)))[0]
        for slot, found in zip(slots, inspect(kiosk.take_sheet(), slots, origin_mm), strict=True):
            self.tally.counts["stray ink"] += not found.is_clean
            if job := slot["drawing"]:
                self._judge(found, job["number"], f"{job['kind']} {job['ratio']}", job["pen_r"])
        kiosk.cable.happened.clear()
        kiosk.cable.heard.clear()

    def _judge(self, found: SlotInspection, number: int, gear: str, pen_r: float) -> None:
        tally, promised, stops = self.tally, self._open.pop(number, None), max(found.strokes - 1, 0)
        retraced_mm = found.ink_mm - 1.02 * found.length_mm  # steps make a line a little longer
        if promised is None or retraced_mm > stops * _BACK_S * _PEN_SPEED_MM_S:
            tally.counts["drawn twice"] += 1
        elif self.kiosk.store.by_number(number).state == "cancelled":
            tally.counts["cancelled"] += 1
        elif found.is_whole and _is_as_asked(promised, gear, pen_r):
            tally.counts["drawn"] += 1
            tally.worst_mm = max(tally.worst_mm, found.stray_mm, found.missing_mm)
            tally.retraced_mm = max(tally.retraced_mm, retraced_mm / max(stops, 1))
        else:
            tally.counts["lost"] += 1


def _is_as_asked(promised: str, gear: str, pen_r: float) -> bool:
    asked_gear, _, pen = promised.rpartition(" ")
    return asked_gear == gear and (not pen.endswith("r") or abs(float(pen[:-1]) - pen_r) < 1e-9)


def exhibit(report: Report, jobs: int, seed: int) -> None:
    logging.getLogger("trochplot").addHandler(logging.NullHandler())
    names, rows = ("jobs", "faults", "restarts", "drawn", "cancelled", *FAILURES), []
    for n, machine in enumerate(MACHINES[:jobs]):
        with own_home():
            tally = Day(machine, seed * len(MACHINES) + n).run(len(range(n, jobs, len(MACHINES))))
        figures = f"{tally.worst_mm:.3f}", f"{tally.retraced_mm:.0f}", f"{tally.growth_kb:.0f}"
        rows.append((machine, *(tally.counts[name] for name in names), *figures))
        for name in FAILURES:
            report.at_most(f"The count of '{name}' at the exhibit on {machine}", tally.counts[name], 0)
        report.at_most(f"The heap's growth on {machine}, in kB", tally.growth_kb, MOST_GROWTH_KB)
    heads = "Machine", *map(str.capitalize, names), "Deviation, mm", "Retraced, mm", "Heap's growth, kB"
    report.table("Exhibit", heads, rows)
