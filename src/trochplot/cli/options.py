"""Options that several commands share. Each passes its text on under the name of the field that it sets."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from trochplot.cli import completion
from trochplot.core.errors import InputError
from trochplot.core.units import read_number

if TYPE_CHECKING:
    from trochplot.app.setup import Setup

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

FILE = click.Path(readable=False, path_type=Path)  # the commands say better what is wrong with one


def output_option(text: str, required: bool = False) -> Decorator:
    return click.option("-o", "--output", type=FILE, required=required, metavar="FILE", help=text)


def port_option(text: str, **more: Any) -> Decorator:
    return click.option("--port", "port_name", metavar="PORT", help=text, shell_complete=completion.ports, **more)


def profile_option(text: str) -> Decorator:
    return click.option("--machine", metavar="NAME|FILE", help=text, shell_complete=completion.machines)


machine_option = profile_option("A built-in profile or a TOML file.  [default: your saved profile, else reference]")
arms_option = click.option(
    "--arms",
    "arms_mm",
    metavar="MM,MM",
    help="The lengths that a rig's adjustable carrier and pen arm are set to, and stay at.",
)
paper_option = click.option(
    "--paper",
    metavar="SIZE",
    help="Like A4, 'A3 landscape' or 200x150. A4 turns if the machine needs it.  [default: the machine's]",
    shell_complete=completion.papers,
)
pen_speed_option = click.option(
    "--pen-speed", "pen_speed_mm_s", metavar="MM/S", help="Cap the pen's speed on the paper, for inks that skip."
)
tolerance_option = click.option(
    "--tolerance",
    "tolerance_mm",
    metavar="MM",
    help="How far moves may stray from the curve. More gives fewer lines and slower bends.  [default: half a step]",
)
rotate_option = click.option("--rotate", "rotate_deg", metavar="DEGREES", help="Turn it anticlockwise.")
at_option = click.option(
    "--at", "at_mm", metavar="X,Y", help="The centre, from the paper's lower left corner.  [default: the middle]"
)
dpi_option = click.option(
    "--dpi", type=click.IntRange(10, 4800), default=150, show_default=True, metavar="N", help="Resolution of a PNG."
)
plotter_option = port_option("A serial device, a pyserial URL, or auto.  [default: the simulator]")
yes_option = click.option(
    "--yes", "-y", is_flag=True, help="Do not ask whether the pen, the sheet or a rig's arms are in place."
)


def gathered(read: Callable[[dict[str, Any]], object], *parameters: Decorator) -> Decorator:
    """Gives a command these parameters. Their values go through read, and reach it as one argument ahead of its own."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_spec(*specs: object, **given: Any) -> None:
            spec = read({name: given.pop(name) for name in names})
            command(*specs, spec, **given)

        decorated: Any = with_spec
        earlier = len(getattr(command, "__click_params__", ()))
        for parameter in reversed(parameters):
            decorated = parameter(decorated)
        names = [one.name for one in decorated.__click_params__[earlier:]]
        return cast(Command, decorated)

    return decorate


def read_setup(given: dict[str, Any]) -> Setup:
    from trochplot.app.setup import Setup

    return Setup.read(given)


def parse_speed(text: str) -> float:
    """The speed of a simulator against real time."""
    if not 0.01 <= (speed := read_number(text, "--speed")) <= 1000:
        raise InputError(f"--speed must be between 0.01 and 1000, not {speed:g}.")
    return speed
