"""The special circles on the rolling wheel. Radii are in wheel radii, marked by the suffix _r."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trochplot.core.arrays import Floats, bisect, freeze
from trochplot.geometry.roulettes.gear import Gear


@dataclass(frozen=True, eq=False)
class Transitions:
    """A wheel's transition circles, on which a pen draws loops that just touch. The nearest to the rim is first."""

    radii_r: Floats
    half_gaps: Floats  # the two branches that touch are at the parameters s + d and s − d; this is d

    def __post_init__(self) -> None:
        freeze(self.radii_r, self.half_gaps)


def is_cardan(gear: Gear) -> bool:
    """Whether it is the Cardan pair, hypo 2/1: every special circle is the rim, and it draws ellipses and a line."""
    return gear.p == -gear.q


def ball_radius_r(gear: Gear) -> float:
    """The radius of the Ball circle, on which a pen draws flat points."""
    return abs(gear.p / gear.q)


@lru_cache(maxsize=64)
def transitions(gear: Gear) -> Transitions:
    """A gear's transition circles, by bisection.

    The parameters s + d and s − d meet where the pen distance is |A·sin(pd) / sin(qd)|, and the branches touch at its
    critical values. With k < K the two numbers |q − p| and |q + p|, those lie where K·sin(kd) = k·sin(Kd). Putting
    kd = nπ + e gives e = ±asin(k/K·sin(Kd)), whose sides cross once for |e| < π/2: one root for each n = 1 … k/2.
    """
    slow, fast = sorted((abs(gear.p), abs(gear.q)))
    k, big_k = fast - slow, fast + slow
    n = np.arange(1, k // 2 + 1)
    if not n.size:
        return Transitions(np.empty(0), np.empty(0))

    def angle(multiple: int, e: Floats) -> Floats:
        """multiple·d, with whole turns taken out in integers so that large gears keep their precision."""
        return np.asarray((np.pi * (multiple * n % (2 * k)) + multiple * e) / k)

    low: Floats = np.full(n.size, -np.pi / 2)
    e = bisect(lambda e: e > (-1) ** n * np.arcsin(k / big_k * np.sin(angle(big_k, e))), low, -low)
    # The ratio of sines equals that of their derivatives there. Adding the squares avoids the 0/0 of either.
    radii = np.hypot(fast / slow * np.sin(angle(slow, e)), np.cos(angle(slow, e)))
    if k % 2 == 0:
        e[-1], radii[-1] = 0, fast / slow  # the centre circle
    order = np.argsort(radii)
    return Transitions((radii if gear.outward else 1 / radii)[order], ((np.pi * n + e) / k)[order])


def ortho_transitions(count: int) -> Transitions:
    """The first transition circles of a wheel on a line. It has one for each root of tan d = d, without end."""
    start = np.pi * np.arange(1, count + 1, dtype=np.float64)
    d = bisect(lambda d: d - start > np.arctan(d), start, start + np.pi / 2)
    return Transitions(np.asarray(np.hypot(1, d)), d)
