"""Picks the encoder and the protocol for a machine's firmware."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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
from trochplot.core.errors import InputError, Option
from trochplot.machine.profile import Machine
from trochplot.motion.plan import Plan


class _Protocol(NamedTuple):
    encode: Callable[..., Program]  # one for G-code also takes the tolerance
    session: Callable[[Machine], Session[Any]]
    encode_file: Callable[[Plan, float | None], Gcode] | None = None


_PROTOCOLS = {  # by firmware
    "grbl": _Protocol(grbl.encode, GrblSession, grbl.encode),
    "marlin": _Protocol(marlin.encode, MarlinSession, partial(marlin.encode, with_homing=True)),
    "ebb": _Protocol(moves.encode, EbbSession),
    "trochplot": _Protocol(segments.encode, NativeSession),
}


def encode(plan: Plan, tolerance_mm: float | None = None) -> Program:
    """The commands that carry out a plan on its machine. The tolerance is for the chords of G-code."""
    encoder = _PROTOCOLS[plan.machine.controller.firmware].encode
    if tolerance_mm is not None and not plan.machine.capabilities.takes_gcode:
        cause = Option("tolerance_mm"), " is for lines of G-code, and this machine's firmware needs none"
        raise InputError(cause, "leave it out")
    return encoder(plan) if tolerance_mm is None else encoder(plan, tolerance_mm)


def as_gcode(plan: Plan, tolerance_mm: float | None = None) -> Gcode:
    """The G-code for a file, which must also do what a session would do before it."""
    encoder = _PROTOCOLS[plan.machine.controller.firmware].encode_file
    assert encoder
    return encoder(plan, tolerance_mm)


def session_for(machine: Machine) -> Session[Any]:
    return _PROTOCOLS[machine.controller.firmware].session(machine)
