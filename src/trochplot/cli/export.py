"""The commands that write a drawing to a file: gcode, plan and preview."""

import json
from pathlib import Path

import click

from trochplot.cli.output import Picture, checked_format, dpi_option, emit, output_option, tell
from trochplot.cli.source import SOURCE_HELP, Source, takes_source
from trochplot.core.errors import InputError
from trochplot.core.files import check_writable
from trochplot.core.units import format_duration, parse_number

_PREVIEW_TOLERANCE_MM = 0.005
_SHORTEST_INTERVAL_S = 1e-5


@click.command(epilog=SOURCE_HELP)
@takes_source
@output_option("Where the G-code goes.  [default: standard output]")
@click.option("--json", "as_json", is_flag=True, help="Print estimated_s, lines and bytes, and not the G-code.")
def gcode(source: Source, output: Path | None, as_json: bool) -> None:
    """Write the G-code that draw would send."""
    from trochplot.controllers.grbl.gcode import encode

    if output:
        check_writable(output)
    program = encode(source.plan())
    if output or not as_json:
        emit(output, program.as_bytes())
    if as_json:
        figures = {
            "estimated_s": round(program.duration_s, 3),
            "lines": len(program.lines),
            "bytes": program.byte_count,
        }
        click.echo(json.dumps(figures))
    elif output:
        tell(f"Wrote {output}: {len(program.lines):,} lines, about {format_duration(program.duration_s)} to draw.")


@click.command(epilog=SOURCE_HELP)
@takes_source
@output_option("A .csv table or an .svg chart.  [default: the table, to standard output]")
@click.option(
    "--interval", default="0.005", show_default=True, metavar="SECONDS", help="Time between the table's rows."
)
def plan(source: Source, output: Path | None, interval: str) -> None:
    """Export the timed toolpath, or chart it against the limits."""
    from trochplot.render import chart, table

    as_chart = output is not None and checked_format(output, ".csv", ".svg") == ".svg"
    interval_s = parse_number(interval, "--interval")
    if interval_s < _SHORTEST_INTERVAL_S:
        raise InputError(f"An interval of {interval} s is too short; use at least {_SHORTEST_INTERVAL_S:.5f}.")
    motion = source.plan()
    duration = format_duration(motion.duration_s)
    emit(output, chart.svg(motion, f"{source.title}: {duration}") if as_chart else table.csv(motion, interval_s))
    if output:
        tell(f"Wrote {output}: a plan of {duration}.")


@click.command(epilog=SOURCE_HELP)
@takes_source
@output_option("An .svg or .png picture.", required=True)
@dpi_option
def preview(source: Source, output: Path, dpi: int) -> None:
    """Picture the exact curve on its sheet."""
    picture = Picture.checked(output, dpi, source.drawing.sheet)
    picture.save(source.drawing.ideal_ink(source.machine.pen.width_mm, _PREVIEW_TOLERANCE_MM))
