"""Draws a piece of work on a port or on the simulator, from its start or from a journal."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from trochplot.controllers.choice import encode
from trochplot.controllers.pose import placing
from trochplot.controllers.program import Program
from trochplot.controllers.session import Trust
from trochplot.controllers.settings import beyond_travel
from trochplot.core.errors import InputError, Interrupted, TrochplotError
from trochplot.core.ink import Ink
from trochplot.core.units import format_duration, format_length
from trochplot.job import shelf
from trochplot.job.hand import Hand
from trochplot.job.job import Job
from trochplot.job.journal import Journal
from trochplot.job.order import Order
from trochplot.job.plotter import OpenPlotter
from trochplot.job.ports import is_auto, is_simulated
from trochplot.job.recovery import check_drawing, recover
from trochplot.motion.errands import frame
from trochplot.motion.legibility import too_fine
from trochplot.sim.board import Board
from trochplot.work.connection import Connection
from trochplot.work.recipe import recipe_of, work_in
from trochplot.work.user import User, UserAsOperator
from trochplot.work.work import Work


def plot(work: Work, port_name: str | None, user: User) -> Callable[[], Ink]:
    """Returns what gives the simulator's ink, which for a real port takes a run of its own."""
    order = work.order()
    connection = Connection.to(port_name, order.machine, user.warn, work.request)
    length, duration = format_length(work.drawing.length_mm), format_duration(order.duration_s)
    user.tell(f"{work.title}: {length} of line, about {duration}.")
    for warning in [*too_fine(work.drawing, order.machine), *order.warnings]:
        user.warn(warning)
    operator, recipe = UserAsOperator(user, order.pens, connection.board), recipe_of(work)
    _confirm_overtaking(connection, user)
    with _set_up(work, connection, user) as plotter:
        plotter.require_usable()
        _confirm_travel(plotter, [part.program for part in order.parts()], connection, user)
        operator.begin_with(order.pens[0])
        journal = Journal.start(work.title, connection.name, work.request.written_machine, recipe, user.warn)
        with journal.kept(), _pointing_to_resume(journal), _noting_signals(plotter, user):
            _finish(plotter, order, journal, operator)
    return partial(_ink, order, connection.board)


def plot_frame(work: Work, port_name: str | None, user: User) -> None:
    connection = Connection.to(port_name, work.arrangement.machine, user.warn, work.request)
    with _set_up(work, connection, user) as plotter:
        program, hand = encode(frame(work.drawing, plotter.machine)), Hand(plotter)
        _confirm_travel(plotter, [program], connection, user)
        plotter.get_ready()
        hand.run(program)
    user.tell(f"Traced the outline of {work.title} with the pen up, and parked at the origin.")


def journal_to_resume(number: int | None, port_name: str | None) -> Journal:
    """That job's, or else the last one's on the port."""
    if number is not None:
        journal = Journal.read(shelf.path_of(number))
    else:
        journal = shelf.latest(None if not port_name or is_auto(port_name) else port_name)
    if journal.is_kiosks:
        raise InputError(f"Job {journal.number} is the exhibit's; `trochplot kiosk` finishes it.")
    return journal


def resume(journal: Journal, port_name: str | None, at_origin: bool, user: User) -> Callable[[], Ink]:
    work, heading, progress = work_in(journal), journal.heading, journal.progress
    order = work.order()
    check_drawing(order, progress)
    connection = Connection.to(port_name or heading.port, order.machine, user.warn)
    if connection.board and not is_simulated(heading.port):  # a trial, which leaves the real job as it is
        journal = Journal(None, heading, progress)
    elif not connection.board and is_simulated(heading.port):
        raise InputError(f"Job {journal.number} ran on the simulator, so there is no sheet to finish; draw it anew.")
    journal.require_writable()
    pen = f", with the pen {order.pens[progress.pen].name}" if len(order.pens) > 1 else ""
    place = "a new simulated sheet" if connection.board else connection.name
    fact = f"{heading.title}: going on from {progress.percent:.0f}%{pen}, on {place}."
    if progress.overtaken:
        fact += "\nA later job has used the machine, so this sheet must be back exactly where it was."
    if work.arms_advice:
        fact += f"\nThe arms must be as they were. {work.arms_advice}"
    remedy = "Put it back, or drop the job with `trochplot jobs --discard`"
    _confirm(user, connection, fact, "Is its sheet still in place?", remedy)

    operator = UserAsOperator(user, order.pens, connection.board)
    with connection.opened() as plotter:
        journal.on_trouble = user.warn
        with journal.kept(), _pointing_to_resume(journal), _noting_signals(plotter, user):
            if connection.name != heading.port:
                journal.move_to(connection.name)
            if connection.board:  # a new one, which is on its origin
                connection.board.carriage.change_pen(order.pens[progress.pen])
                plotter.connect()
            else:
                recover(plotter, order, journal, operator, at_origin)
            _finish(plotter, order, journal, operator)
    return partial(_ink, order, connection.board)


