"""The commands that list and show what comes with the program: machines, designs and other files."""

import sys
from pathlib import Path

import click

from trochplot.cli import completion
from trochplot.cli.output import emit, show, tell
from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.files import shipped
from trochplot.core.text import printable
from trochplot.render.columns import columns

_EXAMPLES = {"exhibits": "trochplot kiosk FILE", "gear-sets": "--gear-set FILE"}


@click.command()
@click.argument("name", required=False, shell_complete=completion.machines)
def machines(name: str | None) -> None:
    """List the machine profiles, or check and show one.

    \b
    NAME is a built-in profile or a file. To start your own:
      trochplot machines grbl-z > my-plotter.toml
    """
    from trochplot.core.toml import read_toml
    from trochplot.machine.catalogue import built_in, chosen_path, load_machine, saved_path

    if name is not None and (path := chosen_path(name)):
        load_machine(name)
        text = read_toml(path)[0]
        emit(None, [(printable(text.expandtabs()) if sys.stdout.isatty() else text).encode()])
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
@click.argument("name", required=False, shell_complete=completion.built_in("designs"))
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
    else:
        _print(name, paths, "design")


@click.command()
@click.argument("name", required=False, shell_complete=completion.built_in(*_EXAMPLES))
def examples(name: str | None) -> None:
    """List the example exhibit and gear set, or show one's file.

    \b
    To start your own:
      trochplot examples museum > my-exhibit.toml
    """
    if name is None:
        show(columns([("Name", "For"), *((one, use) for folder, use in _EXAMPLES.items() for one in shipped(folder))]))
    else:
        _print(name, {one: path for folder in _EXAMPLES for one, path in shipped(folder).items()}, "example")


def _print(name: str, paths: dict[str, Path], kind: str) -> None:
    if name.lower() not in paths:
        raise InputError(f"{quoted(name)} is not a built-in {kind}; {suggest(name, paths)}")
    emit(None, [paths[name.lower()].read_bytes()])
