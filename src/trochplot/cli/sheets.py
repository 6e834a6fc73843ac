"""The commands that lay out a whole sheet: atlas and gear."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli import options
from trochplot.cli.export import save_gcode, save_picture, tell_arms
from trochplot.cli.options import optional
from trochplot.cli.output import Picture, checked_format, show
from trochplot.cli.work import Setup, Work
from trochplot.core.errors import InputError, quoted
from trochplot.core.units import parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.drawing.gears import GearFigure


@dataclass(frozen=True, kw_only=True)
class Destination(Setup):
    output: Path | None = None
    dpi: int = 150
    draw: bool = False
    port_name: str | None = None
    yes: bool = False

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


@dataclass(frozen=True, kw_only=True)
class Atlas(Destination):
    """The words and options as typed."""

    kind: str
    ratio: str | None = None

    def work(self) -> Work:
        from trochplot.drawing.atlas import atlas as lay_out
        from trochplot.drawing.series import parse_rolling

        rolling = parse_rolling(self.kind, self.ratio)
        if isinstance(rolling, str):
            raise InputError(f"An atlas shows a gear's zones, and {rolling} has no gear; use epi, peri or hypo.")
        drawing = lay_out(rolling, self.sheet.usable).drawing(self.sheet, self.machine.pen.style)
        return Work(f"Atlas of {rolling}", drawing, self)


@dataclass(frozen=True, kw_only=True)
class Gears(Destination):
    """The options as typed."""

    teeth: tuple[str, ...]
    module: str | None = None
    beta: str | None = None
    pressure_angle: str | None = None
    flanks: str = "involute"
    rolling_radius: str | None = None
    plain: bool = False
    rotate: str | None = None
    at: str | None = None

    @cached_property
    def figure(self) -> GearFigure:
        from trochplot.drawing.gears import GearFigure

        counts = re.split(r"[\s,/:]+", " ".join(self.teeth).strip())
        if not all(re.fullmatch("[0-9]{1,6}", count) for count in counts):
            written = quoted(",".join(self.teeth))
            raise InputError(f"--teeth {written} is not a count; write it like 12, or 12,30 for a pair.")
        return GearFigure(
            tuple(map(int, counts)),
            optional(parse_length_mm, self.module, "--module"),
            cycloidal=self.flanks == "cycloidal",
            beta_deg=optional(parse_number, self.beta, "--beta"),
            pressure_angle_deg=optional(parse_number, self.pressure_angle, "--pressure-angle"),
            rolling_radius_mm=optional(parse_length_mm, self.rolling_radius, "--rolling-radius"),
            rotation_deg=optional(parse_number, self.rotate, "--rotate") or 0.0,
            centre_mm=options.point_mm(self.at),
            plain=self.plain,
        )

    def work(self) -> Work:
        drawing = self.figure.art(self.sheet.usable).drawing(self.sheet, self.machine.pen.style)
        return Work(f"Gear of {' and '.join(map(str, self.figure.teeth))} teeth", drawing, self)


_DESTINATION = [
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
]


@click.command()
@click.argument("kind")
@click.argument("ratio", required=False)
@options.gathered(Atlas, *_DESTINATION)
def atlas(typed: Atlas) -> None:
    """Lay out one gear through every zone and special circle.

    \b
      trochplot atlas epi 7/2 --paper A4 -o atlas.svg
    """
    work = typed.work()
    if not (typed.output or typed.wants_drawing):
        raise InputError("Say where the atlas is to go; add -o atlas.svg, or --draw.")
    typed.deliver(work)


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
@options.gathered(Gears, *_DESTINATION)
def gear(typed: Gears) -> None:
    """Work out and draw a spur gear, or a pair in mesh.

    \b
      trochplot gear --teeth 10,25 --module 5 -o pair.svg
    """
    from trochplot.render.report import spur_report

    report = spur_report(typed.figure.gears(typed.figure.module_on(typed.sheet.usable)))
    if typed.output or typed.wants_drawing:
        typed.deliver(typed.work())
    show(report)
