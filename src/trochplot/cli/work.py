"""A drawing together with the machine that it is for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from trochplot.cli.options import optional, pair_mm
from trochplot.core.errors import InputError
from trochplot.core.sheet import Sheet, paper_size_mm
from trochplot.core.units import decimal, parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.controllers.gcode.writer import Gcode
    from trochplot.drawing.drawing import Drawing
    from trochplot.job.order import Order
    from trochplot.machine.profile import Machine
    from trochplot.motion.plan import Plan
    from trochplot.motion.reach import Setting


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The options about the machine and its paper, as typed."""

    machine_name: str | None = None
    profile: Machine | None = None  # from a journal, in place of that
    arms: str | None = None
    paper: str | None = None
    pen_speed: str | None = None
    tolerance: str | None = None

    @cached_property
    def written_machine(self) -> Machine:
        from trochplot.machine.catalogue import load_machine

        return self.profile or load_machine(self.machine_name)

    @cached_property
    def machine(self) -> Machine:
        from trochplot.machine.kinematics.two_arm import TwoArm

        machine = self.written_machine
        if self.arms is None:
            return machine
        if not (isinstance(rig := machine.rig, TwoArm) and rig.is_adjustable):
            raise InputError("--arms is for a rig with adjustable arms; leave it out, or choose another --machine.")
        lengths_mm = pair_mm(self.arms, "--arms", "two lengths; write CARRIER,ARM")
        for length_mm, (low, high) in zip(lengths_mm, (rig.carrier_mm, rig.arm_mm), strict=True):
            if not low <= length_mm <= high:
                raise InputError(f"--arms asks for {length_mm:g} mm; that arm goes from {low:g} to {high:g} mm.")
        if not lengths_mm[0]:
            raise InputError("--arms asks for a carrier of no length; put the length that is above 0 first.")
        return machine.with_arms(*lengths_mm)

    @property
    def sheet(self) -> Sheet:
        if self.paper is None:
            return self.machine.sheet
        return Sheet.with_margin(*paper_size_mm(self.paper), self.machine.paper.margin_mm)

    def require_firmware(self, *names: str) -> None:
        """For what reads or writes G-code."""
        if (firmware := self.machine.controller.firmware) == "marlin" and firmware not in names:
            raise InputError("Only Grbl's G-code can be run from a file; use --link, or a Grbl profile.")
        if firmware not in names:
            has = "runs trochplot's own firmware" if firmware == "trochplot" else "has an EiBotBoard"
            raise InputError(
                f"This machine {has}, which takes no G-code; use `trochplot draw`, or a "
                'profile with firmware = "grbl", like turntable-grbl.'
            )


@dataclass(frozen=True)
class Work:
    title: str
    drawing: Drawing
    setup: Setup

    @cached_property
    def setting(self) -> Setting:
        from trochplot.motion.reach import set_up

        return set_up(self.drawing, self.setup.machine)

    @property
    def arms_advice(self) -> str | None:
        if not self.setting.arms_mm:
            return None
        carrier, arm = (decimal(length_mm, 2) for length_mm in self.setting.arms_mm)
        advice = f"Set the carrier to {carrier} mm and the pen arm to {arm} mm."
        if self.setting.twin:
            return f"{advice} That is the twin gear {self.setting.twin}, which draws the same curve."
        return advice if self.setting.is_geared else f"{advice} No fixed ratio draws this, so the arms will steer."

    def plan(self, part: Drawing | None = None) -> Plan:
        """Of the whole drawing, or of one pen's part with the machine set up for the whole."""
        from trochplot.motion.plan import make_plan

        return make_plan(part or self.drawing, self.setting.machine, self._pen_speed_mm_s)

    def order(self) -> Order:
        from trochplot.job.order import Order

        return Order(self.drawing, self.setting.machine, self._pen_speed_mm_s, self._tolerance_mm)

    def gcode(self, part: Drawing | None = None) -> Gcode:
        from trochplot.controllers.choice import as_gcode

        self.setup.require_firmware("grbl", "marlin")
        return as_gcode(self.plan(part), self._tolerance_mm, for_file=True)

    @property
    def _pen_speed_mm_s(self) -> float | None:
        return optional(parse_number, self.setup.pen_speed, "--pen-speed")

    @property
    def _tolerance_mm(self) -> float | None:
        return optional(parse_length_mm, self.setup.tolerance, "--tolerance")
