"""Places in a drawing that do not depend on its timing, and the plan for what is left after one."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.core.arrays import CHUNK, Floats
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.phases import Lines, Stroke, Travel
from trochplot.motion.plan import Plan, pen_move, stops_before, travels

_SAMPLE_S = 0.002  # chords so short are within a micron of any plan


@dataclass(frozen=True, order=True)
class Checkpoint:
    """Everything before it is drawn."""

    stroke: int = 0  # how many are finished
    along: float = 0.0  # into the next one, in that stroke's own measure

    def then(self, later: "Checkpoint") -> "Checkpoint":
        """later is a place in the plan that goes on from here."""
        return Checkpoint(self.stroke + later.stroke, later.along + (0 if later.stroke else self.along))


def checkpoint_at(plan: Plan, time_s: float) -> Checkpoint:
    numbers = plan.stroke_numbers
    finished = int(np.searchsorted(plan.edges_s[numbers + 1], time_s, side="right"))
    if finished == numbers.size or time_s <= (start_s := plan.edges_s[numbers[finished]]):
        return Checkpoint(finished)
    return Checkpoint(finished, _stroke(plan, finished).along_at(float(time_s - start_s)))


def time_of_s(plan: Plan, checkpoint: Checkpoint) -> float:
    """When the pen goes on from there."""
    if checkpoint.stroke == plan.stroke_numbers.size:
        return plan.duration_s
    start_s = plan.edges_s[plan.stroke_numbers[checkpoint.stroke]]
    return float(start_s + _stroke(plan, checkpoint.stroke).time_along_s(checkpoint.along))


def rest_of(plan: Plan, checkpoint: Checkpoint) -> Plan:
    """Starts from rest on the bookmark, by lifting the pen."""
    machine = plan.machine
    if checkpoint == Checkpoint():
        return plan
    if checkpoint.stroke == plan.stroke_numbers.size:
        parking = plan.phases[-1]
        assert isinstance(parking, Travel)
        parked = parking.ends[:, 1:]
        return replace(plan, phases=(*pen_move(machine, parked, False), replace(parking, corners=parked.repeat(2, 1))))
    stroke = _stroke(plan, checkpoint.stroke).after(checkpoint.along)
    stops, later = stops_before(stroke), plan.phases[plan.stroke_numbers[checkpoint.stroke] + 1 :]
    start = *pen_move(machine, stops[0], False), *travels(machine, *stops), *pen_move(machine, stops[-1], True)
    return replace(plan, phases=(*start, stroke, *later))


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


def _stroke(plan: Plan, number: int) -> Stroke | Lines:
    phase = plan.phases[plan.stroke_numbers[number]]
    assert isinstance(phase, Stroke | Lines)
    return phase
