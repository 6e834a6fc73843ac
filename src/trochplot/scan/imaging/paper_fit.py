"""A camera and a bent sheet, fitted by least squares to the paper's edges and marks, with what is usual as a prior.

The curve under test has no part in it, or it would explain the machine's faults away. The marks say only that they
form a parallelogram, as any scale and skew leave them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import leastsq

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging import bends as bending
from trochplot.scan.imaging.bends import DIRECTION, TURN
from trochplot.scan.imaging.camera import Camera, SeenPaper
from trochplot.scan.plane import Homography, across

# The unknowns, after the camera's pose. The cut is what the paper's width, height and squareness are off by.
_FOCAL, _AXIS, _DISTORTION, _CUT, _MARKS, _BENDS = 6, np.s_[7:9], np.s_[9:11], np.s_[11:14], np.s_[14:20], np.s_[20:]
_USUAL_FOCAL, _FOCAL_SPREADS = 1.3, (0.4, 0.06)  # 28 mm on film; of its logarithm, when unknown and when stated
_AXIS_SPREADS = 0.015, 0.1  # in a whole photo, and in a cropped one
_DISTORTION_SPREADS, _OUT_OF_SQUARE_RAD = (0.008, 0.004), 2e-4
_PARALLEL_RAD = 0.04  # most bends run along a side of the sheet, or along another bend
_GAUSSIAN, _HEAVY, _HEAVIEST = 1e6, 4.0, 0.5  # the tails of a prior, as Student's degrees of freedom
BEND_PRICE = 6.0  # in chi-square

NOISE_MM = 0.018  # the least that an edge has
INDEPENDENT = 0.4  # of the edge points, since neighbours share their errors
_OUTWARDS = np.array([-1j, 1, 1j, -1])
_NUDGE = 1e-7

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
    is_unusual: bool = False  # the photo may be cropped or wrongly tagged, and the paper of another size


class _Prior(NamedTuple):
    """What is usual for the unknowns: that each row of matrix @ values is within its spread of its mean."""

    matrix: Floats
    means: Floats
    spreads: Floats
    tails: Floats


@dataclass(frozen=True, eq=False)
class PaperFit:
    """A camera and a bent sheet that explain an outline."""

    outline: Outline
    values: Floats  # the unknowns
    edges_mm: Points  # the point of the paper that each place along the sides shows

    @classmethod
    def flat(cls, outline: Outline, guess: Homography) -> Self:
        """A flat sheet that the camera sees about as guessed."""
        camera = Camera.nearest_to(guess, outline.focal or _USUAL_FOCAL)
        pose = *camera.rotation, camera.middle.real, camera.middle.imag, np.log(camera.scale), np.log(camera.focal)
        marks_mm = guess.inverse(outline.marks)[:3] if outline.marks.size else np.zeros(3, complex)
        values = np.concatenate([pose, np.zeros(7), marks_mm.view(float)])
        return cls(outline, values, guess.inverse(np.concatenate(outline.sides)))

    def with_bends(self, bends: Floats) -> Self:
        return replace(self, values=np.append(self.values[: _BENDS.start], bends))

    def refitted(self, rounds: int = 2) -> Self:
        """Iteratively reweighted least squares. Between rounds, the edge points slide along their sides."""
        fit = self
        for _ in range(rounds):
            values = leastsq(
                fit._residuals, fit.values, Dfun=fit._slopes, full_output=True, ftol=0.02, gtol=1e-8, maxfev=8
            )[0]
            edges_mm = _seen(values).points_at_mm(np.concatenate(fit.outline.sides), fit.edges_mm, rounds=1)
            fit = replace(fit, values=values, edges_mm=edges_mm)
        return fit

    @cached_property
    def seen(self) -> SeenPaper:
        return _seen(self.values)

    @property
    def size_mm(self) -> complex:
        """The paper's width and height, of which a photo shows only the proportion."""
        return self.outline.paper_mm + complex(*self.values[_CUT][:2])

    @property
    def relief_mm(self) -> float:
        """How far the paper is from flat: the height between its lowest point and its highest."""
        return float(np.ptp(bending.reliefs_mm(self.seen.bends, self.outline.paper_mm).sum(axis=0)))

    @cached_property
    def misfit_mm(self) -> float:
        """The RMS of the misses, with the few largest capped."""
        misses_mm = np.abs(self._own_misses_mm)
        return float(np.sqrt(np.mean(np.minimum(misses_mm, 3 * np.quantile(misses_mm, 0.95)) ** 2)))

    @cached_property
    def cost(self) -> float:
        """Twice the negative logarithm of the fit's probability. The noise is as large as the misses say."""
        matrix, means, spreads, tails = self._prior
        unusual = (tails + 1) * np.log1p(((matrix @ self.values - means) / spreads) ** 2 / tails)
        misfit = INDEPENDENT * self._own_misses_mm.size * np.log1p((self.misfit_mm / NOISE_MM) ** 2)
        return float(misfit + unusual.sum() + BEND_PRICE * len(self.seen.bends))

    @cached_property
    def residuals(self) -> Floats:
        """The misses, and then how unusual the unknowns are, all in standard deviations."""
        return self._residuals(self.values)

    @cached_property
    def jacobian(self) -> Floats:
        return self._jacobian(self.values)

    @property
    def points_mm(self) -> Points:
        """The point of the paper for each miss."""
        return self._points_mm(self.values)

    @property
    def per_height(self) -> Floats:
        """What a millimetre of height there would add to its residual."""
        return across(self._moves_per_height(self.points_mm), self._targets[1]) * self._weights

    def errors_mm(self, points_mm: Points) -> Points:
        """Independent ways in which the fit may misplace these points, a row for each, at one standard deviation.

        They come from Laplace's approximation, with many more bends as unknowns than the fit has taken.
        """
        paper_mm, sides = self.outline.paper_mm, self.outline.sides
        misfit_mm = self.misfit_mm if self.edges_mm.size else 0
        shown = self.edges_mm.size / (4 * max(*map(len, sides), 1))
        height_mm = (
            _COCKLE_MM
            + _HIDDEN * self.relief_mm
            + _ROUGH * max(misfit_mm - NOISE_MM, 0)
            + _UNSEEN_MM * (1 - shown) ** 2
        )
        hidden = bending.bends_across(paper_mm, 12, 9, (0.02, 0.2))
        hidden[:, TURN] = height_mm / np.linalg.norm(bending.reliefs_mm(hidden, paper_mm).std(axis=1))
        known, responses = self.jacobian, (bending.heights_mm(hidden, self.points_mm) * self.per_height).T
        beside = np.pad(responses, [(0, len(known) - len(responses)), (0, 0)])
        both = np.block([[known, beside], [np.zeros((len(hidden), known.shape[1])), np.eye(len(hidden))]])
        lifts = bending.heights_mm(hidden, points_mm) * self._moves_per_height(points_mm)
        moves_mm = self.seen.on_paper_mm(points_mm, np.vstack([_derivatives(self.values, points_mm), lifts]))
        return np.asarray(solve_triangular(np.linalg.qr(both, "r"), moves_mm, trans="T"))

    def _moves_per_height(self, points_mm: Points) -> Points:
        return np.asarray(self.seen.camera.derivatives(bending.bent_mm(self.seen.bends, points_mm))[2])

    def _residuals(self, values: Floats) -> Floats:
        matrix, means = self._weighted_prior
        return np.append(self._misses_mm(values) * self._weights, matrix @ values - means)

    def _slopes(self, values: Floats) -> Floats:
        """The Jacobian, which the solver asks for twice at the start."""
        return self.jacobian if np.array_equal(values, self.values) else self._jacobian(values)

    def _jacobian(self, values: Floats) -> Floats:
        points_mm, rows = self._points_mm(values), np.s_[_CUT.start : _MARKS.stop]
        misses = across(_derivatives(values, points_mm), self._targets[1])
        misses[rows] = across(self._layout_mm[1], self._targets[2])
        return np.vstack([(misses * self._weights).T, self._weighted_prior[0]])

    def _misses_mm(self, values: Floats) -> Floats:
        """How far the fit is from each edge point, across its side, and from each mark in x and in y."""
        places, normals, _ = self._targets
        return across(_seen(values)(self._points_mm(values)) - places, normals)

    @cached_property
    def _own_misses_mm(self) -> Floats:
        return self._misses_mm(self.values)

    def _points_mm(self, values: Floats) -> Points:
        return np.asarray(self._layout_mm[0] + values[_CUT.start : _MARKS.stop] @ self._layout_mm[1])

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
        x, y = across(self.seen.on_paper_mm(self.points_mm, np.array([[1], [1j]])), ways)
        return np.concatenate([*self.outline.sides, marks, marks]), x + 1j * y, ways

    @cached_property
    def _weights(self) -> Floats:
        """One over each miss's noise. All that is unexplained counts as noise, or it would pass for outliers."""
        noise_mm = np.hypot(NOISE_MM, self.misfit_mm if self.edges_mm.size else 0)
        return np.asarray(np.sqrt(INDEPENDENT) / np.hypot(noise_mm, self._own_misses_mm / 4))

    @cached_property
    def _weighted_prior(self) -> tuple[Floats, Floats]:
        matrix, means, spreads, tails = self._prior
        weights = np.sqrt((tails + 1) / (tails * spreads**2 + (matrix @ self.values - means) ** 2))
        return matrix * weights[:, None], means * weights

    @cached_property
    def _prior(self) -> _Prior:
        # Where nothing is usual, the mean is the present value, which keeps what nothing else decides from drifting.
        outline, bends, count = self.outline, self.seen.bends, self.values.size
        matrix, means, spreads, tails = np.eye(count), self.values.copy(), np.ones(count), np.full(count, _GAUSSIAN)
        known = np.s_[_FOCAL : _CUT.stop]
        means[known] = np.log(outline.focal or _USUAL_FOCAL), *np.zeros(7)
        focal, axis = _FOCAL_SPREADS[bool(outline.focal) and not outline.is_cropped], _AXIS_SPREADS[outline.is_cropped]
        cut = (outline.cut_mm, outline.cut_mm, _OUT_OF_SQUARE_RAD)
        spreads[known], spreads[_MARKS] = (focal, axis, axis, *_DISTORTION_SPREADS, *cut), 100
        if outline.is_unusual:
            tails[known], tails[_CUT][:2] = _HEAVY, _HEAVIEST
        for n, spread_rad in enumerate(bending.usual_turns_rad(bends, outline.paper_mm)):
            first = _BENDS.start + 4 * n
            others_rad = np.append(bends[:n, DIRECTION], [0, np.pi / 2])
            off_rad = (bends[n, DIRECTION] - others_rad + np.pi / 2) % np.pi - np.pi / 2
            means[first], means[first + TURN] = bends[n, DIRECTION] - off_rad[nearest := np.abs(off_rad).argmin()], 0
            if nearest < n:
                matrix[first, _BENDS.start + 4 * nearest], means[first] = -1, means[first] - others_rad[nearest]
            spreads[first : first + 4] = _PARALLEL_RAD, abs(outline.paper_mm) / 10, 0.7, spread_rad
            tails[first] = _HEAVIEST
        return _Prior(matrix, means, spreads, tails)


def _seen(values: Floats) -> SeenPaper:
    (scale, focal), (first, second) = np.exp(values[5:7]), values[_DISTORTION]
    camera = Camera(values[:3], complex(*values[3:5]), scale, focal, complex(*values[_AXIS]), (first, second))
    return SeenPaper(camera, values[_BENDS].reshape(-1, 4))


def _derivatives(values: Floats, points_mm: Points) -> Points:
    """How each unknown moves these points of the paper in the image, a row for each."""
    seen, moves = _seen(values), np.zeros((values.size, points_mm.size), complex)
    in_space_mm = bending.bent_mm(seen.bends, points_mm)
    nudged = [_seen(values + nudge).camera.places(in_space_mm) for nudge in _NUDGE * np.eye(_CUT.start, values.size)]
    moves[: _CUT.start] = (nudged - seen.camera.places(in_space_mm)) / _NUDGE
    moves[_BENDS] = (bending.bent_derivatives_mm(seen.bends, points_mm) * seen.camera.derivatives(in_space_mm)).sum(1)
    return moves
