"""Judges an exhibit's sheet by its ink, against the curves' formula. It shares no code with the planner."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from bench.harness.trial import dense_points
from bench.measurements.campaign import TOLERANCE_MM
from trochplot.core.ink import Ink

_SPACING_MM = 0.05


@dataclass(frozen=True)
class SlotInspection:
    """The ink in one slot, measured against the curve that belongs there."""

    number: int | None  # of the job that the exhibit gave it to
    stray_mm: float  # the farthest that ink is from that job's curve
    missing_mm: float  # and the curve from any ink
    length_mm: float  # of the curve
    ink_mm: float
    strokes: int

    @property
    def is_whole(self) -> bool:
        return self.missing_mm <= TOLERANCE_MM

    @property
    def is_clean(self) -> bool:
        return self.stray_mm <= TOLERANCE_MM


def inspect(ink: Ink, slots: list[dict[str, Any]], origin_mm: complex) -> list[SlotInspection]:
    """Measures the ink in each slot, as /api/state lists them. A dot on the origin, where pens start, is ignored."""
    centres_mm = np.array([complex(slot["x_mm"], slot["y_mm"]) for slot in slots])
    strokes = [stroke for stroke in ink.strokes if np.abs(stroke - origin_mm).max() > 1]
    nearest = [int(np.abs(centres_mm - stroke[0]).argmin()) for stroke in strokes]
    return [
        _in_slot([stroke for stroke, at in zip(strokes, nearest, strict=True) if at == n], slot)
        for n, slot in enumerate(slots)
    ]


def _in_slot(strokes: list[np.ndarray], slot: dict[str, Any]) -> SlotInspection:
    ink_mm = float(sum(np.abs(np.diff(stroke)).sum() for stroke in strokes))
    if not (job := slot["drawing"]):
        return SlotInspection(None, np.inf if strokes else 0.0, 0.0, 0.0, ink_mm, len(strokes))
    t = np.linspace(0, 2 * np.pi, 4001)
    unit = job["carrier_r"] * np.exp(1j * job["p"] * t) + job["pen_r"] * np.exp(1j * job["q"] * t)
    curve = complex(slot["x_mm"], slot["y_mm"]) + unit * slot["size_mm"] / 2 / (job["carrier_r"] + job["pen_r"])
    length_mm = float(np.abs(np.diff(curve)).sum())
    if not strokes:
        return SlotInspection(job["number"], 0.0, np.inf, length_mm, 0.0, 0)
    wanted, drawn = dense_points([curve], _SPACING_MM), dense_points(strokes, _SPACING_MM)
    stray_mm, missing_mm = (float(cKDTree(a).query(b)[0].max()) for a, b in ((wanted, drawn), (drawn, wanted)))
    return SlotInspection(job["number"], stray_mm, missing_mm, length_mm, ink_mm, len(strokes))
