"""The commands that list and show what comes with the program: machines and designs."""

import click

from trochplot.cli.output import emit, show, tell
from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.files import shipped
from trochplot.render.columns import columns


@click.command()
@click.argument("name", required=False)
def machines(name: str | None) -> None:
    """List the machine profiles, or check and show one.

    \b
    NAME is a built-in profile or a file. To start your own:
      trochplot machines grbl-z > my-plotter.toml
    """
    from trochplot.core.schema import read_toml
    from trochplot.machine.catalogue import built_in, chosen_path, load_machine, saved_path

    if name is not None and (path := chosen_path(name)):
        load_machine(name)
        emit(None, [read_toml(path).encode()])
        return

    rows = [("Name", "Rig", "Firmware", "Pen", "Paper, mm", "Description")]
    for choice in [*built_in(), *([None] if chosen_path(None) else [])]:
        machine = load_machine(choice)
        paper = "{:g} x {:g}".format(*machine.paper.size_mm)
        parts = machine.rig.kinematics, machine.controller.firmware, machine.pen.lift
        rows.append((choice or "(saved)", *parts, paper, machine.description))
    show(columns(rows))
    tell(f"A profile saved as {saved_path()} is used when --machine is not given.")


@click.command()
@click.argument("name", required=False)
def designs(name: str | None) -> None:
    """List the built-in designs, or show one's file.

    \b
    Draw one by its name, or start your own from it:
      trochplot designs rose-window > mine.toml
    """
    from trochplot.drawing.design import Design

    paths = shipped("designs")
    if name is None:
        files = {name: Design.load(path).file for name, path in paths.items()}
        show(columns([("Name", "Pens", "Title"), *((n, max(len(f.pens), 1), f.title) for n, f in files.items())], "<>"))
    elif name.lower() in paths:
        emit(None, [paths[name.lower()].read_bytes()])
    else:
        raise InputError(f"{quoted(name)} is not a built-in design; {suggest(name, paths)}")
