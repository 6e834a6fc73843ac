"""The special circles on the rolling wheel. Radii are in wheel radii, marked by the suffix _r."""

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.geometry.gear import Gear

_BISECTIONS = 60


def ball_radius_r(gear: Gear) -> float:
    """A pen on this circle draws flat points."""
    return 1 / gear.carrier_r


def transition_radii_r(gear: Gear) -> Floats:
    """Pens on these circles draw loops that just touch. Circle 1, the nearest to the rim, is first.

    The parameters s + d and s − d meet where the pen distance is |A·sin(pd) / sin(qd)|, and the branches touch at
    its critical values. With k < K the two numbers |q − p| and |q + p|, those lie where K·sin(kd) = k·sin(Kd).
    Putting kd = nπ + e gives e = ±asin(k/K·sin(Kd)), whose two sides cross exactly once for |e| < π/2,
    so each n = 1 … k/2 brackets one root.
    """
    slow, fast = sorted((abs(gear.p), abs(gear.q)))
    k, big_k = fast - slow, fast + slow
    n = np.arange(1, k // 2 + 1)
    if not n.size:
        return np.empty(0)

    def angle(multiple: int, e: Floats) -> Floats:
        """multiple·d, with whole turns taken out in integers so that large gears keep their precision."""
        return np.asarray((np.pi * (multiple * n % (2 * k)) + multiple * e) / k)

    low, high = np.full(n.size, -np.pi / 2), np.full(n.size, np.pi / 2)
    for _ in range(_BISECTIONS):
        e = (low + high) / 2
        beyond = e > (-1) ** n * np.arcsin(k / big_k * np.sin(angle(big_k, e)))
        low, high = np.where(beyond, low, e), np.where(beyond, e, high)

    # The ratio of sines equals that of their derivatives there. Adding the squares avoids the 0/0 of either.
    slow_rad = angle(slow, low)
    radii = np.sort(np.hypot(fast / slow * np.sin(slow_rad), np.cos(slow_rad)))
    if k % 2 == 0:
        radii[-1] = fast / slow  # the centre circle
    return np.asarray(radii if gear.outward else 1 / radii)
