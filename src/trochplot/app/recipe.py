"""What a journal keeps of a request, so that `resume` makes the same drawing whatever has become of its files."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.app.sheets import AtlasRequest, CalibrationRequest, GearRequest
from trochplot.app.source import SourceRequest
from trochplot.core.errors import InputError
from trochplot.core.schema import checked
from trochplot.core.sheet import oriented
from trochplot.core.text import one_line
from trochplot.drawing.design import Design, DesignFile
from trochplot.drawing.gear_set import GearSet, load_gear_set
from trochplot.drawing.glyphs import with_plain_accents
from trochplot.job.journal import Journal

_COMMANDS: dict[str, type[Request]] = {
    "draw": SourceRequest,
    "atlas": AtlasRequest,
    "gear": GearRequest,
    "calibrate": CalibrationRequest,
}
_FILES = "machine_name", "profile", "gear_set", "kept_design"  # which are kept by their contents
_LETTERING = 2  # a recipe without the number is from release 1.0


def recipe_of(prepared: PreparedDrawing) -> dict[str, Any]:
    request = prepared.request
    command = next(name for name, kind in _COMMANDS.items() if isinstance(request, kind))
    given = {one.name: getattr(request, one.name) for one in fields(request) if one.name not in _FILES}
    recipe: dict[str, Any] = {"command": command, "options": {name: value for name, value in given.items() if value}}
    if isinstance(request, SourceRequest):
        recipe["lettering"] = _LETTERING
        if request.design:
            recipe["options"]["words"] = [one_line(request.words[0])]  # only a name now, and JSON must hold it
            recipe["design"] = request.design.file.model_dump(mode="json", exclude_unset=True)
        if "hole" in str(recipe).lower():
            gear_set = load_gear_set(request.design.gear_set if request.design else request.gear_set)
            recipe["gear_set"] = gear_set.model_dump(mode="json")
    return recipe


def work_in(journal: Journal) -> PreparedDrawing:
    recipe, path = journal.header.recipe, journal.path or Path()
    try:
        recipe = recipe if "lettering" in recipe else _with_first_lettering(recipe)
        options: dict[str, Any] = {
            name: tuple(one) if isinstance(one, list) else one for name, one in recipe["options"].items()
        }
        if "paper" in options:  # one that was turned says so
            options["paper"] = oriented(options["paper"], "portrait")
        gear_set = checked(recipe["gear_set"], GearSet, path) if "gear_set" in recipe else None
        if "design" in recipe:
            options["kept_design"] = Design(
                Path(options["words"][0]), checked(recipe["design"], DesignFile, path), gear_set
            )
        elif gear_set:
            options["gear_set"] = gear_set
        request = _COMMANDS[recipe["command"]](profile=journal.header.machine, **options)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path} does not say what to draw in a way that this trochplot reads.") from None
    return request.prepare()


def _with_first_lettering(value: Any, key: str = "") -> Any:
    """A recipe, or a part of one, whose captions and texts will get the strokes that release 1.0 gave them."""
    if isinstance(value, dict):
        return {name: _with_first_lettering(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_with_first_lettering(inner) for inner in value]
    return with_plain_accents(value) if key in ("caption", "text") and isinstance(value, str) else value
