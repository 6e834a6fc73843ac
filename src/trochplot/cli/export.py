"""The commands that write a drawing to a file: gcode, plan and preview."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli.options import dpi_option, output_option
from trochplot.cli.output import PictureFile, emit, show, tell
from trochplot.cli.source import SOURCE_HELP, takes_request, takes_request_to_encode
from trochplot.core.errors import InputError, Option
from trochplot.core.files import check_not_misnamed, checked_format, writer_for
from trochplot.core.units import format_duration, read_number

if TYPE_CHECKING:
    from trochplot.app.prepared import PreparedDrawing, Request
    from trochplot.controllers.gcode.writer import Gcode
    from trochplot.drawing.drawing import Drawing


@click.command(epilog=SOURCE_HELP)
@takes_request_to_encode
@output_option("Where the G-code goes.  [default: standard output]")
@click.option("--split", is_flag=True, help="Write a file for each pen, instead of pausing with M0 between them.")
@click.option("--json", "as_json", is_flag=True, help="Print estimated_s, lines and bytes, and not the G-code.")
def gcode(request: Request, output: Path | None, split: bool, as_json: bool) -> None:
    """Write the G-code that draw would send."""
    if split and not output:
        raise InputError("--split writes several files, so it needs a name for them; add -o job.gcode.")
    if output:
        check_not_misnamed(output, ".gcode")
    prepared = remarked(request.prepare())
    parts = {output: prepared.drawing}
    if split and output:
        parts = {_pen_file(output, number, part): part for number, part in enumerate(prepared.drawing.by_pen(), 1)}
    programs = {path: prepared.gcode(part) for path, part in parts.items()}
    for path, program in programs.items():
        if path or not as_json:
            save_gcode(program, path)
    tell_arms(prepared)
    if as_json:
        figures = {
            "estimated_s": round(sum(program.duration_s for program in programs.values()), 3),
            "lines": sum(len(program.lines) for program in programs.values()),
            "bytes": sum(program.byte_count for program in programs.values()),
        }
        arms = (
            {"arms_mm": [round(mm, 4) for mm in prepared.arrangement.arms_mm]} if prepared.arrangement.arms_mm else {}
        )
        show([json.dumps(figures | arms | ({"files": list(map(str, programs))} if split else {}))])


@click.command(epilog=SOURCE_HELP)
@takes_request
@output_option("A .csv table or an .svg chart.  [default: the table, to standard output]")
@click.option(
    "--interval", default="0.005", show_default=True, metavar="SECONDS", help="Time between the table's rows."
)
def plan(request: Request, output: Path | None, interval: str) -> None:
    """Export the timed toolpath, or chart it against the limits."""
    from trochplot.render import chart, table

    writers: dict[str, Callable[[], Iterable[bytes]]] = {
        ".csv": lambda: table.csv(motion, interval_s),
        ".svg": lambda: chart.svg(motion, title),
    }
    write = writer_for(output, writers) if output else writers[".csv"]
    interval_s = read_number(interval, Option("interval_s"))
    prepared = remarked(request.prepare())
    motion = prepared.plan()
    duration = format_duration(motion.duration_s)
    title = f"{prepared.title}: {duration}"
    emit(output, write())
    if output:
        tell(f"Wrote {output}: a plan of {duration}.")
    tell_arms(prepared)


@click.command(epilog=SOURCE_HELP)
@takes_request
@output_option("An .svg or .png picture.", required=True)
@dpi_option
@click.option("--animate", is_flag=True, help="Run the mechanism, in an .svg for a web browser.")
def preview(request: Request, output: Path, dpi: int, animate: bool) -> None:
    """Picture the exact drawing on its sheet."""
    if animate:
        save_animation(request, output)
    else:
        save_preview(remarked(request.prepare(to_draw=False)), output, dpi)


def save_animation(request: Request, path: Path) -> None:
    from trochplot.render import animation

    checked_format(path, ".svg")
    emit(path, animation.svg(remarked(request.changed(is_animated=True).prepare(to_draw=False)).drawing))
    tell(f"Wrote {path}; open it in a web browser.")


def save_preview(prepared: PreparedDrawing, path: Path, dpi: int) -> None:
    PictureFile(path, dpi, prepared.drawing.sheet).save(prepared.preview())


def save_gcode(program: Gcode, path: Path | None) -> None:
    emit(path, program.as_bytes())
    if path:
        tell(f"Wrote {path}: {len(program.lines):,} lines, about {format_duration(program.duration_s)} to draw.")


def remarked(prepared: PreparedDrawing) -> PreparedDrawing:
    """The drawing, once the user has been told what was chosen for it."""
    for remark in prepared.remarks:
        tell(remark)
    return prepared


def tell_arms(prepared: PreparedDrawing) -> None:
    if prepared.arms_advice:
        tell(prepared.arms_advice)


def _pen_file(path: Path, number: int, part: Drawing) -> Path:
    name = re.sub(r"\W+", "-", part.layers[0].pen.name)
    return path.with_stem(f"{path.stem}-{number}-{name}")
