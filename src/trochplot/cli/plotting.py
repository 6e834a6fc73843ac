"""Draws a piece of work on a port or on the simulator, from its start or from a journal."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from trochplot.cli.connection import Connection
from trochplot.cli.operator import Person
from trochplot.cli.output import Picture, tell
from trochplot.cli.recipe import recipe_of, work_in
from trochplot.cli.work import Work
from trochplot.controllers.choice import encode
from trochplot.controllers.pose import placing
from trochplot.core.errors import InputError, Interrupted, TrochplotError
from trochplot.core.ink import Ink
from trochplot.core.units import format_duration, format_length
from trochplot.job import shelf
from trochplot.job.hand import Hand
from trochplot.job.job import Job
from trochplot.job.journal import Journal
from trochplot.job.order import Order
from trochplot.job.plotter import OpenPlotter
from trochplot.job.ports import is_simulated
from trochplot.job.recovery import check_drawing, recover
from trochplot.motion.errands import frame
from trochplot.motion.legibility import too_fine


def plot(work: Work, port_name: str | None, picture: Picture | None, yes: bool) -> None:
    order = work.order()
    connection = Connection.to(port_name, order.machine, work.setup)
    total = format_duration(sum(part.program.duration_s for part in order.parts()))
    tell(f"{work.title}: {format_length(work.drawing.length_mm)} of line, about {total}.")
    for warning in too_fine(work.drawing, order.machine):
        tell(warning)
    person, recipe = Person(yes, order.pens, connection.board), recipe_of(work)
    with _set_up(work, connection, person) as plotter:
        plotter.require_usable()
        person.change_pen(order.pens[0], was_asked=True)
        journal = Journal.start(work.title, connection.name, work.setup.written_machine, recipe, tell)
        with journal.kept(), _pointing_to_resume(journal):
            shelf.overtake(journal)
            _finish(Job(plotter, order, journal, person), plotter, connection)
    _save_ink(picture, order, connection)


def plot_frame(work: Work, port_name: str | None, yes: bool) -> None:
    machine = work.setting.machine
    connection = Connection.to(port_name, machine, work.setup)
    with _set_up(work, connection, Person(yes, [], connection.board)) as plotter:
        program, hand = encode(frame(work.drawing, plotter.machine)), Hand(plotter)
        plotter.get_ready()
        hand.run(program)
    tell(f"Traced the outline of {work.title} with the pen up, and parked at the origin.")


def resume(journal: Journal, port_name: str | None, at_origin: bool, picture: Picture | None, yes: bool) -> None:
    work, heading, progress = work_in(journal), journal.heading, journal.progress
    order = work.order()
    check_drawing(order, progress)
    connection = Connection.to(port_name or heading.port, order.machine)
    if connection.board and not is_simulated(heading.port):  # a trial, which leaves the real job as it is
        journal = Journal(None, heading, progress)
    elif not connection.board and is_simulated(heading.port):
        raise InputError(f"Job {journal.number} ran on the simulator, so there is no sheet to finish; draw it anew.")
    pen = f", with the pen {order.pens[progress.pen].name}" if len(order.pens) > 1 else ""
    place = "a new simulated sheet" if connection.board else connection.name
    tell(f"{heading.title}: going on from {progress.percent:.0f}%{pen}, on {place}.")
    if work.arms_advice:
        tell(f"The arms must be as they were. {work.arms_advice}")
    person = Person(yes, order.pens, connection.board)
    person.confirm("Is its sheet still in place?", "Put it back, or drop the job with `trochplot jobs --discard`")

    with connection.opened() as plotter:
        journal.on_trouble = tell
        with journal.kept(), _pointing_to_resume(journal):
            if connection.name != heading.port:
                journal.move_to(connection.name)
            if connection.board:  # a new one, which is on its origin
                connection.board.carriage.change_pen(order.pens[progress.pen])
                plotter.connect()
            else:
                recover(plotter, order, journal, person, at_origin)
            shelf.overtake(journal)
            _finish(Job(plotter, order, journal, person), plotter, connection)
    _save_ink(picture, order, connection)


@contextmanager
def _set_up(work: Work, connection: Connection, person: Person) -> Iterator[OpenPlotter]:
    """Connected, with the arms set and the pen where the board believes it."""
    sheet = work.drawing.sheet
    if connection.board:
        tell("Drawing on the simulator; give --port to drive a plotter.")
    elif sheet != work.setup.machine.sheet:
        tell(f"It is laid out for paper of {sheet.width_mm:g} × {sheet.height_mm:g} mm.")
    if work.arms_advice:
        tell(work.arms_advice)
        person.confirm("Are they set?", "Set the arms, then draw again")
    with connection.opened() as plotter:
        if (pose := plotter.connect()) and not connection.board:
            tell(pose)
            person.confirm("Is it there?", "Put the pen there by hand, or with `trochplot jog`, then draw again")
        yield plotter


def _finish(job: Job, plotter: OpenPlotter, connection: Connection) -> None:
    start_s = plotter.port.now_s()
    job.finish()
    took = format_duration(plotter.port.now_s() - start_s) + (" of simulated time" if connection.board else "")
    tell(f"Done in {took}. The pen is up and parked at the origin.")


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
        raise type(failure)(f"{failure}\nTo finish the sheet, {how} `{command}`.") from None


def _save_ink(picture: Picture | None, order: Order, connection: Connection) -> None:
    if picture:
        ink = connection.board.carriage.ink() if connection.board else _simulated(order)
        picture.save(replace(ink, sheet=order.drawing.sheet))


def _simulated(order: Order) -> Ink:
    connection = Connection.to(None, order.machine)
    assert connection.board
    with connection.opened() as plotter:
        plotter.tell = lambda _: None
        plotter.connect()
        for pen, part in zip(order.pens, order.parts(), strict=True):
            connection.board.carriage.change_pen(pen)
            plotter.draw(part.program)
    return connection.board.carriage.ink()
