"""A machine profile: everything that is known about a plotter before its port opens."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import Document, KeyProblem, NotNegative, Pair, PaperSize, Positive, Section, chosen_by
from trochplot.core.sheet import Box, Sheet
from trochplot.machine.kinematics.base import Kinematics
from trochplot.machine.kinematics.cartesian import Cartesian
from trochplot.machine.kinematics.corexy import CoreXY
from trochplot.machine.motor import Motor
from trochplot.machine.pen import ServoPen, ZPen


class GrblController(Section):
    firmware: Literal["grbl"]
    baud: Annotated[int, Field(strict=True, ge=9600, le=4_000_000)] = 115_200
    homing: Annotated[bool, Field(strict=True)] = False
    junction_deviation_mm: Positive = 0.01
    arc_tolerance_mm: Positive = 0.002
    planner_blocks: Annotated[int, Field(strict=True, ge=4, le=1000)] = 15
    receive_buffer_bytes: Annotated[int, Field(strict=True, ge=64, le=65_536)] = 128
    max_lines_per_s: Annotated[float, Field(strict=True, ge=10, le=1e6)] = 250.0
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=1e7)] = 30_000.0


class Paper(Section):
    size_mm: PaperSize
    corner_mm: Pair = (0.0, 0.0)  # its lower left corner, from the work area's
    margin_mm: NotNegative = 5.0


class Motors(Section):
    """Named after the board's driver sockets."""

    x: Motor
    y: Motor

    @property
    def steps_per_mm(self) -> Floats:
        return np.array([[self.x.steps_per_mm], [self.y.steps_per_mm]])

    @property
    def max_speed_mm_s(self) -> Floats:
        return np.array([[self.x.max_speed_mm_s], [self.y.max_speed_mm_s]])

    @property
    def max_accel_mm_s2(self) -> Floats:
        return np.array([[self.x.max_accel_mm_s2], [self.y.max_accel_mm_s2]])


class Machine(Document):
    description: str = ""
    controller: GrblController
    rig: Annotated[Kinematics, chosen_by("kinematics", Cartesian, CoreXY)]
    paper: Paper
    motors: Motors
    pen: Annotated[ZPen | ServoPen, chosen_by("lift", ZPen, ServoPen)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if min(self.sheet.usable.width_mm, self.sheet.usable.height_mm) <= 0:
            raise KeyProblem("paper", "has no part inside its margins that the pen can reach; move or enlarge it.")
        if self.rig.firmware_mixing[0, 1] and self.motors.x.steps_per_mm != self.motors.y.steps_per_mm:
            raise KeyProblem("motors.y.steps_per_mm", "must equal motors.x.steps_per_mm when the firmware mixes them.")
        return self

    @property
    def reach(self) -> Box:
        """The work area, measured from the paper's corner."""
        return self.rig.reach.moved(-complex(*self.paper.corner_mm))

    @property
    def sheet(self) -> Sheet:
        paper = Sheet.with_margin(*self.paper.size_mm, self.paper.margin_mm)
        return replace(paper, usable=paper.usable.overlap(self.reach))

    @property
    def steppers(self) -> list[Motor]:
        """X and Y, and Z where it lifts the pen."""
        return [self.motors.x, self.motors.y, *([self.pen.motor] if isinstance(self.pen, ZPen) else [])]

    def to_motors(self, pen: Jet[Points]) -> Jet[Floats]:
        """From the paper's coordinates to the motors'."""
        return self.rig.to_motors(Jet(pen.value + complex(*self.paper.corner_mm), pen.first, pen.second))

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        pen = self.rig.to_pen(motors)
        return Jet(pen.value - complex(*self.paper.corner_mm), pen.first, pen.second)

    def within_step_rate(self) -> Self:
        """The same machine, with no motor faster than its controller can step."""

        def slowed(motor: Motor) -> Motor:
            most_mm_s = min(motor.max_speed_mm_s, self.controller.max_steps_per_s / motor.steps_per_mm)
            return motor.model_copy(update={"max_speed_mm_s": most_mm_s})

        pen = self.pen.model_copy(update={"motor": slowed(self.pen.motor)}) if isinstance(self.pen, ZPen) else self.pen
        return self.model_copy(update={"motors": Motors(x=slowed(self.motors.x), y=slowed(self.motors.y)), "pen": pen})

    def motors_at(self, points: Points) -> Floats:
        still = np.zeros_like(points)
        return self.to_motors(Jet(points, still, still)).value

    def pen_at(self, motors: Floats) -> Points:
        still = np.zeros_like(motors)
        return self.to_pen(Jet(motors, still, still)).value
