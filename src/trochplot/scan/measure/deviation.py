"""How far the ink is from the exact curves, and the curves from the ink.

A line that is merely out of place is far in both directions. Where only one of the two is large, ink is missing or
stray.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Points
from trochplot.scan.imaging.image import Unjudgeable
from trochplot.scan.imaging.lines import RIM
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.imaging.view import PixelGrid
from trochplot.scan.measure.matching import rms
from trochplot.scan.plane import Homography, nearest

_BLOT_PX_PER_MM = 2.0


@dataclass(frozen=True)
class Defect:
    """A stretch of missing or stray ink."""

    at_mm: complex
    length_mm: float


@dataclass(frozen=True, eq=False)
class Deviation:
    """The distances from the ink to the exact curves and back, in one frame. The largest is the Hausdorff distance."""

    registered: RegisteredScan
    ink_mm: Points  # its centre lines and blots in the marked frame, without the marks
    from_curve_mm: Floats  # for each of those points
    nearest_curve: Integers
    from_ink_mm: Floats  # for each point of the exact curves
    nearest_ink: Integers

    @classmethod
    def of(cls, registered: RegisteredScan, to_frame: Homography) -> Self:
        lines, exact = registered.lines, registered.exact
        ink_mm, on_edge = lines.points_mm[registered.off_marks(lines.points_mm)], registered.off_marks(lines.edges_mm)
        if not ink_mm.size:
            raise Unjudgeable("it is blank but for the marks")
        count, ink_mm = ink_mm.size, np.append(ink_mm, registered.blots_mm)
        from_curve_mm, nearest_curve = exact.nearest(to_frame(ink_mm))
        from_curve_mm[count:] = np.maximum(from_curve_mm[count:] - RIM * lines.widest_mm, 0)

        # Where lines cross or crowd, no centre line is found. So a curve that is under ink counts as drawn.
        bare = ~lines.cover(to_frame.inverse(exact.points_mm))
        from_ink_mm, nearest_ink = np.zeros(bare.size), np.zeros(bare.size, dtype=np.int64)
        to_centre_mm, nearest_ink[bare] = nearest(exact.points_mm[bare], to_frame(ink_mm))
        to_edge_mm, edge = nearest(exact.points_mm[bare], to_frame(lines.edges_mm[on_edge]))
        from_ink_mm[bare] = np.minimum(to_centre_mm, to_edge_mm + lines.halves_mm[on_edge][edge])
        return cls(registered, ink_mm, from_curve_mm, nearest_curve, from_ink_mm, nearest_ink)

    @property
    def largest_mm(self) -> float:
        return float(max(self.from_curve_mm.max(), self.from_ink_mm.max()))

    @property
    def largest_at_mm(self) -> complex:
        if self.from_curve_mm.max() >= self.from_ink_mm.max():
            return complex(self.ink_mm[self.from_curve_mm.argmax()])
        return complex(self.registered.exact.points_mm[self.from_ink_mm.argmax()])

    @property
    def rms_mm(self) -> float:
        return rms(self.from_curve_mm)

    def missing(self, tolerance_mm: float) -> list[Defect]:
        """Stretches of curve that are far from any ink, unless their ink is merely out of place."""
        exact = self.registered.exact
        (far,) = np.nonzero(self.from_ink_mm > tolerance_mm)
        is_gap = self.from_curve_mm[self.nearest_ink[far]] < self.from_ink_mm[far] / 2
        runs = np.cumsum((np.diff(far, prepend=-2) > 1) | (exact.ways_mm[far - 1] == 0))
        found = _defects(exact.points_mm[far], np.abs(exact.ways_mm[far]), runs, is_gap)
        return [Defect(one.at_mm, one.length_mm + 2 * tolerance_mm) for one in found]

    def stray(self, tolerance_mm: float) -> list[Defect]:
        """Stretches of ink that are far from any curve, where the nearest curve has ink of its own."""
        far, lines = self.from_curve_mm > tolerance_mm, self.registered.lines
        is_extra = self.from_ink_mm[self.nearest_curve[far]] < self.from_curve_mm[far] / 2 - lines.width_mm / 4
        blots = PixelGrid(lines.view.grid.box, _BLOT_PX_PER_MM)
        labels = cv2.connectedComponents(blots.mask(self.ink_mm[far], 1 / _BLOT_PX_PER_MM))[1]
        places = blots.to_pixels(self.ink_mm[far]).round()
        runs = labels[places.imag.astype(int), places.real.astype(int)]
        return _defects(self.ink_mm[far], np.full(runs.size, lines.spacing_mm), runs, is_extra)


def _defects(points_mm: Points, lengths_mm: Floats, runs: Integers, votes: Flags) -> list[Defect]:
    """The runs that most of their points vote for, longest first."""
    order = np.argsort(runs, kind="stable")
    found = [
        Defect(complex(points_mm[own[own.size // 2]]), float(lengths_mm[own].sum()))
        for own in np.split(order, np.flatnonzero(np.diff(runs[order])) + 1)
        if own.size and votes[own].mean() > 0.8
    ]
    return sorted(found, key=lambda one: -one.length_mm)
