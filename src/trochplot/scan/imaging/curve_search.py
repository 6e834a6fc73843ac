"""Finds a drawing that has no marks, by its own shape, in an image of any scale, rotation and perspective.

A convex hull stays one from any side. So for each of a grid of perspectives, the moments of the ink's hull and the
drawing's fix the map but for a turn, and all turns are tried against a distance transform (chamfer matching). Iterative
closest point (ICP) then refines the best.
"""

from collections.abc import Iterator
from itertools import islice, product

import cv2
import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging.exact_curves import ExactCurves
from trochplot.scan.imaging.image import Raster
from trochplot.scan.imaging.view import are_in_frame
from trochplot.scan.plane import (
    PROJECTIVE,
    Homography,
    across,
    as_rows,
    nearest,
    normals_of,
    robust_weights,
    small_moves,
)

_LEVELS = 0.16, 0.35, 0.55, 0.07  # the darkness that counts as ink
_GAPS = 0.003, 0.02, 0.07  # of the image's size, within which ink belongs to one drawing
_LEAST_SIZE, _SPECK = 0.08, 0.006  # likewise
_PERSPECTIVES = np.linspace(-0.12, 0.12, 9)  # per unit of the hull's spread
_TURNS = np.exp(2j * np.pi * np.arange(180) / 180)[:, None]
_PROBES, _INK_POINTS, _STARTS = 120, 700, 3
_FAR, _FOUND, _PLAINLY_FOUND = 0.03, 0.006, 0.0025  # of the drawing's size: the most that a miss counts, and their mean
_MOST_GROUPS, _ALIKE = 6, 0.03  # groups whose hulls differ less in area are the same
_ROUNDS, _CONVERGED_MM = 20, 0.002
_LEAST_TOLD = 0.004  # of a move of the whole, that must show across the lines


def find_curve(darkness: Raster, exact: ExactCurves) -> Homography | None:
    """The homography from the paper to the darkness, or None if no ink there is like the drawing."""
    if cv2.contourArea(_hull(exact.points_mm)) < 0.01 * _size(exact.points_mm) ** 2:
        return None
    best, least = None, _FOUND
    for ink in islice(_groups(darkness), _MOST_GROUPS):
        some = np.random.default_rng(0).choice(ink, _INK_POINTS)
        for start in _starts(ink, exact):
            to_image = start.inverse.then(aligning(start.inverse(some), exact, PROJECTIVE)).inverse
            if (cost := _mismatch(to_image.inverse(ink), exact)) < least:
                best, least = to_image, cost
            if least < _PLAINLY_FOUND:
                return best
    return best


def aligning(ink_mm: Points, exact: ExactCurves, freedom: int) -> Homography:
    """The map that lays nearby ink best on the curves. Its freedom is SIMILAR, AFFINE or PROJECTIVE."""
    middle_mm, radius_mm, found = exact.points_mm.mean(), _size(exact.points_mm) / 2, Homography(np.eye(3))
    to_unit = Homography.similarity(1 / radius_mm, -middle_mm / radius_mm)
    for _ in range(_ROUNDS):
        points_mm = found(ink_mm)
        n = exact.nearest(points_mm)[1]
        normals, ways_mm = normals_of(exact.ways_mm[n]), exact.points_mm[n] - points_mm
        weights = robust_weights(np.abs(ways_mm))
        terms = across(small_moves(to_unit(exact.points_mm[n]))[:freedom], normals) * weights
        step_mm = np.linalg.lstsq(terms.T, across(ways_mm, normals) * weights, rcond=_LEAST_TOLD)[0]
        found = found.then(to_unit).then(Homography.of_small_moves(step_mm / radius_mm)).then(to_unit.inverse)
        if np.abs(step_mm).max() < _CONVERGED_MM:
            break
    return found


def fixes_a_view(exact: ExactCurves) -> bool:
    """Whether a drawing tells from where it is seen. A circle does not: every ellipse is one from some side."""
    points_mm, normals = exact.points_mm, normals_of(exact.ways_mm)
    terms = across(small_moves((points_mm - points_mm.mean()) * 2 / _size(points_mm)), normals)[:, exact.ways_mm != 0]
    strengths = np.linalg.svd(terms, compute_uv=False)
    return bool(strengths[-1] > _LEAST_TOLD * strengths[0])


