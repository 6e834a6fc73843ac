"""Follows one curve through its ink, so that the ink too can be asked where it is at any parameter.

A fitted curve says only where to match. Wherever the ink has a centre line of its own, the trace lies on that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from trochplot.core.arrays import Flags, Floats, Integers, Points, running_total
from trochplot.geometry.curves.curve import even_parameters
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.scan.imaging.lines import InkLines
from trochplot.scan.measure.matching import Matcher
from trochplot.scan.measure.roulette_fit import RouletteFit
from trochplot.scan.plane import across, nearest, normals_of

_SPACING_MM, _MOST_SAMPLES = 0.15, 300_000
_FARTHEST_MM, _ALONG_MM = 3.0, 0.25
_PARALLEL = np.cos(np.radians(20))
_APART_MM = 2.0  # at first, a branch is trusted only where no other runs this close beside it
_STEADY_SAMPLES = 15


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve's ink as a function of its parameter: a fitted curve, plus offsets to the centre line."""

    fit: RouletteFit
    lines: InkLines
    t: Floats
    offsets_mm: Points  # from the fitted curve
    seen: Flags  # where a centre line was found; elsewhere the offsets are interpolated

    @classmethod
    def unfollowed(cls, fit: RouletteFit, lines: InkLines) -> Self:
        """A trace that follows no centre line, and so can tell only whether there is ink."""
        return cls(fit, lines, even_parameters(fit.curve, 2), np.zeros(2, dtype=complex), np.zeros(2, dtype=bool))

    @classmethod
    def of(cls, fit: RouletteFit, lines: InkLines, ink: Matcher) -> Self:
        t = even_parameters(fit.curve, int(np.clip(fit.curve.length_mm / _SPACING_MM, 100, _MOST_SAMPLES)))
        jet, numbers = fit.at(t), np.arange(t.size)
        normals, near = normals_of(jet.first), 1 + 4 * _ALONG_MM * t.size / fit.curve.length_mm

        def is_own(found: Integers) -> Flags:
            gaps = np.abs(found - numbers)
            return np.asarray(np.minimum(gaps, t.size - gaps) <= near)

        def match(offsets_mm: Points) -> tuple[Floats, Flags, Matcher]:
            guide = Matcher(jet.value + offsets_mm, normals)
            n = ink.nearest(guide.points_mm, normals)
            way_mm = (ink.points_mm[n] - guide.points_mm) / normals
            fits = (np.abs(way_mm.real) < _FARTHEST_MM) & (np.abs(way_mm.imag) < _ALONG_MM)
            fits &= np.abs(across(ink.normals[n], normals)) > _PARALLEL
            fits &= is_own(guide.nearest(ink.points_mm[n], ink.normals[n]))
            (far,) = np.nonzero(fits & (np.abs(way_mm) > _ALONG_MM / 2))
            # Direction alone must not win ink that lies right on another branch.
            fits[far] = np.abs(way_mm[far]) < nearest(ink.points_mm[n[far]], guide.points_mm)[0] + _ALONG_MM / 4
            return across(ink.points_mm[n] - jet.value, normals), fits, guide

        def filled_in(aside_mm: Floats, seen: Flags) -> Points:
            return np.interp(numbers, numbers[seen], aside_mm * normals[seen]) if seen.any() else 0 * normals

        aside_mm, seen, guide = match(0 * normals)
        for side in -1, 1:
            seen &= is_own(guide.nearest(jet.value + side * _APART_MM / 2 * normals, normals))
        can_guide = seen.mean() > 0.25
        rough_mm = filled_in(median_filter(aside_mm[seen], _STEADY_SAMPLES), seen) if can_guide else 0 * normals
        aside_mm, seen, _ = match(rough_mm)
        return cls(fit, lines, t, filled_in(median_filter(aside_mm[seen], 3), seen), seen)

    @property
    def is_closed(self) -> bool:
        curve = self.fit.curve
        return isinstance(curve, Trochoid) and curve.is_whole and not curve.is_straight

    def at(self, t: Floats) -> Points:
        """Where the ink is on the paper at each parameter."""
        flat = self._within(t).ravel()
        return np.asarray(self.fit.at(flat).value + np.interp(flat, self.t, self.offsets_mm)).reshape(t.shape)

    def unturned(self, t: Floats) -> Points:
        """Where the ink is in the curve's own frame."""
        return np.asarray((self.at(t) - self.fit.centre_mm) * np.exp(-1j * self.fit.rotation_rad))

    def seen_share(self, start: Floats, end: Floats) -> Floats:
        """The share of each stretch of the parameter that has a centre line. The ends may come in either order."""
        totals, width = running_total((self.seen[1:] | self.seen[:-1]) * np.diff(self.t)), self.t[-1] - self.t[0]

        def total(t: Floats) -> Floats:
            laps = np.round((t - self._within(t)) / width) if self.is_closed else 0
            return np.asarray(np.interp(self._within(t), self.t, totals) + laps * totals[-1])

        return np.asarray(np.abs(total(end) - total(start)) / np.maximum(np.abs(end - start), 1e-12))

    def is_inked(self, t: Floats) -> Flags:
        """Whether there is ink at each parameter. Where crowding hides the centre line, ink on the fit counts too."""
        flat = self._within(t).ravel()
        is_guessed = np.interp(flat, self.t, self.seen) < 1
        return self.lines.cover(self.at(t)) | (is_guessed & self.lines.cover(self.fit.at(flat).value)).reshape(t.shape)

    def steps_for(self, t: Floats, length_mm: float) -> Floats:
        """The steps of the parameter that go a short length_mm along the curve from each point, even from a cusp."""
        jet = self.fit.curve.at(t.ravel())
        speed, push = np.abs(jet.first), np.abs(jet.second)
        return np.asarray(2 * length_mm / (speed + np.sqrt(speed**2 + 2 * push * length_mm) + 1e-12)).reshape(t.shape)

    def _within(self, t: Floats) -> Floats:
        start, end = self.t[0], self.t[-1]
        return np.asarray(start + (t - start) % (end - start) if self.is_closed else t.clip(start, end))
