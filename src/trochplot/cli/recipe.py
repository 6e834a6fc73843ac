"""What a journal keeps of a command, so that `resume` makes the same drawing whatever has become of its files."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from trochplot.cli.checking import Calibrating
from trochplot.cli.sheets import Atlas, Gears
from trochplot.cli.source import Source
from trochplot.cli.work import Work
from trochplot.core.errors import InputError
from trochplot.core.schema import checked
from trochplot.drawing.design import Design, DesignFile
from trochplot.drawing.toy import GearSet, load_gear_set
from trochplot.job.journal import Journal

_COMMANDS: dict[str, type[Source | Atlas | Gears | Calibrating]] = {
    "draw": Source,
    "atlas": Atlas,
    "gear": Gears,
    "calibrate": Calibrating,
}
# The profile is kept whole; files are kept by their contents; the rest is not about the drawing.
_LEFT_OUT = "machine_name", "profile", "gear_set", "kept_design", "output", "dpi", "draw", "port_name", "yes"


def recipe_of(work: Work) -> dict[str, Any]:
    typed = work.setup
    command = next(name for name, kind in _COMMANDS.items() if isinstance(typed, kind))
    given = {one.name: getattr(typed, one.name) for one in fields(typed) if one.name not in _LEFT_OUT}
    recipe: dict[str, Any] = {"command": command, "options": {name: value for name, value in given.items() if value}}
    if isinstance(typed, Source):
        if typed.design:
            recipe["design"] = typed.design.file.model_dump(mode="json", exclude_unset=True)
        if "hole" in str(recipe).lower():
            gear_set = load_gear_set(typed.design.gear_set if typed.design else typed.gear_set)
            recipe["gear_set"] = gear_set.model_dump(mode="json")
    return recipe


def work_in(journal: Journal) -> Work:
    recipe, path = journal.heading.recipe, journal.path or Path()
    try:
        options: dict[str, Any] = {
            name: tuple(one) if isinstance(one, list) else one for name, one in recipe["options"].items()
        }
        gear_set = checked(recipe["gear_set"], GearSet, path) if "gear_set" in recipe else None
        if "design" in recipe:
            options["kept_design"] = Design(
                Path(options["words"][0]), checked(recipe["design"], DesignFile, path), gear_set
            )
        elif gear_set:
            options["gear_set"] = gear_set
        typed = _COMMANDS[recipe["command"]](profile=journal.heading.machine, **options)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path} does not say what to draw in a way that this trochplot reads.") from None
    return typed.work()
