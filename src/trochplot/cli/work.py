"""A drawing together with the machine that it is for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from trochplot.cli.options import optional
from trochplot.core.sheet import Sheet, paper_size_mm
from trochplot.core.units import parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.controllers.program import Program
    from trochplot.drawing.drawing import Drawing
    from trochplot.machine.profile import Machine
    from trochplot.motion.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The options about the machine and its paper, as typed."""

    machine_name: str | None = None
    paper: str | None = None
    pen_speed: str | None = None
    tolerance: str | None = None

    @cached_property
    def machine(self) -> Machine:
        from trochplot.machine.catalogue import load_machine

        return load_machine(self.machine_name)

    @property
    def sheet(self) -> Sheet:
        if self.paper is None:
            return self.machine.sheet
        return Sheet.with_margin(*paper_size_mm(self.paper), self.machine.paper.margin_mm)


@dataclass(frozen=True)
class Work:
    title: str
    drawing: Drawing
    setup: Setup

    def by_pen(self) -> list[Work]:
        return [replace(self, drawing=part) for part in self.drawing.by_pen()]

    def plan(self) -> Plan:
        from trochplot.motion.plan import make_plan

        return make_plan(self.drawing, self.setup.machine, optional(parse_number, self.setup.pen_speed, "--pen-speed"))

    def program(self) -> Program:
        from trochplot.controllers.grbl.gcode import encode

        return encode(self.plan(), optional(parse_length_mm, self.setup.tolerance, "--tolerance"))
