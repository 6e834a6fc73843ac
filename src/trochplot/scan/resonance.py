"""From a scan of the resonance sheet to each axis's frequency and damping.

All of a block's straight lines carry the same dying wave, each with a size and a phase of its own. Those enter
linearly, so only the frequency and the damping have to be searched for.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from trochplot.core.arrays import Floats, Points
from trochplot.core.errors import MachineError
from trochplot.drawing.drawing import Drawing
from trochplot.machine.profile import Resonance
from trochplot.placement.resonance_sheet import PITCH_MM, STRAIGHT_S, Block, ResonanceSheet
from trochplot.scan.imaging.image import Scan, Unjudgeable
from trochplot.scan.imaging.location import locate
from trochplot.scan.imaging.registration import TooRough, register
from trochplot.scan.report.words import MIRRORED

LEAST_MM = 0.015  # of the largest wave's height; a step of the motors can look like less

_RESOLUTION_MM = 0.3
_TIMES_S = np.arange(0.002, STRAIGHT_S, 0.001)
_FREQUENCIES_HZ, _DAMPINGS = np.geomspace(5, 100, 300), (0.03, 0.12)
_MOST_DAMPING = 0.5
_LEAST_SEEN = 0.7  # of a line's length, and of the lines
_LEAST_EXPLAINED = 0.5  # of the waviness of the best line


@dataclass(frozen=True)
class Ringing:
    """The dying wave of one axis."""

    frequency_hz: float  # as it would be with no damping
    damping: float
    height_mm: float  # of the largest, to one side


def ringing_in(scan: Scan, sheet: ResonanceSheet, drawing: Drawing) -> list[Ringing | None]:
    """The ringing of X and of Y, or None for an axis whose lines are straight."""
    try:  # the marks alone give the frame, so lengths are the machine's own whatever its scale
        registered = register(locate(scan, [drawing], _RESOLUTION_MM), _RESOLUTION_MM, None, is_linear=True)
    except TooRough as error:
        raise Unjudgeable(error.reason) from None
    if registered.location.is_mirrored:
        raise MachineError(MIRRORED)
    return [_fitted(_offsets_mm(registered.lines.points_mm, block, sheet.speed_mm_s)) for block in sheet.blocks]


def as_resonance(found: list[Ringing | None]) -> Resonance | None:
    """The profile's table. Its one damping leans to the axis that rings more."""
    if not (ringing := [one for one in found if one]):
        return None
    x_hz, y_hz = (round(one.frequency_hz, 1) if one else None for one in found)
    damping = np.average([one.damping for one in ringing], weights=[one.height_mm for one in ringing])
    return Resonance(x_hz=x_hz, y_hz=y_hz, damping=round(float(damping), 3))


def _offsets_mm(ink_mm: Points, block: Block, speed_mm_s: float) -> Floats:
    """How far the ink is to the side of each straight line, with a row for each time and a column for each line."""
    columns = []
    for start_mm in block.starts_mm:
        own = (ink_mm - start_mm) / block.onward
        own = own[np.abs(own.imag) < PITCH_MM / 2]
        ticks = np.round((own.real / speed_mm_s - _TIMES_S[0]) / (_TIMES_S[1] - _TIMES_S[0])).astype(np.int64)
        is_inside = (ticks >= 0) & (ticks < _TIMES_S.size)
        counts, sums_mm = (np.bincount(ticks[is_inside], one, _TIMES_S.size) for one in (None, own.imag[is_inside]))
        seen_s = _TIMES_S[counts > 0]
        if np.unique(np.round(seen_s * speed_mm_s)).size >= _LEAST_SEEN * STRAIGHT_S * speed_mm_s:
            columns.append(np.interp(_TIMES_S, seen_s, sums_mm[counts > 0] / counts[counts > 0]))
    if len(columns) < _LEAST_SEEN * len(block.starts_mm):
        raise Unjudgeable(
            "it lacks the resonance sheet's lines; give the --machine, --paper and --pen-speed that drew it"
        )
    return np.column_stack(columns)


def _fitted(offsets_mm: Floats) -> Ringing | None:
    baseline = np.linalg.qr(np.vander(_TIMES_S, 3))[0]  # which takes up a sheet that is not quite flat

    def waviness(values: Floats) -> Floats:
        return np.asarray(values - baseline @ (baseline.T @ values))

    wavy_mm = waviness(offsets_mm)

    def fit(frequency_hz: float, damping: float) -> tuple[Floats, Floats]:
        """What is left unexplained, and each line's wave's height at its start."""
        wave = np.exp(math.tau * frequency_hz * complex(-damping, math.sqrt(1 - damping**2)) * _TIMES_S)
        basis = waviness(np.column_stack([wave.real, wave.imag]))
        weights = np.linalg.lstsq(basis, wavy_mm, rcond=None)[0]
        return wavy_mm - basis @ weights, np.hypot(*weights)

    guess = min(((hz, one) for hz in _FREQUENCIES_HZ for one in _DAMPINGS), key=lambda one: (fit(*one)[0] ** 2).sum())
    bounds = [_FREQUENCIES_HZ[0] - 1, 0], [_FREQUENCIES_HZ[-1] + 20, _MOST_DAMPING]
    frequency_hz, damping = least_squares(lambda one: fit(*one)[0].ravel(), guess, bounds=bounds, x_scale="jac").x
    left_mm, heights_mm = fit(frequency_hz, damping)
    best = heights_mm.argmax()
    explained = 1 - (left_mm[:, best] ** 2).sum() / max((wavy_mm[:, best] ** 2).sum(), 1e-12)
    is_seen = heights_mm[best] >= LEAST_MM and explained >= _LEAST_EXPLAINED and damping < 0.9 * _MOST_DAMPING
    return Ringing(float(frequency_hz), float(damping), float(heights_mm[best])) if is_seen else None
