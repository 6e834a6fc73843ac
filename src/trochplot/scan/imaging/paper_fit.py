"""A camera and a bent sheet, fitted by least squares to the paper's edges and marks, with what is usual as a prior.

The curve under test has no part in it, or it would explain the machine's faults away. The marks say only that they
form a parallelogram, as any scale and skew leave them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging import bends as bending
from trochplot.scan.imaging.bend_prior import bend_prior
from trochplot.scan.imaging.bends import TURN
from trochplot.scan.imaging.camera import Camera, SeenPaper
from trochplot.scan.imaging.evidence import Evidence
from trochplot.scan.imaging.ripples import Ripples
from trochplot.scan.plane import Homography, across

# The unknowns, after the camera's pose. The cut is what the paper's width, height and squareness are off by.
_FOCAL, _AXIS, _DISTORTION, _CUT, _MARKS = 6, np.s_[7:9], np.s_[9:11], np.s_[11:14], np.s_[14:20]
_USUAL_FOCAL, _FOCAL_SPREADS = 1.3, (0.3, 0.05)  # 28 mm on film; of its logarithm, when unknown and when stated
_AXIS_SPREADS = 0.015, 0.1  # in a whole photo, and in a cropped one
_DISTORTION_SPREADS, _OUT_OF_SQUARE_RAD = (0.008, 0.004), 2e-4
ROUGH_CUT = 0.003  # of the diagonal: how far paper may be off its size, and still be of that size

_LEAST_NOISE_MM, _MARK_NOISE_MM = 0.005, 0.012
_DRIFT, _DRIFT_MM = 1.5, 30.0  # light and shadow shift an edge by so many times its noise, alike over such a length
_OUTLYING = 2.5  # in standard deviations: a point that misses by more counts for less
_OUTWARDS = np.array([-1j, 1, 1j, -1])
_NUDGE = 1e-7

# For the fit's errors, edges are trusted less: as having at least this noise, and this share of independent points.
_WARY_NOISE_MM, _INDEPENDENT = 0.018, 0.4
# The RMS height of bends that the edges may hide: on any sheet, with no edges, and for each mm of relief and of misfit.
_COCKLE_MM, _UNSEEN_MM, _HIDDEN, _ROUGH = 0.3, 2.5, 0.25, 20.0


@dataclass(frozen=True, eq=False)
class Outline:
    """What an image shows of a sheet, as places in the camera's units, and what is known beforehand."""

    sides: tuple[Points, ...]  # along the lower, right, upper and left edge
    marks: Points  # four, or none
    paper_mm: complex  # its width and height
    cut_mm: float  # how far the real ones may be from those
    focal: float | None
    is_cropped: bool = False
    is_unusual: bool = False  # the photo may be cropped or wrongly tagged


