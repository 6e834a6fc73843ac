"""Everything that the theory says about one curve, as plain data that JSON can hold."""

import math
from dataclasses import asdict
from typing import Any

from trochplot.core.units import decimal
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.circles import ball_radius_r, is_cardan
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import fewest_crossings, most_crossings

MAX_LISTED = 100_000

Facts = dict[str, Any]


def analyze(placed: Placed[Roulette], most_listed: int = MAX_LISTED, to_scale: bool = True) -> Facts:
    """The facts about a placed roulette. Coordinates are from the curve's centre, turned with it.

    A list longer than most_listed is left out. Unless to_scale, the size is arbitrary, and the twin's command has none.
    """
    curve, turn = placed.curve, placed.turn
    facts = _of_wheel(curve) if isinstance(curve, Wheel) else _of_involute(curve)
    if isinstance(curve, Trochoid):
        facts |= _of_gear(curve) | {"twin": _twin(curve, placed.rotation_rad, to_scale)}
    facts |= {
        "size_mm": curve.size_mm,
        "length_mm": curve.length_mm,
        "tightest_bend_mm": _finite(curve.tightest_bend_mm),
        "counts": asdict(features.counts(curve)),
    }
    for name, find in features.FINDERS.items():
        if features.places(curve, name) <= most_listed:
            spots = find(curve)
            facts[name] = [{"x_mm": point.real, "y_mm": point.imag} for point in (turn * spots.points).tolist()]
            if name == "crossings":
                for item, multiplicity in zip(facts[name], spots.multiplicities.tolist(), strict=True):
                    item["multiplicity"] = multiplicity
    return facts


def _of_involute(curve: Roulette) -> Facts:
    assert isinstance(curve, Involute)
    return {
        "kind": "involute",
        "lobes": 0,
        "turns": curve.turns,
        "base_radius_mm": curve.base_radius_mm,
        "ball_radius_mm": None,
        "transition_radii_mm": [],
    }


def _of_wheel(curve: Wheel) -> Facts:
    """The facts about a wheel on a line. For a trochoid, _of_gear overrides some of them."""
    table, zone, r = features.zone_table(curve), features.pen_zone(curve), curve.wheel_radius_mm
    circles = [one for one in table if one.is_circle]
    nearest = min(circles, key=lambda one: abs(curve.pen_r / one.inner_r - 1))
    turns = (curve.span[1] - curve.span[0]) / math.tau
    return {
        "kind": "ortho",
        "lobes": math.ceil(turns - 1e-9),
        "turns": round(turns, 12),
        "wheel_radius_mm": r,
        "pen_mm": curve.pen_mm,
        "pen_r": curve.pen_r,
        "form": zone.form,
        "zone": zone.name,
        "reason": features.reason(curve.gear if isinstance(curve, Trochoid) else None, zone, curve.pen_r),
        "shape": "straight line" if curve.is_straight else None,
        "nearest_circle": {"pen": nearest.pen, "relative_offset": curve.pen_r / nearest.inner_r - 1},
        "ball_radius_mm": 0.0,
        "centrode_radius_mm": r,
        "transition_radii_mm": [r * one.inner_r for one in circles if str(one.pen).startswith("transition")],
        "centre_radius_mm": None,
        "zones": [
            {
                "name": one.name,
                "form": one.form,
                "pen": one.pen,
                "inner_radius_mm": r * one.inner_r,
                "outer_radius_mm": _finite(r * one.outer_r),
                "counts": vars(one.counts),
                "j": one.j,
            }
            for one in table
        ],
    }


def _of_gear(curve: Trochoid) -> Facts:
    gear, zone, r = curve.gear, features.pen_zone(curve), curve.wheel_radius_mm
    ellipse = "ellipse" if is_cardan(gear) else None
    return {
        "kind": gear.kind.value,
        "ratio": gear.ratio_text,
        "family": "outward" if gear.outward else "inward",
        "i_Z": gear.i_z,
        "i_N": gear.p,
        "i": gear.i_z / gear.p,
        "m": gear.q / gear.p,
        "r_R_mm": gear.i_z * r / gear.turns,
        "r_G_mm": math.copysign(r, gear.p),
        "lobes": gear.lobes,
        "turns": math.ceil(curve.whole_turns),
        "shape": "circle" if not curve.pen_mm else "straight line" if curve.is_straight else ellipse,
        "ball_radius_mm": r * ball_radius_r(gear),
        "centre_radius_mm": curve.carrier_mm,
        "n_S0": fewest_crossings(gear),
        "n_S": zone.counts.crossings,
        "n_Smax": most_crossings(gear),
        "n_T": zone.counts.tangencies,
        "j": zone.j,
    }


def _twin(curve: Trochoid, rotation_rad: float, to_scale: bool) -> Facts | None:
    if not curve.pen_mm:
        return None
    twin = curve.twin
    pen = features.pen_zone(curve).pen or f"{_full_precision(twin.pen_r)}r"  # each special circle is its own twin
    words = f"trochplot draw {twin.gear} --pen {pen}"
    words += f" --size {_full_precision(curve.size_mm)}" if to_scale else ""
    words += f" --rotate {_full_precision(math.degrees(rotation_rad))}" if rotation_rad else ""
    return {
        "kind": twin.gear.kind.value,
        "ratio": twin.gear.ratio_text,
        "wheel_radius_mm": twin.wheel_radius_mm,
        "pen_mm": twin.pen_mm,
        "command": words if twin.gear.within_limit else None,
    }


def _full_precision(value: float) -> str:
    return decimal(value, min(30, max(0, 13 - math.floor(math.log10(value)))))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
