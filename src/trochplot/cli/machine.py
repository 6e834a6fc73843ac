"""The commands for the machine itself: ports, setup, jog, home, pen and firmware."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli import options
from trochplot.cli.options import output_option, port_option
from trochplot.cli.output import emit, show, tell
from trochplot.core.errors import InputError
from trochplot.core.files import checked_format
from trochplot.core.units import read_pair_mm
from trochplot.render.columns import columns

if TYPE_CHECKING:
    from trochplot.app.setup import Setup
    from trochplot.job.manual_control import ManualControl


@contextmanager
def _under_manual_control(setup: Setup, port_name: str | None) -> Iterator[ManualControl]:
    from trochplot.app.port_factory import PortFactory
    from trochplot.app.service import Service
    from trochplot.cli.person import Person

    ports = PortFactory.to(port_name, setup.machine, tell, setup)
    if ports.board:
        tell("This is the simulator; give --port to drive a plotter.")
    with ports.open() as port:
        service = Service(port, setup.machine, Person(yes=True))
        if (pose := service.connection.connect(take_over=True)) and not ports.board:
            tell(f"{pose} If it is not, set the origin with `trochplot jog`.")
        with service.manual_control() as manual:
            yield manual


_takes_setup = options.gathered(options.read_setup, options.machine_option)


@click.command()
def ports() -> None:
    """List this computer's serial ports."""
    from trochplot.job.ports import listed

    rows = [
        (one.device, "{:04X}:{:04X}".format(*one.usb_id) if one.usb_id else "", one.board, one.description)
        for one in listed()
    ]
    if rows:
        show(columns([("Port", "USB ID", "Looks like", "Description"), *rows]))
    else:
        tell("This computer has no serial port; plug the plotter in.")


@click.command()
@options.port_option("A device, a URL or auto.", default="auto", show_default=True)
@options.profile_option("The profile to start from.  [default: by the board]")
@click.option("--paper", metavar="SIZE", help="Like A4 or 200x150.  [default: as much as fits]")
@options.output_option("Where the profile goes.  [default: your saved profile]")
@click.option("--yes", "-y", is_flag=True, help="Ask nothing and move nothing; write only what the board can tell.")
def setup(port_name: str, machine: str | None, paper: str | None, output: Path | None, yes: bool) -> None:
    """Write a profile for your plotter. It reads the board, tries the machine with you, and draws a test figure."""
    from trochplot.cli.wizard import set_up

    set_up(port_name, machine, paper, output, yes)


@click.command()
@options.plotter_option
@_takes_setup
@click.option("--by", metavar="X,Y", help="Make this one move, in mm, instead of taking keys.")
@click.option("--set-origin", is_flag=True, help="Take no keys; the pen is on the origin, at its Z0 height.")
def jog(setup: Setup, port_name: str | None, by: str | None, set_origin: bool) -> None:
    """Move the pen with the arrow keys, and set the origin."""
    from trochplot.cli.keys import listening, someone_is_there
    from trochplot.cli.steering import bring_to_origin

    way_mm = None if by is None else complex(*read_pair_mm(by, "--by", "a move; write X,Y"))
    takes_keys = way_mm is None and not set_origin
    if takes_keys and not someone_is_there():
        raise InputError("The arrow keys need a terminal; without one, use --by X,Y or --set-origin.")
    if set_origin and setup.machine.has_fixed_origin and setup.machine.homes_fully:
        raise InputError(
            "This machine's switches fix its origin; to move the drawing, set paper.corner_mm or use --at."
        )
    with _under_manual_control(setup, port_name) as manual, listening() if takes_keys else nullcontext():
        if way_mm is not None:
            manual.move_by(way_mm)
            tell("Moved, with the pen up.")
            if set_origin and setup.machine.pen.lift == "z":
                manual.move_pen(0)
        if set_origin or (takes_keys and bring_to_origin(manual)):
            manual.set_origin()
            tell(
                "That is Z0 now; the switches fix X and Y."
                if setup.machine.has_fixed_origin
                else "That is the origin now."
            )


@click.command()
@options.plotter_option
@_takes_setup
def home(setup: Setup, port_name: str | None) -> None:
    """Find the homing switches. With none, go back to the origin."""
    with _under_manual_control(setup, port_name) as manual:
        manual.go_home()
        tell("Homed." if setup.machine.controller.homing else "The pen is up and parked at the origin.")


@click.command()
@click.argument("way", type=click.Choice(["up", "down"], case_sensitive=False))
@options.plotter_option
@_takes_setup
def pen(setup: Setup, port_name: str | None, way: str) -> None:
    """Lift or lower the pen."""
    with _under_manual_control(setup, port_name) as manual:
        manual.move_pen(setup.machine.pen.value(down=way == "down"))
    tell(f"The pen is {way}.")


@click.group()
def firmware() -> None:
    """Build our own firmware for an Arduino Uno, and flash it."""


@firmware.command()
@output_option("The image, as .hex or .elf.", required=True)
def build(output: Path) -> None:
    """Build the image. Needs make, gcc-avr and avr-libc."""
    from trochplot.job.flashing import built_image

    with built_image(checked_format(output, ".hex", ".elf")) as image:
        emit(output, [image.read_bytes()])
    tell(f"Wrote {output}.")


@firmware.command()
@port_option("The Uno's serial device.", required=True)
def flash(port_name: str) -> None:
    """Build the image and put it on an Uno, in place of what it runs now. Also needs avrdude."""
    from trochplot.job import flashing

    tell(f"Building the firmware, and writing it to {port_name}.")
    flashing.flash(port_name)
    tell("The firmware is on the board, and read back the same.")
