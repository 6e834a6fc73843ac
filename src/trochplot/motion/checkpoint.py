"""Places in a drawing that do not depend on its timing, and the plan for what is left after one."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.core.arrays import CHUNK, Floats
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.plan import Plan, pen_move, stops_before, travels

_SAMPLE_S = 0.002  # chords so short are within a micron of any plan


@dataclass(frozen=True, order=True)
class Checkpoint:
    """A place in one pen's part of a drawing. Everything before it is drawn."""

    curve: int = 0  # by its number, from 0
    parameter: float = 0.0  # that curve's own, counted from its start


def checkpoint_at(plan: Plan, time_s: float) -> Checkpoint:
    numbers = plan.stroke_numbers
    n = int(np.searchsorted(plan.edges_s[numbers + 1], time_s, side="right"))
    parameter = plan.strokes[n].parameter_at(float(time_s - plan.edges_s[numbers[n]])) if n < numbers.size else 0.0
    return Checkpoint(plan.curves_done + n, parameter)


def time_of_s(plan: Plan, checkpoint: Checkpoint) -> float:
    """The time in a plan at which the pen goes on from a checkpoint."""
    if (n := checkpoint.curve - plan.curves_done) == len(plan.strokes):
        return plan.duration_s
    return float(plan.edges_s[plan.stroke_numbers[n]]) + plan.strokes[n].time_of_s(checkpoint.parameter)


def rest_of(plan: Plan, checkpoint: Checkpoint) -> Plan:
    """The plan for what is left of a whole one. It starts from rest on the checkpoint, by lifting the pen."""
    machine, n = plan.machine, checkpoint.curve
    if checkpoint == Checkpoint():
        return plan
    if n == len(plan.strokes):
        parked = plan.end_mm
        phases = *pen_move(machine, parked, False), *travels(machine, parked, parked)
    else:
        stroke = plan.strokes[n].after(checkpoint.parameter)
        stops, later = stops_before(stroke), plan.phases[plan.stroke_numbers[n] + 1 :]
        start = *pen_move(machine, stops[0], False), *travels(machine, *stops), *pen_move(machine, stops[-1], True)
        phases = *start, stroke, *later
    return replace(plan, phases=phases, curves_done=n)


def passing_s(plan: Plan, motors_mm: Floats, first_s: float, last_s: float, tolerance_mm: float) -> float | None:
    """When the motors first pass a position, between two times."""
    last_s = min(max(first_s, last_s), plan.duration_s)
    for start_s in np.arange(first_s, last_s + 1e-9, CHUNK * _SAMPLE_S):
        end_s = min(start_s + CHUNK * _SAMPLE_S, last_s)
        times_s = np.linspace(start_s, end_s, 2 + int((end_s - start_s) / _SAMPLE_S))
        place = first_pass(plan.machine.rig, plan.sample(times_s).motors.value, motors_mm, tolerance_mm)
        if place is not None:
            return float(np.interp(place, np.arange(times_s.size), times_s))
    return None


def first_pass(rig: Kinematics, motor_path_mm: Floats, motors_mm: Floats, tolerance_mm: float) -> float | None:
    """Where straight moves along the path first pass a position, in any turn, as a column number with a fraction.

    A curve may come by the same place again. Taking the first time can draw a little twice, but leaves no gap.
    """
    moves = np.diff(motor_path_mm)
    offsets = motors_mm - motor_path_mm[:, :-1]
    offsets -= rig.whole_turns(offsets - moves / 2)
    shares = np.clip((offsets * moves).sum(axis=0) / np.maximum((moves**2).sum(axis=0), 1e-18), 0, 1)
    (near,) = np.nonzero(np.hypot(*(offsets - shares * moves)) <= tolerance_mm)
    return float(near[0] + shares[near[0]]) if near.size else None
