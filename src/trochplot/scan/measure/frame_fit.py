"""Finds whether a frame that flexes explains a sheet: which pair of springs would have left the ink where it is."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trochplot.motion.deflection import axis_ways, deflection_mm, driven
from trochplot.motion.plan import Plan
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.measure.matching import Matcher, are_alongside
from trochplot.scan.plane import across, normals_of

_STEP_S, _LONGEST_S, _MOST_SAMPLES = 0.002, 90.0, 6000
_FREQUENCIES_HZ = [*np.geomspace(5, 80, 140).tolist(), None]  # 2% apart, and stiff
_DAMPING = 0.06
_SLOWEST_MM_S = 2.0


@dataclass(frozen=True)
class FrameFit:
    """The frequencies along X and Y that explain the ink best, and the RMS distance from its line before and after."""

    frequencies_hz: tuple[float | None, float | None]
    before_mm: float
    rms_mm: float

    @classmethod
    def of(cls, registered: RegisteredScan, plan: Plan) -> Self:
        machine, lines = plan.machine, registered.lines
        samples = plan.sample(np.arange(0, min(plan.duration_s, _LONGEST_S), _STEP_S))
        pen, ink = samples.pen, Matcher(lines.points_mm, lines.normals)
        (n,) = np.nonzero(samples.pen_down & (np.abs(pen.first) > _SLOWEST_MM_S))
        n = n[:: 1 + n.size // _MOST_SAMPLES]
        if not n.size:
            return cls((None, None), 0.0, 0.0)
        ways_mm = ink.points_mm[ink.nearest(pen.value[n], normals := normals_of(pen.first[n]))] - pen.value[n]
        is_found = are_alongside(ways_mm, normals)
        n, ways_mm, normals = n[is_found], ways_mm[is_found], normals[is_found]

        axes_mm, speeds_mm_s = driven(machine, samples)
        shaping_mm = machine.pen_at(machine.rig.drive @ axes_mm[:, n]) - pen.value[n]
        to_explain_mm = across(ways_mm - shaping_mm, normals)
        x, y = (
            across(np.array([way]), normals) * [deflection_mm(own, _STEP_S, hz, _DAMPING)[n] for hz in _FREQUENCIES_HZ]
            for way, own in zip(axis_ways(machine), speeds_mm_s, strict=True)
        )
        # The squared misses of every pair at once.
        squares = ((x - to_explain_mm) ** 2).sum(axis=1)[:, None] + (y**2).sum(axis=1) + 2 * (x - to_explain_mm) @ y.T
        i, j = np.unravel_index(squares.argmin(), squares.shape)
        before_mm, rms_mm = math.sqrt(np.mean(across(ways_mm, normals) ** 2)), math.sqrt(abs(squares[i, j]) / n.size)
        return cls((_FREQUENCIES_HZ[i], _FREQUENCIES_HZ[j]), before_mm, rms_mm)
