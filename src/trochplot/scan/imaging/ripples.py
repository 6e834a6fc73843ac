"""The unevenness of paper that no bend accounts for, as a Gaussian process. Points are in mm from the sheet's middle.

Ripples are a sum of standing waves over a box a little larger than the sheet. The shorter a wave, the lower it is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Points

_ORDERS, _BOX = np.arange(1, 21), 1.5  # half waves along each side of the box, and its size in the sheet's
_LONGEST = 0.22  # of the diagonal: longer waves are all about as high
_FALL = 1.75  # shorter ones are lower, by twice this power of their length


@dataclass(frozen=True, eq=False)
class Ripples:
    """The height of a sheet above its bends."""

    paper_mm: complex
    amounts: Floats  # of each wave, by its orders in x and y. Standard normal ones give an RMS height of 1 mm

    @classmethod
    def none(cls, paper_mm: complex) -> Self:
        return cls(paper_mm, np.zeros((_ORDERS.size, _ORDERS.size)))

    def heights_mm(self, points_mm: Points) -> Floats:
        across, up = self._sines(points_mm)
        return np.asarray(((across @ (self.amounts * self._spectrum_mm)) * up).sum(axis=1))

    def waves_mm(self, points_mm: Points) -> Floats:
        """The height that a unit amount of each wave gives, a row for each point."""
        across, up = self._sines(points_mm)
        return np.asarray((across[:, :, None] * up[:, None] * self._spectrum_mm).reshape(-1, self.amounts.size))

    def _sines(self, points_mm: Points) -> tuple[Floats, Floats]:
        shares = points_mm.real / self.paper_mm.real, points_mm.imag / self.paper_mm.imag
        across, up = (np.sin(np.pi * (one[:, None] / _BOX + 0.5) * _ORDERS) for one in shares)
        return across, up

    @property
    def _spectrum_mm(self) -> Floats:
        per_mm = np.hypot(_ORDERS[:, None] / self.paper_mm.real, _ORDERS / self.paper_mm.imag) / (2 * _BOX)
        spectrum = (1 + (per_mm * _LONGEST * abs(self.paper_mm)) ** 2) ** -_FALL
        return np.asarray(2 * spectrum / np.linalg.norm(spectrum))
