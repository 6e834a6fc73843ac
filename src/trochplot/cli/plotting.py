"""Draws a piece of work on a port or on the simulator, and talks to the person meanwhile."""

import shlex
import sys
from dataclasses import replace

import click

from trochplot.cli.output import Picture, tell
from trochplot.cli.progress import progress
from trochplot.cli.work import Work
from trochplot.controllers.choice import AnyProgram, session_for
from trochplot.core.errors import InputError, Interrupted, MachineError
from trochplot.core.ink import Ink, PenStyle
from trochplot.core.units import format_duration, format_length
from trochplot.job.job import Job
from trochplot.job.port import Port
from trochplot.machine.catalogue import chosen_path
from trochplot.machine.profile import Machine
from trochplot.sim.protocol_sim import SCHEME, board_at, board_for, connected_to


def plot(work: Work, port_name: str | None, picture: Picture | None, yes: bool) -> None:
    machine, drawing = work.setting.machine, work.drawing
    url = SCHEME if port_name is None else port_name
    board = board_at(url, machine) if url.lower().startswith(SCHEME) else None
    if not board and not chosen_path(work.setup.machine_name):
        raise InputError("A real port needs your plotter's profile; add --machine (`trochplot machines` lists some).")
    # Every pen's program is ready before the first move.
    pens, programs = [layer.pen for layer in drawing.layers], [work.program(part) for part in drawing.by_pen()]
    total = format_duration(sum(program.duration_s for program in programs))
    tell(f"{work.title}: {format_length(drawing.length_mm)} of line, about {total}.")
    if board:
        tell("Drawing on the simulator; give --port to drive a plotter.")
    elif drawing.sheet != work.setup.machine.sheet:
        tell(f"It is laid out for paper of {drawing.sheet.width_mm:g} × {drawing.sheet.height_mm:g} mm.")

    if work.arms_advice:
        tell(work.arms_advice)
        if not board:
            _confirm("Are they set?", "Set the arms", yes)

    took_s = 0.0
    with Port(connected_to(board)) if board else Port.open(url, machine.controller.baud) as port:
        job = Job(port, session_for(machine), on_notice=tell)
        if (pose := job.connect()) and not board:
            tell(pose)
            _confirm("Is it there?", "Put the pen there by hand", yes)
        for number, (pen, program) in enumerate(zip(pens, programs, strict=True), 1):
            if len(pens) > 1:
                tell(f"Pen {number} of {len(pens)}: {pen.name}, {pen.width_mm:g} mm.")
            if board:
                board.carriage.change_pen(pen)
            elif number > 1 or (len(pens) > 1 and _someone_is_there() and not yes):
                _wait_for_pen(pen, pens[number - 1 :])
            start_s = port.now_s()
            with progress(program.duration_s) as on_progress:
                job.draw(program, on_progress)
            took_s += port.now_s() - start_s
    took = format_duration(took_s) + (" of simulated time" if board else "")
    tell(f"Done in {took}. The pen is up and parked at the origin.")

    if picture:
        ink = board.carriage.ink() if board else _simulated(machine, pens, programs)
        picture.save(replace(ink, sheet=drawing.sheet))


def _simulated(machine: Machine, pens: list[PenStyle], programs: list[AnyProgram]) -> Ink:
    board = board_for(machine)
    job = Job(Port(connected_to(board)), session_for(machine), on_notice=lambda _: None)
    job.connect()
    for pen, program in zip(pens, programs, strict=True):
        board.carriage.change_pen(pen)
        job.draw(program, lambda _: None)
    return board.carriage.ink()


def _someone_is_there() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def _confirm(question: str, remedy: str, yes: bool) -> None:
    if _someone_is_there() and not yes and not click.confirm(question, default=True, err=True):
        raise Interrupted(f"Nothing was drawn. {remedy}, then draw again.")


def _wait_for_pen(pen: PenStyle, remaining: list[PenStyle]) -> None:
    """--yes cannot change a pen, so this needs a person."""
    to_finish = ", then ".join(f"--only-pen {shlex.quote(one.name)}" for one in remaining)
    stopped = f"The pen is up and parked. To finish the sheet, change the pen and draw again with {to_finish}."
    if not _someone_is_there():
        raise MachineError(f"The drawing needs the pen {pen.name} now, and there is no terminal to ask on. {stopped}")
    _discard_typed_keys()
    try:
        click.prompt(
            f"Put in the pen {pen.name} without moving the carriage, then press Enter", "", err=True, show_default=False
        )
    except click.Abort:
        raise Interrupted(f"\nInterrupted. {stopped}") from None


def _discard_typed_keys() -> None:
    """An Enter that was pressed while the last pen drew must not start the next one."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
