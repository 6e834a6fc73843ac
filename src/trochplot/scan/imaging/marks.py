"""Finds the four registration marks in an image of any scale, rotation and perspective, to about a pixel.

From any side a mark's outer ring is an ellipse, and within that its inner rings keep their proportions, which tell
the corners apart. Any four candidates fix a homography; only the right four also have the sizes that it predicts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import cv2
import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.drawing.marks import INNER_RINGS, MIDDLE, SMALL, Marks
from trochplot.scan.imaging.image import Raster
from trochplot.scan.imaging.view import sampled
from trochplot.scan.plane import Homography

# The darkness that counts as ink, and the gaps in it to bridge. The darker ones part a mark from ruled lines.
_TRIES = (0.16, 0), (0.35, 0), (0.07, 0), (0.25, 0), (0.47, 0), (0.6, 0), (0.12, 7)
_LEAST_RADIUS_PX = 9
_RAYS = np.exp(2j * np.pi * np.arange(48) / 48)[:, None]
_RADII = np.linspace(0, 1.4, 71)
_RING_HALF = 0.1  # a machine's faults may put a ring so far off
_MOST_OF_A_KIND = 6
_SIZE_MISMATCH = 0.15
_PLAIN = 0.8  # of a candidate's completeness, from which on it can be nothing but a mark


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A set of rings in the image that may be a mark."""

    centre: complex
    axes: Floats  # the matrix from a unit circle to its outer ring
    inner_rings: tuple[float, ...]
    completeness: float


def find_marks(darkness: Raster, choices: Sequence[Marks]) -> tuple[int, Homography | None, Points]:
    """Finds any of these sets of marks: its number, the homography from the paper, and else where any lie."""
    found: list[_Candidate] = []
    for level, bridge_px in _TRIES:
        rivals, found = [*found, *_candidates(darkness, level, bridge_px)], []
        for candidate in sorted(rivals, key=lambda one: -one.completeness):
            if all(abs(candidate.centre - other.centre) > _LEAST_RADIUS_PX for other in found):
                found.append(candidate)
        for number, marks in enumerate(choices):
            if to_image := _best_four(found, marks):
                return number, to_image, np.empty(0, complex)
    return 0, None, np.array([one.centre for one in found if one.completeness > _PLAIN], complex)


def _candidates(darkness: Raster, level: float, bridge_px: int) -> Iterator[_Candidate]:
    ink: Raster = (darkness > level).astype(np.uint8)
    if bridge_px:
        ink = cv2.dilate(ink, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (bridge_px, bridge_px)))
    for contour in cv2.findContours(ink, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        *_, width, height = cv2.boundingRect(contour)
        if not 1.5 * _LEAST_RADIUS_PX <= max(width, height) <= min(2.5 * min(width, height), max(ink.shape) / 4):
            continue
        corners = cv2.convexHull(contour)
        if len(cv2.approxPolyDP(corners, 0.07 * min(width, height), closed=True)) <= 4:  # as each cell of squared paper
            continue
        if (ellipse := _ellipse_around(corners)) and (candidate := _as_candidate(darkness, *ellipse)):
            yield candidate


def _ellipse_around(hull: Raster) -> tuple[complex, Floats] | None:
    """Fits an ellipse to most of a contour's hull, so that a ring may have a gap or a line across it."""
    corners = hull[:, 0].astype(np.float32)
    for _ in range(3):
        if len(corners) < 8:
            return None
        (x, y), diameters, angle_deg = cv2.fitEllipseDirect(corners)
        if not _LEAST_RADIUS_PX < min(diameters) / 2 <= max(diameters) / 2 < min(diameters):
            return None
        cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
        axes = np.array([[cosine, -sine], [sine, cosine]]) * diameters / 2
        misses = np.abs(np.hypot(*np.linalg.solve(axes, (corners - [x, y]).T)) - 1)
        if misses.max() < _RING_HALF / 2:
            break
        corners = corners[misses < 0.6 * misses.max()]
    return complex(x, y), axes


def _as_candidate(darkness: Raster, centre: complex, axes: Floats) -> _Candidate | None:
    """Reads which rings lie inside an ellipse. None if they are not those of a mark."""

    def around(axes: Floats) -> Raster:
        across, down = np.array([1, 1j]) @ axes
        return sampled(darkness, centre + _RADII * (across * _RAYS.real + down * _RAYS.imag))

    near_rim = np.abs(_RADII - 1) < 0.22
    rim = around(axes).mean(axis=0)[near_rim]
    axes = axes * _RADII[near_rim][rim >= rim.max() - 0.1 * np.ptp(rim)].mean()  # a broad pen's ring has a flat top
    rays = around(axes)

    def darkest(radius: float, half: float) -> Raster:
        return np.asarray(rays[:, np.abs(_RADII - radius) <= half].max(axis=1))

    floor, depth = np.median(darkest(1.3, 0.011)), np.median(darkest(1, _RING_HALF))
    if depth < max(floor + 0.04, 2 * floor):
        return None

    def inked(radius: float, half: float = _RING_HALF) -> float:
        return float((darkest(radius, half) > floor + 0.55 * (depth - floor)).mean())

    shares = {radius: inked(radius) for radius in (1.0, MIDDLE, SMALL)}
    rings = tuple(radius for radius, share in shares.items() if share > 0.5)
    between = [inked(radius, 0.011) for radius in ((1 + MIDDLE) / 2, (MIDDLE + SMALL) / 2, 0.04)]
    if rings[:1] != (1,) or rings[1:] not in INNER_RINGS or np.mean(between) > 0.4:
        return None
    return _Candidate(centre, axes, rings[1:], float(np.mean([shares[radius] for radius in rings]) - np.mean(between)))


def _best_four(found: list[_Candidate], marks: Marks) -> Homography | None:
    """The homography of the four candidates whose places best explain their sizes. A drawing may hold rings too."""
    centres_mm = np.array(marks.centres_mm)
    firsts, seconds, others = (
        [one for one in found if one.inner_rings == rings][:_MOST_OF_A_KIND] for rings in INNER_RINGS[:3]
    )
    best, least = None, _SIZE_MISMATCH
    for first, second, rest in product(firsts, seconds, permutations(others, 2)):
        four = [first, second, *rest]
        if not _is_convex(centres := np.array([one.centre for one in four])):
            continue
        to_image = Homography.through(centres_mm, centres)
        on_paper = [np.linalg.solve(to_image.jacobian(at), one.axes) for at, one in zip(centres_mm, four, strict=True)]
        mismatch = np.abs(np.log(np.linalg.svd(on_paper, compute_uv=False) / marks.radius_mm)).mean(axis=0).max()
        if mismatch < least:
            best, least = to_image, mismatch
    return best


def _is_convex(corners: Points) -> bool:
    sides = np.roll(corners, -1) - corners
    turns = (np.roll(sides, -1) * sides.conj()).imag
    return bool((turns > 1).all() or (turns < -1).all())