def _groups(darkness: Raster) -> Iterator[Points]:
    """The pixels of each group of ink that may be the drawing. The grain of a table runs out of the frame."""
    size, seen = max(darkness.shape), list[float]()
    for level in _LEVELS:
        _, labels, boxes, _ = cv2.connectedComponentsWithStats((darkness > level).astype(np.uint8))
        rows, columns = np.nonzero(darkness > level)
        is_line = boxes[:, 2:4].max(axis=1)[labels[rows, columns].astype(int)] > _SPECK * size
        ink = (columns + 1j * rows)[is_line]
        for gap_px in (gap * size for gap in _GAPS):
            cells = np.zeros([int(side / gap_px) + 3 for side in darkness.shape], np.uint8)
            cells[where := ((ink.imag / gap_px).astype(int) + 1, (ink.real / gap_px).astype(int) + 1)] = 1
            owners = cv2.connectedComponents(cells)[1][where]
            for owner in np.argsort(-np.bincount(owners))[:3]:
                own = ink[owners == owner]
                area = cv2.contourArea(_hull(own)) if own.size else 0
                is_new = all(abs(area / other - 1) > _ALIKE for other in seen)
                if is_new and area > (_LEAST_SIZE * size) ** 2 / 4 and are_in_frame(own, darkness, 1).all():
                    seen.append(area)
                    yield own


def _starts(ink: Points, exact: ExactCurves) -> Iterator[Homography]:
    """The maps from the paper to the image that lay the drawing nearest to the ink."""
    corner = complex(ink.real.min(), ink.imag.min()) - (8 + 8j)
    is_bare = np.ones((int(np.ptp(ink.imag)) + 17, int(np.ptp(ink.real)) + 17), np.uint8)
    is_bare[(ink - corner).imag.astype(int), (ink - corner).real.astype(int)] = 0
    distances = np.minimum(cv2.distanceTransform(is_bare, cv2.DIST_L2, cv2.DIST_MASK_3), _FAR * _size(ink))
    flipped = Homography.similarity(1, mirrored=True)  # since an image's y runs down
    from_paper = flipped.then(_whitening(flipped(exact.points_mm)))
    probes = _TURNS * from_paper(np.random.default_rng(0).choice(exact.points_mm, _PROBES))
    hull = _hull(ink)[:, 0] @ np.array([1, 1j])
    from_image = _whitening(hull)

    def tried(x: float, y: float) -> tuple[float, float, float, Homography]:
        untilted = from_image.then(Homography(np.array([[1, 0, 0], [0, 1, 0], [x, y, 1]])))
        to_image = untilted.then(_whitening(untilted(hull))).inverse
        places = to_image(probes) - corner + (0.5 + 0.5j)
        rows, columns = (
            one.astype(int).clip(0, n - 1) for one, n in zip((places.imag, places.real), is_bare.shape, strict=True)
        )
        costs = distances[rows, columns].mean(axis=1) + 2 * np.hypot(x, y)  # the plainer view, where both fit
        return costs.min(), x, y, from_paper.then(Homography.similarity(_TURNS[costs.argmin(), 0])).then(to_image)

    coarse = sorted((tried(*one) for one in product(_PERSPECTIVES, repeat=2)), key=lambda one: one[0])[:_STARTS]
    steps = list(product(np.diff(_PERSPECTIVES[:2]) * [-1 / 3, 0, 1 / 3], repeat=2))
    for _, x, y, _ in coarse:
        yield min((tried(x + dx, y + dy) for dx, dy in steps), key=lambda one: one[0])[3]


def _whitening(points: Points) -> Homography:
    """The affine map, with no turn, after which their hull has its centroid at 0 and a spread of 1 every way."""
    moments = cv2.moments(_hull(points))
    spreads, axes = np.linalg.eigh(np.array([[moments[f"mu{n}"] for n in row] for row in (("20", "11"), ("11", "02"))]))
    matrix = axes / np.sqrt(spreads / moments["m00"]) @ axes.T
    shift: Floats = -matrix @ [moments["m10"], moments["m01"]] / moments["m00"]
    return Homography(np.vstack([np.column_stack([matrix, shift]), [0, 0, 1]]))


def _mismatch(ink_mm: Points, exact: ExactCurves) -> float:
    """The mean distance from the ink to the curves or back, whichever is more, as a share of the drawing's size."""
    size_mm, points_mm = _size(exact.points_mm), exact.points_mm
    some_ink, some_points = (one[:: 1 + one.size // _INK_POINTS] for one in (ink_mm, points_mm))
    both_mm = exact.nearest(some_ink)[0], nearest(some_points, ink_mm, _FAR * size_mm)[0]
    return float(max(np.minimum(one / size_mm, _FAR).mean() for one in both_mm))


def _hull(points: Points) -> Raster:
    return cv2.convexHull(as_rows(points).astype(np.float32))


def _size(points: Points) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag)))
