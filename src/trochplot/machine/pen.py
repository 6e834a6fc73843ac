"""The pen, and what lifts it."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trochplot.core.ink import Pen
from trochplot.core.schema import KeyProblem, NotNegative, Number, PenWidth, Positive, Section
from trochplot.machine.motor import Motor, rest_to_rest_s

Seconds = Annotated[float, Field(strict=True, ge=0, le=60)]

BRUSHLESS_PULSES_US = 450, 1050  # the range of an AxiDraw's or NextDraw's brushless lift

_SERVO_LAG_SHARE = 1 / 3  # of its travel time, by which a servo trails a signal that is swept
_MAX_STAIRS = 25  # Grbl's servo forks have only 17 to 32 widths of pulse


class _Lift(Section):
    width_mm: PenWidth = 0.3
    max_speed_mm_s: Positive | None = None  # on the paper, for inks that skip
    settle_s: Seconds = 0.0  # a pause after every lift and drop

    @property
    def style(self) -> Pen:
        """The physical pen that it holds, for drawings that name none of their own."""
        return Pen(width_mm=self.width_mm)


class ZLift(_Lift):
    """A profile's [pen] table for a pen that a stepper motor lifts along Z."""

    lift: Literal["z"]
    up_mm: Number
    down_mm: Number
    motor: Motor
    lowering_speed_mm_s: Annotated[float, Field(strict=True, ge=0.1)] | None = None

    @model_validator(mode="after")
    def _check_travel(self) -> Self:
        if abs(self.up_mm - self.down_mm) * self.motor.steps_per_mm < 1:
            raise KeyProblem("up_mm", "is the same height as down_mm; set it where the pen clears the paper.")
        return self

    def value(self, down: bool) -> float:
        return self.down_mm if down else self.up_mm

    def speed_mm_s(self, down: bool) -> float:
        """The top speed of a lift, or of a move to any other height, which may meet the paper."""
        return min(self.motor.max_speed_mm_s, (down and self.lowering_speed_mm_s) or math.inf)

    def move_s(self, down: bool) -> float:
        """The time for a whole drop or lift."""
        return rest_to_rest_s(abs(self.up_mm - self.down_mm), self.speed_mm_s(down), self.motor.max_accel_mm_s2)

    @property
    def travel_s(self) -> float:
        """The time for a lift."""
        return self.move_s(down=False)


class ServoLift(_Lift):
    """A profile's [pen] table for a pen that a servo lifts."""

    lift: Literal["servo"]
    up_value: NotNegative
    down_value: NotNegative
    travel_s: Seconds
    lowering_s: Annotated[float, Field(strict=True, ge=0, le=5)] = 0.0  # over which the signal is swept down
    servo: Literal["standard", "brushless"] = "standard"  # an EiBotBoard drives each on a pin of its own

    @model_validator(mode="after")
    def _check_travel(self) -> Self:
        if self.up_value == self.down_value:
            raise KeyProblem("up_value", "is the same as down_value; set it where the pen clears the paper.")
        low, high = BRUSHLESS_PULSES_US
        for key in "up_value", "down_value":
            if self.servo == "brushless" and not low <= getattr(self, key) <= high:
                raise KeyProblem(key, f"is a brushless lift's pulse in µs; set it between {low} and {high}.")
        return self

    def value(self, down: bool) -> float:
        return self.down_value if down else self.up_value

    def move_s(self, down: bool) -> float:
        """The time for a whole drop or lift."""
        return max(self.travel_s, self.lowering_s + _SERVO_LAG_SHARE * self.travel_s) if down else self.travel_s

    def stairs(self, value: float, least_s: float) -> tuple[list[float], float]:
        """The values that lead gently to another, for firmware that cannot sweep a signal, and how long each is held.

        That time is a multiple of least_s. Only the way to down_value has stairs, and it starts from up_value.
        """
        if value != self.down_value or not self.lowering_s:
            return [], 0.0
        holds = math.ceil(self.lowering_s / least_s - 1e-9)
        hold_s = least_s * math.ceil(holds / _MAX_STAIRS)
        count = math.ceil(self.lowering_s / hold_s - 1e-9)
        return [self.up_value + (value - self.up_value) * (n + 1) / (count + 1) for n in range(count)], hold_s
