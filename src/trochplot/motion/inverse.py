"""Follows any curve with any rig, by inverse kinematics.

The rig's formulas give a pose for each point, but only up to whole turns, and not at all at a singular radius. So
angles take the turn that is nearest to a continuous guide, worked out once, and bridges span the singular places.
"""

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points, map_chunks, subdivide, with_knots
from trochplot.geometry.curves.curve import Curve, radial_extremes, radial_range
from trochplot.machine.profile import Machine
from trochplot.motion.bridges import BridgeBuilder, Bridges
from trochplot.motion.motor_path import SmoothPath

_TOUCH_MM = 0.001
_NEAR_MM = 3.0  # a pass this close to a singular radius turns the rig faster than the curve's own knots show
_STEP_RAD = 0.1
_NEAR_KNOTS = np.concatenate([-(1.5 ** -np.arange(30.0)), [0], 1.5 ** -np.arange(30.0)])  # shares of the room there
_BOW_STEPS, _MOST_PARTS = 0.1, 3
_BOW_CHECKS = np.array([0.25, 0.5, 0.75])[:, None, None]


class Inverse(SmoothPath):
    """The path that a rig's inverse kinematics gives for a curve."""

    def __init__(self, curve: Curve, machine: Machine) -> None:
        super().__init__(curve)
        self._machine, self._rig, self.is_tame = machine, (rig := machine.rig), rig.is_linear
        self._bridges: Bridges | None = None
        self._extra_knots = self._guide_t = np.empty(0)
        if rig.singular_radii_mm:
            self._span_singularities()
        if rig.is_endless.any():
            self._guide_t = self.knots(_STEP_RAD)
            self._guide = rig.unwrapped(map_chunks(lambda t: self._pose(t, self._pen(t)).value, self._guide_t))

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        pen = self.curve.at(t)
        pose = self._pose(t, self._machine.on_rig(pen))
        if self._guide_t.size:
            guide = np.array([np.interp(t, self._guide_t, row) for row in self._guide])
            pose = Jet(self._rig.nearest(pose.value, guide), pose.first, pose.second)
        return pen, self._rig.motors_in(pose)

    def knots(self, step_rad: float) -> Floats:
        own = self.curve.knots(step_rad)
        return with_knots(own, self._extra_knots) if self._extra_knots.size else own

    def _span_singularities(self) -> None:
        """Adds knots wherever the curve comes near a singular radius, and a bridge wherever it touches one."""
        rig, (t, radii_mm) = self._rig, radial_extremes(self.curve, self._machine.pivot_mm)
        gaps_mm = np.abs(radii_mm - np.array(rig.singular_radii_mm)[:, None]).min(axis=0)
        near = gaps_mm < _NEAR_MM
        if near.any() and np.ptp(radii_mm) > _TOUCH_MM:  # the extremes of a circle about the pivot are only noise
            t, room, touching = t[near], self._room_around(t)[near], gaps_mm[near] < _TOUCH_MM
            self._extra_knots = close = (t[:, None] + room[:, None] * _NEAR_KNOTS).ravel()
            if touching.any():
                builder = BridgeBuilder(rig, self._pen, self.curve.span, rig.has_both_branches(radii_mm.max()))
                self._bridges = builder.build(t[touching], room[touching])
                self._extra_knots = np.concatenate([close[self._bridges.number_at(close) < 0], self._bridges.knots])

    def _room_around(self, t: Floats) -> Floats:
        """How far a bridge may reach: about one interval between knots, and less than half the way to a neighbour."""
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


def straight_moves(vertices: Points, machine: Machine) -> tuple[Floats, Floats] | None:
    """The motors' corners for a curve of straight sides, and how many sides it has come by each.

    Unless the rig is linear, a straight move of the motors bows on the paper. Each side is then cut into so many that
    it bows by a tenth of a step. That suits a letter; None says that the curve needs a smooth path.
    """
    rig, places = machine.rig, np.arange(vertices.size, dtype=float)

    def motors_at(points: Points) -> Floats:
        pose = rig.inverse(points - machine.pivot_mm)
        return rig.motors_in(Jet.still(pose if rig.is_linear else rig.unwrapped(pose))).value

    if rig.is_linear:
        return motors_at(vertices), places
    nearest_mm, farthest_mm = radial_range(vertices, machine.pivot_mm)
    if any(nearest_mm - _NEAR_MM < radius_mm < farthest_mm + _NEAR_MM for radius_mm in rig.singular_radii_mm):
        return None
    motors, sides = motors_at(vertices), np.diff(vertices)
    between = machine.pen_at(np.hstack(list(motors[:, :-1] + _BOW_CHECKS * np.diff(motors)))).reshape(-1, sides.size)
    bows_mm = np.abs(((between - vertices[:-1]) * np.abs(sides) / sides).imag).max(axis=0)
    allowed_mm = _BOW_STEPS * rig.leverage / machine.motors.steps_per_mm.max()
    parts = np.ceil(np.sqrt(bows_mm / allowed_mm)).clip(1).astype(np.int64)
    if parts.max() > _MOST_PARTS:
        return None
    if parts.max() > 1:
        motors = motors_at(subdivide(vertices.real, parts) + 1j * subdivide(vertices.imag, parts))
    return motors, subdivide(places, parts)
