"""Draws a piece of work on a port or on the simulator, from its start or from a journal."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from trochplot.app.port_factory import PortFactory
from trochplot.app.prepared import PreparedDrawing
from trochplot.app.recipe import recipe_of, work_in
from trochplot.app.user import User, UserAsOperator
from trochplot.controllers.pose import placing
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.controllers.session import Trust
from trochplot.controllers.settings import beyond_travel
from trochplot.core.errors import InputError, Interrupted, TrochplotError
from trochplot.core.ink import Ink
from trochplot.core.units import format_duration, format_length
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.job import Job
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal
from trochplot.job.manual_control import ManualControl
from trochplot.job.ports import is_auto, is_simulated
from trochplot.job.recovery import check_drawing, recover
from trochplot.motion.travel import frame
from trochplot.placement.legibility import too_fine
from trochplot.sim.board import Board


def plot(prepared: PreparedDrawing, port_name: str | None, user: User) -> Callable[[], Ink]:
    """Returns what gives the simulator's ink, which for a real port takes a run of its own."""
    spec = prepared.job_spec()
    ports = PortFactory.to(port_name, spec.machine, user.warn, prepared.request)
    length, duration = format_length(prepared.drawing.length_mm), format_duration(spec.duration_s)
    user.tell(f"{prepared.title}: {length} of line, about {duration}.")
    for warning in [*too_fine(prepared.drawing, spec.machine), *spec.warnings]:
        user.warn(warning)
    operator, recipe = UserAsOperator(user, spec.pens, ports.board), recipe_of(prepared)
    _confirm_overtaking(ports, user)
    with _set_up(prepared, ports, user) as connection:
        connection.require_usable()
        _confirm_travel(connection, [part.program for part in spec.parts()], ports, user)
        operator.begin_with(spec.pens[0])
        journal = Journal.start(prepared.title, ports.name, prepared.request.written_machine, recipe, user.warn)
        with journal.kept(), _pointing_to_resume(journal), _noting_signals(connection, user):
            _finish(connection, spec, journal, operator)
    return partial(_ink, spec, ports.board)


def plot_frame(prepared: PreparedDrawing, port_name: str | None, user: User) -> None:
    ports = PortFactory.to(port_name, prepared.arrangement.machine, user.warn, prepared.request)
    with _set_up(prepared, ports, user) as connection:
        program, manual = encode(frame(prepared.drawing, connection.machine)), ManualControl(connection)
        _confirm_travel(connection, [program], ports, user)
        connection.get_ready()
        manual.run(program)
    user.tell(f"Traced the outline of {prepared.title} with the pen up, and parked at the origin.")


def journal_to_resume(number: int | None, port_name: str | None) -> Journal:
    """That job's, or else the last one's on the port."""
    if number is not None:
        journal = Journal.read(journal_store.path_of(number))
    else:
        journal = journal_store.latest(None if not port_name or is_auto(port_name) else port_name)
    if journal.is_kiosks:
        raise InputError(f"Job {journal.number} is the exhibit's; `trochplot kiosk` finishes it.")
    return journal


def resume(journal: Journal, port_name: str | None, at_origin: bool, user: User) -> Callable[[], Ink]:
    prepared, header, progress = work_in(journal), journal.header, journal.progress
    spec = prepared.job_spec()
    check_drawing(spec, progress)
    ports = PortFactory.to(port_name or header.port, spec.machine, user.warn)
    if ports.board and not is_simulated(header.port):  # a trial, which leaves the real job as it is
        journal = Journal(None, header, progress)
    elif not ports.board and is_simulated(header.port):
        raise InputError(f"Job {journal.number} ran on the simulator, so there is no sheet to finish; draw it anew.")
    journal.require_writable()
    pen = f", with the pen {spec.pens[progress.pen].name}" if len(spec.pens) > 1 else ""
    place = "a new simulated sheet" if ports.board else ports.name
    fact = f"{header.title}: going on from {progress.percent:.0f}%{pen}, on {place}."
    if progress.overtaken:
        fact += "\nA later job has used the machine, so this sheet must be back exactly where it was."
    if prepared.arms_advice:
        fact += f"\nThe arms must be as they were. {prepared.arms_advice}"
    remedy = "Put it back, or drop the job with `trochplot jobs --discard`"
    _confirm(user, ports, fact, "Is its sheet still in place?", remedy)

    operator = UserAsOperator(user, spec.pens, ports.board)
    with ports.opened() as connection:
        journal.on_trouble = user.warn
        with journal.kept(), _pointing_to_resume(journal), _noting_signals(connection, user):
            if ports.name != header.port:
                journal.move_to(ports.name)
            if ports.board:  # a new one, which is on its origin
                ports.board.carriage.change_pen(spec.pens[progress.pen])
                connection.connect()
            else:
                recover(connection, spec, journal, operator, at_origin)
            _finish(connection, spec, journal, operator)
    return partial(_ink, spec, ports.board)


