"""The Plan value: where every motor is at every moment of a job."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Jet, Points, freeze, running_total
from trochplot.core.errors import InputError, Option
from trochplot.drawing.drawing import Drawing
from trochplot.machine.profile import Machine
from trochplot.motion.backlash import lead_in
from trochplot.motion.phases import Dwell, PenChange, PenMove, Phase, Stroke, Travel
from trochplot.motion.reach import set_up
from trochplot.motion.strokes import strokes_for
from trochplot.motion.time_optimal import Limits

MIN_PEN_SPEED_MM_S = 0.1


@dataclass(frozen=True, eq=False)
class Samples:
    """A plan at chosen times. Derivatives are by time."""

    time_s: Floats
    pen: Jet[Points]
    motors: Jet[Floats]
    pen_down: Flags


@dataclass(frozen=True, eq=False)
class Plan:
    """Phases, one after another, that start by lifting the pen and end with it up.

    For a whole drawing both ends are at the origin, in any turn.
    """

    machine: Machine  # as it is used: with its arms set, and no faster than it can step
    pen_speed_mm_s: float  # the cap while drawing; infinite for none
    phases: tuple[Phase, ...]
    curves_done: int = 0  # how many came before its first, if it is the rest of another plan

    @cached_property
    def edges_s(self) -> Floats:
        """When each phase starts, and when the last one ends."""
        edges_s = running_total(np.array([phase.duration_s for phase in self.phases]))
        freeze(edges_s)
        return edges_s

    @property
    def duration_s(self) -> float:
        return float(self.edges_s[-1])

    @cached_property
    def stroke_numbers(self) -> Integers:
        """The places of its strokes among the phases."""
        return np.flatnonzero([isinstance(phase, Stroke) for phase in self.phases])

    @cached_property
    def strokes(self) -> list[Stroke]:
        return [phase for phase in self.phases if isinstance(phase, Stroke)]

    @property
    def start_mm(self) -> Floats:
        return self.motion_at(0.0).value

    @property
    def end_mm(self) -> Floats:
        return self.motion_at(self.duration_s).value

    @property
    def unshaped(self) -> "Plan":
        """The plan with its strokes as they were before any shaping."""
        return replace(self, phases=tuple(one.unshaped if isinstance(one, Stroke) else one for one in self.phases))

    def phase_number_at(self, time_s: float) -> int:
        return int(np.searchsorted(self.edges_s[1:-1], time_s, side="right"))

    def motion_at(self, time_s: float) -> Jet[Floats]:
        n = self.phase_number_at(time_s)
        return self.phases[n].motion(np.array([time_s - self.edges_s[n]]))

    def sample(self, time_s: Floats) -> Samples:
        """The plan at rising times. The pen counts as down from the end of a drop to the start of a lift."""
        time_s = np.clip(time_s, 0, self.duration_s)
        motors, taut = np.empty((2, 3, 2, time_s.size))
        pen_down, down = np.zeros(time_s.size, dtype=bool), False
        firsts = [*np.searchsorted(time_s, self.edges_s[:-1]), time_s.size]
        for phase, start_s, first, stop in zip(self.phases, self.edges_s, firsts, firsts[1:], strict=False):
            if isinstance(phase, PenMove):
                down = phase.down
            else:
                pen_down[first:stop] = down
            if stop > first:
                since_s = time_s[first:stop] - start_s
                motors[..., first:stop] = taut[..., first:stop] = tuple(phase.motion(since_s))
                if isinstance(phase, Stroke) and phase.path.taut is not phase.path:
                    taut[..., first:stop] = tuple(phase.taut_motion(since_s))
        return Samples(time_s, self.machine.to_pen(Jet(*taut)), Jet(*motors), pen_down)


def pen_move(machine: Machine, position: Floats, down: bool) -> list[Phase]:
    settle = [Dwell(position, machine.pen.settle_s)] if machine.pen.settle_s else []
    return [PenMove(position, machine.pen.move_s(down), down), *settle]


def stops_before(stroke: Stroke) -> list[Floats]:
    """Where the motors go with the pen up, ending on the stroke's start."""
    rig, start = stroke.limits.machine.rig, stroke.ends[:, :1]
    return lead_in(start, stroke.taut_motion(np.zeros(1)).value, rig) if any(rig.backlash_mm) else [start]


def travels(machine: Machine, *stops: Floats) -> list[Phase]:
    return [Travel.between(start, end, machine) for start, end in pairwise(stops)]


def make_plan(drawing: Drawing, machine: Machine, pen_speed_mm_s: float | None = None) -> Plan:
    """The fastest plan. pen_speed_mm_s replaces the profile's cap on the pen's speed while it draws."""
    if pen_speed_mm_s is None:
        pen_speed_mm_s = machine.pen.max_speed_mm_s or np.inf
    if not pen_speed_mm_s >= MIN_PEN_SPEED_MM_S:
        cause = "A ", Option("pen_speed_mm_s", is_noun=True), f" of {pen_speed_mm_s:g} mm/s is too slow"
        raise InputError(cause, f"use at least {MIN_PEN_SPEED_MM_S}")
    # Checked here even if the caller has, so that no plan can ever leave the machine's reach.
    machine = set_up(drawing, machine).machine.within_step_rate()
    limits = Limits(machine, pen_speed_mm_s)
    here_mm, phases = np.zeros((2, 1)), list[Phase]()
    for number, layer in enumerate(drawing.layers, 1):
        phases += (
            [PenChange(here_mm, 0.0, number, layer.pen.name)] if phases else pen_move(machine, here_mm, down=False)
        )
        for curve in layer.curves:
            for stroke in strokes_for(curve, limits, here_mm):
                start, end = np.hsplit(stroke.ends, 2)
                phases += travels(machine, here_mm, *stops_before(stroke))
                phases += [*pen_move(machine, start, True), stroke, *pen_move(machine, end, False)]
                here_mm = end
        phases += travels(machine, here_mm, parked_mm := machine.rig.whole_turns(here_mm))
        here_mm = parked_mm
    return Plan(machine, pen_speed_mm_s, tuple(phases))
