"""Chooses how a machine draws one curve."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trochplot.core.arrays import Floats, Jet
from trochplot.geometry.curve import Curve
from trochplot.geometry.joined import corners_of
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.kinematics.two_arm import TwoArm
from trochplot.machine.profile import Machine
from trochplot.motion.fastest import Limits
from trochplot.motion.gearing import gearing_about
from trochplot.motion.inverse import Inverse
from trochplot.motion.phases import Lines, Stroke
from trochplot.motion.track import Geared, OnGantry, Portion, Track


def track_of(curve: Curve, machine: Machine) -> Track:
    rig = machine.rig
    if isinstance(rig, Gantry):
        return OnGantry(curve, machine, rig)
    assert isinstance(rig, Rotary)
    if isinstance(rig, TwoArm) and (own := gearing_about(machine.pivot_mm, curve)):
        for gearing in own, own.twin:
            if gearing.has_lengths(rig.lengths_mm):
                return Geared(curve, rig, gearing)
    return Inverse(curve, machine, rig)


def strokes_for(curve: Curve, limits: Limits, here: Floats) -> Iterator[Stroke | Lines]:
    """One stroke, which starts within half a turn of where the motors are.

    Only where that would wind them farther than the controller can count, it runs backwards, or in portions that
    wind and unwind in turn.
    """
    machine = limits.machine
    if isinstance(machine.rig, Gantry) and (corners := corners_of(curve)) is not None:
        yield Lines(machine.rig.to_motors(machine.on_rig(Jet.still(corners))).value, limits)
        return

    def share_of_count(motors: Floats) -> float:
        return float(np.abs(motors * machine.motors.steps_per_mm).max()) / machine.controller.farthest_steps

    whole = track_of(curve, machine)
    portions = math.ceil(share_of_count(np.diff(whole.motors(np.array(curve.span)).value)) / 0.9) or 1
    for first, last in pairwise(np.linspace(*curve.span, portions + 1)):
        start, end = np.hsplit(whole.motors(np.array([first, last])).value, 2)
        track = whole if portions == 1 else Portion(curve, whole, first, last)
        if share_of_count(here + end - start) > max(0.95, share_of_count(here - end + start)):
            track, start = Portion(curve, whole, last, first), end
        stroke = Stroke.fastest(track, limits, machine.rig.whole_turns(here - start))
        here = stroke.ends[:, 1:]
        yield stroke
