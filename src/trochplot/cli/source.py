"""The words and options that name a drawing, shared by every command that takes one."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from trochplot.core.errors import InputError, quoted
from trochplot.core.units import parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.drawing.drawing import Drawing
    from trochplot.drawing.figure import Figure
    from trochplot.machine.profile import Machine
    from trochplot.motion.plan import Plan

SOURCE_HELP = """\b
KIND is epi (the wheel rolls outside a fixed wheel), hypo (inside it) or peri (around it).
RATIO is fixed/rolling: 7/2, 7:2, 96/60 or 3.5.
Lengths are mm, unless they end in cm or in."""

machine_option = click.option(
    "--machine",
    "machine_name",
    metavar="NAME|FILE",
    help="A built-in profile or a TOML file.  [default: your saved profile, else reference]",
)

_PARAMETERS = [
    click.argument("kind"),
    click.argument("ratio"),
    click.option(
        "--pen",
        default="cusp",
        show_default=True,
        metavar="WHERE",
        help="The pen's place on the wheel: ball, cusp, transition:N, centre, 0.8r (wheel radii) or 12.5mm.",
    ),
    click.option("--size", metavar="MM", help="Diameter of the outer circle.  [default: fit the paper]"),
    click.option("--wheel-radius", metavar="MM", help="Radius of the rolling wheel, instead of --size."),
    click.option("--rotate", metavar="DEGREES", help="Turn the curve anticlockwise."),
    click.option("--at", metavar="X,Y", help="The centre, from the paper's lower left corner.  [default: the middle]"),
    click.option("--turns", metavar="N", help="Draw only this many turns of the carrier."),
    click.option("--pen-speed", metavar="MM/S", help="Cap the pen's speed on the paper, for inks that skip."),
    machine_option,
]


@dataclass(frozen=True)
class Source:
    """The options as typed."""

    kind: str
    ratio: str
    pen: str
    size: str | None
    wheel_radius: str | None
    rotate: str | None
    at: str | None
    turns: str | None
    pen_speed: str | None
    machine_name: str | None

    @functools.cached_property
    def machine(self) -> Machine:
        from trochplot.machine.catalogue import load_machine

        return load_machine(self.machine_name)

    @functools.cached_property
    def figure(self) -> Figure:
        from trochplot.drawing.figure import Figure
        from trochplot.geometry.gear import Gear, parse_kind, parse_ratio

        return Figure(
            Gear(parse_kind(self.kind), parse_ratio(self.ratio)),
            self.pen,
            size_mm=_optional(parse_length_mm, self.size, "--size"),
            wheel_radius_mm=_optional(parse_length_mm, self.wheel_radius, "--wheel-radius"),
            rotation_deg=_optional(parse_number, self.rotate, "--rotate") or 0.0,
            centre_mm=None if self.at is None else _parse_point_mm(self.at),
            turns=_optional(parse_number, self.turns, "--turns"),
        )

    @functools.cached_property
    def drawing(self) -> Drawing:
        return self.figure.on(self.machine.sheet)

    @property
    def title(self) -> str:
        return f"{self.figure.gear}, pen {self.pen.strip().lower()}"

    def plan(self) -> Plan:
        from trochplot.motion.plan import make_plan

        return make_plan(self.drawing, self.machine, _optional(parse_number, self.pen_speed, "--pen-speed"))


def takes_source(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the source's arguments and options, gathered into its first parameter."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        command(Source(**{field.name: given.pop(field.name) for field in fields(Source)}), **given)

    decorated: Callable[..., None] = gathered
    for parameter in reversed(_PARAMETERS):
        decorated = parameter(decorated)
    return decorated


def _optional(parse: Callable[[str, str], float], text: str | None, name: str) -> float | None:
    return None if text is None else parse(text, name)


def _parse_point_mm(text: str) -> complex:
    """'60,80', or with decimal commas '60,5;80' or '60,5 80'."""
    parts = re.split(r"\s*;\s*|,?\s+(?=[-+.0-9])", text.strip())
    if len(parts) == 1:
        parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"--at {quoted(text)} is not a point; write X,Y, like 60,80 or 60.5,80.")
    return complex(*(parse_length_mm(part, "--at") for part in parts))
