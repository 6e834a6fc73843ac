"""Checks that a machine can reach all of a drawing, and chooses the lengths of adjustable arms for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trochplot.core.arrays import map_chunks
from trochplot.core.errors import Misfit, Option, Words
from trochplot.core.sheet import Box
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.layout import bounds_of
from trochplot.geometry.curves.curve import even_parameters, radial_extremes, radial_range, rough_circle
from trochplot.geometry.roulettes.gear import Gear
from trochplot.machine.kinematics.base import Arms
from trochplot.machine.profile import Machine
from trochplot.motion.gearing import SAME_MM, gearing_about, gearing_on

NO_SIZE_FITS = "no size fits"

_MOST_SAMPLES = 20_000
_SCALES = np.geomspace(0.01, 100, 1843)  # half a percent apart


class OutOfReach(Misfit):
    """The pen cannot get to all of a drawing."""

    code = "out-of-reach"
    scale: float | None = None  # on a rig, the factor nearest to 1 at which it would fit, about its own centre


def _out_of_reach(cause: Words, scale: float | None) -> OutOfReach:
    refusal = OutOfReach(cause, "change its size" if scale else NO_SIZE_FITS)
    refusal.scale = scale
    return refusal


@dataclass(frozen=True)
class Arrangement:
    """A machine that is ready for one drawing."""

    machine: Machine
    arms_mm: tuple[float, float] | None = None  # the lengths that a person has to set first
    is_geared: bool = False  # those are the lengths of the drawing's own mechanism
    twin: Gear | None = None  # or of this gear's, which draws the same


def set_up(drawing: Drawing, machine: Machine) -> Arrangement:
    """Readies a machine for a drawing, or refuses a drawing that it cannot reach."""
    machine = machine.with_paper(drawing.sheet)
    arrangement, arms = Arrangement(machine), machine.rig.arms
    if arms and arms.is_adjustable:
        arrangement = _geared(drawing, machine, arms) or _for_any_drawing(drawing, machine, arms)
    machine = arrangement.machine
    if not (ring_mm := machine.rig.ring_mm):
        _check_box(drawing, machine.reach)
        if not machine.rig.is_linear:
            _check_poses(drawing, machine)
    elif not all(gearing_on(machine, curve) for curve in drawing.curves):
        _check_ring(drawing, machine, *ring_mm)
    return arrangement


def trouble_reaching(drawing: Drawing, machine: Machine) -> OutOfReach | None:
    """The refusal that set_up would raise."""
    try:
        set_up(drawing, machine)
    except OutOfReach as trouble:
        return trouble
    return None


def _geared(drawing: Drawing, machine: Machine, arms: Arms) -> Arrangement | None:
    """The arms of the drawing's own mechanism. None if it has none, or none that the rig could take at any size."""
    own, *others = (gearing_about(machine.pivot_mm, curve) for curve in drawing.curves)
    if not own or not all(one and one.with_arms(own.lengths_mm) for one in others):
        return None
    on_paper = min(drawing.sheet.usable.room_mm(machine.pivot_mm)) / sum(own.lengths_mm)
    (shortest_mm, longest_mm), scales = arms.ranges_mm, []
    for gearing in own, own.twin:
        lengths_mm = np.maximum(gearing.lengths_mm, SAME_MM**2)
        least = ((shortest_mm - SAME_MM) / lengths_mm).max()
        most = ((longest_mm + SAME_MM) / lengths_mm).min()
        if least <= 1 <= most:
            twin, arms_mm = None if gearing is own else gearing.gear, arms.settings_for(gearing.lengths_mm)
            return Arrangement(machine.with_arms(*arms_mm), arms_mm, is_geared=True, twin=twin)
        if least <= min(most, max(on_paper, 1)):
            scales.append(float(np.clip(1, least, most)))
    if not scales:
        return None
    needs = " and ".join(decimal(length_mm, 1) for length_mm in own.lengths_mm)
    has = " and ".join(f"{low:g} to {high:g}" for low, high in zip(arms.shortest_mm, arms.settings_mm, strict=True))
    cause = f" makes it steer, the curve needs arms of {needs} mm, but the rig's are {has} mm"
    raise _out_of_reach(("Unless ", Option("arms_mm"), cause), min(scales, key=_change))


def _for_any_drawing(drawing: Drawing, machine: Machine, arms: Arms) -> Arrangement:
    """Arms for steering: equal ones, which leave no hole in the middle, or else the longest."""
    equal_mm = min(arms.lengths_mm)
    inner_mm, outer_mm = ring_around_mm(drawing, machine.pivot_mm)
    needs_longest = outer_mm > 2 * equal_mm and inner_mm >= max(arms.lengths_mm) - equal_mm
    carrier_mm, arm_mm = np.maximum(equal_mm, arms.ranges_mm[0]).tolist()
    arms_mm = arms.settings_mm if needs_longest else arms.settings_for((carrier_mm, arm_mm))
    return Arrangement(machine.with_arms(*arms_mm), arms_mm)


