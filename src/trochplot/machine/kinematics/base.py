"""What the rest of the program may ask of a rig. docs/extending.md says how to add one."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field

from trochplot.core.arrays import Flags, Floats, Jet, Points
from trochplot.core.schema import TWO, Section
from trochplot.core.sheet import Box

ENDLESS = (-np.inf, np.inf)

Scale = Annotated[float, Field(strict=True, ge=0.5, le=2)]
Discrepancy = Annotated[float, Field(strict=True, ge=-20, le=20)]
Play = Annotated[float, Field(strict=True, ge=0, le=3)]

_STEP = 0.01  # of central differences, in mm on the paper or of a belt
_MOST_LEVERAGE, _MOST_CONDITION = 20, 50  # beyond either, a pose is too near a singular one to draw in
_GRID = np.linspace(0, 1, 41)


class Bed(NamedTuple):
    """A rectangular work area along whose sides the joints slide."""

    work_area_mm: tuple[float, float]
    origin_mm: tuple[float, float]
    x_direction: str
    y_direction: str


@dataclass(frozen=True)
class Arms:
    """A carrier and a pen arm, which draw a trochoid of their own lengths just by turning steadily."""

    settings_mm: tuple[float, float]  # as a person reads them; until adjustable arms are set, they count as fully out
    shortest_mm: tuple[float, float]
    errors_mm: tuple[float, float]  # how much longer they really are

    @property
    def is_adjustable(self) -> bool:
        return self.shortest_mm != self.settings_mm

    @property
    def lengths_mm(self) -> tuple[float, float]:
        return self.settings_mm[0] + self.errors_mm[0], self.settings_mm[1] + self.errors_mm[1]

    @property
    def ranges_mm(self) -> Floats:
        """The real lengths of both arms at their shortest, and in a second row at their longest."""
        return np.add([self.shortest_mm, self.settings_mm], self.errors_mm)

    def settings_for(self, lengths_mm: tuple[float, float]) -> tuple[float, float]:
        return lengths_mm[0] - self.errors_mm[0], lengths_mm[1] - self.errors_mm[1]


class Kinematics(Section):
    """A profile's [rig] table, and the geometry that follows from it.

    Two motors drive two joints, which give the rig a pose, which places the pen. A motor's position is the travel of
    its belt in mm, and a joint's is in mm or degrees; both are zero at the machine's origin. A pose is in whatever
    units suit the rig's formulas. All three have two rows, and a column for each sample.

    A rig gives forward, inverse and reach. All else follows numerically, unless it knows better.
    """

    calibrated: ClassVar[tuple[str, ...]] = ("backlash_mm",)  # the keys that say how it differs from its plans
    is_linear: ClassVar[bool] = False  # then a straight move of the motors is straight on the paper

    kinematics: str  # each rig narrows this to its own name
    backlash_mm: Annotated[tuple[Play, Play], TWO] = (0.0, 0.0)  # of each motor's belt

    @abstractmethod
    def forward(self, pose: Floats) -> Points:
        """Where the pen is in each pose."""

    @abstractmethod
    def inverse(self, pen: Points) -> Floats:
        """The pose that puts the pen on each point, or NaN where there is none."""

    @property
    @abstractmethod
    def reach(self) -> Box:
        """The box around all that the pen may draw."""

    # Derivatives. They may be by any parameter, time included.

    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        """The inverse kinematics with derivatives. branch, 1 or −1, chooses between two poses for one point."""
        middle = self.inverse(pen.value)
        return _differentiated(lambda points: self.nearest(self.inverse(points), middle), pen, np.abs)

    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]:
        """The forward kinematics with derivatives."""
        return _differentiated(self.forward, pose, lambda way: np.hypot(*(_motors_by_pose(self)[0] @ way)))

    def motors_in(self, pose: Jet[Floats]) -> Jet[Floats]:
        matrix, _, origin = _motors_by_pose(self)
        return Jet(matrix @ (pose.value - origin), matrix @ pose.first, matrix @ pose.second)

    def to_motors(self, pen: Jet[Points]) -> Jet[Floats]:
        """The motors' motion for the pen's, on the first branch and in any turn of an endless joint."""
        return self.motors_in(self.pose(pen, np.ones(1)))

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        _, matrix, origin = _motors_by_pose(self)
        return self.pen_in(Jet(origin + matrix @ motors.value, matrix @ motors.first, matrix @ motors.second))

    def pen_at(self, motors: Floats) -> Points:
        _, matrix, origin = _motors_by_pose(self)
        return self.forward(origin + matrix @ motors)

    # Motors and joints.

    @property
    def home_mm(self) -> complex:
        """Where the pen is at the machine's origin."""
        return self.reach.middle_mm

    @property
    def posing(self) -> tuple[Floats, Floats]:
        """The matrix from joints to pose, and the pose at the origin."""
        return np.eye(2), self.inverse(np.array([self.home_mm]))

    @property
    def drive(self) -> Floats:
        """The matrix from joints to motors."""
        return np.eye(2)

    @property
    def firmware_mixing(self) -> Floats:
        """The matrix by which the firmware turns the axes that it is sent into motor positions."""
        return np.eye(2)

    @property
    def travel(self) -> list[tuple[float, float]]:
        """Each joint's lowest and highest position. One that is ENDLESS is in degrees, and its pose in radians."""
        return _travel_over_reach(self)

    @property
    def joint_names(self) -> tuple[str, str]:
        """What a person calls the part that each joint moves."""
        return "motor X", "motor Y"

    @property
    def is_endless(self) -> Flags:
        """For each joint, whether it can turn round and round."""
        return np.array([travel == ENDLESS for travel in self.travel])

    @property
    def leads_mm(self) -> Floats:
        """How far each motor runs ahead of the pen, to take up its backlash."""
        return np.asarray(np.array(self.backlash_mm)[:, None] / 2)

    def nearest(self, pose: Floats, other: Floats) -> Floats:
        """The same pose, in the turns that are nearest to the other's."""
        return np.asarray(pose + self.is_endless[:, None] * math.tau * np.round((other - pose) / math.tau))

    def unwrapped(self, poses: Floats) -> Floats:
        """The same poses, each in the turns that are nearest to the one before it."""
        return np.where(self.is_endless[:, None], np.unwrap(poses), poses)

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

    # Workspace and singularities.

    def can_draw_at(self, pen: Points) -> Flags:
        """For points within reach, whether the rig has a pose there that is well away from any singular one."""
        leverages, belts_mm = _gains(self, pen)
        return np.asarray((leverages <= _MOST_LEVERAGE) & (leverages * belts_mm <= _MOST_CONDITION))

    @property
    def leverage(self) -> float:
        """The most that the pen moves for a millimetre of a belt."""
        return _leverage_over_reach(self)

    @property
    def ring_mm(self) -> tuple[float, float] | None:
        """The inner and outer radius of a workspace that is a ring. Pen positions are then measured from its pivot."""
        return None

    @property
    def singular_radii_mm(self) -> list[float]:
        """The distances from the pivot at which the two branches meet. The planner bridges a stroke across them."""
        return []

    def has_both_branches(self, radius_mm: float) -> bool:
        """Whether it can draw out to this radius on either branch."""
        return False

    # What only some rigs have.

    @property
    def bed(self) -> Bed | None:
        """The rectangular bed that `setup` can measure and lay paper on."""
        return None

    @property
    def arms(self) -> Arms | None:
        """The two arms that may be geared to a trochoid."""
        return None

    @property
    def turn_error_deg(self) -> float | None:
        """How far the whole rig is really turned against the paper, if its calibrated keys can say that."""
        return None

    def turned(self, by_deg: float) -> Self:
        """The same rig, with turn_error_deg greater by that much."""
        return self

    def uncalibrated(self) -> Self:
        return self.model_copy(update={key: type(self).model_fields[key].default for key in self.calibrated})


