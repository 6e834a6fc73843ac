"""Takes one sheet through the Service from start to end, with every question that keeps it from being spoilt."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from trochplot.app.port_factory import ON_SIMULATOR, PortFactory
from trochplot.app.prepared import PreparedDrawing, setting_arms
from trochplot.app.service import Service
from trochplot.controllers.pose import placing
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.controllers.session import Notice
from trochplot.controllers.settings import beyond_travel
from trochplot.core.errors import InputError, Interrupted, TrochplotError, followed_by
from trochplot.core.ink import Ink
from trochplot.core.units import format_duration, format_length
from trochplot.job import journal_store
from trochplot.job.job import take_pen
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal
from trochplot.job.operator import Operator
from trochplot.job.port import Port
from trochplot.job.ports import is_auto, is_simulated
from trochplot.job.recovery import check_drawing
from trochplot.motion.travel import frame
from trochplot.placement.legibility import too_fine
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import board_for, connected_to


def plot(prepared: PreparedDrawing, port_name: str | None, operator: Operator) -> Callable[[], Ink]:
    """Draws a sheet. Returns what gives the simulator's ink, which for a real port takes a run of its own."""
    spec, setup = prepared.job_spec(), prepared.request.setup
    ports = PortFactory.to(port_name, spec.machine, operator.warn, setup)
    length, duration = format_length(spec.drawing.length_mm), format_duration(spec.duration_s)
    operator.tell(f"{prepared.title}: {length} of line, about {duration}.")
    for warning in [*too_fine(spec.drawing, spec.machine), *spec.warnings]:
        operator.warn(warning)
    _confirm_overtaking(ports, operator)
    with _set_up(prepared, ports, operator) as service:
        service.connection.require_usable()
        _confirm_travel(service, [part.program for part in spec.parts()], ports)
        take_pen(service.connection, operator, spec.pens, 0, must_ask=operator.confirms and len(spec.pens) > 1)
        journal, drawn = service.begin(prepared.title, spec, setup.profile)
        with journal.kept(), _pointing_to_resume(journal, service):
            _finish(service, drawn, journal, ports)
    return partial(_ink, spec, ports.board)


def plot_frame(prepared: PreparedDrawing, port_name: str | None, operator: Operator) -> None:
    """Traces a drawing's outline with the pen up."""
    ports = PortFactory.to(port_name, prepared.arrangement.machine, operator.warn, prepared.request.setup)
    with _set_up(prepared, ports, operator) as service:
        program, manual = encode(frame(prepared.drawing, service.machine)), service.manual_control()
        _confirm_travel(service, [program], ports)
        service.connection.get_ready()
        manual.run(program)
    operator.tell(f"Traced the outline of {prepared.title} with the pen up, and parked at the origin.")


def journal_to_resume(number: int | None, port_name: str | None) -> Journal:
    """The journal of the job with that number, or else of the last one on the port."""
    if number is not None:
        journal = Journal.read(journal_store.path_of(number))
    else:
        journal = journal_store.latest(None if not port_name or is_auto(port_name) else port_name)
    if journal.header.queue_entry:
        raise InputError(f"Job {journal.number} is the exhibit's", "`trochplot kiosk` finishes it")
    return journal


def resume(journal: Journal, port_name: str | None, at_origin: bool, operator: Operator) -> Callable[[], Ink]:
    """Finishes a journal's sheet, and returns what plot does."""
    spec, header, progress = journal.job_spec(), journal.header, journal.progress
    check_drawing(spec, journal.progress_in(spec))
    ports = PortFactory.to(port_name or header.port, spec.machine, operator.warn)
    if ports.board and not is_simulated(header.port):  # a trial, which leaves the real job as it is
        journal = Journal(None, header, progress)
    elif not ports.board and is_simulated(header.port):
        raise InputError(f"Job {journal.number} ran on the simulator, so there is no sheet to finish", "draw it anew")
    journal.require_writable()

    pen = f", with the pen {spec.pens[progress.layer].name}" if len(spec.pens) > 1 else ""
    place = "a new simulated sheet" if ports.board else ports.name
    fact = f"{header.title}: going on from {progress.percent:.0f}%{pen}, on {place}."
    if progress.overtaken:
        fact += "\nA later job has used the machine, so this sheet must be back exactly where it was."
    if header.machine.has_adjustable_arms and (arms := spec.machine.rig.arms):
        fact += f"\nThe arms must be as they were. {setting_arms(arms.settings_mm)}"
    remedy = "Put it back, or drop the job with `trochplot jobs --discard`"
    _confirm(operator, ports, fact, "Is its sheet still in place?", remedy)
    spec.plan(progress.layer)  # a plan that fails must do so before the port is opened, which may reset the board

    with ports.open() as port:
        service, journal.on_trouble = Service(port, spec.machine, operator), operator.warn
        with journal.kept(), _pointing_to_resume(journal, service):
            journal.upgrade(spec)
            if ports.name != header.port:
                journal.move_to(ports.name)
            if port.fit_pen:  # a new simulated board, which is on its origin
                port.fit_pen(spec.pens[progress.layer])
                service.connection.connect()
            else:
                service.recover(journal, spec, at_origin)
            _finish(service, spec, journal, ports)
    return partial(_ink, spec, ports.board)


