"""trochplot draw."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from trochplot.cli.output import Picture, dpi_option, output_option, tell
from trochplot.cli.source import SOURCE_HELP, Source, takes_source
from trochplot.core.errors import InputError, Interrupted
from trochplot.core.units import format_duration, format_length


@click.command(epilog=SOURCE_HELP)
@takes_source
@click.option(
    "--port", "port_name", metavar="PORT", help="A serial device or a pyserial URL.  [default: the simulator]"
)
@output_option("Save the ink that the simulator makes of the same bytes, as .svg or .png.")
@dpi_option
@click.option("--yes", "-y", is_flag=True, help="Do not ask whether the pen is where a freshly reset board assumes.")
def draw(source: Source, port_name: str | None, output: Path | None, dpi: int, yes: bool) -> None:
    """Draw a curve on a plotter, or on the simulator."""
    drawing, machine = source.drawing, source.machine
    picture = Picture.checked(output, dpi, machine.sheet) if output else None

    from trochplot.cli.progress import progress
    from trochplot.controllers.grbl.gcode import encode
    from trochplot.controllers.grbl.session import GrblSession
    from trochplot.job.job import Job
    from trochplot.job.port import Port
    from trochplot.machine.catalogue import chosen_path
    from trochplot.sim.protocol_sim import SCHEME, board_at, connected_to
    from trochplot.sim.replay import ink_of

    url = SCHEME if port_name is None else port_name
    board = board_at(url, machine) if url.lower().startswith(SCHEME) else None
    if not board and not chosen_path(source.machine_name):
        raise InputError("A real port needs your plotter's profile; add --machine (`trochplot machines` lists some).")
    program = encode(source.plan())
    tell(f"{source.title}: {format_length(drawing.length_mm)} of line, about {format_duration(program.duration_s)}.")

    if board:
        tell("Drawing on the simulator; give --port to drive a plotter.")
    with Port(connected_to(board)) if board else Port.open(url, machine.controller.baud) as port:
        job = Job(port, GrblSession(machine), on_notice=tell)
        if (pose := job.connect()) and not board:
            _confirm(pose, yes)
        start_s = port.now_s()
        with progress(program.duration_s) as on_progress:
            job.draw(program, on_progress)
        took = format_duration(port.now_s() - start_s) + (" of simulated time" if board else "")
    tell(f"Done in {took}. The pen is up and parked at the origin.")

    if picture:
        picture.save(board.carriage.ink() if board else ink_of(program.lines, machine))


def _confirm(pose: str, yes: bool) -> None:
    tell(pose)
    someone_is_there = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
    if someone_is_there and not yes and not click.confirm("Is it there?", default=True, err=True):
        raise Interrupted("Nothing was drawn. Put the pen there by hand, then draw again.")
