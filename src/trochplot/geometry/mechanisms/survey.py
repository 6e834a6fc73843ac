"""What can be measured about a curve for which there is no theory, as plain data that JSON can hold."""

import math
from typing import Any

import numpy as np

from trochplot.core.arrays import Points
from trochplot.geometry.curves.bends import Bends
from trochplot.geometry.curves.crossings import self_crossings
from trochplot.geometry.curves.curve import Curve, bounds, is_closed, outer_radius_mm
from trochplot.geometry.curves.parallel import Parallel
from trochplot.geometry.curves.symmetry import symmetry
from trochplot.geometry.curves.transforms import Drifting, Placed, Spliced
from trochplot.geometry.mechanisms.epicycles import Epicycles, cycles_to_close
from trochplot.geometry.mechanisms.rolled import Rolled
from trochplot.geometry.roulettes.analysis import MAX_LISTED, Facts
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.roulette import Roulette

_FINEST_RAD = 0.01
_AT_REST = 1e-7  # of the speed that the pen gains between knots: only so slow a place is a cusp
_MOST_SAMPLES = 300_000


def mechanism_of(curve: Curve) -> Curve:
    """The curve before any drift of the whole figure, and before any offset."""
    return mechanism_of(curve.curve) if isinstance(curve, Drifting | Parallel | Spliced) else curve


def size_mm(curve: Curve) -> float:
    """The size by which users scale a curve: its outer circle, or along a track its longer side. No offset counts."""
    if isinstance(curve, Parallel | Spliced):
        return size_mm(curve.curve)
    if isinstance(curve, Roulette):
        return curve.size_mm
    if isinstance(mechanism_of(curve), Rolled | Ortho):
        return bounds(curve).longer_side_mm
    return 2 * outer_radius_mm(curve)


class Features:
    """The special points of any curve, found numerically."""

    def __init__(self, curve: Curve) -> None:
        step_rad = min(max(_FINEST_RAD, curve.knots(0.25).size * 0.25 / _MOST_SAMPLES), 0.25)
        bends = Bends(curve, step_rad, _AT_REST)
        found = {"inflections": bends.inflections, "cusps": bends.cusps, "corners": bends.corners}
        self.points: dict[str, Points] = {name: curve.points(t) for name, t in found.items()}
        if (crossings := self_crossings(curve, bends.knots)) is not None:
            self.points = {"crossings": curve.points(crossings[0])} | self.points
        is_sharp = found["cusps"].size or found["corners"].size
        self.tightest_bend_mm = 0.0 if is_sharp else min(bends.tightest_mm(1), bends.tightest_mm(-1))


def survey(placed: Placed[Curve], most_listed: int = MAX_LISTED) -> Facts:
    """The facts about a placed curve. Coordinates are from its centre, turned with it.

    A list longer than most_listed is left out. The count of crossings is None if there are too many to find.
    """
    curve, features = placed.curve, Features(placed.curve)
    facts: Facts = _of_mechanism(curve) | {
        "size_mm": size_mm(curve),
        "length_mm": curve.length_mm,
        "is_closed": is_closed(curve),
        "symmetry": symmetry(curve)._asdict(),
        "tightest_bend_mm": features.tightest_bend_mm if math.isfinite(features.tightest_bend_mm) else None,
        "counts": {"crossings": None} | {name: points.size for name, points in features.points.items()},
    }
    for name, points in features.points.items():
        if points.size <= most_listed:
            _, first, pairs = np.unique((points / facts["size_mm"]).round(7) + 0, return_index=True, return_counts=True)
            facts[name] = [
                {"x_mm": point.real, "y_mm": point.imag} | ({"multiplicity": count} if name == "crossings" else {})
                for point, count in zip((placed.turn * points[first]).tolist(), pairs.tolist(), strict=True)
            ]
    return facts


def _of_mechanism(curve: Curve) -> dict[str, Any]:
    match curve:
        case Spliced() | Parallel():
            is_trimmed = isinstance(curve, Spliced)
            offset = {} if isinstance(curve, Spliced) else {"offset_mm": curve.outward_mm}
            return _of_mechanism(curve.curve) | offset | {"is_trimmed": is_trimmed}
        case Drifting():
            return _of_mechanism(curve.curve) | {"twist_deg": math.degrees(curve.twist_rad), "scale_to": curve.scale_to}
        case Epicycles():
            arms = [
                {
                    "radius_mm": arm.radius_mm,
                    "turns": str(arm.turns),
                    "phase_deg": math.degrees(arm.phase_rad),
                    "radius_to_mm": (arm.radius_mm + arm.growth_mm) * arm.scale_to,
                    "twist_deg": math.degrees(arm.twist_rad),
                    "wheel_radius_mm": arm.wheel_mm,
                }
                for arm in curve.arms
            ]
            return {"kind": "epicycles", "arms": arms, "cycles": str(cycles_to_close(curve.arms)), "laps": curve.laps}
        case Rolled():
            return {
                "kind": "roll",
                "is_inside": curve.track.inside,
                "track_length_mm": curve.track.curve.length_mm,
                "wheel_radius_mm": curve.wheel_radius_mm,
                "lobes": round(curve.track.lobes(curve.wheel_radius_mm) or 0, 6),
                "pen_mm": curve.pen_mm,
                "pen_to_mm": curve.pen_mm + curve.growth_mm,
                "laps": curve.laps,
            }
    return {"kind": type(curve).__name__.lower()}