@contextmanager
def _set_up(prepared: PreparedDrawing, ports: PortFactory, operator: Operator) -> Iterator[Service]:
    """A connected service, with the arms set and the pen where the board believes it."""
    sheet = prepared.drawing.sheet
    if ports.board:
        operator.tell(ON_SIMULATOR)
    elif sheet != prepared.request.setup.machine.sheet:
        operator.warn(f"It is laid out for paper of {sheet.width_mm:g} × {sheet.height_mm:g} mm.")
    if prepared.arms_advice:
        _confirm(operator, ports, prepared.arms_advice, "Are they set?", "Set the arms, then draw again")
    with ports.open() as port:
        service = Service(port, ports.machine, operator)
        if (pose := service.connection.connect()) and not ports.board:
            remedy = "Put the pen there by hand, or with `trochplot jog`, then draw again"
            _confirm(operator, ports, pose, "Is it there?", remedy)
        yield service


def _confirm(
    operator: Operator, ports: PortFactory, fact: str, question: str, remedy: str, default: bool = True
) -> None:
    """Tells a fact, and asks about it where the operator wants that. A simulated board needs nobody."""
    operator.notify(Notice(fact, is_warning=not ports.board))
    if operator.confirms and not ports.board and not operator.agrees(fact, question, default):
        raise Interrupted(f"Nothing was drawn. {remedy}.")


def _confirm_overtaking(ports: PortFactory, operator: Operator) -> None:
    """Asks before a new drawing overtakes an unfinished one.

    It comes before the port is opened, which may reset the board and lose the unfinished sheet's position.
    """
    if not ports.board and (waiting := journal_store.waiting_on(ports.name)):
        number, header, percent = waiting[-1].number, waiting[-1].header, waiting[-1].progress.percent
        fact = f"Job {number} ({header.title}) is unfinished at {percent:.0f}%, and its sheet may still be there."
        finish = "trochplot kiosk" if header.queue_entry else f"trochplot resume {number}"
        remedy = f"Finish that sheet with `{finish}`, or forget it with `trochplot jobs --discard {number}`"
        _confirm(operator, ports, fact, "Start a new drawing all the same?", remedy, default=False)


def _confirm_travel(service: Service, programs: list[Program], ports: PortFactory) -> None:
    motors_mm = np.hstack([program.motor_path_mm for program in programs])
    if fact := beyond_travel(service.machine, service.session.settings, motors_mm):
        remedy = "Run `trochplot setup`, which fits the profile to the board's travel"
        _confirm(service.operator, ports, fact, "Go on all the same?", remedy, default=False)


def _finish(service: Service, spec: JobSpec, journal: Journal, ports: PortFactory) -> None:
    start_s = service.connection.port.now_s()
    service.finish(journal, spec)
    took = format_duration(service.connection.port.now_s() - start_s) + " of simulated time" * bool(ports.board)
    service.operator.tell(f"Done in {took}. The pen is up and parked at the origin.")


@contextmanager
def _pointing_to_resume(journal: Journal, service: Service) -> Iterator[None]:
    """Ends any failure with the way to finish the sheet, and passes on the signal that caused it."""
    operator = service.operator
    try:
        yield
    except (TrochplotError, KeyboardInterrupt) as stop:
        if isinstance(stop, KeyboardInterrupt):
            operator.caught_signal = signal.SIGINT
        failure = stop if isinstance(stop, TrochplotError) else Interrupted("Interrupted.")
        if journal.path:
            needs_placing = journal.progress.lost and not journal.header.machine.homes_fully
            how = f"leave it in place, {placing(journal.header.machine)}, and run" if needs_placing else "run"
            words = f" {journal.number}" * (len(journal_store.unfinished()) > 1) + " --at-origin" * needs_placing
            failure = followed_by(failure, f"\nTo finish the sheet, {how} `trochplot resume{words}`.")
            failure.job = journal.number
        raise failure from None
    finally:
        operator.caught_signal = service.connection.caught_signal or operator.caught_signal


def _ink(spec: JobSpec, board: Board | None) -> Ink:
    if not board:
        board = board_for(spec.machine)
        connection = Service(Port(connected_to(board)), spec.machine, Operator()).connection
        connection.connect()
        for pen, part in zip(spec.pens, spec.parts(), strict=True):
            board.carriage.change_pen(pen)
            connection.draw(part.program)
    return replace(board.carriage.ink(), sheet=spec.drawing.sheet)
