"""The commands that run jobs: draw, resume and jobs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli.destination import Destination
from trochplot.cli.options import dpi_option, output_option, plotter_option, port_option, yes_option
from trochplot.cli.output import PictureFile, show, tell
from trochplot.cli.source import SOURCE_HELP, takes_request_to_encode
from trochplot.core.errors import InputError, MachineError
from trochplot.render.columns import columns

if TYPE_CHECKING:
    from trochplot.app.prepared import Request

_ink_option = output_option("Save the ink that the simulator makes of the same bytes, as .svg or .png.")


@click.command(epilog=SOURCE_HELP)
@takes_request_to_encode
@plotter_option
@click.option("--frame", is_flag=True, help="Draw nothing; trace the outline with the pen up, to check the paper.")
@_ink_option
@dpi_option
@yes_option
def draw(request: Request, port_name: str | None, frame: bool, output: Path | None, dpi: int, yes: bool) -> None:
    """Draw on a plotter, or on the simulator. With no scale given, the curve fills the paper.

    Space pauses. After Ctrl-C or any failure, `trochplot resume` finishes the sheet.
    """
    if frame and output:
        raise InputError("--frame leaves no ink to save; leave out -o.")
    prepared = request.prepare()
    if frame:
        from trochplot.app.plotting import plot_frame
        from trochplot.cli.person import Person

        plot_frame(prepared, port_name, Person(yes))
    else:
        Destination(output=output, dpi=dpi, draw=True, port_name=port_name, yes=yes).deliver(prepared)


@click.command()
@click.argument("job", type=int, required=False)
@port_option("A serial device, a URL or auto.  [default: the job's own]")
@click.option("--at-origin", is_flag=True, help="You have put the pen on the origin, at its Z0 height.")
@_ink_option
@dpi_option
@yes_option
def resume(job: int | None, port_name: str | None, at_origin: bool, output: Path | None, dpi: int, yes: bool) -> None:
    """Finish a sheet that was interrupted. That is the last one, or JOB from `trochplot jobs`."""
    from trochplot.app import plotting
    from trochplot.cli.person import Person

    journal = plotting.journal_to_resume(job, port_name)
    picture = PictureFile(output, dpi, journal.header.machine.sheet) if output else None
    ink = plotting.resume(journal, port_name, at_origin, Person(yes))
    if picture:
        picture.save(ink())


@click.command()
@click.option("--discard", "unwanted", multiple=True, metavar="JOB|all", help="Forget a job; its sheet stays as it is.")
def jobs(unwanted: tuple[str, ...]) -> None:
    """List the unfinished jobs, or discard some."""
    from trochplot.job import journal, journal_store

    if not all(word.lower() == "all" or word.isdecimal() for word in unwanted):
        raise InputError("--discard takes a job's number from `trochplot jobs`, or all.")
    if not journal.paths():
        tell("There are no unfinished jobs.")
    elif not unwanted:
        show(columns([("Job", "Started", "Drawn", "State", "Port", "Title"), *map(_row, journal.paths())], "><>"))
    else:
        every = "all" in map(str.lower, unwanted)
        for path in (
            journal.paths() if every else [journal_store.path_of(int(word)) for word in dict.fromkeys(unwanted)]
        ):
            if journal.is_running(path):
                raise MachineError(f"Job {path.stem} is running; stop it first.")
            journal.remove(path)
            tell(f"Discarded job {path.stem}.")


def _row(path: Path) -> tuple[str, ...]:
    from trochplot.job.journal import Journal, is_running

    try:
        journal = Journal.read(path)
    except InputError as error:
        return path.stem, "", "", "unreadable", "", str(error)
    header, progress = journal.header, journal.progress
    states = {
        "running": is_running(path),
        "overtaken": progress.overtaken,
        "position lost": progress.lost,
        "needs a pen": progress.pen_change != "none",
        "stopped": progress.rest_mm,
    }
    state = next((name for name, holds in states.items() if holds), "cut off")
    started = f"{header.started.astimezone():%Y-%m-%d %H:%M}"
    return path.stem, started, f"{progress.percent:.0f}%", state, header.port, " ".join(header.title.split())
