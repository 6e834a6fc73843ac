"""Finds machine profiles: the built-in ones, the user's saved one, and files."""

import os
from pathlib import Path

from trochplot.core.files import home, required_file, shipped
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
    return required_file(name, built_in(), "machine")


def load_machine(name: str | None = None) -> Machine:
    return load(chosen_path(name) or built_in()[FALLBACK], Machine)
