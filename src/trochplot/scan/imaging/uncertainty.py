"""How far the paper's bends and the camera may have misplaced the ink of a photo."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from trochplot.core.arrays import Floats, Points
from trochplot.core.sheet import Box
from trochplot.scan.imaging.paper_fit import PaperFit
from trochplot.scan.plane import Homography, as_rows, small_moves

_NODES, _MODES = 28, 60


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Independent smooth moves of the ink in the marked frame, each as large as its standard deviation."""

    x_mm: Floats
    y_mm: Floats
    modes_mm: Points  # by x, y and mode

    @classmethod
    def of(cls, fit: PaperFit, to_paper: Homography, box: Box, anchors_mm: Points, freedom: int) -> Self:
        """What is left of the fit's errors once the anchors are laid in place, by a map with so many parameters."""
        x_mm, y_mm = np.linspace(box.left_mm, box.right_mm, _NODES), np.linspace(box.bottom_mm, box.top_mm, _NODES)
        points_mm = np.append(anchors_mm, x_mm[:, None] + 1j * y_mm)
        on_paper_mm = to_paper(points_mm)
        x, y = np.linalg.inv(to_paper.jacobian(box.middle_mm)).T @ np.array([1, 1j])
        errors_mm, count = fit.errors_mm(on_paper_mm), anchors_mm.size
        errors_mm = errors_mm.real * x + errors_mm.imag * y
        moves = small_moves((points_mm - box.middle_mm) / box.width_mm)[:freedom]
        errors_mm -= np.linalg.lstsq(_flat(moves[:, :count]).T, _flat(errors_mm[:, :count]).T)[0].T @ moves
        errors_mm = errors_mm[:, count:]
        largest = np.linalg.eigh(_flat(errors_mm) @ _flat(errors_mm).T)[1][:, -_MODES:]
        return cls(x_mm, y_mm, (errors_mm.T @ largest).reshape(_NODES, _NODES, -1))

    def at(self, points_mm: Points, amounts: Floats | None = None) -> Points:
        """Each mode at these points, in a column of its own; or the sum of these amounts of them."""
        values = self.modes_mm if amounts is None else self.modes_mm @ amounts
        field = RegularGridInterpolator((self.x_mm, self.y_mm), values, bounds_error=False, fill_value=None)
        return np.asarray(field(as_rows(points_mm)))

    def of_scale(self, points_mm: Points) -> Floats:
        """The standard deviations of the scale across, the scale up and the skew in radians, as these points show."""
        terms = np.column_stack([as_rows(points_mm), np.ones(points_mm.size)])
        by_x, by_y, _ = np.linalg.lstsq(terms, self.at(points_mm))[0]
        return np.asarray(np.linalg.norm([by_x.real, by_y.imag, by_x.imag + by_y.real], axis=1))


def _flat(rows: Points) -> Floats:
    return np.hstack([rows.real, rows.imag])
