"""trochplot draw."""

from pathlib import Path

import click

from trochplot.cli.options import dpi_option, output_option, port_option, yes_option
from trochplot.cli.output import Picture
from trochplot.cli.source import SOURCE_HELP, Source, takes_source_to_encode


@click.command(epilog=SOURCE_HELP)
@takes_source_to_encode
@port_option
@output_option("Save the ink that the simulator makes of the same bytes, as .svg or .png.")
@dpi_option
@yes_option
def draw(source: Source, port_name: str | None, output: Path | None, dpi: int, yes: bool) -> None:
    """Draw on a plotter, or on the simulator. With no scale given, the curve fills the paper."""
    work = source.work()
    picture = Picture.checked(output, dpi, work.drawing.sheet) if output else None

    from trochplot.cli.plotting import plot

    plot(work, port_name, picture, yes)
