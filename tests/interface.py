"""Lists what programs may rely on. `python -m tests.interface > tests/data/interface.txt` records an addition."""

import ast
import inspect
import json
import os
import tempfile
import textwrap
from contextlib import chdir
from typing import Literal, get_args, get_origin

import click

import trochplot
from tests.support import run
from trochplot.cli import main
from trochplot.core.schema import Section
from trochplot.drawing.design import DesignFile
from trochplot.drawing.gear_set import GearSet
from trochplot.kiosk.exhibit import Exhibit
from trochplot.machine.kinematics import every_kinematics
from trochplot.machine.kinematics.base import Kinematics
from trochplot.machine.profile import Machine

_SHEET = "epi 7/2 --pen transition:2 --size 90 --paper 130x110"
_JSON = [
    "analyze epi 7/2 --pen transition:2 --explain",
    "analyze hypo 5/1 --pen ball",
    "analyze hypo 5/1 --pen 0.5r",
    "analyze ortho",
    "analyze seven-loops",
    "analyze involute",
    "find --lobes 5 --feature flat",
    "gcode epi 3 --size 100 --machine turntable-grbl --split -o a.gcode",
    f"verify sheet.png {_SHEET}",
]


def signature(name, function):
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    return f"{name}({ast.unparse(node.args)}) -> {ast.unparse(node.returns)}"


def python_names():
    for name in trochplot.__all__:
        thing = getattr(trochplot, name)
        if inspect.isfunction(thing):
            yield signature(name, thing)
        elif not inspect.isclass(thing):
            yield f"{name}: {type(thing).__name__}"
        else:
            yield f"class {name}({thing.__base__.__name__})"
            for key, member in vars(thing).items():
                if key.startswith("_repr_") or not key.startswith("_") or (name, key) == ("Plotter", "__init__"):
                    if isinstance(member, property):
                        yield "property " + signature(f"{name}.{key}", member.fget)
                    else:
                        yield signature(f"{name}.{key}", member) if callable(member) else f"{name}.{key} = {member}"


def options(command=main, words="trochplot"):
    yield words
    for one in command.params:
        facts = one.to_info_dict()
        is_flag = facts.get("is_flag")
        traits = ["|".join(one.opts) if isinstance(one, click.Option) else one.name.upper()]
        traits += ["|".join(facts["type"].get("choices", []))] * isinstance(one.type, click.Choice)
        traits += (
            ["flag"] * bool(is_flag) + ["required"] * one.required + ["repeatable"] * (one.multiple or one.nargs < 0)
        )
        traits += [f"default={facts['default']}"] * (facts["default"] is not None and not is_flag)
        yield f"{words} {' '.join(traits)}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from options(inner, f"{words} {name}")


def json_keys(value, path):
    yield path
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from json_keys(
                [] if key == "more_curves" else inner, f"{path}.{key}" if isinstance(value, dict) else path
            )


def outputs():
    run(f"draw {_SHEET} --marks -o sheet.png --dpi 200")
    for words in _JSON:
        yield from json_keys(json.loads(run(f"{words} --json").stdout), f"{words.split()[0]} JSON")
    yield "plan " + run("plan epi 3 --interval 1").stdout.splitlines()[0]


def file_keys(kind, path):
    """With their choices and defaults. A table that comes in variants is listed for each."""
    if inspect.isclass(kind) and issubclass(kind, Section) and not inspect.isabstract(kind):
        fields = kind.model_fields
        choices = {
            key: get_args(one.annotation) for key, one in fields.items() if get_origin(one.annotation) is Literal
        }
        path += "".join(f"[{names[0]}]" for key, names in choices.items() if fields[key].is_required())
        for key, field in fields.items():
            default = field.get_default(call_default_factory=True)
            shown = f"({', '.join(map(str, default))})" if isinstance(default, tuple) else repr(default)
            words = [f"{path}.{key}", *choices.get(key, ())]
            yield " ".join(
                words + ([] if isinstance(default, Section) else ["required" if field.is_required() else f"= {shown}"])
            )
            yield from file_keys(field.annotation, f"{path}.{key}")
    for inner in every_kinematics() if kind is Kinematics else get_args(kind):
        yield from file_keys(inner, path)


def interface():
    files = {"design": DesignFile, "profile": Machine, "gear-set": GearSet, "exhibit": Exhibit}
    keys = [line for name, schema in files.items() for line in file_keys(schema, name)]
    return [line for part in (python_names(), options(), outputs(), keys) for line in sorted(set(part))]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["TROCHPLOT_HOME"] = folder
        print(*interface(), sep="\n")
