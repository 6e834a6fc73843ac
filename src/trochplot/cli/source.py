"""The words and options that name a drawing, shared by every command that takes one."""

from typing import Any

import click

from trochplot.cli import completion, options

SOURCE_HELP = """\b
SOURCE is one of:
  KIND RATIO  epi (the wheel rolls outside a fixed wheel), hypo (inside it) or peri (around it),
              with the ratio fixed/rolling: 7/2, 7:2, 96/60 or 3.5
  ortho       a wheel on a straight line
  involute    a straight line on a circle
  epicycles ARM...
              arms on arms, each as RADIUS@TURNS+PHASE: 60@1 25@-6 8@31+90
  roll TRACK  a wheel on ellipse:160x100, rect:160x100:15, polygon:5, circle:120,
              or on another curve: hypo 5/1 0.4r
  DESIGN      a TOML file, or a name from `trochplot designs`
Lengths are mm, unless they end in cm or in."""

_CURVE = [
    click.argument("words", nargs=-1, required=True, metavar="SOURCE", shell_complete=completion.sources),
    click.option(
        "--pen",
        metavar="WHERE",
        help="The pen's place on the wheel: ball, cusp, transition:N, centre, 0.8r (wheel radii), 12.5mm, "
        "or the toy's hole:N.  [default: cusp]",
        shell_complete=completion.pens,
    ),
    click.option(
        "--size",
        "size_mm",
        metavar="MM",
        help="Diameter of the outer circle; for ortho, roll or a design, the longer side.",
    ),
    click.option(
        "--wheel-radius",
        "wheel_radius_mm",
        metavar="MM",
        help="Radius of the rolling wheel, or of an involute's base circle.",
    ),
    options.rotate_option,
    click.option("--turns", metavar="N", help="Only so many turns of the carrier; for ortho, arches."),
    click.option("--gear-set", type=options.FILE, metavar="FILE", help="Your own toy's rings and wheels, for hole:N."),
    click.option(
        "--lobes", metavar="N", help="For roll: the wheel that closes the curve in one circuit, with N lobes."
    ),
    click.option("--inside", is_flag=True, help="For roll: the wheel rolls inside the track."),
    click.option("--laps", metavar="N", help="Go N times round in one stroke, while the next three change."),
    click.option("--pen-to", metavar="WHERE", help="The pen's place by the end.", shell_complete=completion.pens),
    click.option("--twist", "twist_deg", metavar="DEGREES", help="The figure's turn by the end, anticlockwise."),
    click.option("--scale-to", metavar="FACTOR", help="The figure's size by the end, like 0.2."),
    click.option(
        "--offset",
        "offset_mm",
        metavar="MM",
        help="Draw the parallel curve: so far outward, or to the right of an open curve. It may be negative.",
    ),
    click.option("--trim", is_flag=True, help="Cut the swallowtails out of the parallel curve."),
]
_ON_PAPER = [
    click.option("--fit", is_flag=True, help="Scale it to fill the paper, as a curve with no scale does."),
    options.at_option,
    click.option(
        "--show",
        multiple=True,
        metavar="WHAT",
        help="Add any of: mechanism, circles, features, construction, normals, curvature, evolute, twin, caption. "
        "Separate them with commas.",
        shell_complete=completion.annotations,
    ),
    click.option("--show-colour", "--show-color", metavar="COLOUR", help="Draw those with a second pen."),
    click.option("--caption", metavar="TEXT", help="Write this under the curve."),
    click.option("--marks", is_flag=True, help="Add registration marks in the corners, for `trochplot verify`."),
    options.paper_option,
    click.option("--only-pen", metavar="NAME|N", help="Only what this pen draws, of a drawing with several."),
    options.pen_speed_option,
    options.machine_option,
    options.arms_option,
]


def _read_source(given: dict[str, Any]) -> object:
    from trochplot.app.sources import read_source

    return read_source(given.pop("words"), given)


def _read_request(given: dict[str, Any]) -> object:
    from trochplot.app.prepared import read_request

    return read_request(**given)


takes_source = options.gathered(_read_source, *_CURVE)
takes_request = options.gathered(_read_request, *_CURVE, *_ON_PAPER)
takes_request_to_encode = options.gathered(_read_request, *_CURVE, *_ON_PAPER, options.tolerance_option)
