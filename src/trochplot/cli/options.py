"""Options that several commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from trochplot.cli import completion
from trochplot.core.errors import InputError
from trochplot.core.units import parse_number

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

FILE = click.Path(readable=False, path_type=Path)  # the commands say better what is wrong with one


def output_option(text: str, required: bool = False) -> Decorator:
    return click.option("-o", "--output", type=FILE, required=required, metavar="FILE", help=text)


def port_option(text: str, **more: Any) -> Decorator:
    return click.option("--port", "port_name", metavar="PORT", help=text, shell_complete=completion.ports, **more)


def profile_option(text: str) -> Decorator:
    return click.option("--machine", "machine_name", metavar="NAME|FILE", help=text, shell_complete=completion.machines)


machine_option = profile_option("A built-in profile or a TOML file.  [default: your saved profile, else reference]")
arms_option = click.option(
    "--arms", metavar="MM,MM", help="The lengths that a rig's adjustable carrier and pen arm are set to, and stay at."
)
paper_option = click.option(
    "--paper",
    metavar="SIZE",
    help="Like A4, 'A3 landscape' or 200x150. A4 turns if the machine needs it.  [default: the machine's]",
    shell_complete=completion.papers,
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
plotter_option = port_option("A serial device, a pyserial URL, or auto.  [default: the simulator]")
yes_option = click.option(
    "--yes", "-y", is_flag=True, help="Do not ask whether the pen, the sheet or a rig's arms are in place."
)


def gathered(record: type, *parameters: Decorator) -> Decorator:
    """Gives a command these parameters, and passes their values as one dataclass, ahead of its own."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_record(*records: object, **given: Any) -> None:
            values = {field.name: given.pop(field.name) for field in fields(record) if field.name in given}
            command(*records, record(**values), **given)

        decorated: Command = with_record
        for parameter in reversed(parameters):
            decorated = parameter(decorated)
        return decorated

    return decorate


def parse_speed(text: str) -> float:
    """Of a simulator, against real time."""
    if not 0.01 <= (speed := parse_number(text, "--speed")) <= 1000:
        raise InputError(f"--speed must be between 0.01 and 1000, not {speed:g}.")
    return speed
