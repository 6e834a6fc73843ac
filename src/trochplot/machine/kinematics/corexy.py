"""CoreXY and H-bot: one motor moves by X + Y, the other by X − Y."""

from typing import Literal

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.machine.kinematics.gantry import Gantry


class CoreXY(Gantry):
    kinematics: Literal["corexy"]
    mixed_by: Literal["firmware", "host"] = "firmware"

    @property
    def drive(self) -> Floats:
        return np.array([[1.0, 1.0], [1.0, -1.0]])

    @property
    def firmware_mixing(self) -> Floats:
        return self.drive if self.mixed_by == "firmware" else super().firmware_mixing
