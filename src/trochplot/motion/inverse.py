"""Follows any curve with a rig that turns, by inverse kinematics.

The rig's formulas give a pose for each point, but only up to whole turns, and not at all at a singular radius. So
angles take the turn that is nearest to a continuous guide, worked out once, and bridges span the singular places.
"""

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points, map_chunks, subdivide
from trochplot.geometry.curves.curve import Curve, radial_extremes
from trochplot.geometry.curves.path import radial_range
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.bridges import BridgeBuilder, Bridges
from trochplot.motion.motor_path import MotorPath, with_knots

_TOUCH_MM = 0.001
_NEAR_MM = 3.0  # a pass this close to a singular radius turns the rig faster than the curve's own knots show
_STEP_RAD = 0.1
_NEAR_KNOTS = np.concatenate([-(1.5 ** -np.arange(30.0)), [0], 1.5 ** -np.arange(30.0)])  # shares of the room there
_BOW_STEPS, _MOST_PARTS = 0.1, 3
_BOW_CHECKS = np.array([0.25, 0.5, 0.75])[:, None, None]


class Inverse(MotorPath):
    is_tame = False

    def __init__(self, curve: Curve, machine: Machine, rig: Rotary) -> None:
        self.curve, self._machine, self._rig = curve, machine, rig
        self._bridges: Bridges | None = None
        self._extra_knots = np.empty(0)
        t, radii_mm = radial_extremes(curve, machine.pivot_mm)
        gaps_mm = np.abs(radii_mm - np.array(rig.singular_radii_mm)[:, None]).min(axis=0)
        near = gaps_mm < _NEAR_MM
        if near.any() and np.ptp(radii_mm) > _TOUCH_MM:  # the extremes of a circle about the pivot are only noise
            t, room, touching = t[near], self._room_around(t)[near], gaps_mm[near] < _TOUCH_MM
            self._extra_knots = close = (t[:, None] + room[:, None] * _NEAR_KNOTS).ravel()
            if touching.any():
                builder = BridgeBuilder(rig, self._pen, curve.span, rig.has_both_branches(radii_mm.max()))
                self._bridges = builder.build(t[touching], room[touching])
                self._extra_knots = np.concatenate([close[self._bridges.number_at(close) < 0], self._bridges.knots])

        self._guide_t = self.knots(_STEP_RAD)
        self._guide = rig.unwrapped(map_chunks(lambda t: self._pose(t, self._pen(t)).value, self._guide_t))

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        pen = self.curve.at(t)
        pose = self._pose(t, self._machine.on_rig(pen))
        guide = np.array([np.interp(t, self._guide_t, row) for row in self._guide])
        return pen, self._rig.motors_in(Jet(self._rig.nearest(pose.value, guide), pose.first, pose.second))

    def knots(self, step_rad: float) -> Floats:
        own = self.curve.knots(step_rad)
        return with_knots(own, self._extra_knots) if self._extra_knots.size else own

    def _room_around(self, t: Floats) -> Floats:
        """About one interval between knots, and less than half the way to a neighbour."""
        knots, spacing = self.curve.knots(_STEP_RAD), np.diff(t, prepend=-np.inf, append=np.inf)
        step = np.interp(t, (knots[1:] + knots[:-1]) / 2, np.maximum(np.diff(knots), np.diff(knots).mean()))
        return np.asarray(np.minimum(0.45 * np.minimum(spacing[1:], spacing[:-1]), step))

    def _pose(self, t: Floats, pen: Jet[Points]) -> Jet[Floats]:
        if (bridges := self._bridges) is None:
            return self._rig.pose(pen, np.ones(1))
        pose, n = self._rig.pose(pen, bridges.branch_at(t)), bridges.number_at(t)
        for part, stand_in in zip(pose, bridges.pose(n[n >= 0], t[n >= 0]), strict=True):
            part[:, n >= 0] = stand_in
        return pose

    def _pen(self, t: Floats) -> Jet[Points]:
        return self._machine.on_rig(self.curve.at(t))


def as_straight_moves(corners: Points, machine: Machine, rig: Rotary) -> Floats | None:
    """Motor positions for a small stroke of straight lines, such as a letter. None for one that needs a track.

    A straight move of the motors bows on the paper. Each side is cut into so many that it bows by a tenth of a step.
    """

    def motors_at(points: Points) -> Floats:
        pose = rig.pose(machine.on_rig(Jet.still(points)), np.ones(1))
        return rig.motors_in(Jet.still(rig.unwrapped(pose.value))).value

    nearest_mm, farthest_mm = radial_range(corners, machine.pivot_mm)
    if any(nearest_mm - _NEAR_MM < radius_mm < farthest_mm + _NEAR_MM for radius_mm in rig.singular_radii_mm):
        return None
    motors, sides = motors_at(corners), np.diff(corners)
    between = machine.pen_at(np.hstack(list(motors[:, :-1] + _BOW_CHECKS * np.diff(motors)))).reshape(-1, sides.size)
    bows_mm = np.abs(((between - corners[:-1]) * np.abs(sides) / sides).imag).max(axis=0)
    allowed_mm = _BOW_STEPS * rig.leverage / machine.motors.steps_per_mm.max()
    parts = np.ceil(np.sqrt(bows_mm / allowed_mm)).clip(1).astype(np.int64)
    if parts.max() > _MOST_PARTS:
        return None
    return (
        motors if parts.max() == 1 else motors_at(subdivide(corners.real, parts) + 1j * subdivide(corners.imag, parts))
    )
