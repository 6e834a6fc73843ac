"""Takes a lens's distortion out of a photo. The paper's edges are straight, so their bow measures it.

A point at the radius r from the middle, in half diagonals, shows at r·(1 + distortion·r²).
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.optimize import minimize_scalar

from trochplot.core.arrays import Points
from trochplot.scan.imaging.border import Border
from trochplot.scan.imaging.image import Pixels

_MOST_DISTORTION = 0.06


@dataclass(frozen=True)
class Lens:
    size: tuple[int, int]
    distortion: float

    @classmethod
    def bowing(cls, border: Border, pixels: Pixels) -> "Lens":
        """The one that would make the edges straight."""
        size = pixels.shape[1], pixels.shape[0]

        def crookedness(distortion: float) -> float:
            return float(np.log1p(border.moved(cls(size, distortion).undone).misses_px ** 2).sum())

        best = minimize_scalar(crookedness, bounds=(-_MOST_DISTORTION, _MOST_DISTORTION), options={"xatol": 1e-6})
        return cls(size, float(best.x))

    def undone(self, points: Points) -> Points:
        ideal = seen = (points - self._middle) / abs(self._middle)
        for _ in range(6):
            ideal = seen / (1 + self.distortion * np.abs(ideal) ** 2)
        return np.asarray(self._middle + ideal * abs(self._middle))

    def straightened(self, pixels: Pixels) -> Pixels:
        middle, terms = self._middle, np.array([self.distortion, 0, 0, 0])
        camera = np.array([[abs(middle), 0, middle.real], [0, abs(middle), middle.imag], [0, 0, 1]])
        across, down = cv2.initUndistortRectifyMap(camera, terms, np.eye(3), camera, self.size, cv2.CV_32FC1)
        return np.asarray(cv2.remap(pixels, across, down, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE))

    @property
    def _middle(self) -> complex:
        return complex(self.size[0] - 1, self.size[1] - 1) / 2
