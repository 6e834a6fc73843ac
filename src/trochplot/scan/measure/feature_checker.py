"""Measures on the ink each feature that the theory predicts. None is judged by its place, only by its own shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from trochplot.core.arrays import Flags, Floats, Points, bisect
from trochplot.geometry.roulettes import features, fineness
from trochplot.geometry.roulettes.features import FeaturePoints
from trochplot.geometry.roulettes.fineness import Meetings
from trochplot.geometry.roulettes.roulette import Wheel
from trochplot.scan.imaging.exact_curves import ExactCurves
from trochplot.scan.measure.trace import Trace
from trochplot.scan.plane import across, as_rows, nearest, normals_of, unit

Status = Literal["confirmed", "contradicted", "too_fine"]

_CLEAR_MM = 2.0  # branches are compared where they are so far apart, if they ever are
_WINDOW = np.linspace(0, 1, 41)[:, None]
_BEHIND_TIP_MM = np.array([0.5, 1.0, 2.0, 4.0])
_TIP_SEARCH_MM = np.linspace(-4, 4, 401)
_SOME, _MOST = 0.1, 0.5  # of a stretch, that must have a centre line


@dataclass(frozen=True)
class Finding:
    """What the ink shows of one predicted feature, such as a cusp or a crossing."""

    kind: str
    at_mm: complex
    status: Status
    measured: dict[str, float] = field(default_factory=dict)
    extent_mm: float = 6.0  # of a picture that shows it


@dataclass(frozen=True, eq=False)
class _Measurement:
    """What was measured at all the features of one kind, with a value for each."""

    holds: ArrayLike
    is_clear: ArrayLike  # the ink has centre lines where they are needed
    is_inked: ArrayLike
    measured: dict[str, Floats]
    extent_mm: float = 6.0


@dataclass(frozen=True, eq=False)
class FeatureChecker:
    """Checks one curve's crossings, touch points, inflections, cusps and flat points against its traced ink."""

    trace: Trace
    exact: ExactCurves
    blots_mm: Points
    tolerance_mm: float
    finest_mm: float  # that the pen, the steps and the image can show

    def findings(self, name: str) -> Iterator[Finding]:
        """Checks all the features of one kind. name is a key of features.FINDERS."""
        curve = self.trace.fit.curve
        spots = features.FINDERS[name](curve)
        shows = fineness.sizes_mm(curve, name, spots) >= self.finest_mm if spots.points.size else np.empty(0, bool)
        is_multiple = spots.multiplicities > 1
        groups = (_MEASURERS[name], ~is_multiple), (("multiple_point", FeatureChecker._centre), is_multiple)
        for (kind, measure), own in groups:
            for at_mm in self.trace.fit.at(spots.parameters[0, own & ~shows]).value.tolist():
                yield Finding(kind, at_mm, "too_fine")
            if (own := own & shows).any():
                chosen = FeaturePoints(spots.points[own], spots.parameters[:, own], spots.multiplicities[own])
                yield from self._judged(kind, chosen, measure(self, chosen))

    def closure_mm(self) -> float | None:
        """How far the ink's end is from its start; None for an open curve. An overlap along the line cannot be seen."""
        trace = self.trace
        if not trace.is_closed or not trace.seen.any():
            return None
        t = trace.t[0] + trace.steps_for(trace.t[:1], 10.0) * np.linspace(-1, 1, 1001)
        bare, points_mm = ~trace.is_inked(t), trace.at(t)
        runs = np.cumsum(~bare)
        at_seam = bare & np.isin(runs, runs[bare & (np.abs(points_mm - points_mm[500]) < trace.lines.width_mm)])
        gap_mm = 2 * max((np.abs(trace.lines.points_mm - one).min() for one in points_mm[at_seam][::2]), default=0)
        first, last = (np.flatnonzero(trace.seen)[ends] for ends in (np.s_[:5], np.s_[-5:]))
        step_mm = trace.offsets_mm[first].mean() - trace.offsets_mm[last].mean()
        return float(max(gap_mm, abs(step_mm)))

    def _judged(self, kind: str, spots: FeaturePoints, found: _Measurement) -> Iterator[Finding]:
        holds, is_clear, is_inked = np.atleast_1d(found.holds, found.is_clear, found.is_inked)
        places_mm = self.trace.at(spots.parameters).mean(axis=0)
        is_clear = is_clear & (nearest(places_mm, self.blots_mm)[0] > _CLEAR_MM)
        for n, at_mm in enumerate(places_mm.tolist()):
            if not is_inked[n]:
                yield Finding(kind, at_mm, "contradicted", extent_mm=found.extent_mm)
            elif not is_clear[n]:
                yield Finding(kind, at_mm, "too_fine", extent_mm=found.extent_mm)
            else:
                measured = {name: float(values[n]) for name, values in found.measured.items()}
                yield Finding(kind, at_mm, "confirmed" if holds[n] else "contradicted", measured, found.extent_mm)

    def _crossings(self, spots: FeaturePoints) -> _Measurement:
        """Checks that the branches change sides, and that both are drawn where they do."""
        meetings, steps, partings_mm, sides = self._meetings(spots)
        holds = (sides * partings_mm[[0, -1]] > 0).all(axis=0)
        there = np.take_along_axis(steps, np.abs(partings_mm).argmin(axis=0)[None], axis=0)[0]
        clear, inked = self._are_clear(meetings, steps), self._are_inked(np.array(meetings.along(there)))
        return _Measurement(holds, clear, inked, {})

    def _tangencies(self, spots: FeaturePoints) -> _Measurement:
        """Measures the gap between the branches' centre lines. Below zero, they cross twice."""
        meetings, steps, partings_mm, sides = self._meetings(spots)
        gaps_mm = (sides[0] * partings_mm).min(axis=0)
        clear, inked = self._are_clear(meetings, steps), self._are_inked(spots.parameters)
        return _Measurement(np.abs(gaps_mm) <= self.tolerance_mm, clear, inked, {"gap_mm": gaps_mm}, 12.0)

    def _meetings(self, spots: FeaturePoints) -> tuple[Meetings, Floats, Floats, Floats]:
        """Pairs of branches, steps across each, the ink's separation there, and its sign at both ends in theory."""
        curve = self.trace.fit.curve
        meetings = Meetings(curve, spots.parameters)
        back, on = meetings.steps_to_part(_CLEAR_MM)
        steps = np.vstack([back * _WINDOW[:0:-1], on * _WINDOW])
        sides = np.sign(meetings.parting_mm(lambda t: curve.at(t).value, steps[[0, -1]]))
        return meetings, steps, meetings.parting_mm(self.trace.unturned, steps), sides

    def _are_clear(self, meetings: Meetings, steps: Floats) -> Flags:
        ends = np.array(meetings.along(1.5 * steps[[0, -1]]))
        return np.asarray((self.trace.seen_share(meetings.parameters[:, None], ends) > _SOME).all(axis=(0, 1)))

    def _are_inked(self, t: Floats) -> Flags:
        """Whether each branch (a row of t) has ink through and beyond a line that may cross it there."""
        steps = self.trace.steps_for(t, self.trace.lines.width_mm) * np.array([-1.2, 0, 1.2])[:, None, None]
        return np.asarray(self.trace.is_inked(t + steps).all(axis=(0, 1)))

    def _centre(self, spots: FeaturePoints) -> _Measurement:
        """Measures the multiple point: how far the farthest branch passes from the point that is nearest to all."""
        trace, curve = self.trace, self.trace.fit.curve
        assert isinstance(curve, Wheel)
        t = features.innermost(curve).parameters[0]
        normals, points_mm = normals_of(trace.fit.at(t).first), trace.at(t)
        heights_mm = across(points_mm, normals)
        misses_mm = as_rows(normals) @ np.linalg.lstsq(as_rows(normals), heights_mm)[0] - heights_mm
        steps = trace.steps_for(t, t.size * trace.lines.width_mm + _CLEAR_MM) * np.array([[-1], [1]])
        clear, spread_mm = (trace.seen_share(t, t + steps) > _SOME).all(), np.abs(misses_mm).max(keepdims=True)
        inked = self._are_inked(t[:, None])
        return _Measurement(spread_mm <= self.tolerance_mm, clear, inked, {"spread_mm": spread_mm})

    def _flat_points(self, spots: FeaturePoints) -> _Measurement:
        """Measures the ink's straightness, over the run on which the exact curve is straight to half the tolerance."""
        curve, t = self.trace.fit.curve, spots.parameters[0]
        jet = curve.at(t[:1])

        def has_left(steps: Floats) -> Flags:
            aside_mm = across(curve.at(t[:1] + steps).value - jet.value, normals_of(jet.first))
            return np.abs(aside_mm) > self.tolerance_mm / 2

        step = bisect(has_left, np.zeros(1), np.array([curve.period / 3]))
        along = t + step * (2 * _WINDOW - 1)
        runs_mm = self.trace.at(along) / unit(self.trace.fit.at(t).first)
        runs_mm -= runs_mm.mean(axis=0)
        slopes = (runs_mm.real * runs_mm.imag).sum(axis=0) / (runs_mm.real**2).sum(axis=0)
        widths_mm, lengths_mm = np.ptp(runs_mm.imag - slopes * runs_mm.real, axis=0), np.ptp(runs_mm.real, axis=0)
        clear, inked = self.trace.seen_share(t - step, t + step) > _MOST, self.trace.is_inked(along).all(axis=0)
        measured = {"straightness_mm": widths_mm, "length_mm": lengths_mm}
        return _Measurement(widths_mm <= self.tolerance_mm, clear, inked, measured, 1.3 * float(lengths_mm.max()))

    def _inflections(self, spots: FeaturePoints) -> _Measurement:
        """Checks that the ink bows one way before each inflection, and the other way after it."""
        curve = self.trace.fit.curve
        bends = fineness.bends(curve, spots.parameters[0])
        bows_mm = fineness.bows_mm(self.trace.at, bends) * np.sign(fineness.bows_mm(lambda t: curve.at(t).value, bends))
        clear, least_mm = (self.trace.seen_share(bends[0], bends[2]) > _MOST).all(axis=0), bows_mm.min(axis=0)
        return _Measurement(least_mm > 0, clear, self._are_inked(spots.parameters), {"bow_mm": least_mm}, 20.0)

    def _cusps(self, spots: FeaturePoints) -> _Measurement:
        """Measures each opening: how much wider or narrower than a cusp the ink is, just behind its own tip."""
        trace, curve, t = self.trace, self.trace.fit.curve, spots.parameters[0]
        if not isinstance(curve, Wheel):  # an involute's cusp is its start, and has one branch only
            return _Measurement(t > 0, t > 0, trace.is_inked(t + trace.steps_for(t, 1.0)), {})
        axes, turn = -unit(curve.at(t).second), np.exp(1j * trace.fit.rotation_rad)
        reach_mm = min(3 * _BEHIND_TIP_MM[-1], fineness.lobe_mm(curve) / 2)
        behind_mm = _BEHIND_TIP_MM * min(1, reach_mm / 2 / _BEHIND_TIP_MM[-1])
        ends = t + trace.steps_for(t, reach_mm) * np.array([[-1], [1]])
        branches = t + (ends - t)[:, None] * np.linspace(0, 1, 200)[:, None]
        exact_mm = (curve.at(branches.ravel()).value.reshape(branches.shape) - spots.points) / axes
        drawn_mm = (trace.unturned(branches) - trace.unturned(t)) / axes
        tips_mm = self._tips_mm(trace.at(t), turn * axes)

        def widths_mm(both_mm: Points, at_mm: Floats) -> Floats:
            one, other = (np.interp(-at_mm, np.maximum.accumulate(-way.real), way.imag) for way in both_mm)
            return np.asarray(other - one)

        changes_mm = [
            widths_mm(drawn_mm[..., n], tips_mm[n] - behind_mm) - widths_mm(exact_mm[..., n], -behind_mm)
            for n in range(t.size)
        ]
        openings_mm, ahead_mm = np.abs(changes_mm).max(axis=1), 2 * trace.lines.width_mm
        is_free = self.exact.nearest(trace.fit.centre_mm + turn * (spots.points + ahead_mm * axes))[0] > ahead_mm / 3
        clear = (trace.seen_share(t, ends) > _SOME).all(axis=0) & is_free
        return _Measurement(openings_mm <= self.tolerance_mm, clear, np.isfinite(tips_mm), {"opening_mm": openings_mm})

    def _tips_mm(self, starts_mm: Points, axes: Points) -> Floats:
        """How far along each axis the centre line ends; nan where there is no ink."""
        lines = self.trace.lines
        beside_mm = 1j * lines.width_mm * np.array([-0.3, 0, 0.3])[:, None, None]
        inked = lines.cover(starts_mm + axes * (_TIP_SEARCH_MM[:, None] + beside_mm)).any(axis=0)
        ends = np.diff(np.asarray(inked, dtype=int), axis=0) < 0
        costs = np.where(ends, np.abs(_TIP_SEARCH_MM[:-1, None]), np.inf)
        return np.where(ends.any(axis=0), _TIP_SEARCH_MM[costs.argmin(axis=0)] - lines.width_mm / 2, np.nan)


_MEASURERS: dict[str, tuple[str, Callable[[FeatureChecker, FeaturePoints], _Measurement]]] = {
    "crossings": ("crossing", FeatureChecker._crossings),
    "tangencies": ("tangency", FeatureChecker._tangencies),
    "inflections": ("inflection", FeatureChecker._inflections),
    "cusps": ("cusp", FeatureChecker._cusps),
    "flat_points": ("flat_point", FeatureChecker._flat_points),
}
