"""Sheets from simulated machines with faults, and the truth about their ink. It shares no code with trochplot.scan."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from scipy.optimize import least_squares

from trochplot.app.prepared import PreparedDrawing
from trochplot.controllers.registry import session_for
from trochplot.core.arrays import Points
from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet
from trochplot.drawing.drawing import Drawing
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.sim.faults import Mishaps
from trochplot.sim.protocol_sim import board_at, connected_to

_SPACING_MM = 0.02


@dataclass(frozen=True)
class DrawnSheet:
    """A drawing, and the ink that a simulated machine left for it."""

    drawing: Drawing
    ink: Ink
    unbroken: Ink  # as it would be if the pen never skipped

    @classmethod
    def of(cls, prepared: PreparedDrawing, faults: str = "") -> Self:
        spec = prepared.job_spec()
        board = board_at(f"sim://?{faults}", spec.machine)
        connection = Connection(Port(connected_to(board)), session_for(spec.machine), lambda notice: None)
        connection.connect()
        for pen, part in zip(spec.pens, spec.parts(), strict=True):
            board.carriage.change_pen(pen)
            connection.draw(part.program)
        ink = board.carriage.ink()
        board.carriage.suffer(Mishaps())
        return cls(prepared.drawing, *(_on(prepared.drawing.sheet, one) for one in (ink, board.carriage.ink())))

    def deviation_mm(self, frame: str) -> float:
        """The largest distance from the ink to the exact curves or back, leaving the marks out.

        The ink is laid on the marks by a turn and a shift ("rigid"), or by a "homography", or is left in "place".
        Ink with no marks can be "fitted" to the curves instead, by a turn and a shift.
        """
        strokes, marks = self.ink.strokes, self.drawing.marks
        if marks:
            rings = iter(self.unbroken.strokes)
            drawn = np.array([_centroid([next(rings) for _ in marks.radii_mm(n)]) for n in range(4)])
            strokes = tuple(one for one in strokes if np.abs(one[:, None] - drawn).min() > 1.3 * marks.radius_mm)
            strokes = tuple(_laid_on(one, drawn, np.array(marks.centres_mm), frame) for one in strokes)
        exact = self.drawing.unmarked().ideal_ink(0.0005).strokes
        if frame == "fitted":
            strokes = _fitted(strokes, exact)
        return max(_farthest_mm(strokes, exact), _farthest_mm(exact, strokes))


def _on(sheet: Sheet, ink: Ink) -> Ink:
    """The ink on the sheet, without the dots that a printer leaves beside the paper when it homes its Z."""
    layers = (replace(one, strokes=tuple(s for s in one.strokes if s[0].real > 0)) for one in ink.layers)
    return Ink(sheet, tuple(layers))


def _line(stroke: Points) -> shapely.LineString:
    return shapely.LineString(np.column_stack([stroke.real, stroke.imag]).repeat(1 + (stroke.size < 2), axis=0))


def _centroid(strokes: list[Points]) -> complex:
    return complex(*shapely.MultiLineString(list(map(_line, strokes))).centroid.coords[0])


def _farthest_mm(strokes: tuple[Points, ...], others: tuple[Points, ...]) -> float:
    points = shapely.get_coordinates(shapely.segmentize(list(map(_line, strokes)), _SPACING_MM))
    corners = [shapely.get_coordinates(_line(one)) for one in others]
    sides = shapely.linestrings(np.concatenate([np.stack([one[:-1], one[1:]], axis=1) for one in corners]))
    tree = shapely.STRtree(sides)

    def distances_mm(chosen: np.ndarray) -> np.ndarray:
        return tree.query_nearest(shapely.points(chosen), return_distance=True, all_matches=False)[1]

    # A distance changes no faster than the point moves, so only the neighbours of the farthest need a closer look.
    coarse_mm = distances_mm(points[::10])
    near_the_top = np.repeat(coarse_mm >= coarse_mm.max() - 10 * _SPACING_MM, 10)[: len(points)]
    return float(distances_mm(points[near_the_top]).max())


def _fitted(strokes: tuple[Points, ...], exact: tuple[Points, ...]) -> tuple[Points, ...]:
    """The strokes, turned and shifted to where they lie nearest to the exact ones, by least squares."""
    drawn, meant = (shapely.MultiLineString(list(map(_line, one))) for one in (strokes, exact))
    places = shapely.line_interpolate_point(drawn, np.linspace(0, 1, 300), normalized=True)
    points, meant = shapely.get_coordinates(places) @ (1, 1j), meant.simplify(0.005)

    def moved(points_mm: Points, by: np.ndarray) -> Points:
        return (points_mm - points.mean()) * np.exp(0.01j * by[2]) + points.mean() + complex(*by[:2])

    def misses_mm(by: np.ndarray) -> np.ndarray:
        return shapely.distance(shapely.points(moved(points, by).view(float).reshape(-1, 2)), meant)

    best = least_squares(misses_mm, np.zeros(3), max_nfev=20).x
    return tuple(moved(one, best) for one in strokes)


def _laid_on(points: Points, drawn: Points, meant: Points, frame: str) -> Points:
    if frame == "place":
        return points
    if frame == "rigid":
        turn = np.sum((meant - meant.mean()) * np.conj(drawn - drawn.mean()))
        return meant.mean() + turn / abs(turn) * (points - drawn.mean())
    rows = []
    for (x, y), (u, v) in zip(drawn.view(float).reshape(4, 2), meant.view(float).reshape(4, 2), strict=True):
        rows += [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]]
    a, b, c, d, e, f, g, h = np.linalg.solve(rows, meant.view(float))
    x, y = points.real, points.imag
    return (a * x + b * y + c + 1j * (d * x + e * y + f)) / (g * x + h * y + 1)
