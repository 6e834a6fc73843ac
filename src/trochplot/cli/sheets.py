"""The commands that lay out a whole sheet: atlas and gear."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from trochplot.cli import completion, options
from trochplot.cli.destination import Destination, read_destination
from trochplot.cli.export import save_animation
from trochplot.cli.output import show
from trochplot.core.errors import InputError

if TYPE_CHECKING:
    from trochplot.app.setup import Setup

_takes_setup = options.gathered(
    options.read_setup,
    options.paper_option,
    options.pen_speed_option,
    options.tolerance_option,
    options.machine_option,
    options.arms_option,
)
_takes_destination = options.gathered(
    read_destination,
    options.output_option("An .svg or .png picture, or .gcode. With --draw, the simulator's ink."),
    options.dpi_option,
    click.option("--draw", is_flag=True, help="Draw it. --port implies this."),
    options.plotter_option,
    options.yes_option,
)


@click.command()
@click.argument("kind", shell_complete=completion.kinds)
@click.argument("ratio", required=False)
@_takes_setup
@_takes_destination
def atlas(setup: Setup, destination: Destination, kind: str, ratio: str | None) -> None:
    """Lay out one gear through every zone and special circle.

    \b
      trochplot atlas epi 7/2 --paper A4 -o atlas.svg
    """
    from trochplot.app.prepared import Request
    from trochplot.app.sheets import AtlasSpec

    prepared = Request(AtlasSpec.of(kind, ratio), setup).prepare(destination.moves_a_pen)
    if not destination.is_given:
        raise InputError("Say where the atlas is to go; add -o atlas.svg, or --draw.")
    destination.deliver(prepared)


@click.command()
@click.option("--teeth", required=True, multiple=True, metavar="N[,N]", help="One count for a gear, two for a pair.")
@click.option("--module", "module_mm", metavar="MM", help="Pitch diameter over teeth.  [default: fit the paper]")
@click.option(
    "--beta",
    "beta_deg",
    metavar="DEGREES",
    help="Angle from the line of centres to the generating line.  [default: 70]",
)
@click.option("--pressure-angle", "pressure_angle_deg", metavar="DEGREES", help="90 less beta, instead of --beta.")
@click.option(
    "--flanks",
    type=click.Choice(["involute", "cycloidal"], case_sensitive=False),
    default="involute",
    show_default=True,
    help="The shape of the teeth.",
)
@click.option(
    "--rolling-radius",
    "rolling_radius_mm",
    metavar="MM",
    help="For cycloidal flanks.  [default: 3 modules; less under 12 teeth]",
)
@click.option("--plain", is_flag=True, help="Only the outlines, without circles, lines or lettering.")
@click.option("--animate", is_flag=True, help="Turn the gears, in an .svg for a web browser.")
@options.rotate_option
@options.at_option
@_takes_setup
@_takes_destination
def gear(setup: Setup, destination: Destination, animate: bool, **given: object) -> None:
    """Work out and draw a spur gear, or a pair in mesh.

    \b
      trochplot gear --teeth 10,25 --module 5 -o pair.svg
    """
    from trochplot.app.prepared import Request
    from trochplot.app.sheets import GearSpec
    from trochplot.drawing.gears import GearFigure
    from trochplot.render.report import spur_report

    figure = GearFigure.read(given)
    request = Request(GearSpec(figure), setup)
    if animate and (destination.moves_a_pen or not destination.output):
        raise InputError("An animation goes into a file, and cannot be drawn", "use it with -o gears.svg alone")
    prepared = request.prepare(destination.moves_a_pen) if destination.is_given else None
    sheet = prepared.drawing.sheet if prepared else setup.orientations[0].sheet
    report = spur_report(figure.gears(figure.module_on(sheet.usable)))
    if animate and destination.output:
        save_animation(request, destination.output)
    elif prepared:
        destination.deliver(prepared)
    show(report)