@contextmanager
def _set_up(prepared: PreparedDrawing, ports: PortFactory, user: User) -> Iterator[Connection]:
    """Connected, with the arms set and the pen where the board believes it."""
    sheet = prepared.drawing.sheet
    if ports.board:
        user.tell("Drawing on the simulator; give --port to drive a plotter.")
    elif sheet != prepared.request.machine.sheet:
        user.warn(f"It is laid out for paper of {sheet.width_mm:g} × {sheet.height_mm:g} mm.")
    if prepared.arms_advice:
        _confirm(user, ports, prepared.arms_advice, "Are they set?", "Set the arms, then draw again")
    with ports.opened() as connection:
        if (pose := connection.connect()) and not ports.board:
            remedy = "Put the pen there by hand, or with `trochplot jog`, then draw again"
            _confirm(user, ports, pose, "Is it there?", remedy)
        yield connection


def _confirm(user: User, ports: PortFactory, fact: str, question: str, remedy: str, default: bool = True) -> None:
    """Tells a fact, and asks about it where the user wants that. A simulated board needs nobody."""
    (user.tell if ports.board else user.warn)(fact)
    if user.confirms and not ports.board and not user.agrees(fact, question, default):
        raise Interrupted(f"Nothing was drawn. {remedy}.")


def _confirm_overtaking(ports: PortFactory, user: User) -> None:
    """Asks before a new drawing overtakes an unfinished one.

    It comes before the port is opened, which may reset the board and lose the unfinished sheet's position.
    """
    if not ports.board and (waiting := journal_store.waiting_on(ports.name)):
        journal = waiting[-1]
        number, percent = journal.number, journal.progress.percent
        fact = (
            f"Job {number} ({journal.header.title}) is unfinished at {percent:.0f}%, and its sheet may still be there."
        )
        finish = "trochplot kiosk" if journal.is_kiosks else f"trochplot resume {number}"
        remedy = f"Finish that sheet with `{finish}`, or forget it with `trochplot jobs --discard {number}`"
        _confirm(user, ports, fact, "Start a new drawing all the same?", remedy, default=False)


def _confirm_travel(connection: Connection, programs: list[Program], ports: PortFactory, user: User) -> None:
    motors_mm = np.hstack([program.motor_path_mm for program in programs])
    if fact := beyond_travel(connection.machine, connection.session.settings, motors_mm):
        remedy = "Run `trochplot setup`, which fits the profile to the board's travel"
        _confirm(user, ports, fact, "Go on all the same?", remedy, default=False)


def _finish(connection: Connection, spec: JobSpec, journal: Journal, operator: UserAsOperator) -> None:
    keeps_position = connection.session.trust == Trust.KNOWN and not journal.progress.lost
    placed = journal_store.overtake(journal)
    journal.save(urgent=True, overtaken=False)
    start_s = connection.port.now_s()
    Job(connection, spec, journal, operator).finish()
    if keeps_position:
        journal_store.hand_back(journal.header.port, placed)
    took = format_duration(connection.port.now_s() - start_s) + (" of simulated time" if operator.board else "")
    operator.user.tell(f"Done in {took}. The pen is up and parked at the origin.")


@contextmanager
def _pointing_to_resume(journal: Journal) -> Iterator[None]:
    try:
        yield
    except (TrochplotError, KeyboardInterrupt) as stop:
        failure = stop if isinstance(stop, TrochplotError) else Interrupted("Interrupted.")
        if not journal.path:
            raise failure from None
        needs_placing = journal.progress.lost and not journal.header.machine.homes_fully
        how = f"leave it in place, {placing(journal.header.machine)}, and run" if needs_placing else "run"
        command = (
            "trochplot resume"
            + f" {journal.number}" * (len(journal_store.unfinished()) > 1)
            + " --at-origin" * needs_placing
        )
        failure = type(failure)(f"{failure}\nTo finish the sheet, {how} `{command}`.")
        failure.job = journal.number
        raise failure from None


@contextmanager
def _noting_signals(connection: Connection, user: User) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        user.caught_signal = signal.SIGINT
        raise
    finally:
        user.caught_signal = connection.caught_signal or user.caught_signal


def _ink(spec: JobSpec, board: Board | None) -> Ink:
    return replace((board or _simulated(spec)).carriage.ink(), sheet=spec.drawing.sheet)


def _simulated(spec: JobSpec) -> Board:
    ports = PortFactory.to(None, spec.machine, tell=lambda _: None)
    assert ports.board
    with ports.opened() as connection:
        connection.connect()
        for pen, part in zip(spec.pens, spec.parts(), strict=True):
            ports.board.carriage.change_pen(pen)
            connection.draw(part.program)
    return ports.board
