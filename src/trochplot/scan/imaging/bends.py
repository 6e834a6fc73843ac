"""The shape of paper that is not flat. Points are in mm from the sheet's middle.

Paper bends but does not stretch, so each bend runs along a straight line: a narrow one is a fold, a wide one a bow or
a curl. Its curvature falls off as a parabola does, and beyond its width the paper is flat. What it lifts is also drawn
in towards the middle. The sheet is turned so that its rim is level on average, which lets one camera serve for all the
shapes that fit a rim.

Bends are the rows of an array: the direction across the line, the line's distance from the middle, the logarithm of
half the width, and the angle by which the paper turns. Any axes before those are for several shapes at once.
"""

from itertools import product

import numpy as np

from trochplot.core.arrays import Floats, Points

DIRECTION, DISTANCE, LOG_HALF, TURN = range(4)

_FROM_MIDDLE = np.linspace(0, 1, 7)[1:, None]
_RIM = np.array([[-1, 0, 1, 1, 1, 0, -1, -1], [-1, -1, -1, 0, 1, 1, 1, 0]]) / 2  # in shares of the width and height
_ALL_OVER = np.mgrid[-0.5:0.5:7j, -0.5:0.5:7j].reshape(2, -1)


def bends_across(paper_mm: complex, directions: int, places: int, halves: tuple[float, ...]) -> Floats:
    """Bends of one radian, spread evenly over a sheet, by direction. Their half widths are shares of its diagonal."""
    angles_rad, shares = np.pi * np.arange(directions) / directions, np.linspace(-0.5, 0.5, places + 2)[1:-1]
    angle_rad, share, half = np.array(list(product(angles_rad, shares, halves))).T
    span_mm = paper_mm.real * np.abs(np.cos(angle_rad)) + paper_mm.imag * np.sin(angle_rad)
    return np.column_stack([angle_rad, share * span_mm, np.log(half * abs(paper_mm)), np.ones(share.size)])


def all_over_mm(paper_mm: complex) -> Points:
    """A grid of points from corner to corner of a sheet."""
    return np.asarray(np.array([paper_mm.real, 1j * paper_mm.imag]) @ _ALL_OVER)


def heights_mm(bends: Floats, points_mm: Points, paper_mm: complex) -> Floats:
    """The height that each bend gives each point."""
    places_mm = _with_rim(points_mm, paper_mm, bends)
    return _levelled(_heights_and_slopes(bends, places_mm)[0], places_mm)[0]


def reliefs_mm(bends: Floats, paper_mm: complex) -> Floats:
    """The height that each bend gives points all over a sheet, above their mean."""
    heights = heights_mm(bends, all_over_mm(paper_mm), paper_mm)
    return np.asarray(heights - heights.mean(axis=-1, keepdims=True))


def moves_mm(bends: Floats, points_mm: Points, paper_mm: complex) -> Floats:
    """How far the bends together move points of a flat sheet, as rows of x, y and z."""
    places_mm, count = _with_rim((points_mm * _FROM_MIDDLE).ravel(), paper_mm, bends), _RIM.shape[1]
    heights, slopes = _heights_and_slopes(bends, places_mm)
    heights, ends = heights.sum(axis=-2, keepdims=True), np.s_[..., -points_mm.size - count :]
    rays = len(_FROM_MIDDLE), points_mm.size
    height, gradient = (
        one[..., :-count].reshape(*one.shape[:-1], *rays) for one in (heights, _ways(bends).mT @ slopes)
    )
    # To rise by dz at a slope s costs s·dz/2 of the way. This sums that from the middle outwards, by trapezia.
    rises = np.concatenate([height[..., 1:, :], height[..., -1:, :]], axis=-2)
    rises[..., 1:, :] -= height[..., :-1, :]
    level, tilt = _levelled(heights[ends], places_mm[ends])
    turned_mm = tilt.mT * (height[..., -1, :] - tilt @ places_mm[ends][:, :-count] / 2)
    return np.concatenate([turned_mm - (gradient * rises).sum(axis=-2) / 4, level], axis=-2)


def rises_and_gradients(bends: Floats, points_mm: Points, paper_mm: complex) -> tuple[Floats, Floats]:
    """The derivative of the points' heights by each number of each bend; and the paper's slope there in x and y."""
    places_mm, ways = _with_rim(points_mm, paper_mm, bends), _ways(bends)
    distance_mm, half_mm, turn_rad = _sizes(bends)
    beyond_mm, along_mm = ways @ places_mm - distance_mm, ways @ np.array([places_mm[1], -places_mm[0]])
    heights, slopes, by_width = _profile(beyond_mm / half_mm)
    slopes, per_turn = turn_rad * slopes, half_mm * heights
    rises = np.stack([slopes * along_mm, -slopes, turn_rad * half_mm * by_width, per_turn], axis=-2)
    rises = rises.reshape(*bends.shape[:-2], 4 * bends.shape[-2], places_mm.shape[1])
    tilt = _levelled(turn_rad.mT @ per_turn, places_mm)[1]
    return _levelled(rises, places_mm)[0], (ways.mT @ slopes)[..., : points_mm.size] - tilt.mT


def _with_rim(points_mm: Points, paper_mm: complex, like: Floats) -> Floats:
    """Rows of x and y: the points, and then some on the rim."""
    rim_mm = _RIM * [[paper_mm.real], [paper_mm.imag]]
    return np.concatenate([[points_mm.real, points_mm.imag], rim_mm], axis=1, dtype=like.dtype)


def _levelled(heights: Floats, places_mm: Floats) -> tuple[Floats, Floats]:
    """The points' heights above the plane that fits the rim's best, and that plane's slope in x and y."""
    points, rim = np.s_[..., : -_RIM.shape[1]], np.s_[..., -_RIM.shape[1] :]
    tilt = heights[rim] @ places_mm[rim].T / (places_mm[rim] ** 2).sum(axis=1)
    return heights[points] - heights[rim].mean(axis=-1, keepdims=True) - tilt @ places_mm[points], tilt


def _ways(bends: Floats) -> Floats:
    return np.concatenate([np.cos(bends[..., DIRECTION, None]), np.sin(bends[..., DIRECTION, None])], axis=-1)


def _sizes(bends: Floats) -> tuple[Floats, Floats, Floats]:
    return bends[..., DISTANCE, None], np.exp(bends[..., LOG_HALF, None].clip(-2, 9)), bends[..., TURN, None]


def _heights_and_slopes(bends: Floats, places_mm: Floats) -> tuple[Floats, Floats]:
    """With the sheet's middle held level."""
    distance_mm, half_mm, turn_rad = _sizes(bends)
    across = _ways(bends) / half_mm @ places_mm
    heights, slopes, _ = _profile(across - distance_mm / half_mm)
    middle, middle_slope, _ = _profile(-distance_mm / half_mm)
    return (heights - middle - middle_slope * across) * (turn_rad * half_mm), (slopes - middle_slope) * turn_rad


def _profile(beyond: Floats) -> tuple[Floats, Floats, Floats]:
    """The height and slope of a bend of one radian and a half width of one; and what more width adds in height."""
    inside = np.minimum(np.maximum(beyond, -1), 1)
    squares = inside * inside
    slopes, by_width = inside * (0.75 - 0.25 * squares), squares * (0.1875 * squares - 0.375)
    return beyond * slopes + by_width, slopes, by_width
