"""Picks the encoder and the protocol for a machine's firmware."""

from typing import Any, TypeAlias

from trochplot.controllers.grbl import gcode
from trochplot.controllers.grbl.session import GrblSession
from trochplot.controllers.native import segments
from trochplot.controllers.native.session import NativeSession
from trochplot.controllers.program import Program
from trochplot.controllers.session import Session
from trochplot.machine.profile import Machine
from trochplot.motion.plan import Plan

AnyProgram: TypeAlias = Program | segments.Segments


def encode(plan: Plan, tolerance_mm: float | None = None) -> AnyProgram:
    """The tolerance is for Grbl's chords."""
    return gcode.encode(plan, tolerance_mm) if plan.machine.controller.firmware == "grbl" else segments.encode(plan)


def session_for(machine: Machine) -> Session[Any]:
    return GrblSession(machine) if machine.controller.firmware == "grbl" else NativeSession(machine)
