"""trochplot machines."""

import click

from trochplot.cli.output import tell


@click.command()
@click.argument("name", required=False)
def machines(name: str | None) -> None:
    """List the machine profiles, or check and show one.

    \b
    NAME is a built-in profile or a file. To start your own:
      trochplot machines grbl-z > my-plotter.toml
    """
    from rich.console import Console
    from rich.markup import escape
    from rich.table import Table

    from trochplot.core.schema import read_toml
    from trochplot.machine.catalogue import built_in, chosen_path, load_machine, saved_path

    if name is not None and (path := chosen_path(name)):
        load_machine(name)
        click.echo(read_toml(path).encode(), nl=False)
        return

    table = Table("Name", "Rig", "Pen", "Paper, mm", "Description", box=None, pad_edge=False)
    for choice in [*built_in(), *([None] if chosen_path(None) else [])]:
        machine = load_machine(choice)
        paper = "{:g} x {:g}".format(*machine.paper.size_mm)
        table.add_row(choice or "(saved)", machine.rig.kinematics, machine.pen.lift, paper, escape(machine.description))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
    tell(f"A profile saved as {saved_path()} is used when --machine is not given.")
