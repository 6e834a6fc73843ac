"""The shape of paper that is not flat. Points are in mm from the sheet's middle, which stays level.

Paper bends but does not stretch, so each bend runs along a straight line: a narrow one is a fold, a wide one a bow or
a curl. Within its width it is an arc, and beyond that flat. What it lifts is also drawn in towards the middle.

Bends are the rows of an array: the direction across the line, the line's distance from the middle, the logarithm of
half the width, and the angle by which the paper turns.
"""

from itertools import product

import numpy as np

from trochplot.core.arrays import Floats, Points

DIRECTION, _LOG_HALF, TURN = 0, 2, 3

_FOLD_RAD, _CURL_RAD, _CURL_MM = (
    0.06,
    0.3,
    100.0,
)  # a narrow bend's usual turn, a wide one's, and its half width per radian
_RELIEF_MM = 1.5  # the usual RMS height of one bend
_FROM_MIDDLE = np.linspace(0, 1, 7)[:, None]
_NUDGE = 1e-6


def bends_across(paper_mm: complex, directions: int, places: int, halves: tuple[float, ...]) -> Floats:
    """Bends of one radian, spread evenly over a sheet, by direction. Their half widths are shares of its diagonal."""
    angles_rad, shares = np.pi * np.arange(directions) / directions, np.linspace(-0.5, 0.5, places + 2)[1:-1]
    angle_rad, share, half = np.array(list(product(angles_rad, shares, halves))).T
    span_mm = paper_mm.real * np.abs(np.cos(angle_rad)) + paper_mm.imag * np.sin(angle_rad)
    return np.column_stack([angle_rad, share * span_mm, np.log(half * abs(paper_mm)), np.ones(share.size)])


def heights_mm(bends: Floats, points_mm: Points) -> Floats:
    """The height that each bend gives each point."""
    return _heights_and_slopes(bends, points_mm)[0]


def reliefs_mm(bends: Floats, paper_mm: complex) -> Floats:
    """The height that each bend gives points all over a sheet, above the plane that fits them best."""
    shares = np.linspace(-0.5, 0.5, 9)
    points_mm = (paper_mm.real * shares + 1j * paper_mm.imag * shares[:, None]).ravel()
    plane = np.linalg.qr(np.column_stack([np.ones(points_mm.size), points_mm.real, points_mm.imag]))[0]
    heights = heights_mm(bends, points_mm)
    return np.asarray(heights - heights @ plane @ plane.T)


def usual_turns_rad(bends: Floats, paper_mm: complex) -> Floats:
    """The spread of the turn of bends in those places. On a table, a sheet's middle turns less than a corner."""
    of_a_radian = np.column_stack([bends[:, :TURN], np.ones(len(bends))])
    most_rad = np.minimum(_CURL_RAD, _FOLD_RAD + np.exp(bends[:, _LOG_HALF].clip(max=9)) / _CURL_MM)
    return np.asarray(1 / np.hypot(1 / most_rad, reliefs_mm(of_a_radian, paper_mm).std(axis=1) / _RELIEF_MM))


def bent_mm(bends: Floats, points_mm: Points) -> Floats:
    """Where points of a bent sheet are in space, as rows of x, y and z."""
    heights, slopes = _along_rays(bends, points_mm)
    height, slope = heights.sum(axis=0), slopes.sum(axis=0)
    over_mm = points_mm - _drawn_in_mm(height, slope)
    return np.array([over_mm.real, over_mm.imag, height[-1]])


def bent_derivatives_mm(bends: Floats, points_mm: Points) -> Floats:
    """The derivative of bent_mm by each number of each bend."""
    heights, slopes = _along_rays(bends, points_mm)
    nudged = _along_rays((bends[:, None] + _NUDGE * np.eye(4)).reshape(-1, 4), points_mm)
    rises, tilts = nudged[0] - heights.repeat(4, axis=0), nudged[1] - slopes.repeat(4, axis=0)
    moves_mm = -_drawn_in_mm(rises, slopes.sum(axis=0)) - _drawn_in_mm(heights.sum(axis=0), tilts)
    return np.stack([moves_mm.real, moves_mm.imag, rises[:, -1]], axis=1) / _NUDGE


def _along_rays(bends: Floats, points_mm: Points) -> tuple[Floats, Points]:
    """Each bend's heights and gradients, on the way from the middle to each point."""
    heights, slopes = _heights_and_slopes(bends, points_mm * _FROM_MIDDLE)
    return heights, slopes * np.exp(1j * bends[:, DIRECTION, None, None])


def _drawn_in_mm(heights: Floats, gradients: Points) -> Points:
    """To rise by dz at a slope s costs s·dz/2 of the way. This sums that along rays."""
    return np.asarray(((gradients[..., 1:, :] + gradients[..., :-1, :]) * np.diff(heights, axis=-2)).sum(axis=-2) / 4)


def _heights_and_slopes(bends: Floats, points_mm: Points) -> tuple[Floats, Floats]:
    direction_rad, distance_mm, log_half, turn_rad = bends.T.reshape(4, len(bends), *(1,) * points_mm.ndim)
    across_mm = points_mm.real * np.cos(direction_rad) + points_mm.imag * np.sin(direction_rad)
    half_mm = np.exp(log_half.clip(-2, 9))

    def arc(beyond_mm: Floats) -> tuple[Floats, Floats]:
        inside_mm = np.minimum(np.maximum(beyond_mm, -half_mm), half_mm)
        slopes = inside_mm * (turn_rad / (2 * half_mm))
        return slopes * (beyond_mm - inside_mm / 2), slopes

    (heights, slopes), (middle_mm, middle_slopes) = arc(across_mm - distance_mm), arc(-distance_mm)
    return heights - middle_mm - middle_slopes * across_mm, slopes - middle_slopes
