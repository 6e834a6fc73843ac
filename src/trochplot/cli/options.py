"""Options that several commands share, and the reading of their values."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from trochplot.core.errors import InputError, quoted
from trochplot.core.units import parse_length_mm

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

machine_option = click.option(
    "--machine",
    "machine_name",
    metavar="NAME|FILE",
    help="A built-in profile or a TOML file.  [default: your saved profile, else reference]",
)
arms_option = click.option(
    "--arms", metavar="MM,MM", help="The lengths that a rig's adjustable carrier and pen arm are set to, and stay at."
)
paper_option = click.option(
    "--paper", metavar="SIZE", help="Like A4, 'A3 landscape' or 200x150.  [default: the machine's]"
)
pen_speed_option = click.option(
    "--pen-speed", metavar="MM/S", help="Cap the pen's speed on the paper, for inks that skip."
)
tolerance_option = click.option(
    "--tolerance",
    metavar="MM",
    help="How far moves may stray from the curve. More gives fewer lines and slower bends.  [default: half a step]",
)
rotate_option = click.option("--rotate", metavar="DEGREES", help="Turn it anticlockwise.")
at_option = click.option(
    "--at", metavar="X,Y", help="The centre, from the paper's lower left corner.  [default: the middle]"
)
dpi_option = click.option(
    "--dpi", type=click.IntRange(10, 4800), default=150, show_default=True, metavar="N", help="Resolution of a PNG."
)
port_option = click.option(
    "--port", "port_name", metavar="PORT", help="A serial device, a pyserial URL, or auto.  [default: the simulator]"
)
yes_option = click.option(
    "--yes", "-y", is_flag=True, help="Do not ask whether the pen, the sheet or a rig's arms are in place."
)


def output_option(text: str, required: bool = False) -> Decorator:
    return click.option("-o", "--output", type=Path, required=required, metavar="FILE", help=text)


def gathered(record: type, *parameters: Decorator) -> Decorator:
    """Gives a command these parameters, and passes their values as one dataclass, ahead of its own."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_record(**given: Any) -> None:
            values = {field.name: given.pop(field.name) for field in fields(record) if field.name in given}
            command(record(**values), **given)

        decorated: Command = with_record
        for parameter in reversed(parameters):
            decorated = parameter(decorated)
        return decorated

    return decorate


def optional(parse: Callable[[str, str], float], text: str | None, name: str) -> float | None:
    return None if text is None else parse(text, name)


def pair_mm(text: str, name: str, form: str) -> tuple[float, float]:
    """'60,80', or with decimal commas '60,5;80' or '60,5 80'."""
    parts = re.split(r"\s*;\s*|,?\s+(?=[-+.0-9])", text.strip())
    if len(parts) == 1:
        parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"{name} {quoted(text)} is not {form}, like 60,80 or 60.5,80.")
    return parse_length_mm(parts[0], name), parse_length_mm(parts[1], name)


def point_mm(text: str | None) -> complex | None:
    return None if text is None else complex(*pair_mm(text, "--at", "a point; write X,Y"))
