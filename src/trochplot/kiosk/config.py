"""An exhibit on a machine: all that the server and the plotter's process are told when they start."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from trochplot.core.errors import InputError, Option, blaming
from trochplot.core.files import home
from trochplot.core.sheet import Sheet
from trochplot.drawing.figure import Figure
from trochplot.geometry.curves.transforms import Reversed
from trochplot.job.job_spec import JobSpec
from trochplot.job.ports import is_simulated
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.exhibit import Exhibit
from trochplot.kiosk.slots import Slot, slots_on
from trochplot.machine.profile import Machine
from trochplot.motion.reach import possible_arms


def folder() -> Path:
    return home() / "kiosk"


@dataclass(frozen=True)
class KioskConfig:
    exhibit: Exhibit
    machine: Machine  # with its arms set, and the exhibit's paper
    slots: tuple[Slot, ...]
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
            return cls(exhibit, machine, slots_on(machine, exhibit.sheet), port, speed, file)

    @property
    def is_simulated(self) -> bool:
        return is_simulated(self.port)

    @property
    def auto_resumes(self) -> bool:
        return self.is_simulated if self.exhibit.auto_resume is None else self.exhibit.auto_resume

    @property
    def queue_path(self) -> Path:
        """Trying the simulator must not use up a real sheet's slots, nor vouch for a real sheet."""
        return folder() / ("simulated.sqlite" if self.is_simulated else "queue.sqlite")

    @property
    def ink_path(self) -> Path:
        return folder() / "simulated-sheet.svg"

    @cached_property
    def layout(self) -> str:
        """Changes whenever a slot may have moved on the machine."""
        places = [f"{slot.centre_mm - self.machine.pivot_mm:z.2f} {slot.size_mm:.2f}" for slot in self.slots]
        return hashlib.sha256(" ".join(places).encode()).hexdigest()[:16]

    def job_spec(self, choice: Choice, slot: int, backwards: bool = False) -> JobSpec:
        place = self.slots[slot]
        figure = Figure(choice.motif, place.size_mm, at_mm=place.centre_mm)
        drawing = figure.on(self.machine.sheet, self.machine.pen.style)
        (layer,) = drawing.layers
        (curve,) = layer.subjects
        layer = replace(layer, curves=(Reversed(curve) if backwards else curve,))
        return JobSpec(replace(drawing, layers=(layer,)), self.machine, self.exhibit.pen_speed_mm_s)
