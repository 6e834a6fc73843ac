"""trochplot simulate."""

from __future__ import annotations

import math
import signal
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli.options import (
    FILE,
    arms_option,
    dpi_option,
    gathered,
    machine_option,
    output_option,
    parse_speed,
    read_setup,
)
from trochplot.cli.output import PictureFile, show, tell
from trochplot.core.errors import InputError, MachineError, Option, quoted
from trochplot.core.files import read_text
from trochplot.core.units import format_duration, format_length

if TYPE_CHECKING:
    from trochplot.app.setup import Setup
    from trochplot.sim.board import Board
    from trochplot.sim.grbl.board import GrblBoard

_FILE_LIMIT_MB = 256
_REFUSALS_SHOWN = 10


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option("--link", type=FILE, metavar="PATH", help="Offer the board as a serial port at PATH, until Ctrl-C.")
@click.option(
    "--listen", metavar="HOST:PORT", help="Offer it at socket://HOST:PORT instead; this works on Windows too."
)
@click.option("--speed", default="1", show_default=True, metavar="N", help="Run an offered board N times real time.")
@gathered(read_setup, machine_option, arms_option)
@output_option("Save the ink, as .svg or .png.")
@dpi_option
def simulate(
    setup: Setup, file: Path | None, link: Path | None, listen: str | None, speed: str, output: Path | None, dpi: int
) -> None:
    """Run a G-code FILE on a simulated Grbl board. Or offer a simulated board to another program."""
    from trochplot.motion.reach import possible_arms
    from trochplot.sim.grbl.board import GrblBoard
    from trochplot.sim.protocol_sim import board_for

    if [file, link, listen].count(None) != 2:
        raise InputError("Give either a G-code file to run, or --link PATH or --listen HOST:PORT to offer the board.")
    if setup.machine.has_adjustable_arms:
        example = Option("arms_mm", possible_arms(setup.machine, (60, 30)))
        raise InputError("This rig's arms are adjustable", ("say how they are set, like ", example))
    picture = PictureFile(output, dpi, setup.machine.sheet) if output else None
    if file:
        setup.require_gcode()
        if not setup.machine.capabilities.runs_gcode_files:
            raise InputError("Only Grbl's G-code can be run from a file", "use --link, or a Grbl profile")
        _run_file(file, GrblBoard(setup.machine), picture)
    else:
        machine, pace = setup.machine, parse_speed(speed)
        if pace > 1 and machine.capabilities.stops_dead:  # no sender could tell that it had kept it waiting
            machine = machine.with_value("controller.dead_stop_mm_s", math.inf)
        _offer(link, listen, pace, board_for(machine), picture)


def _run_file(file: Path, board: GrblBoard, picture: PictureFile | None) -> None:
    from trochplot.app.lift_hint import OVERRUN_MM, lift_hint
    from trochplot.controllers.grbl.codes import alarm_in_words, error_in_words
    from trochplot.sim.replay import MOST_LINES, replay

    result = replay(lines := read_text(file, _FILE_LIMIT_MB).split("\n", MOST_LINES), board)
    if not result.lines:
        raise InputError(f"{file} has no G-code in it.")
    for refusal in result.refusals[:_REFUSALS_SHOWN]:
        tell(f"{file}, line {refusal.line_number}, {quoted(refusal.line)}: {error_in_words(refusal.code)}.")
    for number in result.percent_lines:
        tell(f"{file}, line {number}: the % was not sent; Grbl refuses it (error:1) from a sender that keeps it.")
    ink = board.carriage.ink()
    took, length = format_duration(result.duration_s), format_length(ink.length_mm)
    show([f"{result.lines:,} line{'s' * (result.lines > 1)} ran in {took} and left {length} of ink."])
    if result.pauses:
        tell(f"Pauses, each taken for a pen change: {result.pauses}.")
    if hint := lift_hint(lines, result.lift, board.machine):
        tell(hint)
    elif not ink.strokes:
        tell("The pen never touched the paper; check that --machine lifts its pen the way this file does.")
    elif board.carriage.touching:
        tell("The file ends with the pen down.")
    if picture:
        picture.save(ink)

    if result.alarm:
        raise MachineError(f"The board raised an alarm: {alarm_in_words(result.alarm)}.")
    if result.stuck_at:
        raise MachineError(f"The board never answered line {result.stuck_at}.")
    if result.refusals:
        raise MachineError(f"The board refused {len(result.refusals):,} of the {result.lines:,} lines.")
    if (overrun_mm := board.carriage.overrun_mm()) > OVERRUN_MM:
        raise MachineError(f"The file drives the pen {format_length(overrun_mm)} beyond the work area.")


def _offer(link: Path | None, listen: str | None, speed: float, board: Board, picture: PictureFile | None) -> None:
    from trochplot.core.listening import address_of, listener_at, parse_listen
    from trochplot.sim import network

    def save() -> None:
        if picture:
            picture.save(board.carriage.ink())

    stop = threading.Event()
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & signal.Signals.__members__.keys():
        signal.signal(signal.Signals[name], lambda *_: stop.set())
    if link is None:
        host, port = parse_listen(listen or "")
        with listener_at(host, port) as listener:
            tell(f"A simulated board is at socket://{address_of(listener, host)}. Stop it with Ctrl-C.")
            network.serve(board, listener, speed, stop.is_set, on_close=save)
    elif sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals, so --link cannot work; use --listen 2323 instead.")
    else:
        from trochplot.sim.terminal import pseudo_terminal, serve

        with pseudo_terminal(link) as master:
            tell(f"A simulated board is at {link}. Stop it with Ctrl-C.")
            serve(board, master, speed, stop.is_set, on_close=save)
    save()
