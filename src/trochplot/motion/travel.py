"""Plans that draw nothing: a move from here to there, and the outline of a drawing."""

from dataclasses import replace

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.layout import bounds_of
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import Polyline, circle
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenMove
from trochplot.motion.plan import Plan, make_plan, pen_move, travels
from trochplot.motion.reach import ring_around_mm, trouble_reaching

_FRAME_SPEED_MM_S = 60.0  # slow enough to follow by eye


def journey(machine: Machine, start_mm: Floats, end_mm: Floats) -> Plan:
    """The plan that travels to a position, or to whole turns from it if that is nearer."""
    return exact_journey(machine, start_mm, end_mm - machine.rig.whole_turns(end_mm - start_mm))


def exact_journey(machine: Machine, start_mm: Floats, end_mm: Floats) -> Plan:
    """The plan that lifts the pen, and takes the motors straight to a position."""
    machine = machine.within_step_rate()
    return Plan(machine, np.inf, (*pen_move(machine, start_mm, False), *travels(machine, start_mm, end_mm)))


def frame(drawing: Drawing, machine: Machine) -> Plan:
    """The plan that goes round a drawing with the pen up: along its box, or its outer circle on a rig that turns."""
    outline: Curve
    if ring_mm := machine.rig.ring_mm:
        outline = circle(machine.pivot_mm, min(ring_around_mm(drawing, machine.pivot_mm)[1], ring_mm[1]))
    else:
        corners = bounds_of(drawing.curves).corners_mm
        outline = Polyline([*corners, corners[0]])
    outlined = replace(drawing, layers=(Layer(machine.pen.style, (outline,)),))
    if trouble_reaching(outlined, machine):  # the corners of the box lie outside the workspace
        outlined = replace(drawing, layers=(Layer(machine.pen.style, drawing.curves),))
    plan = make_plan(outlined, machine, _FRAME_SPEED_MM_S)
    return replace(plan, phases=tuple(one for one in plan.phases if not (isinstance(one, PenMove) and one.down)))
