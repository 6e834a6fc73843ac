"""Finds out where the pen is, and how far the ink goes, for a job that is to be resumed. It never guesses."""

import numpy as np

from trochplot.controllers.homing import homed_axes
from trochplot.controllers.session import Trust
from trochplot.core.errors import InputError
from trochplot.job.job import Operator
from trochplot.job.journal import Journal, Progress
from trochplot.job.order import Order
from trochplot.job.plotter import OpenPlotter
from trochplot.machine.pen import ZPen
from trochplot.motion.bookmark import bookmark_at, passing_s, time_of_s

_SAME_MM = 0.05


def check_drawing(order: Order, progress: Progress) -> None:
    """Refuses a drawing that is not the one which the journal was kept of."""
    is_same = progress.pen < len(order.pens) and progress.stroke <= order.plan(progress.pen).stroke_numbers.size
    if is_same and progress.point_mm:
        plan = order.plan(progress.pen)
        point = plan.machine.pen_at(plan.motion_at(time_of_s(plan, progress.bookmark)).value)[0]
        is_same = abs(point - complex(*progress.point_mm)) <= _SAME_MM
    if not is_same:
        raise InputError("The journal's place is not on its drawing, so going on would spoil the sheet.")


def recover(plotter: OpenPlotter, order: Order | None, journal: Journal, operator: Operator, at_origin: bool) -> None:
    """Connects, and leaves the board with a good position, or ready to be homed. With no order, it trusts none."""
    session, progress, machine = plotter.session, journal.progress, plotter.machine
    zero_mm = progress.zero_mm[: len(homed_axes(machine))] if progress.lost else progress.zero_mm
    plotter.connect(take_over=True, zero_mm=zero_mm or None)
    if not at_origin:
        is_known = session.trust == Trust.KNOWN  # though perhaps not for this sheet
        if order and is_known and not progress.lost and _has_survived(plotter, order.on(plotter.machine), journal):
            return
        journal.save(urgent=True, lost=True)
        if machine.homes_fully:
            session.trust = Trust.LOST
            return
        if not is_known:  # of a Z that may have been reset, only the journal can tell whether it is up already
            z_mm = machine.pen.value(down=not progress.pen_is_up) if isinstance(machine.pen, ZPen) else None
            plotter.do(session.accept(z_mm))
        plotter.do(session.move_pen(machine.pen.value(down=False)))
        journal.save(urgent=True, pen_is_up=True)
        if not is_known:
            plotter.do(session.distrust())
        operator.place_pen(plotter)
    journal.save(urgent=True, lost=True, pen_is_up=False)
    plotter.do(session.set_origin())


def _has_survived(plotter: OpenPlotter, order: Order, journal: Journal) -> bool:
    """Whether the motors are where the job can have left them. If it was cut off, they show where the ink ends."""
    session, progress = plotter.session, journal.progress
    left_mm, rig = session.position_mm, order.machine.rig
    if progress.by_hand_mm:
        left_mm, moved_mm = np.array(progress.by_hand_mm)[..., None]
        if session.gap_mm(moved_mm) > order.near_mm:
            return session.vouches_for_position
    if rig.gap_mm(left_mm, np.zeros((2, 1))) <= order.near_mm:  # which anything may have sent them to
        return True
    if progress.rest_mm:
        return (
            session.vouches_for_position or rig.gap_mm(left_mm, np.reshape(progress.rest_mm, (2, 1))) <= order.near_mm
        )
    plan, bookmark = order.plan(progress.pen), progress.bookmark
    first_s = time_s = time_of_s(plan, bookmark)
    if not bookmark.along:  # the pen may have been on its way there
        first_s = float(plan.edges_s[plan.stroke_numbers[bookmark.stroke - 1] + 1]) if bookmark.stroke else 0.0
    reached_s = passing_s(plan, left_mm, first_s, time_s + progress.ahead_s, order.near_mm)
    if reached_s is not None and (reached := bookmark_at(plan, reached_s)) > bookmark:
        journal.save(stroke=reached.stroke, along=reached.along, point_mm=None)
    return session.vouches_for_position or reached_s is not None
