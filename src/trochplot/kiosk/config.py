"""An exhibit on a machine: all that the server and the worker are told when they start, and the sheet's slots."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from trochplot.core.errors import InputError, Misfit, Option, blaming
from trochplot.core.files import home
from trochplot.core.sheet import Sheet
from trochplot.drawing.figure import Figure
from trochplot.geometry.curves.transforms import Reversed
from trochplot.job.job_spec import JobSpec
from trochplot.job.ports import is_simulated
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.exhibit import Exhibit, Grid
from trochplot.kiosk.landmarks import Landmarks
from trochplot.machine.profile import Machine
from trochplot.motion.reach import possible_arms

_LEAST_SIZE_MM = 10
_USUAL_GAP_MM = 6
_OVERHANG_MM = 2  # less is not seen on a sheet
_INSIDE_REACH = 0.98  # at full stretch a rig all but stands still


def folder() -> Path:
    return home() / "kiosk"


@dataclass(frozen=True)
class Slot:
    """A round place on the sheet for one drawing. Its size is its diameter."""

    centre_mm: complex
    size_mm: float


def slots_on(machine: Machine, grid: Grid) -> tuple[Slot, ...]:
    """Divides the sheet into slots, in reading order. The pen reaches all of each, so any curve can go in any."""
    try:
        return _slots_on(machine, grid)
    except Misfit as refusal:
        for columns, rows, gap_mm in _other_grids(grid):
            if _has_room(machine, grid.model_copy(update={"columns": columns, "rows": rows, "gap_mm": gap_mm})):
                raise Misfit(refusal.cause, f"set columns = {columns}, rows = {rows} and gap_mm = {gap_mm:g}") from None
        raise


def _has_room(machine: Machine, grid: Grid) -> bool:
    with suppress(Misfit):
        return bool(_slots_on(machine, grid))
    return False


def _other_grids(grid: Grid) -> Iterator[tuple[int, int, float]]:
    """Columns, rows and gaps to suggest: first fewer drawings, then four that stand ever farther from the pivot."""
    for most in range(max(grid.columns, grid.rows), 0, -1):
        yield min(grid.columns, most), min(grid.rows, most), min(grid.gap_mm, _USUAL_GAP_MM)
    for gap_mm in range(10, 500, 5):
        yield 2, 2, gap_mm


def _slots_on(machine: Machine, grid: Grid) -> tuple[Slot, ...]:
    box = machine.sheet.usable
    step_x_mm, step_y_mm = (box.width_mm + grid.gap_mm) / grid.columns, (box.height_mm + grid.gap_mm) / grid.rows
    size_mm = min(step_x_mm, step_y_mm) - grid.gap_mm
    centres_mm = [
        box.middle_mm + complex(step_x_mm * (column - (grid.columns - 1) / 2), step_y_mm * ((grid.rows - 1) / 2 - row))
        for row in range(grid.rows)
        for column in range(grid.columns)
    ]
    if machine.rig.ring_mm and size_mm >= _LEAST_SIZE_MM:
        centres_mm, size_mm = _within_ring(centres_mm, size_mm, machine, *machine.rig.ring_mm)
    if size_mm < _LEAST_SIZE_MM:
        cause = f"{grid.columns} × {grid.rows} drawings would each be under {_LEAST_SIZE_MM} mm across"
        raise Misfit(f"{cause} on this machine's paper", "use larger paper")
    return tuple(Slot(centre_mm, size_mm) for centre_mm in centres_mm)


def _within_ring(
    centres_mm: list[complex], size_mm: float, machine: Machine, inner_mm: float, outer_mm: float
) -> tuple[list[complex], float]:
    """Shrinks the grid about its middle until it lies in the ring that a rotary rig reaches."""
    middle_mm, pivot_mm = machine.sheet.usable.middle_mm, machine.pivot_mm
    needed_mm = max(abs(centre_mm - middle_mm) for centre_mm in centres_mm) + size_mm / 2
    scale = min(1.0, (_INSIDE_REACH * outer_mm - abs(middle_mm - pivot_mm)) / needed_mm)
    centres_mm, size_mm = [middle_mm + scale * (centre_mm - middle_mm) for centre_mm in centres_mm], scale * size_mm
    if inner_mm and min(abs(centre_mm - pivot_mm) for centre_mm in centres_mm) - size_mm / 2 < inner_mm:
        cause = f"The pen cannot come within {inner_mm:g} mm of the pivot, where a drawing would lie"
        raise Misfit(cause, "use a rig that reaches its pivot, such as two arms of one length")
    return centres_mm, size_mm


@dataclass(frozen=True)
class KioskConfig:
    """An exhibit file together with the machine, the slots and the port that it runs on.

    It caches nothing, for one thread pickles it for the worker while another reads it.
    """

    exhibit: Exhibit
    machine: Machine  # with its arms set, and the exhibit's paper
    slots: tuple[Slot, ...]
    landmarks: Landmarks
    port: str
    speed: float = 1.0  # of the simulator
    file: str = "The exhibit"  # for messages

    @classmethod
    def of(cls, exhibit: Exhibit, machine: Machine, port: str, speed: float = 1.0, file: str | None = None) -> Self:
        if machine.has_adjustable_arms:
            words = "Nobody can set this rig's arms for each visitor. Fix both at one length, and say which, like "
            raise InputError((words, Option("arms_mm", possible_arms(machine)), "."))
        if exhibit.sheet.paper:
            machine = machine.with_paper(Sheet.with_margin(*exhibit.sheet.paper, machine.paper.margin_mm))
        with blaming(file := file or cls.file, "sheet"):
            slots = slots_on(machine, exhibit.sheet)
        landmarks = Landmarks.of(machine, [(slot.centre_mm, slot.size_mm / 2) for slot in slots])
        return cls(exhibit, machine, slots, landmarks, port, speed, file)

    @property
    def warnings(self) -> list[str]:
        """Sentences on what the file allows, but its writer can hardly have meant."""
        exhibit, playlist, found = self.exhibit, self.exhibit.playlist, list(self.exhibit.hours.warnings)
        if playlist.curves and playlist.keep_free >= len(self.slots):
            found.append(
                f"The playlist can never play, for playlist.keep_free is {playlist.keep_free} and a sheet holds only "
                f"{len(self.slots)}; set it to {len(self.slots) - 1} or less."
            )
        if playlist.curves and not playlist.most_per_day:
            found.append("The playlist can never play, for playlist.most_per_day is 0; raise it.")
        if exhibit.sheet.paper:
            wanted = Sheet.with_margin(*exhibit.sheet.paper, self.machine.paper.margin_mm).usable
            if not (usable := self.machine.sheet.usable).holds(wanted, _OVERHANG_MM):
                found.append(
                    f"sheet.paper is larger than the pen can reach, so the drawings keep to {usable.width_mm:.0f} × "
                    f"{usable.height_mm:.0f} mm of it; use smaller paper to have them in its middle."
                )
        return [f"{self.file}: {sentence}" for sentence in found]

    @property
    def is_simulated(self) -> bool:
        return is_simulated(self.port)

    @property
    def auto_resumes(self) -> bool:
        return self.is_simulated if self.exhibit.auto_resume is None else self.exhibit.auto_resume

    @property
    def queue_path(self) -> Path:
        """The database's file. The simulator has its own, so it neither fills a real sheet nor marks one as blank."""
        return folder() / ("simulated.sqlite" if self.is_simulated else "queue.sqlite")

    @property
    def ink_path(self) -> Path:
        return folder() / "simulated-sheet.svg"

    @property
    def layout(self) -> str:
        """A hash of the slots' places and sizes, which changes whenever one may have moved on the machine."""
        places = [f"{slot.centre_mm - self.machine.pivot_mm:z.2f} {slot.size_mm:.2f}" for slot in self.slots]
        return hashlib.sha256(" ".join(places).encode()).hexdigest()[:16]

    def job_spec(self, choice: Choice, slot: int, backwards: bool = False) -> JobSpec:
        place = self.slots[slot]
        figure = Figure(choice.motif, place.size_mm, at_mm=place.centre_mm)
        drawing = figure.on(self.machine.sheet, self.machine.pen.style)
        (layer,) = drawing.layers
        (curve,) = layer.roulettes
        layer = replace(layer, curves=(Reversed(curve) if backwards else curve,))
        return JobSpec(replace(drawing, layers=(layer,)), self.machine, self.exhibit.pen_speed_mm_s)
