"""A request for a drawing, and the drawing together with the machine that it is for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from trochplot.core.units import decimal, optional, parse_length_mm, parse_number
from trochplot.work.setup import Setup

if TYPE_CHECKING:
    from trochplot.controllers.gcode.writer import Gcode
    from trochplot.core.ink import Ink
    from trochplot.drawing.drawing import Drawing
    from trochplot.job.order import Order
    from trochplot.motion.plan import Plan
    from trochplot.motion.reach import Arrangement

_PREVIEW_TOLERANCE_MM = 0.005


@dataclass(frozen=True, kw_only=True)
class Request(Setup, ABC):
    """A command's words and options, as typed. Journals store the fields by name, so none may be renamed."""

    @abstractmethod
    def work(self) -> Work: ...


@dataclass(frozen=True)
class Work:
    title: str
    drawing: Drawing
    request: Request

    @cached_property
    def arrangement(self) -> Arrangement:
        from trochplot.motion.reach import set_up

        return set_up(self.drawing, self.request.machine)

    @property
    def arms_advice(self) -> str | None:
        if not self.arrangement.arms_mm:
            return None
        carrier, arm = (decimal(length_mm, 2) for length_mm in self.arrangement.arms_mm)
        advice = f"Set the carrier to {carrier} mm and the pen arm to {arm} mm."
        if self.arrangement.twin:
            return f"{advice} That is the twin gear {self.arrangement.twin}, which draws the same curve."
        return advice if self.arrangement.is_geared else f"{advice} No fixed ratio draws this, so the arms will steer."

    def preview(self) -> Ink:
        return self.drawing.ideal_ink(_PREVIEW_TOLERANCE_MM)

    def plan(self, part: Drawing | None = None) -> Plan:
        """Of the whole drawing, or of one pen's part with the machine set up for the whole."""
        from trochplot.motion.plan import make_plan

        return make_plan(part or self.drawing, self.arrangement.machine, self._pen_speed_mm_s)

    def order(self) -> Order:
        from trochplot.job.order import Order

        return Order(self.drawing, self.arrangement.machine, self._pen_speed_mm_s, self._tolerance_mm)

    def gcode(self, part: Drawing | None = None) -> Gcode:
        from trochplot.controllers.choice import as_gcode

        self.request.require_firmware("grbl", "marlin")
        return as_gcode(self.plan(part), self._tolerance_mm, for_file=True)

    @property
    def _pen_speed_mm_s(self) -> float | None:
        return optional(parse_number, self.request.pen_speed, "--pen-speed")

    @property
    def _tolerance_mm(self) -> float | None:
        return optional(parse_length_mm, self.request.tolerance, "--tolerance")
