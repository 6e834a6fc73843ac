"""Picks the encoder and the protocol for a machine's firmware."""

from typing import Any

from trochplot.controllers.ebb import moves
from trochplot.controllers.ebb.session import EbbSession
from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl import gcode as grbl
from trochplot.controllers.grbl.session import GrblSession
from trochplot.controllers.marlin import gcode as marlin
from trochplot.controllers.marlin.session import MarlinSession
from trochplot.controllers.native import segments
from trochplot.controllers.native.session import NativeSession
from trochplot.controllers.program import Program
from trochplot.controllers.session import Session
from trochplot.core.errors import InputError
from trochplot.machine.profile import Machine
from trochplot.motion.plan import Plan


def encode(plan: Plan, tolerance_mm: float | None = None) -> Program:
    """The tolerance is for the chords of G-code."""
    timed = {"trochplot": segments.encode, "ebb": moves.encode}.get(plan.machine.controller.firmware)
    if timed and tolerance_mm is not None:
        raise InputError("--tolerance is for lines of G-code, and this machine's firmware needs none; leave it out.")
    return timed(plan) if timed else as_gcode(plan, tolerance_mm)


def as_gcode(plan: Plan, tolerance_mm: float | None = None, for_file: bool = False) -> Gcode:
    if plan.machine.controller.firmware == "marlin":
        return marlin.encode(plan, tolerance_mm, with_homing=for_file)
    return grbl.encode(plan, tolerance_mm)


def session_for(machine: Machine) -> Session[Any]:
    match machine.controller.firmware:
        case "grbl":
            return GrblSession(machine)
        case "marlin":
            return MarlinSession(machine)
        case "ebb":
            return EbbSession(machine)
    return NativeSession(machine)
