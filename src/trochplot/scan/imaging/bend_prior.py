"""Which bends are usual in a sheet on a table. Arrays are by shape, bend and number, as in bends.py."""

from typing import NamedTuple

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.scan.imaging.bends import DIRECTION, DISTANCE, LOG_HALF, TURN, reliefs_mm

_FOLD_RAD, _CURL_RAD = 0.06, 0.3  # the usual turn of a narrow bend, and of a wide one
_CURL_MM = 130.0  # the half width for each radian of turn between those
_RELIEF_MM = 1.5  # the usual RMS height of one bend
_HALF, _HALF_SPREAD = 0.09, 1.3  # the usual half width, as a share of the diagonal; and the spread of its logarithm
_DISTANCE_SPREAD = 0.35  # of the diagonal
# Most bends run along a side of the sheet, or along another bend. These are the odds against one in any direction.
_ALONG_SIDE, _ALONG_BEND = 1.5, 5.0
_SIDE_RAD, _BEND_RAD = 0.04, 0.01
_CROSSING_PRICE, _ASKEW_RAD = 16.0, 0.15  # for two bends that cross in the middle, at about that angle or more


class BendPrior(NamedTuple):
    """Twice the negative logarithm of each shape's prior density, and half its gradient and Hessian."""

    costs: Floats
    gradients: Floats
    hessians: Floats


def usual_turns_rad(bends: Floats, paper_mm: complex) -> Floats:
    """The spread of the turn of bends in those places. On a table, a sheet's middle turns less than a corner."""
    of_a_radian = bends.copy()
    of_a_radian[..., TURN] = 1
    most_rad = np.minimum(_CURL_RAD, _FOLD_RAD + np.exp(bends[..., LOG_HALF].clip(max=9)) / _CURL_MM)
    return np.asarray(1 / np.hypot(1 / most_rad, reliefs_mm(of_a_radian, paper_mm).std(axis=-1) / _RELIEF_MM))


def bend_prior(shapes: Floats, paper_mm: complex) -> BendPrior:
    """The prior of shapes that have equally many bends."""
    count, size = len(shapes), shapes[0].size
    spreads, offsets = np.ones(shapes.shape), shapes * [0, 1, 1, 1] - [0, 0, np.log(_HALF * abs(paper_mm)), 0]
    spreads[..., DISTANCE], spreads[..., LOG_HALF] = _DISTANCE_SPREAD * abs(paper_mm), _HALF_SPREAD
    spreads[..., TURN] = usual_turns_rad(shapes, paper_mm)
    costs = ((offsets / spreads) ** 2 + 2 * np.log(spreads)).sum(axis=(1, 2))
    gradients = (offsets / spreads**2).reshape(count, size)
    hessians = np.eye(size) / spreads.reshape(count, 1, size) ** 2
    of_directions = _of_directions(shapes[..., DIRECTION])
    gradients[:, DIRECTION::4] += of_directions.gradients
    hessians[:, DIRECTION::4, DIRECTION::4] += of_directions.hessians
    return BendPrior(costs + of_directions.costs + _of_crossings(shapes, paper_mm), gradients, hessians)


def _of_crossings(shapes: Floats, paper_mm: complex) -> Floats:
    """The cost of bends that cross. Paper has to stretch for that, and the more so the farther it is from the rim."""
    ways, distances_mm = np.exp(1j * shapes[..., DIRECTION, None]), shapes[..., DISTANCE, None]
    sines = (ways.mT / ways).imag
    places_mm = 1j * (distances_mm.mT * ways - distances_mm * ways.mT) / np.where(np.abs(sines) > 1e-3, sines, 1)
    outwards = (2 * places_mm.real / paper_mm.real) ** 2 + (2 * places_mm.imag / paper_mm.imag) ** 2
    shares = np.exp(-outwards) * -np.expm1(-((sines / _ASKEW_RAD) ** 2))
    return np.asarray(_CROSSING_PRICE * shares.max(axis=(1, 2), initial=0))


def _of_directions(angles_rad: Floats) -> BendPrior:
    """Each is a mixture: anywhere, about a side's, or about an earlier bend's."""
    count = angles_rad.shape[1]
    earlier = np.tri(count, k=-1) / np.maximum(np.arange(count), 1)[:, None]
    off_side = (angles_rad + np.pi / 4) % (np.pi / 2) - np.pi / 4
    off_bend = (angles_rad[:, :, None] - angles_rad[:, None] + np.pi / 2) % np.pi - np.pi / 2
    by_side = _ALONG_SIDE / (2 * _SIDE_RAD) * np.exp(-((off_side / _SIDE_RAD) ** 2) / 2)
    by_bend = _ALONG_BEND * earlier / _BEND_RAD * np.exp(-((off_bend / _BEND_RAD) ** 2) / 2)
    densities = np.sqrt(2 / np.pi) + by_side + by_bend.sum(axis=2)  # each times √2π, as Laplace's method wants it
    to_side, to_bend = by_side / densities / _SIDE_RAD**2, by_bend / densities[..., None] / _BEND_RAD**2
    to_bend = to_bend + to_bend.mT
    return BendPrior(
        -2 * np.log(densities / (1 + _ALONG_SIDE + _ALONG_BEND * earlier.sum(axis=1))).sum(axis=1),
        to_side * off_side + (to_bend * off_bend).sum(axis=2),
        np.eye(count) * (to_side + to_bend.sum(axis=2))[:, None] - to_bend,
    )
