"""Finds machine profiles: the built-in ones, the user's saved one, and files."""

import os
from pathlib import Path

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.files import home, names_a_file, shipped
from trochplot.core.schema import load
from trochplot.machine.profile import Machine

FALLBACK = "reference"


def built_in() -> dict[str, Path]:
    return shipped()


def saved_path() -> Path:
    return home() / "machine.toml"


def chosen_path(name: str | None) -> Path | None:
    """The profile that the user named, or else saved. None if they chose none."""
    if name is None:
        return saved_path() if os.access(saved_path(), os.F_OK) else None
    profiles = built_in()
    if name.lower() in profiles:
        return profiles[name.lower()]
    if names_a_file(name):
        return Path(name)
    raise InputError(f"{quoted(name)} is neither a file nor a built-in machine; {suggest(name, profiles)}")


def load_machine(name: str | None = None) -> Machine:
    return load(chosen_path(name) or built_in()[FALLBACK], Machine)
