"""A carrier arm with a pen arm on its end: z = carrier·exp(iα) + arm·exp(iβ).

Inverted, the paper turns on a table and a crank holds the pen. The carrier is then the distance from the table's
axis to the crank's, and seen from the paper all is as before.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import TWO, KeyProblem, NotNegative
from trochplot.machine.kinematics.base import ENDLESS, Arms, Discrepancy
from trochplot.machine.kinematics.rotary import Angle, Coupling, Reduction, Rotary, from_polar, radius_and_angle

_SHORTEST_MM = 1.0


def _as_range(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("must be one length, or the shortest and the longest, like [20, 75].")
    return value if isinstance(value, list | tuple) else (value, value)


Lengths = Annotated[tuple[NotNegative, NotNegative], BeforeValidator(_as_range)]


class TwoArm(Rotary):
    """Two arms, end to end. Its pose is the angle of each on the paper."""

    calibrated = "arm_errors_mm", "zero_errors_deg", "backlash_mm"

    kinematics: Literal["two-arm"]
    layout: Literal["arms", "turntable"] = "arms"
    carrier_mm: Lengths
    arm_mm: Lengths
    carrier_reduction: Reduction = 1.0  # turns of a motor for one of its output
    arm_reduction: Reduction = 1.0
    coupling: Coupling = 0.0  # turns of the arm for one of the carrier or the table, while the arm's motor stands
    carrier_zero_deg: Angle = 0.0  # where they point on the paper, at the origin
    arm_zero_deg: Angle = 0.0
    # How much longer the carrier and the arm really are than they are set, and how much farther round at the origin.
    arm_errors_mm: Annotated[tuple[Discrepancy, Discrepancy], TWO] = (0.0, 0.0)
    zero_errors_deg: Annotated[tuple[Discrepancy, Discrepancy], TWO] = (0.0, 0.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, (shortest, longest) in (("carrier_mm", self.carrier_mm), ("arm_mm", self.arm_mm)):
            if shortest > longest:
                raise KeyProblem(key, "has the longest length first; swap the two.")
            if longest < _SHORTEST_MM:
                raise KeyProblem(key, f"is too short; it must be at least {_SHORTEST_MM:g}.")
        if min(self.arms.lengths_mm) < 0 or sum(self.arms.lengths_mm) < _SHORTEST_MM:
            raise KeyProblem("arm_errors_mm", "leaves an arm with no length; calibrate again, or remove it.")
        if (self.carrier_mm[0] < self.carrier_mm[1]) != (self.arm_mm[0] < self.arm_mm[1]):
            raise KeyProblem("arm_mm", "and carrier_mm must both be ranges, or both single lengths; change one.")
        return self

    @property
    def arms(self) -> Arms:
        shortest_mm, longest_mm = zip(self.carrier_mm, self.arm_mm, strict=True)
        return Arms(longest_mm, shortest_mm, self.arm_errors_mm)

    @property
    def drive(self) -> Floats:
        carrier, arm = self.carrier_reduction, self.arm_reduction
        return np.asarray(self.motor_turn_mm / 360 * np.array([[carrier, 0], [-self.coupling * arm, arm]]))

    @property
    def travel(self) -> list[tuple[float, float]]:
        return [ENDLESS, ENDLESS]

    @property
    def joint_names(self) -> tuple[str, str]:
        return "carrier" if self.layout == "arms" else "table", "pen arm"

    @property
    def leverage(self) -> float:
        return float((self.arms.lengths_mm @ np.abs(self.posing[0] @ np.linalg.inv(self.drive))).max())

    @property
    def ring_mm(self) -> tuple[float, float]:
        carrier_mm, arm_mm = self.arms.lengths_mm
        return abs(carrier_mm - arm_mm), carrier_mm + arm_mm

    @property
    def singular_radii_mm(self) -> list[float]:
        return list(self.ring_mm)

    def has_both_branches(self, radius_mm: float) -> bool:
        return True

    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        """The pose for the pen's places. The branch says to which side the elbow points."""
        (radius, angle), (carrier_mm, arm_mm) = radius_and_angle(pen), self.arms.lengths_mm
        one, other = _angle_beside(radius, carrier_mm, arm_mm), _angle_beside(radius, arm_mm, carrier_mm)
        return Jet(*(np.array([a + branch * b, a - branch * c]) for a, b, c in zip(angle, one, other, strict=True)))

    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]:
        lengths, still = np.array(self.arms.lengths_mm)[:, None], np.zeros((2, 1))
        return Jet(*(part.sum(axis=0) for part in from_polar(Jet(lengths, still, still), pose)))

    @property
    def posing(self) -> tuple[Floats, Floats]:
        # When the table turns one way, the whole room turns the other way around the paper.
        matrix = np.eye(2) if self.layout == "arms" else np.array([[-1.0, 0.0], [-1.0, 1.0]])
        zeros_deg = np.add([self.carrier_zero_deg, self.arm_zero_deg], self.zero_errors_deg)
        return math.radians(1) * matrix, np.radians(zeros_deg)[:, None]

    @property
    def turn_error_deg(self) -> float:
        return self.zero_errors_deg[0]

    def turned(self, by_deg: float) -> Self:
        return self.model_copy(update={"zero_errors_deg": tuple(one + by_deg for one in self.zero_errors_deg)})


def _angle_beside(radius: Jet[Floats], own_mm: float, other_mm: float) -> Jet[Floats]:
    """The angle between an arm and the line from the pivot to the pen, by the law of cosines."""
    r, excess = radius.value, (own_mm**2 - other_mm**2) / radius.value**2
    cosine, slope, bend = r * (1 + excess) / (2 * own_mm), (1 - excess) / (2 * own_mm), excess / (r * own_mm)
    angle = np.arccos(np.clip(cosine, -1 + 1e-14, 1 - 1e-14))
    first = -slope * radius.first / np.sin(angle)
    second = -(slope * radius.second + bend * radius.first**2 + np.cos(angle) * first**2) / np.sin(angle)
    return Jet(angle, first, second)
