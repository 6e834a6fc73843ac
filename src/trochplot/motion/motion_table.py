"""The MotionTable value: a motion that is known at some times, and interpolated between them."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, Jet, freeze, interval_of


@dataclass(frozen=True, eq=False)
class MotionTable:
    """Positions and speeds at rising times, with a row for each axis. Before the first and after the last, it rests."""

    times_s: Floats
    positions_mm: Floats
    speeds_mm_s: Floats

    def __post_init__(self) -> None:
        freeze(self.times_s, self.positions_mm, self.speeds_mm_s)

    @property
    def accels_mm_s2(self) -> Floats:
        """The mean acceleration in each interval."""
        return np.asarray(np.diff(self.speeds_mm_s) / np.diff(self.times_s))

    def row(self, axis: int) -> "MotionTable":
        return MotionTable(self.times_s, self.positions_mm[[axis]], self.speeds_mm_s[[axis]])

    def at(self, time_s: Floats) -> Jet[Floats]:
        """The motion at any times. Positions are cubic, and speeds linear, so that no acceleration overshoots."""
        n = interval_of(self.times_s, time_s)
        width_s = self.times_s[n + 1] - self.times_s[n]
        share = ((time_s - self.times_s[n]) / width_s).clip(0, 1)
        start_mm, end_mm, first, last = (
            part.take(index, axis=1) for part in (self.positions_mm, self.speeds_mm_s) for index in (n, n + 1)
        )
        way_mm, rest = end_mm - start_mm, 1 - share
        bow_mm = rest * (first * width_s - way_mm) - share * (last * width_s - way_mm)
        return Jet(
            start_mm + share * (way_mm + rest * bow_mm), first + share * (last - first), (last - first) / width_s
        )
