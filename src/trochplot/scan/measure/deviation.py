"""How far the ink is from the exact curves, and the curves from the ink.

A line that is merely out of place is far in both directions. Where only one of the two is large, ink is missing or
stray.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Points
from trochplot.scan.imaging.blots import RIM
from trochplot.scan.imaging.image import Unjudgeable
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.imaging.view import PixelGrid
from trochplot.scan.measure.matching import Matcher, rms
from trochplot.scan.plane import Map, across, nearest, normals_of

_BLOT_PX_PER_MM = 2.0
_BESIDE_MM, _ASLANT = 4.0, 0.5  # how far displaced ink is looked for, and the sine of the angle within which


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
    def of(cls, registered: RegisteredScan, to_frame: Map, from_frame: Map) -> Self:
        lines, exact = registered.lines, registered.exact
        ink_mm, on_edge = lines.points_mm[registered.off_marks(lines.points_mm)], registered.off_marks(lines.edges_mm)
        if not ink_mm.size:
            raise Unjudgeable("it is blank but for the marks")
        count, ink_mm = ink_mm.size, np.append(ink_mm, registered.blots_mm)
        from_curve_mm, nearest_curve = exact.nearest(to_frame(ink_mm))
        from_curve_mm[count:] = np.maximum(from_curve_mm[count:] - RIM * lines.widest_mm, 0)

        # Where lines cross or crowd, no centre line is found. So a curve that is under ink counts as drawn.
        bare = ~lines.cover(from_frame(exact.points_mm))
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
        is_gap &= ~_lie_beside(self._bare(tolerance_mm), self._astray(tolerance_mm / 2))
        runs = np.cumsum((np.diff(far, prepend=-2) > 1) | (exact.ways_mm[far - 1] == 0))
        found = _defects(exact.points_mm[far], np.abs(exact.ways_mm[far]), runs, is_gap)
        return [Defect(one.at_mm, one.length_mm + 2 * tolerance_mm) for one in found]

    def stray(self, tolerance_mm: float) -> list[Defect]:
        """Stretches of ink that are far from any curve, where the nearest curve has ink of its own."""
        far, lines = self.from_curve_mm > tolerance_mm, self.registered.lines
        is_extra = self.from_ink_mm[self.nearest_curve[far]] < self.from_curve_mm[far] / 2 - lines.width_mm / 4
        beside = _lie_beside(self._astray(tolerance_mm), self._bare(tolerance_mm / 2))
        is_extra[: beside.size] &= ~beside  # the blots come last
        blots = PixelGrid(lines.view.grid.box, _BLOT_PX_PER_MM)
        labels = cv2.connectedComponents(blots.mask(self.ink_mm[far], 1 / _BLOT_PX_PER_MM))[1]
        places = blots.to_pixels(self.ink_mm[far]).round()
        runs = labels[places.imag.astype(int), places.real.astype(int)]
        return _defects(self.ink_mm[far], np.full(runs.size, lines.spacing_mm), runs, is_extra)

    def _bare(self, beyond_mm: float) -> tuple[Points, Points]:
        """The points of the curves that are so far from ink, and their normals."""
        exact, far = self.registered.exact, self.from_ink_mm > beyond_mm
        return exact.points_mm[far], normals_of(exact.ways_mm[far])

    def _astray(self, beyond_mm: float) -> tuple[Points, Points]:
        """The points of the centre lines that are so far from the curves, and their normals."""
        lines = self.registered.lines
        normals = lines.normals[self.registered.off_marks(lines.points_mm)]
        far = self.from_curve_mm[: normals.size] > beyond_mm
        return self.ink_mm[: normals.size][far], normals[far]


def _lie_beside(these: tuple[Points, Points], those: tuple[Points, Points]) -> Flags:
    """Which of these points have one of those nearby, straight across their line and running the same way."""
    (points_mm, normals), others = these, Matcher(*those)
    if not (points_mm.size and others.points_mm.size):
        return np.zeros(points_mm.size, dtype=bool)
    ways_mm = (others.points_mm[n := others.nearest(points_mm, normals)] - points_mm) / normals
    is_across = (np.abs(ways_mm) < _BESIDE_MM) & (np.abs(ways_mm.imag) < _ASLANT * np.abs(ways_mm.real) + 0.5)
    return np.asarray(is_across & (np.abs(across(others.normals[n], 1j * normals)) < _ASLANT))


def _defects(points_mm: Points, lengths_mm: Floats, runs: Integers, votes: Flags) -> list[Defect]:
    """The runs that most of their points vote for, longest first."""
    order = np.argsort(runs, kind="stable")
    found = [
        Defect(complex(points_mm[own[own.size // 2]]), float(lengths_mm[own].sum()))
        for own in np.split(order, np.flatnonzero(np.diff(runs[order])) + 1)
        if own.size and votes[own].mean() > 0.8
    ]
    return sorted(found, key=lambda one: -one.length_mm)
