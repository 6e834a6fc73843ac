"""Finds out where the pen is, and how far the ink goes, for a job that is to be resumed. It never guesses."""

import numpy as np

from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import InputError
from trochplot.job.job import Operator
from trochplot.job.journal import Journal, Progress
from trochplot.job.order import Order
from trochplot.job.plotter import Plotter
from trochplot.machine.pen import ServoPen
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


def recover(plotter: Plotter, order: Order, journal: Journal, operator: Operator, at_origin: bool) -> None:
    """Connects, and leaves the board with a good position, or ready to be homed."""
    session, progress = plotter.session, journal.progress
    plotter.connect(take_over=True, zero_mm=progress.zero_mm or None)
    if at_origin:
        plotter.do(session.set_origin())
        return
    if session.trust == Trust.KNOWN and not progress.lost and _has_survived(plotter, order, journal):
        return

    machine, pen = plotter.machine, plotter.machine.pen
    journal.save(urgent=True, lost=True)
    if machine.homes_fully:
        session.trust = Trust.LOST
        return
    # Z can only be raised from wherever it is. That is done once, and not if it was seen to go up.
    if isinstance(pen, ServoPen) or not (progress.lost or progress.rest_mm):
        was_reset = session.trust == Trust.FRESH or not session.pen_value
        plotter.do(session.accept())
        rise = pen.value(down=False) - pen.value(down=True)
        plotter.do(session.move_pen(rise if was_reset and not isinstance(pen, ServoPen) else pen.value(down=False)))
    plotter.do(session.distrust())
    operator.place_pen(plotter)
    plotter.do(session.set_origin())


def _has_survived(plotter: Plotter, order: Order, journal: Journal) -> bool:
    """Whether the motors are where the job can have left them. If it was cut off, they show where the ink ends."""
    session, progress = plotter.session, journal.progress

    def is_at(motors_mm: Floats) -> bool:
        return session.gap_mm(motors_mm) <= order.near_mm

    if progress.rest_mm:
        return session.vouches_for_position or is_at(np.reshape(progress.rest_mm, (2, 1))) or is_at(np.zeros((2, 1)))
    plan, bookmark = order.plan(progress.pen), progress.bookmark
    first_s = time_s = time_of_s(plan, bookmark)
    if not bookmark.along:  # the pen may have been on its way there
        first_s = float(plan.edges_s[plan.stroke_numbers[bookmark.stroke - 1] + 1]) if bookmark.stroke else 0.0
    reached_s = passing_s(plan, session.position_mm, first_s, time_s + progress.ahead_s, order.near_mm)
    if reached_s is not None and (reached := bookmark_at(plan, reached_s)) > bookmark:
        journal.save(stroke=reached.stroke, along=reached.along, point_mm=None)
    return session.vouches_for_position or reached_s is not None or is_at(np.zeros((2, 1)))