@dataclass(frozen=True, eq=False)
class PaperFit:
    """A camera and a bent sheet that explain an outline."""

    outline: Outline
    values: Floats  # the unknowns
    bends: Floats
    ripples: Ripples
    edges_mm: Points  # the point of the paper that each place along the sides shows
    scatter_mm: Floats | float = 0.0  # the part of each miss that its neighbours do not share

    @classmethod
    def flat(cls, outline: Outline, guess: Homography) -> Self:
        """A flat sheet that the camera sees about as guessed."""
        camera = Camera.nearest_to(guess, outline.focal or _USUAL_FOCAL)
        pose = *camera.rotation, camera.middle.real, camera.middle.imag, np.log(camera.scale), np.log(camera.focal)
        marks_mm = guess.inverse(outline.marks)[:3] if outline.marks.size else np.zeros(3, complex)
        values = np.concatenate([pose, np.zeros(7), marks_mm.view(float)])
        edges_mm = guess.inverse(np.concatenate(outline.sides))
        return cls(outline, values, np.empty((0, 4)), Ripples.none(outline.paper_mm), edges_mm)

    def refitted(self, bends: Floats, rounds: int) -> Self:
        """The fit from these bends on, by Gauss and Newton's method. Between rounds, edge points slide along sides."""
        fit = self
        for _ in range(rounds):
            fit = fit._stepped(bends := fit.evidence.refined(bends[None], 2)[0].bends)
        return fit

    @cached_property
    def seen(self) -> SeenPaper:
        return SeenPaper(_camera(self.values), self.bends, self.ripples)

    @property
    def size_mm(self) -> complex:
        """The paper's width and height, of which a photo shows only the proportion."""
        return self.outline.paper_mm + complex(*self.values[_CUT][:2])

    @property
    def relief_mm(self) -> float:
        """How far the paper is from flat: the height between its lowest point and its highest."""
        return float(np.ptp(self.seen.in_space_mm(bending.all_over_mm(self.outline.paper_mm))[2]))

    @cached_property
    def cost(self) -> float:
        """Twice the negative logarithm of the probability of these bends and this outline."""
        return self.evidence.refined(self.bends[None], 0)[0].cost

    @cached_property
    def evidence(self) -> Evidence:
        """The problem as it is near this fit."""
        (means, spreads), points_mm, paper_mm = self._prior, self._points_mm, self.outline.paper_mm
        moved_mm = self.seen.in_space_mm(points_mm) - [points_mm.real, points_mm.imag, np.zeros(points_mm.size)]
        flat_mm = self._misses_mm + (means - self.values) @ self._slopes - (moved_mm * self._per_move).sum(axis=0)
        causes_mm = np.hstack([self._slopes.T * spreads, self._drifts_mm, np.diag(self._scatters_mm)])
        return Evidence.of(paper_mm, points_mm, flat_mm, self._per_move, causes_mm, self._waves_mm)

    @cached_property
    def misfit_mm(self) -> float:
        """The RMS of what the bends leave of the misses, with the few largest capped."""
        if not self.edges_mm.size:
            return 0.0
        misses_mm = self._misses_mm - self._waves_mm @ self.ripples.amounts.ravel()
        misses_mm = np.abs(misses_mm - np.linalg.lstsq(self._slopes.T, misses_mm)[0] @ self._slopes)
        return float(np.sqrt(np.mean(np.minimum(misses_mm, 3 * np.quantile(misses_mm, 0.95)) ** 2)))

    def errors_mm(self, points_mm: Points) -> Points:
        """Independent ways in which the fit may misplace these points, a row for each, at one standard deviation.

        They come from Laplace's approximation, with many more bends as unknowns than the fit has taken.
        """
        paper_mm, sides = self.outline.paper_mm, self.outline.sides
        shown = self.edges_mm.size / (4 * max(*map(len, sides), 1))
        height_mm = (
            _COCKLE_MM
            + _HIDDEN * self.relief_mm
            + _ROUGH * max(self.misfit_mm - _WARY_NOISE_MM, 0)
            + _UNSEEN_MM * (1 - shown) ** 2
        )
        hidden = bending.bends_across(paper_mm, 12, 9, (0.026, 0.26))
        hidden[:, TURN] = height_mm / np.linalg.norm(bending.reliefs_mm(hidden, paper_mm).std(axis=1))

        def rises_mm(at_mm: Points) -> Floats:
            own_mm = bending.rises_and_gradients(self.bends, at_mm, paper_mm)[0]
            return np.vstack([own_mm, bending.heights_mm(hidden, at_mm, paper_mm)])

        weights = np.sqrt(_INDEPENDENT) / np.hypot(np.hypot(_WARY_NOISE_MM, self.misfit_mm), self._misses_mm / 4)
        slopes = np.vstack([self._slopes, rises_mm(self._points_mm) * self._per_move[2]]) * weights
        of_bends = np.linalg.cholesky(bend_prior(self.bends[None], paper_mm).hessians[0]).T
        prior = block_diag(np.diag(1 / self._prior[1]), of_bends, np.eye(len(hidden)))
        in_space_mm = self.seen.in_space_mm(points_mm)
        lifts = rises_mm(points_mm) * self.seen.camera.derivatives(in_space_mm)[2]
        moves_mm = self.seen.on_paper_mm(
            points_mm, np.vstack([_derivatives(self.values, in_space_mm * [[1], [1], [0]]), lifts])
        )
        return np.asarray(solve_triangular(np.linalg.qr(np.vstack([slopes.T, prior]), "r"), moves_mm, trans="T"))

    def _stepped(self, bends: Floats) -> Self:
        (means, spreads), (pulls, ripples_mm) = self._prior, self.evidence.pulls(bends)
        values = means + spreads**2 * (self._slopes @ pulls)
        amounts = (ripples_mm**2 * pulls @ self._waves_mm).reshape(self.ripples.amounts.shape)
        seen = SeenPaper(_camera(values), bends, replace(self.ripples, amounts=amounts))
        edges_mm = seen.points_at_mm(np.concatenate(self.outline.sides), self.edges_mm, rounds=1)
        return type(self)(self.outline, values, bends, seen.ripples, edges_mm, self._scatters_mm**2 * pulls)

    @cached_property
    def _misses_mm(self) -> Floats:
        """How far the fit is from each edge point, across its side, and from each mark in x and in y."""
        places, normals, _ = self._targets
        return across(self.seen.camera.places(self._in_space_mm) - places, normals)

    @cached_property
    def _slopes(self) -> Floats:
        """What each unknown adds to the misses, a row for each."""
        slopes = across(_derivatives(self.values, self._in_space_mm), self._targets[1])
        # A shorter lens shows more of the present bends. If that counted, it could stand in for bends that are priced.
        by_height = slopes - across(_derivatives(self.values, self._in_space_mm * [[1], [1], [0]]), self._targets[1])
        lifts_mm = self._in_space_mm[2] * self._per_move[2]
        slopes -= np.outer(by_height @ lifts_mm, lifts_mm) / (lifts_mm @ lifts_mm + 1e-12)
        slopes[_CUT.start :] = across(self._layout_mm[1], self._targets[2])
        return slopes

    @cached_property
    def _per_move(self) -> Floats:
        return across(self.seen.camera.derivatives(self._in_space_mm), self._targets[1])

    @cached_property
    def _waves_mm(self) -> Floats:
        return self.ripples.waves_mm(self._points_mm) * self._per_move[2, :, None]

    @cached_property
    def _in_space_mm(self) -> Floats:
        return self.seen.in_space_mm(self._points_mm)

    @cached_property
    def _points_mm(self) -> Points:
        """The point of the paper for each miss."""
        return np.asarray(self._layout_mm[0] + self.values[_CUT.start :] @ self._layout_mm[1])

    @cached_property
    def _layout_mm(self) -> tuple[Points, Points]:
        """Those points on paper that is cut exactly, and what the cut and the first three marks' places add."""
        outwards, paper_mm, count = self._outwards, self.outline.paper_mm, self.outline.marks.size
        on_sides_mm = (outwards.real * paper_mm.real + 1j * outwards.imag * paper_mm.imag) / 2
        edges_mm = on_sides_mm + 1j * outwards * (self.edges_mm / outwards).imag
        by_cut = np.pad([outwards.real / 2, 1j * outwards.imag / 2, edges_mm.imag], [(0, 0), (0, 2 * count)])
        corners = np.tile(np.array([[1, 0, 0, 1], [0, 1, 0, -1], [0, 0, 1, 1]])[:, :count], 2)
        by_marks = np.pad(np.kron(corners, [[1], [1j]]), [(0, 0), (outwards.size, 0)])
        return np.pad(edges_mm, (0, 2 * count)), np.vstack([by_cut, by_marks])

    @cached_property
    def _outwards(self) -> Points:
        return np.repeat(_OUTWARDS, list(map(len, self.outline.sides)))

    @cached_property
    def _targets(self) -> tuple[Points, Points, Points]:
        """For each miss the place seen, and the way in which it counts: in the image, in mm, and on the paper."""
        marks = self.outline.marks
        ways = np.concatenate([self._outwards, np.repeat([1, 1j], marks.size)])
        x, y = across(self.seen.on_paper_mm(self._points_mm, np.array([[1], [1j]])), ways)
        return np.concatenate([*self.outline.sides, marks, marks]), x + 1j * y, ways

    @cached_property
    def _noises_mm(self) -> list[float]:
        """Each side's, from its third differences, which bends hardly change."""
        sides_mm = np.split(self._misses_mm, np.cumsum(list(map(len, self.outline.sides))))[:4]
        thirds_mm = (np.median(np.abs(np.diff(one, 3))) if one.size > 3 else 0 for one in sides_mm)
        return [float(np.hypot(_LEAST_NOISE_MM, one / 3)) for one in thirds_mm]  # 3 is that median for unit noise

    @cached_property
    def _scatters_mm(self) -> Floats:
        """The standard deviation of each miss's own error."""
        counts = *map(len, self.outline.sides), 2 * self.outline.marks.size
        return np.asarray(np.hypot(np.repeat([*self._noises_mm, _MARK_NOISE_MM], counts), self.scatter_mm / _OUTLYING))

    @property
    def _drifts_mm(self) -> Floats:
        """The errors that neighbours on a side share, a column for each."""
        along_mm = np.split((self.edges_mm / self._outwards).imag, np.cumsum(list(map(len, self.outline.sides))))
        knots_mm = np.arange(-0.5, 0.5, _DRIFT_MM / abs(self.outline.paper_mm)) * abs(self.outline.paper_mm)
        bumps = (np.exp(-(((one[:, None] - knots_mm) / _DRIFT_MM) ** 2)) for one in along_mm)
        drifts_mm = block_diag(
            *(_DRIFT * noise_mm * one for noise_mm, one in zip(self._noises_mm, bumps, strict=False))
        )
        return np.pad(drifts_mm, [(0, 2 * self.outline.marks.size), (0, 0)])

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        """The usual value of each unknown, and its spread."""
        # Where nothing is usual, the mean is the present value, which keeps what nothing else decides from drifting.
        outline, means, spreads = self.outline, self.values.copy(), np.ones(self.values.size)
        known, is_loose = np.s_[_FOCAL : _CUT.stop], outline.is_cropped or outline.is_unusual
        means[known] = np.log(outline.focal or _USUAL_FOCAL), *np.zeros(7)
        focal, axis = _FOCAL_SPREADS[bool(outline.focal) and not is_loose], _AXIS_SPREADS[is_loose]
        distortion = np.multiply(_DISTORTION_SPREADS, 1 + outline.is_unusual)
        # A photo shows only the paper's proportion, so one side has to hold its size.
        cut = outline.cut_mm, min(outline.cut_mm, ROUGH_CUT * abs(outline.paper_mm)), _OUT_OF_SQUARE_RAD
        spreads[known], spreads[_MARKS] = (focal, axis, axis, *distortion, *cut), 100
        return means, spreads


def _camera(values: Floats) -> Camera:
    (scale, focal), (first, second) = np.exp(values[5:7]), values[_DISTORTION]
    return Camera(values[:3], complex(*values[3:5]), scale, focal, complex(*values[_AXIS]), (first, second))


def _derivatives(values: Floats, in_space_mm: Floats) -> Points:
    """How each unknown moves the images of these points in space, a row for each."""
    nudged = [_camera(values + nudge).places(in_space_mm) for nudge in _NUDGE * np.eye(_CUT.start, values.size)]
    return np.pad((nudged - _camera(values).places(in_space_mm)) / _NUDGE, [(0, values.size - _CUT.start), (0, 0)])
