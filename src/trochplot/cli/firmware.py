"""trochplot firmware."""

from pathlib import Path

import click

from trochplot.cli.options import output_option, port_option
from trochplot.cli.output import emit, tell
from trochplot.core.files import checked_format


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