def _differentiated(function: Callable[[Any], Any], path: Jet[Any], size: Callable[[Any], Floats]) -> Jet[Any]:
    """A function's values along a path, with derivatives by central differences. size measures a change of place."""
    value = function(path.value)

    def along(way: Any) -> tuple[Any, Any]:
        step = _STEP / np.maximum(size(way), 1e-100)
        ahead, behind = function(path.value + step * way), function(path.value - step * way)
        return (ahead - behind) / (2 * step), (ahead - 2 * value + behind) / step**2

    slope, bend = along(path.first)
    return Jet(value, slope, bend + along(path.second)[0])


@lru_cache(maxsize=8)
def _motors_by_pose(rig: Kinematics) -> tuple[Floats, Floats, Floats]:
    """The matrix from pose to motors, its inverse, and the pose at the origin."""
    posing, origin = rig.posing
    return (matrix := rig.drive @ np.linalg.inv(posing)), np.linalg.inv(matrix), origin


def _gains(rig: Kinematics, pen: Points) -> tuple[Floats, Floats]:
    """For each point, the most that the pen moves for 1 mm of a belt, and the reverse. NaN where there is no pose."""
    matrix, ways = _motors_by_pose(rig)[0], (_STEP, 1j * _STEP)
    with np.errstate(all="ignore"):
        across, up = (matrix @ (rig.inverse(pen + way) - rig.inverse(pen - way)) / (2 * _STEP) for way in ways)
        belts_mm = np.hypot(across, up).max(axis=0)
        return belts_mm / np.abs(across[0] * up[1] - across[1] * up[0]), belts_mm


def _drawable_grid(rig: Kinematics) -> Points:
    box = rig.reach
    grid = (box.corners_mm[0] + box.width_mm * _GRID + 1j * box.height_mm * _GRID[:, None]).ravel()
    return np.append(grid[rig.can_draw_at(grid)], rig.home_mm)


@lru_cache(maxsize=8)
def _leverage_over_reach(rig: Kinematics) -> float:
    return float(np.nanmax(_gains(rig, _drawable_grid(rig))[0]))


@lru_cache(maxsize=8)
def _travel_over_reach(rig: Kinematics) -> list[tuple[float, float]]:
    posing, origin = rig.posing
    joints = np.linalg.solve(posing, rig.inverse(_drawable_grid(rig)) - origin)
    return [(float(row.min()), float(row.max())) for row in joints]