def possible_arms(machine: Machine, near_mm: tuple[float, float] | None = None) -> tuple[float, float]:
    """Lengths that an adjustable rig allows: near those lengths, or else as long and as equal as can be."""
    arms = machine.rig.arms
    assert arms
    carrier_mm, arm_mm = np.clip(near_mm or min(arms.settings_mm), arms.shortest_mm, arms.settings_mm).tolist()
    return carrier_mm, arm_mm


def ring_around_mm(drawing: Drawing, pivot_mm: complex) -> tuple[float, float]:
    """The least and the greatest distance of its curves from a point."""
    nearest_mm, farthest_mm, others = np.inf, 0.0, []
    for curve in drawing.curves:
        if gearing := gearing_about(pivot_mm, curve):
            carrier_mm, arm_mm = gearing.lengths_mm
            radii_mm = abs(carrier_mm - arm_mm), carrier_mm + arm_mm
        elif (corners := curve.vertices) is not None:
            radii_mm = radial_range(corners, pivot_mm)
        else:
            others.append(curve)
            continue
        nearest_mm, farthest_mm = min(nearest_mm, radii_mm[0]), max(farthest_mm, radii_mm[1])
    for curve in others:  # most of which a rough circle shows to lie between those
        middle_mm, half_mm = rough_circle(curve)
        away_mm = abs(middle_mm - pivot_mm)
        if away_mm - half_mm < nearest_mm or away_mm + half_mm > farthest_mm:
            extremes_mm = radial_extremes(curve, pivot_mm)[1].tolist()
            nearest_mm, farthest_mm = min(nearest_mm, *extremes_mm), max(farthest_mm, *extremes_mm)
    return nearest_mm, farthest_mm


def _check_ring(drawing: Drawing, machine: Machine, inner_mm: float, outer_mm: float) -> None:
    nearest_mm, farthest_mm = ring_around_mm(drawing, machine.pivot_mm)
    if inner_mm - SAME_MM <= nearest_mm and farthest_mm <= outer_mm + SAME_MM:
        return
    if abs(_centre_mm(drawing) - machine.pivot_mm) < SAME_MM:
        least, most = inner_mm / max(nearest_mm, SAME_MM), outer_mm / farthest_mm
        scale = float(np.clip(1, least, most)) if least <= most else None
    else:
        scale = _scale_by_trial(drawing, machine)
    lies, reaches = (
        f"{decimal(a, 2)} to {decimal(b, 2)} mm" for a, b in ((nearest_mm, farthest_mm), (inner_mm, outer_mm))
    )
    raise _out_of_reach(f"The drawing lies {lies} from the pivot, but the pen reaches {reaches}", scale)


def _check_poses(drawing: Drawing, machine: Machine) -> None:
    """Refuses a drawing with a point where the rig has no sound pose, or its pose jumps. Points are 0.5 mm apart."""
    rig = machine.rig
    for curve in drawing.curves:
        points = curve.points(np.union1d(even_parameters(curve, 2 + int(2 * curve.length_mm)), curve.joints))
        if (is_good := map_chunks(machine.can_draw_at, points)).all():
            poses = rig.unwrapped(rig.inverse(points - machine.pivot_mm))
            halfway = rig.forward((poses[:, 1:] + poses[:, :-1]) / 2) + machine.pivot_mm
            is_good = np.abs(halfway - points[1:]) < 1  # a joint that swings round between two points takes it far off
        if not is_good.all():
            at_mm = points[is_good.argmin()]
            cause = f"The rig cannot draw at {decimal(at_mm.real, 0)}, {decimal(at_mm.imag, 0)} mm on the paper"
            raise _out_of_reach(cause, _scale_by_trial(drawing, machine))


def _centre_mm(drawing: Drawing) -> complex:
    """The point about which a drawing grows when its size changes."""
    centres_mm = {subject.centre_mm for subject in drawing.subjects}
    return centres_mm.pop() if len(centres_mm) == 1 else drawing.sheet.usable.middle_mm


def _scale_by_trial(drawing: Drawing, machine: Machine) -> float | None:
    """The factor nearest to 1 at which the rig could draw some thousand samples of a drawing."""
    knots, centre_mm = [curve.knots(0.05) for curve in drawing.curves], _centre_mm(drawing)
    stride = sum(t.size for t in knots) // _MOST_SAMPLES + 1
    spokes: Any = (
        np.concatenate([c.points(t[::stride]) for c, t in zip(drawing.curves, knots, strict=True)]) - centre_mm
    )
    scales = map(float, sorted(_SCALES, key=_change)[1:])
    return next((scale for scale in scales if machine.can_draw_at(centre_mm + scale * spokes).all()), None)


def _change(scale: float) -> float:
    return max(scale, 1 / scale)


def _check_box(drawing: Drawing, reach: Box) -> None:
    """Refuses a drawing that leaves the box of the reach, as one that brings its own paper size may."""
    if not reach.holds(drawing.sheet.usable) and not reach.holds(box := bounds_of(drawing.curves)):
        needs, has = (
            f"x = {b.left_mm:.0f} to {b.right_mm:.0f}, y = {b.bottom_mm:.0f} to {b.top_mm:.0f} mm" for b in (box, reach)
        )
        raise OutOfReach(f"The drawing covers {needs}, but the pen reaches {has}", "use smaller paper")
