"""Chooses how a machine draws one curve."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trochplot.core.arrays import Floats, Jet
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.path import corners_of
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.backlash import Leading, leading_corners
from trochplot.motion.gearing import gearing_on
from trochplot.motion.inverse import Inverse, as_straight_moves
from trochplot.motion.motor_path import Geared, MotorPath, OnGantry, Portion
from trochplot.motion.phases import Lines, Stroke
from trochplot.motion.time_optimal import Limits

_PORTION_SHARE = 0.9  # of what the controller can count; the rest is for travel, and for winding that is uneven


def motor_path_of(curve: Curve, machine: Machine) -> MotorPath:
    rig = machine.rig
    if isinstance(rig, Gantry):
        return OnGantry(curve, machine, rig)
    assert isinstance(rig, Rotary)
    return Geared(curve, rig, gearing) if (gearing := gearing_on(machine, curve)) else Inverse(curve, machine, rig)


def strokes_for(curve: Curve, limits: Limits, here_mm: Floats) -> Iterator[Stroke | Lines]:
    """One stroke, which starts within half a turn of where the motors are.

    Only where that would wind them farther than the controller can count, it runs backwards, or in portions that
    wind and unwind in turn.
    """
    machine, has_play = limits.machine, any(limits.machine.rig.backlash_mm)
    if (corners := _straight_moves(curve, machine)) is not None:
        taut = corners = corners + machine.rig.whole_turns(here_mm - corners[:, :1])
        if has_play:
            corners, taut = leading_corners(corners, machine.rig)
        yield Lines(corners, limits, taut)
        return

    def in_portions(motors: Floats) -> float:
        most_steps = _PORTION_SHARE * machine.controller.farthest_steps
        return float(np.abs(motors * machine.motors.steps_per_mm).max()) / most_steps

    whole = motor_path_of(curve, machine)
    portions = math.ceil(in_portions(np.diff(whole.motors(np.array(curve.span)).value))) or 1
    for first, last in pairwise(np.linspace(*curve.span, portions + 1)):
        start, end = np.hsplit(whole.motors(np.array([first, last])).value, 2)
        path = whole if portions == 1 else Portion(whole, first, last)
        forwards, backwards = in_portions(here_mm + end - start), in_portions(here_mm - end + start)
        if forwards > 1 and backwards < forwards:
            path, start = Portion(whole, last, first), end
        path = Leading(path, machine.rig) if has_play else path
        stroke = Stroke.fastest(path, limits, machine.rig.whole_turns(here_mm - start))
        here_mm = stroke.ends[:, 1:]
        yield stroke


def _straight_moves(curve: Curve, machine: Machine) -> Floats | None:
    if (corners := corners_of(curve)) is None:
        return None
    if isinstance(machine.rig, Gantry):
        return machine.rig.to_motors(machine.on_rig(Jet.still(corners))).value
    assert isinstance(machine.rig, Rotary)
    return as_straight_moves(corners, machine, machine.rig)
