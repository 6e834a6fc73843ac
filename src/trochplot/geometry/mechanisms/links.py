"""The moving parts behind each kind of curve, as a chain of links from the origin to the pen."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.parallel import Parallel
from trochplot.geometry.curves.transforms import Drifting, Portion, Spliced
from trochplot.geometry.mechanisms.epicycles import Epicycles
from trochplot.geometry.mechanisms.rolled import Rolled
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid


@dataclass(frozen=True)
class TwinMotion(Portion):
    """A trochoid as its twin gear draws it, with the pen at the same point at each moment."""

    @classmethod
    def of(cls, curve: Trochoid) -> "TwinMotion":
        return cls(curve.twin, -curve.span[0], -curve.span[1])  # the twin runs the other way

    def knots(self, step_rad: float) -> Floats:
        return np.linspace(*self.span, self.curve.knots(step_rad).size)  # it lies outside the twin's own span


@dataclass(frozen=True)
class Link:
    """One part at some moments. It turns about the end of the part before it."""

    turn_rad: Floats  # against that part
    reach_mm: Points  # its own end, seen from the part itself
    is_rod: bool = True  # false where nothing joins its two ends
    wheel_mm: Floats | None = None  # the radius of a wheel about its pivot
    track: Curve | None = None  # one that lies about its pivot
    track_scale: Floats | None = None

    def scaled(self, factors: Floats) -> "Link":
        wheel_mm, scale = (None if one is None else factors * one for one in (self.wheel_mm, self.track_scale))
        return replace(self, reach_mm=factors * self.reach_mm, wheel_mm=wheel_mm, track_scale=scale)


def links(curve: Curve, t: Floats) -> list[Link]:
    """The mechanism of a curve at some of its parameters."""
    zero = np.zeros(t.shape)
    match curve:
        case Roulette():
            link, wheel_mm = curve.linkage, zero + curve.wheel_radius_mm if isinstance(curve, Wheel) else None
            carrier = Link(link.p * t, zero + link.carrier + 0j, is_rod=bool(link.p))
            slide = [Link(zero, link.slide * t + 0j, is_rod=wheel_mm is None)] if link.slide else []
            arm = [] if wheel_mm is None else [Link((link.q - link.p) * t, zero + link.arm + 0j, wheel_mm=wheel_mm)]
            return [_fixed(curve.track, zero), carrier, *slide, *arm]
        case Epicycles():
            angles_rad, lengths_mm = np.array(curve.poses(t)).transpose(1, 0, 2)
            return [
                Link(turn_rad, length_mm + 0j, wheel_mm=length_mm if arm.wheel_mm is None else zero + arm.wheel_mm)
                for arm, turn_rad, length_mm in zip(
                    curve.arms, np.diff(angles_rad, axis=0, prepend=0), lengths_mm, strict=True
                )
            ]
        case Rolled():
            (hub,), (angle_rad,), (pen_mm,) = curve.parts(t, 0)
            wheel = Link(angle_rad, pen_mm + 0j, wheel_mm=zero + curve.wheel_radius_mm)
            return [_fixed(curve.track.curve, zero), Link(zero, hub, is_rod=False), wheel]
        case Drifting():
            drift = curve.log_factor(t)
            first, *others = (one.scaled(np.exp(drift.real)) for one in links(curve.curve, t))
            return [replace(first, turn_rad=first.turn_rad + drift.imag), *others]
        case Parallel():
            chain = links(curve.curve, own := curve.curve_parameter(t))
            normal_mm = np.asarray(curve.points(t) - curve.curve.points(own))
            return [*chain, Link(-sum((one.turn_rad for one in chain), zero), normal_mm)]
        case Spliced():
            return links(curve.curve, curve.curve_parameter(t))
        case Portion():
            return links(curve.curve, curve.start + curve.sense * t)
    raise TypeError(f"no mechanism draws a {type(curve).__name__}")


def pivots(chain: list[Link]) -> tuple[Points, Points]:
    """For each link and moment, where its pivot lies, and the unit vector of its angle. One more row holds the pen."""
    turns = np.exp(1j * np.cumsum([one.turn_rad for one in chain], axis=0))
    return np.cumsum([0 * turns[0], *(turns * [one.reach_mm for one in chain])], axis=0), turns


def _fixed(track: Curve, zero: Floats) -> Link:
    return Link(zero, zero.astype(complex), is_rod=False, track=track, track_scale=zero + 1)
