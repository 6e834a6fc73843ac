"""What the planner asks of a rig."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import TWO, Section
from trochplot.core.sheet import Box

ENDLESS = (-np.inf, np.inf)

Scale = Annotated[float, Field(strict=True, ge=0.5, le=2)]
Discrepancy = Annotated[float, Field(strict=True, ge=-20, le=20)]
Play = Annotated[float, Field(strict=True, ge=0, le=3)]


class Kinematics(Section):
    """A profile's [rig] table, and the geometry that follows from it.

    Two motors drive two joints, which move the pen. A motor's position is the travel of its belt in mm. A joint's is
    in mm if it slides and in degrees if it turns. Both are zero at the machine's origin, and have one row each.
    Derivatives may be by any parameter, time included.
    """

    calibrated: ClassVar[tuple[str, ...]]  # the keys that say how the real machine differs from its plans

    kinematics: str  # each rig narrows this to its own name
    backlash_mm: Annotated[tuple[Play, Play], TWO] = (0.0, 0.0)  # of each motor's belt

    @abstractmethod
    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]: ...

    @property
    @abstractmethod
    def drive(self) -> Floats:
        """The matrix from joints to motors."""

    @property
    @abstractmethod
    def travel(self) -> list[tuple[float, float]]:
        """Each joint's lowest and highest position, or ENDLESS."""

    @property
    @abstractmethod
    def reach(self) -> Box:
        """Around all that the pen can get to."""

    @property
    def leads_mm(self) -> Floats:
        """How far each motor runs ahead of the pen."""
        return np.asarray(np.array(self.backlash_mm)[:, None] / 2)

    def uncalibrated(self) -> Self:
        return self.model_copy(update={key: type(self).model_fields[key].default for key in self.calibrated})

    @property
    def leverage(self) -> float:
        """The most that the pen moves for a millimetre of a belt."""
        return 1.0

    @property
    def firmware_mixing(self) -> Floats:
        """The matrix by which the firmware turns the axes that it is sent into motor positions."""
        return np.eye(2)

    def whole_turns(self, motors: Floats) -> Floats:
        """The nearest motor move that only gives endless joints whole turns, and so leaves the pen where it was.

        What remains is at most half a turn of each motor's output. For that, the first joint's motor must drive
        that joint alone.
        """
        turns = np.zeros_like(motors)
        for joint, travel in enumerate(self.travel):
            if travel == ENDLESS:
                one_turn = 360 * self.drive[:, [joint]]
                turns = turns + one_turn * np.round((motors - turns)[joint] / one_turn[joint])
        return turns

    def gap_mm(self, motors: Floats, others: Floats) -> float:
        """How far two positions of the motors are apart, leaving whole turns aside."""
        return float(np.abs(others - motors - self.whole_turns(others - motors)).max())

    def overrun(self, motors: Floats) -> float:
        """How far a joint is driven beyond its travel, at worst, in mm."""
        joints, (lows, highs) = np.linalg.solve(self.drive, motors), np.transpose(self.travel)
        return float(max(0, *(lows - joints.min(axis=1)), *(joints.max(axis=1) - highs)))
