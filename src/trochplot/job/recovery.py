"""Finds out where the pen is, and how far the ink goes, for a job that is to be resumed. It never guesses."""

import numpy as np

from trochplot.controllers.homing import homed_axes
from trochplot.controllers.session import Trust
from trochplot.core.errors import InputError
from trochplot.geometry.curves.curve import Curve, point
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal
from trochplot.job.journal_format import Progress
from trochplot.job.operator import Operator
from trochplot.machine.pen import ZLift
from trochplot.motion.checkpoint import checkpoint_at, passing_s, time_of_s

_SAME_MM = 0.05


def check_drawing(spec: JobSpec, progress: Progress) -> None:
    """Refuses a drawing that is not the one which the journal was kept of."""
    layers, rig = spec.drawing.layers, spec.machine.rig
    is_same = progress.layer < len(layers) and progress.curve <= len(curves := layers[progress.layer].curves)
    if is_same and progress.point_mm:
        near_mm = _SAME_MM + rig.leverage * sum(rig.backlash_mm)  # version 1 noted the motors, which run ahead
        point_mm = progress.curve < len(curves) and point_at(curves[progress.curve], progress.parameter)
        is_same = abs(point_mm - complex(*progress.point_mm)) <= near_mm
    if not is_same:
        cause = "The journal's place is not on its drawing, so going on would spoil the sheet."
        raise InputError(cause, code="bad-journal")


def point_at(curve: Curve, parameter: float) -> complex:
    """The point of a curve at a checkpoint's parameter."""
    return point(curve, curve.span[0] + parameter)


def recover(
    connection: Connection, spec: JobSpec | None, journal: Journal, operator: Operator, at_origin: bool
) -> None:
    """Connects, and leaves the board with a good position, or ready to be homed. With no spec, it trusts none."""
    session, progress, machine = connection.session, journal.progress, connection.machine
    zero_mm = progress.zero_mm[: len(homed_axes(machine))] if progress.lost else progress.zero_mm
    connection.connect(take_over=True, zero_mm=zero_mm or None)
    if not at_origin:
        is_known = session.trust == Trust.KNOWN  # though perhaps not for this sheet
        if spec and is_known and not progress.lost and _has_survived(connection, spec.on(connection.machine), journal):
            return
        journal.save(urgent=True, lost=True)
        if machine.homes_fully:
            session.lose_position()
            return
        if not is_known:  # of a Z that may have been reset, only the journal can tell whether it is up already
            z_mm = machine.pen.value(down=not progress.pen_is_up) if isinstance(machine.pen, ZLift) else None
            connection.do(session.accept(z_mm))
        connection.do(session.move_pen(machine.pen.value(down=False)))
        journal.save(urgent=True, pen_is_up=True)
        if not is_known:
            connection.do(session.distrust())
        operator.place_pen(connection)
    journal.save(urgent=True, lost=True, pen_is_up=False)
    connection.do(session.set_origin())


def _has_survived(connection: Connection, spec: JobSpec, journal: Journal) -> bool:
    """Whether the motors are where the job can have left them. If it was cut off, they show where the ink ends."""
    session, progress = connection.session, journal.progress
    left_mm, rig = session.position_mm, spec.machine.rig
    if progress.by_hand_mm:
        left_mm, moved_mm = np.array(progress.by_hand_mm)[..., None]
        if session.gap_mm(moved_mm) > spec.near_mm:
            return session.vouches_for_position
    if rig.gap_mm(left_mm, np.zeros((2, 1))) <= spec.near_mm:  # which anything may have sent them to
        return True
    if progress.rest_mm:
        return session.vouches_for_position or rig.gap_mm(left_mm, np.reshape(progress.rest_mm, (2, 1))) <= spec.near_mm
    plan, checkpoint = spec.plan(progress.layer), progress.checkpoint
    first_s = time_s = time_of_s(plan, checkpoint)
    if not checkpoint.parameter:  # the pen may have been on its way there
        first_s = float(plan.edges_s[plan.stroke_numbers[checkpoint.curve - 1] + 1]) if checkpoint.curve else 0.0
    reached_s = passing_s(plan, left_mm, first_s, time_s + progress.ahead_s, spec.near_mm)
    if reached_s is not None and (reached := checkpoint_at(plan, reached_s)) > checkpoint:
        journal.save(curve=reached.curve, parameter=reached.parameter, point_mm=None)
    return session.vouches_for_position or reached_s is not None
