"""Chooses how a machine draws one curve."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Portion
from trochplot.machine.profile import Machine
from trochplot.motion.backlash import Leading, leading_corners
from trochplot.motion.gearing import Geared, gearing_on
from trochplot.motion.inverse import Inverse, straight_moves
from trochplot.motion.motor_path import SmoothPath, StraightPath
from trochplot.motion.phases import Stroke
from trochplot.motion.shaped_path import timed
from trochplot.motion.time_optimal import Limits

_PORTION_SHARE = 0.9  # of what the controller can count; the rest is for travel, and for winding that is uneven


def motor_path_of(curve: Curve, machine: Machine) -> SmoothPath:
    return Geared(curve, machine, gearing) if (gearing := gearing_on(machine, curve)) else Inverse(curve, machine)


def strokes_for(curve: Curve, limits: Limits, here_mm: Floats) -> Iterator[Stroke]:
    """The stroke that draws a curve, which starts within half a turn of where the motors are.

    Only where that would wind them farther than the controller can count, it runs backwards, or in portions that
    wind and unwind in turn. Each stroke then has a Portion for its curve, which would be drawn just so again.
    """
    machine, rig = limits.machine, limits.machine.rig
    if (vertices := curve.vertices) is not None and (moves := straight_moves(vertices, machine)):
        corners, places = moves
        straight = StraightPath(corners + rig.whole_turns(here_mm - corners[:, :1]), curve.span[0] + places)
        straight = leading_corners(straight, rig) if any(rig.backlash_mm) else straight
        yield Stroke(*timed(straight, limits), limits, curve=curve)
        return

    def in_portions(motors: Floats) -> float:
        most_steps = _PORTION_SHARE * machine.controller.farthest_steps
        return float(np.abs(motors * machine.motors.steps_per_mm).max()) / most_steps

    def with_path(part: Curve) -> tuple[Curve, SmoothPath, Floats]:
        """A part of the curve, its path, and the motors' positions at both ends."""
        path = motor_path_of(part, machine)
        return part, path, path.motors(np.array(path.curve.span)).value

    whole = with_path(curve)
    count = 1 if isinstance(curve, Portion) else math.ceil(in_portions(np.diff(whole[2]))) or 1
    for first, last in pairwise(np.linspace(*curve.span, count + 1).tolist()):
        part, path, ends = whole if count == 1 else with_path(Portion(curve, first, last))
        forwards, backwards = (in_portions(here_mm + sense * np.diff(ends)) for sense in (1, -1))
        if forwards > 1 and backwards < forwards and not isinstance(curve, Portion):
            part, path, ends = with_path(Portion(curve, last, first))
        path = Leading(path, rig) if any(rig.backlash_mm) else path
        stroke = Stroke(*timed(path, limits), limits, rig.whole_turns(here_mm - ends[:, :1]), curve=part)
        here_mm = stroke.ends[:, 1:]
        yield stroke
