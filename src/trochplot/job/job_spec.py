"""What a job is to draw, and how. Each pen's part is planned when it is first asked for."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.core.ink import Pen
from trochplot.drawing.drawing import Drawing
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import Checkpoint, rest_of
from trochplot.motion.plan import Plan, make_plan

_NEAR_STEPS = 3


@dataclass(frozen=True)
class Part:
    """What is left for one pen."""

    start: Checkpoint
    plan: Plan
    program: Program


@dataclass(frozen=True)
class JobSpec:
    drawing: Drawing
    machine: Machine  # set up for the whole drawing
    pen_speed_mm_s: float | None = None
    tolerance_mm: float | None = None
    _plans: dict[int, Plan] = field(default_factory=dict, init=False, repr=False, compare=False)
    _parts: dict[int, Part] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def pens(self) -> list[Pen]:
        return [layer.pen for layer in self.drawing.layers]

    @cached_property
    def lengths_mm(self) -> list[float]:
        return [part.length_mm for part in self.drawing.by_pen()]

    @property
    def duration_s(self) -> float:
        """Without the changes of pen."""
        return sum(part.program.duration_s for part in self.parts())

    @property
    def warnings(self) -> list[str]:
        """A sentence on moves that cannot follow the drawing closely, if any pen has such."""
        return [part.program.warning for part in self.parts() if part.program.warning][:1]

    @property
    def near_mm(self) -> float:
        """How far a motor may be from its plan and still be on it."""
        return _NEAR_STEPS * self.machine.step_mm + (self.tolerance_mm or 0)

    def on(self, machine: Machine) -> "JobSpec":
        return self if machine == self.machine else replace(self, machine=machine)

    def plan(self, pen: int) -> Plan:
        """Of all that the pen draws."""
        if pen not in self._plans:
            self._plans[pen] = make_plan(self.drawing.by_pen()[pen], self.machine, self.pen_speed_mm_s)
        return self._plans[pen]

    def part(self, pen: int, start: Checkpoint = Checkpoint()) -> Part:  # noqa: B008 - it is immutable
        if pen not in self._parts or self._parts[pen].start != start:
            plan = rest_of(self.plan(pen), start)
            self._parts[pen] = Part(start, plan, encode(plan, self.tolerance_mm))
        return self._parts[pen]

    def parts(self, pen: int = 0, start: Checkpoint = Checkpoint()) -> list[Part]:  # noqa: B008
        """From a place in one pen's part to the end."""
        return [self.part(pen, start), *map(self.part, range(pen + 1, len(self.pens)))]
