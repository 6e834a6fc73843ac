"""One motor for each axis."""

from typing import Literal

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.machine.kinematics.gantry import Gantry


class Cartesian(Gantry):
    kinematics: Literal["cartesian"]

    @property
    def drive(self) -> Floats:
        return np.eye(2)
