"""The commands that lay out a whole sheet: atlas and gear."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import click

from trochplot.cli import options
from trochplot.cli.export import save_gcode, save_picture, tell_arms
from trochplot.cli.options import optional
from trochplot.cli.output import Picture, checked_format, show
from trochplot.cli.work import Setup, Work
from trochplot.core.errors import InputError, quoted
from trochplot.core.units import parse_length_mm, parse_number


@dataclass(frozen=True, kw_only=True)
class _Destination(Setup):
    output: Path | None
    dpi: int
    draw: bool
    port_name: str | None
    yes: bool

    @property
    def wants_drawing(self) -> bool:
        return self.draw or self.port_name is not None

    def deliver(self, work: Work) -> None:
        if self.wants_drawing:
            from trochplot.cli.plotting import plot

            picture = Picture.checked(self.output, self.dpi, work.drawing.sheet) if self.output else None
            plot(work, self.port_name, picture, self.yes)
        elif self.output and checked_format(self.output, ".svg", ".png", ".gcode") == ".gcode":
            save_gcode(work.gcode(), self.output)
            tell_arms(work)
        elif self.output:
            save_picture(work, self.output, self.dpi)


_takes_destination = options.gathered(
    _Destination,
    options.output_option("An .svg or .png picture, or .gcode. With --draw, the simulator's ink."),
    options.dpi_option,
    options.paper_option,
    click.option("--draw", is_flag=True, help="Draw it. --port implies this."),
    options.port_option,
    options.pen_speed_option,
    options.tolerance_option,
    options.machine_option,
    options.arms_option,
    options.yes_option,
)


@click.command()
@click.argument("kind")
@click.argument("ratio", required=False)
@_takes_destination
def atlas(to: _Destination, kind: str, ratio: str | None) -> None:
    """Lay out one gear through every zone and special circle.

    \b
      trochplot atlas epi 7/2 --paper A4 -o atlas.svg
    """
    from trochplot.drawing.atlas import atlas as lay_out
    from trochplot.drawing.series import parse_rolling

    rolling = parse_rolling(kind, ratio)
    if isinstance(rolling, str):
        raise InputError(f"An atlas shows a gear's zones, and {rolling} has no gear; use epi, peri or hypo.")
    if not (to.output or to.wants_drawing):
        raise InputError("Say where the atlas is to go; add -o atlas.svg, or --draw.")
    drawing = lay_out(rolling, to.sheet.usable).drawing(to.sheet, to.machine.pen.style)
    to.deliver(Work(f"Atlas of {rolling}", drawing, to))


@click.command()
@click.option("--teeth", required=True, multiple=True, metavar="N[,N]", help="One count for a gear, two for a pair.")
@click.option("--module", metavar="MM", help="Pitch diameter over teeth.  [default: fit the paper]")
@click.option("--beta", metavar="DEGREES", help="Angle from the line of centres to the generating line.  [default: 70]")
@click.option("--pressure-angle", metavar="DEGREES", help="90 less beta, instead of --beta.")
@click.option(
    "--flanks",
    type=click.Choice(["involute", "cycloidal"], case_sensitive=False),
    default="involute",
    show_default=True,
)
@click.option("--rolling-radius", metavar="MM", help="For cycloidal flanks.  [default: 3 modules; less under 12 teeth]")
@click.option("--plain", is_flag=True, help="Only the outlines, without circles, lines or lettering.")
@options.rotate_option
@options.at_option
@_takes_destination
def gear(to: _Destination, teeth: tuple[str, ...], flanks: str, plain: bool, **typed: str | None) -> None:
    """Work out and draw a spur gear, or a pair in mesh.

    \b
      trochplot gear --teeth 10,25 --module 5 -o pair.svg
    """
    from trochplot.drawing.gears import GearFigure
    from trochplot.render.report import spur_report

    counts = re.split(r"[\s,/:]+", " ".join(teeth).strip())
    if not all(re.fullmatch("[0-9]{1,6}", count) for count in counts):
        raise InputError(f"--teeth {quoted(','.join(teeth))} is not a count; write it like 12, or 12,30 for a pair.")
    figure = GearFigure(
        tuple(map(int, counts)),
        optional(parse_length_mm, typed["module"], "--module"),
        cycloidal=flanks == "cycloidal",
        beta_deg=optional(parse_number, typed["beta"], "--beta"),
        pressure_angle_deg=optional(parse_number, typed["pressure_angle"], "--pressure-angle"),
        rolling_radius_mm=optional(parse_length_mm, typed["rolling_radius"], "--rolling-radius"),
        rotation_deg=optional(parse_number, typed["rotate"], "--rotate") or 0.0,
        centre_mm=options.point_mm(typed["at"]),
        plain=plain,
    )
    module_mm = figure.module_on(to.sheet.usable)
    report = spur_report(figure.gears(module_mm))
    if to.output or to.wants_drawing:
        art = replace(figure, module_mm=module_mm).art(to.sheet.usable)
        to.deliver(Work(f"Gear of {' and '.join(counts)} teeth", art.drawing(to.sheet, to.machine.pen.style), to))
    show(report)
