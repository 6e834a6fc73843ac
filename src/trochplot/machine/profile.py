"""A machine profile: everything that is known about a plotter before its port opens."""

from dataclasses import replace
from typing import Annotated, Any, Self, cast, get_args

import numpy as np
from pydantic import Field, SerializationInfo, field_serializer, model_validator

from trochplot.core.arrays import Flags, Floats, Jet, Points
from trochplot.core.schema import Document, KeyProblem, NotNegative, Pair, PaperSize, Section, chosen_by
from trochplot.core.sheet import Box, Sheet
from trochplot.machine.controller import (
    Capabilities,
    Controller,
    EbbController,
    GcodeController,
    GrblController,
    MarlinController,
    NativeController,
)
from trochplot.machine.kinematics import every_kinematics
from trochplot.machine.kinematics.base import Kinematics
from trochplot.machine.motor import Motor
from trochplot.machine.pen import BRUSHLESS_PULSES_US, ServoLift, ZLift

Z_SERVO_UP_MM = 0.1  # the variant z-servo lifts its pen from this height on

Frequency = Annotated[float, Field(strict=True, ge=4, le=200)]  # undamped
Damping = Annotated[float, Field(strict=True, ge=0, le=0.5)]  # as a share of the critical one


class Paper(Section):
    """A profile's [paper] table: the sheet's size, its place on the machine and its margin."""

    size_mm: PaperSize
    corner_mm: Pair | None = None  # its lower left corner, from the work area's or from a rig's pivot
    margin_mm: NotNegative = 5.0


class Motors(Section):
    """A profile's [motors] table: the two that move the pen, named after the board's driver sockets."""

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

    @property
    def braking_s(self) -> float:
        """The longest that either takes to stop from its top speed."""
        return float((self.max_speed_mm_s / self.max_accel_mm_s2).max())


class Resonance(Section):
    """A profile's [resonance] table: how the pen rings along the machine's X and Y. An axis left out is stiff."""

    x_hz: Frequency | None = None
    y_hz: Frequency | None = None
    damping: Damping = 0.06

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if not (self.x_hz or self.y_hz):
            raise KeyProblem("x_hz", "is missing; `trochplot calibrate --resonance` measures it.")
        return self

    @property
    def frequencies_hz(self) -> tuple[float | None, float | None]:
        return self.x_hz, self.y_hz


