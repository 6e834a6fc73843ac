"""What the planner asks of a rig."""

from abc import abstractmethod

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import Section
from trochplot.core.sheet import Box


class Kinematics(Section):
    """A profile's [rig] table, and the geometry that follows from it.

    Pen positions are measured from the work area's lower left corner. Motor positions have one row a motor, and
    are zero at the machine's origin. Derivatives may be by any parameter, time included.
    """

    kinematics: str  # each rig narrows this to its own name

    @abstractmethod
    def to_motors(self, pen: Jet[Points]) -> Jet[Floats]: ...

    @abstractmethod
    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]: ...

    @property
    @abstractmethod
    def reach(self) -> Box: ...

    @property
    def firmware_mixing(self) -> Floats:
        """The matrix by which the firmware turns the axes that it is sent into motor positions."""
        return np.eye(2)
