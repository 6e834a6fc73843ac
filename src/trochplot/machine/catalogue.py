"""Finds machine profiles: the built-in ones, the user's saved one, and files."""

import os
from contextlib import suppress
from pathlib import Path

from trochplot.core.errors import InputError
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
    path = required_file(name, built_in(), "machine")
    with suppress(OSError):
        if name.startswith(("/dev/tty", "/dev/cu.")) or path.is_char_device():  # opening one would reset its board
            raise InputError(f"{name} is a port, not a profile; give it as the port.")
    return path


def load_machine(name: str | None = None) -> Machine:
    return load(chosen_path(name) or built_in()[FALLBACK], Machine)