class Machine(Document):
    """A checked machine profile: its controller, rig, paper, motors and pen lift."""

    description: str = ""
    controller: Annotated[Controller, chosen_by("firmware", *get_args(Controller))]
    rig: Annotated[Kinematics, chosen_by("kinematics", *every_kinematics())]
    paper: Paper
    motors: Motors
    pen: Annotated[ZLift | ServoLift, chosen_by("lift", ZLift, ServoLift)]
    resonance: Resonance | None = None

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        usable = self.sheet.usable
        left, bottom, right, top = usable.room_mm(self.pivot_mm)
        hole_mm = self.rig.ring_mm[0] if self.rig.ring_mm and not self.has_adjustable_arms else 0
        if min(usable.width_mm, usable.height_mm) <= 0 or np.hypot(max(left, right), max(bottom, top)) < hole_mm:
            raise KeyProblem("paper", "has no part inside its margins that the pen can reach; move or enlarge it.")
        self._check_lift()
        if not (self.rig.is_linear or self.capabilities.drives_any_rig):
            text = f"is a rig, which {self.controller.firmware} cannot turn; use grbl or trochplot."
            raise KeyProblem("rig.kinematics", text)
        if self.resonance and not self.rig.is_linear:
            raise KeyProblem(
                "resonance", "is for Cartesian and CoreXY machines, for a rig's depends on its pose; remove it."
            )
        if switches_at := self.value_of("controller.switches_at"):
            self._check_switches(switches_at)
        elif self.controller.homing and self.rig.is_endless.any():
            raise KeyProblem("controller.homing", "is true, but Grbl cannot home an endless axis; set it to false.")
        if self.mixing[0, 1] and self.motors.x.steps_per_mm != self.motors.y.steps_per_mm:
            raise KeyProblem("motors.y.steps_per_mm", "must equal motors.x.steps_per_mm when the firmware mixes them.")
        return self

    @field_serializer("rig")
    def _dump_rig(self, rig: Kinematics, info: SerializationInfo) -> dict[str, Any]:
        """Dumps the keys of the rig's own class. pydantic's serialize_as_any fails on deferred models before 2.12."""
        return rig.model_dump(mode=info.mode)

    def _check_lift(self) -> None:
        pen, kind, firmware = self.pen, self.controller.kind, self.capabilities
        if not isinstance(pen, ServoLift):
            if not firmware.has_z_axis:
                raise KeyProblem("pen.lift", f'is "z", but the firmware ({kind}) lifts by a servo; set it to "servo".')
        elif pen.servo == "brushless" and not firmware.drives_brushless_lift:
            raise KeyProblem("pen.servo", "chooses a pin of an EiBotBoard, and this board is none; leave it out.")
        elif firmware.servo_follows_z and pen.lowering_s:
            raise KeyProblem("pen.lowering_s", "cannot slow z-servo, which knows only up and down; leave it out.")
        elif firmware.servo_follows_z and not pen.down_value < Z_SERVO_UP_MM <= pen.up_value:
            text = f"and down_value are Z heights on z-servo; up is {Z_SERVO_UP_MM} or more, and down is less."
            raise KeyProblem("pen.up_value", text)
        else:
            meaning, low, high = firmware.servo_values
            for key in "up_value", "down_value":
                if not low <= getattr(pen, key) <= high:
                    raise KeyProblem(f"pen.{key}", f"is {meaning} on this firmware; set it between {low} and {high}.")

    def _check_switches(self, switches_at: tuple[float, float]) -> None:
        for place, (low, high) in zip(switches_at, self.rig.travel, strict=True):
            if self.controller.homing and low + 1 < place < high - 1 < np.inf:
                text = f"has {place:g}, which the pen would run into; a slide's switch is at {low:g} or {high:g}."
                raise KeyProblem("controller.switches_at", text)

    @property
    def capabilities(self) -> Capabilities:
        return self.controller.capabilities

    @property
    def has_spindle_servo(self) -> bool:
        """Whether Grbl's spindle output drives the pen, so that its values are a share of $30."""
        return isinstance(self.pen, ServoLift) and self.capabilities.has_spindle_servo

    @property
    def dtr(self) -> bool:
        """Whether the port is opened with DTR and RTS on."""
        return self.value_of("controller.dtr") is not False

    @property
    def pen_range(self) -> tuple[float, float]:
        """The least and the greatest value that the lift can be sent to."""
        if isinstance(self.pen, ZLift):
            return -np.inf, np.inf
        if self.pen.servo == "brushless":
            return BRUSHLESS_PULSES_US
        return self.capabilities.servo_values[1:]

    @property
    def mixing(self) -> Floats:
        """The matrix by which the controller turns the axes that it is sent into motor positions."""
        return self.rig.firmware_mixing if self.capabilities.takes_gcode else np.eye(2)

    @property
    def homes_fully(self) -> bool:
        """Whether homing leaves nothing to be assumed."""
        return self.controller.homing and (self.controller.homes_z or isinstance(self.pen, ServoLift))

    @property
    def has_fixed_origin(self) -> bool:
        """Whether its homing switches say where X0 Y0 is. On Grbl, a work zero does."""
        return self.controller.homing and not self.capabilities.has_work_zero

    @property
    def gcode(self) -> GcodeController:
        assert isinstance(self.controller, GcodeController)
        return self.controller

    @property
    def marlin(self) -> MarlinController:
        assert isinstance(self.controller, MarlinController)
        return self.controller

    @property
    def ebb(self) -> EbbController:
        assert isinstance(self.controller, EbbController)
        return self.controller

    @property
    def grbl(self) -> GrblController:
        assert isinstance(self.controller, GrblController)
        return self.controller

    @property
    def native(self) -> NativeController:
        assert isinstance(self.controller, NativeController)
        return self.controller

    @property
    def has_adjustable_arms(self) -> bool:
        return bool(self.rig.arms and self.rig.arms.is_adjustable)

    @property
    def switch_sides(self) -> list[int]:
        """For each joint, 1 if it seeks its homing switch forwards and −1 if backwards, as all endless ones do."""
        places = zip(self.native.switches_at, self.rig.travel, strict=True)
        return [1 if high - place < place - low else -1 for place, (low, high) in places]

    @property
    def pivot_mm(self) -> complex:
        """Where on the paper the rig measures from: its pivot, or its work area's lower left corner."""
        if self.paper.corner_mm:
            return -complex(*self.paper.corner_mm)
        return complex(*self.paper.size_mm) / 2 if self.rig.ring_mm else 0j

    @property
    def reach(self) -> Box:
        """The box that the pen can reach, measured from the paper's corner."""
        return self.rig.reach.moved(self.pivot_mm)

    @property
    def sheet(self) -> Sheet:
        paper = Sheet.with_margin(*self.paper.size_mm, self.paper.margin_mm)
        return replace(paper, usable=paper.usable.overlap(self.reach))

    @property
    def steppers(self) -> list[Motor]:
        """The stepper motors: X and Y, and Z where it lifts the pen."""
        return [self.motors.x, self.motors.y, *([self.pen.motor] if isinstance(self.pen, ZLift) else [])]

    @property
    def step_mm(self) -> float:
        """The length of one step, on the coarser of the X and Y motors."""
        return float(1 / self.motors.steps_per_mm.min())

    def value_of(self, key: str) -> Any:
        """The value of a dotted key like motors.x.steps_per_mm. None if this profile has no such key."""
        value: Any = self
        for name in key.split("."):
            value = getattr(value, name, None)
        return value

    def with_value(self, key: str, value: object) -> Self:
        def changed(section: Any, name: str, *inner: str) -> Any:
            return section.model_copy(update={name: changed(getattr(section, name), *inner) if inner else value})

        return cast(Self, changed(self, *key.split(".")))

    def within_step_rate(self) -> Self:
        """The same machine, with no motor faster than its controller can step."""
        return self.no_faster_than(np.inf)

    def no_faster_than(self, speed_mm_s: float) -> Self:
        def slowed(motor: Motor) -> Motor:
            most_mm_s = min(motor.max_speed_mm_s, speed_mm_s, self.controller.max_steps_per_s / motor.steps_per_mm)
            return motor.model_copy(update={"max_speed_mm_s": most_mm_s})

        pen = self.pen.model_copy(update={"motor": slowed(self.pen.motor)}) if isinstance(self.pen, ZLift) else self.pen
        return self.model_copy(update={"motors": Motors(x=slowed(self.motors.x), y=slowed(self.motors.y)), "pen": pen})

    def with_arms(self, carrier_mm: float, arm_mm: float) -> Self:
        """The same machine, with its adjustable arms set to these lengths."""
        return self.with_value("rig.carrier_mm", (carrier_mm,) * 2).with_value("rig.arm_mm", (arm_mm,) * 2)

    def with_paper(self, sheet: Sheet) -> Self:
        """The same machine with other paper, which lies on the same corner or is centred on the same pivot."""
        return self.with_value("paper.size_mm", (sheet.width_mm, sheet.height_mm))

    def corner_name(self, point_mm: complex) -> str:
        """The name of the sheet's corner that is nearest to a point, like 'top left'."""
        way_mm = point_mm - complex(*self.paper.size_mm) / 2
        return f"{'top' if way_mm.imag > 0 else 'bottom'} {'right' if way_mm.real > 0 else 'left'}"

    def on_rig(self, pen: Jet[Points]) -> Jet[Points]:
        """The pen's motion, moved from the paper's coordinates to the rig's."""
        return Jet(pen.value - self.pivot_mm, pen.first, pen.second)

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        pen = self.rig.to_pen(motors)
        return Jet(pen.value + self.pivot_mm, pen.first, pen.second)

    def pen_at(self, motors: Floats) -> Points:
        return self.rig.pen_at(motors) + self.pivot_mm

    def can_draw_at(self, points_mm: Points) -> Flags:
        """For points on the paper, whether they are within the rig's reach and it has a sound pose for them."""
        is_inside = np.min(self.reach.room_mm(points_mm), axis=0) > -1e-6  # type: ignore[arg-type]
        return np.asarray(is_inside & self.rig.can_draw_at(points_mm - self.pivot_mm))
