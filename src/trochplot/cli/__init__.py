"""The command line. Commands import what they need when they run, so that --help is quick."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from trochplot.cli.catalogue import designs, examples, machines
from trochplot.cli.checking import calibrate, verify
from trochplot.cli.completion import completion_script
from trochplot.cli.draw import draw, jobs, resume
from trochplot.cli.explain import analyze, find
from trochplot.cli.export import gcode, plan, preview
from trochplot.cli.kiosk import kiosk
from trochplot.cli.machine import firmware, home, jog, pen, ports, setup
from trochplot.cli.output import as_flag
from trochplot.cli.sheets import atlas, gear
from trochplot.cli.simulate import simulate
from trochplot.core.errors import Interrupted, TrochplotError, worded, words_of
from trochplot.core.text import printable

_SECTIONS: dict[str, list[click.Command]] = {
    "Draw": [draw, resume, jobs, gcode, plan, preview, kiosk],
    "Explore": [analyze, find, atlas, gear, designs],
    "Check on paper": [verify, calibrate],
    "Set up a machine": [ports, setup, jog, home, pen, machines, firmware, simulate],
    "Other": [examples, completion_script],
}


@contextmanager
def _printable_usage_errors() -> Iterator[None]:
    """Escapes control characters in click's usage errors, which repeat an unknown word as it was typed."""
    try:
        yield
    except click.UsageError as error:
        if (message := printable(error.format_message())) == error.format_message():
            raise
        raise click.UsageError(message, error.ctx) from None


class _Commands(click.Group):
    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        with _printable_usage_errors():
            return super().parse_args(context, args)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return super().get_command(context, name.lower().replace("analyse", "analyze"))

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{one.name:10}", one.get_short_help_str(limit=100)) for one in commands])

    def invoke(self, context: click.Context) -> Any:
        """Ends every expected failure with its message and its exit status."""
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
        if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe has no γ or φ
            sys.stdout.reconfigure(errors="replace")
        try:
            with _printable_usage_errors():
                return super().invoke(context)
        except (KeyboardInterrupt, click.Abort):
            failure: TrochplotError = Interrupted("Interrupted.")
        except TrochplotError as error:
            failure = error
        click.echo(worded(("Error: " * (not isinstance(failure, Interrupted)), words_of(failure)), as_flag), err=True)
        sys.exit(failure.exit_status)


@click.group(
    cls=_Commands,
    commands=[command for commands in _SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="trochplot", prog_name="trochplot")
def main() -> None:
    """Draw exact trochoids on pen plotters, as fast as the motors allow.

    \b
    Try it on the simulator:
      trochplot draw epi 7/2 --pen transition:2 --size 180 -o ink.svg
    """
    gc.set_threshold(50_000)  # imports make many objects and little garbage; this saves a tenth of a short run