@contextmanager
def _set_up(work: Work, connection: Connection, user: User) -> Iterator[OpenPlotter]:
    """Connected, with the arms set and the pen where the board believes it."""
    sheet = work.drawing.sheet
    if connection.board:
        user.tell("Drawing on the simulator; give --port to drive a plotter.")
    elif sheet != work.request.machine.sheet:
        user.warn(f"It is laid out for paper of {sheet.width_mm:g} × {sheet.height_mm:g} mm.")
    if work.arms_advice:
        _confirm(user, connection, work.arms_advice, "Are they set?", "Set the arms, then draw again")
    with connection.opened() as plotter:
        if (pose := plotter.connect()) and not connection.board:
            remedy = "Put the pen there by hand, or with `trochplot jog`, then draw again"
            _confirm(user, connection, pose, "Is it there?", remedy)
        yield plotter


def _confirm(user: User, connection: Connection, fact: str, question: str, remedy: str, default: bool = True) -> None:
    """Tells a fact, and asks about it where the user wants that. A simulated board needs nobody."""
    (user.tell if connection.board else user.warn)(fact)
    if user.confirms and not connection.board and not user.agrees(fact, question, default):
        raise Interrupted(f"Nothing was drawn. {remedy}.")


def _confirm_overtaking(connection: Connection, user: User) -> None:
    """Asks before a new drawing overtakes an unfinished one.

    It comes before the port is opened, which may reset the board and lose the unfinished sheet's position.
    """
    if not connection.board and (waiting := shelf.waiting_on(connection.name)):
        journal = waiting[-1]
        number, percent = journal.number, journal.progress.percent
        fact = (
            f"Job {number} ({journal.heading.title}) is unfinished at {percent:.0f}%, and its sheet may still be there."
        )
        finish = "trochplot kiosk" if journal.is_kiosks else f"trochplot resume {number}"
        remedy = f"Finish that sheet with `{finish}`, or forget it with `trochplot jobs --discard {number}`"
        _confirm(user, connection, fact, "Start a new drawing all the same?", remedy, default=False)


def _confirm_travel(plotter: OpenPlotter, programs: list[Program], connection: Connection, user: User) -> None:
    motors_mm = np.hstack([program.track_mm for program in programs])
    if fact := beyond_travel(plotter.machine, plotter.session.settings, motors_mm):
        remedy = "Run `trochplot setup`, which fits the profile to the board's travel"
        _confirm(user, connection, fact, "Go on all the same?", remedy, default=False)


def _finish(plotter: OpenPlotter, order: Order, journal: Journal, operator: UserAsOperator) -> None:
    keeps_position = plotter.session.trust == Trust.KNOWN and not journal.progress.lost
    placed = shelf.overtake(journal)
    journal.save(urgent=True, overtaken=False)
    start_s = plotter.port.now_s()
    Job(plotter, order, journal, operator).finish()
    if keeps_position:
        shelf.hand_back(journal.heading.port, placed)
    took = format_duration(plotter.port.now_s() - start_s) + (" of simulated time" if operator.board else "")
    operator.user.tell(f"Done in {took}. The pen is up and parked at the origin.")


@contextmanager
def _pointing_to_resume(journal: Journal) -> Iterator[None]:
    try:
        yield
    except (TrochplotError, KeyboardInterrupt) as stop:
        failure = stop if isinstance(stop, TrochplotError) else Interrupted("Interrupted.")
        if not journal.path:
            raise failure from None
        needs_placing = journal.progress.lost and not journal.heading.machine.homes_fully
        how = f"leave it in place, {placing(journal.heading.machine)}, and run" if needs_placing else "run"
        command = (
            "trochplot resume" + f" {journal.number}" * (len(shelf.unfinished()) > 1) + " --at-origin" * needs_placing
        )
        failure = type(failure)(f"{failure}\nTo finish the sheet, {how} `{command}`.")
        failure.job = journal.number
        raise failure from None


@contextmanager
def _noting_signals(plotter: OpenPlotter, user: User) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        user.caught_signal = signal.SIGINT
        raise
    finally:
        user.caught_signal = plotter.caught_signal or user.caught_signal


def _ink(order: Order, board: Board | None) -> Ink:
    return replace((board or _simulated(order)).carriage.ink(), sheet=order.drawing.sheet)


def _simulated(order: Order) -> Board:
    connection = Connection.to(None, order.machine, tell=lambda _: None)
    assert connection.board
    with connection.opened() as plotter:
        plotter.connect()
        for pen, part in zip(order.pens, order.parts(), strict=True):
            connection.board.carriage.change_pen(pen)
            plotter.draw(part.program)
    return connection.board
