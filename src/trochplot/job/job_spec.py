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
    """What one pen has left to draw from a checkpoint, planned and encoded."""

    start: Checkpoint
    plan: Plan
    program: Program


@dataclass(frozen=True)
class JobSpec:
    """A drawing on a machine, with the limits that it is drawn under."""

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
        """The time to draw it all, without the changes of pen."""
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

    def as_drawn(self) -> "JobSpec":
        """The same job with a curve for each stroke, which differs only where a rig's winding splits or turns one."""
        layers = enumerate(self.drawing.layers)
        drawn = tuple(replace(one, curves=tuple(s.curve for s in self.plan(n).strokes)) for n, one in layers)
        spec = replace(self, drawing=replace(self.drawing, layers=drawn))
        spec._plans.update(self._plans)
        spec._parts.update(self._parts)
        return spec

    def plan(self, layer: int) -> Plan:
        """The plan for all that one pen draws."""
        if layer not in self._plans:
            self._plans[layer] = make_plan(self.drawing.by_pen()[layer], self.machine, self.pen_speed_mm_s)
        return self._plans[layer]

    def part(self, layer: int, start: Checkpoint = Checkpoint()) -> Part:  # noqa: B008 - it is immutable
        if layer not in self._parts or self._parts[layer].start != start:
            plan = rest_of(self.plan(layer), start)
            self._parts[layer] = Part(start, plan, encode(plan, self.tolerance_mm))
        return self._parts[layer]

    def parts(self, layer: int = 0, start: Checkpoint = Checkpoint()) -> list[Part]:  # noqa: B008
        """The parts from a place in one pen's part to the end."""
        return [self.part(layer, start), *map(self.part, range(layer + 1, len(self.pens)))]
