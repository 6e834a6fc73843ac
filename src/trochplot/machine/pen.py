"""The pen, and what lifts it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trochplot.core.ink import PenStyle
from trochplot.core.schema import KeyProblem, NotNegative, Number, PenWidth, Positive, Section
from trochplot.machine.motor import Motor, rest_to_rest_s

Seconds = Annotated[float, Field(strict=True, ge=0, le=60)]


class _Pen(Section):
    width_mm: PenWidth = 0.3
    max_speed_mm_s: Positive | None = None  # on the paper, for inks that skip
    settle_s: Seconds = 0.0  # a pause after every lift and drop

    @property
    def style(self) -> PenStyle:
        """For drawings that name no pen of their own."""
        return PenStyle(width_mm=self.width_mm)


class ZPen(_Pen):
    lift: Literal["z"]
    up_mm: Number
    down_mm: Number
    motor: Motor

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if abs(self.up_mm - self.down_mm) * self.motor.steps_per_mm < 1:
            raise KeyProblem("up_mm", "is the same height as down_mm; set it where the pen clears the paper.")
        return self

    def value(self, down: bool) -> float:
        return self.down_mm if down else self.up_mm

    @property
    def travel_s(self) -> float:
        return rest_to_rest_s(abs(self.up_mm - self.down_mm), self.motor.max_speed_mm_s, self.motor.max_accel_mm_s2)


class ServoPen(_Pen):
    lift: Literal["servo"]
    up_value: NotNegative
    down_value: NotNegative
    travel_s: Seconds

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if self.up_value == self.down_value:
            raise KeyProblem("up_value", "is the same as down_value; set it where the pen clears the paper.")
        return self

    def value(self, down: bool) -> float:
        return self.down_value if down else self.up_value
