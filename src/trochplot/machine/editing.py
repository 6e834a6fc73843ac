"""Changes a profile's text, and keeps its comments."""

from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from trochplot.core.errors import InputError
from trochplot.core.files import write_whole
from trochplot.core.schema import checked
from trochplot.core.toml import read_toml
from trochplot.core.units import plain
from trochplot.machine.profile import Machine

_DIRECTIONS_OUT_OF = {"right": (0, 0), "left": (0, 1), "up": (1, 0), "down": (1, 1)}  # an axis, and which of its ends


class Draft:
    def __init__(self, path: Path) -> None:
        self._path, self._document = path, tomlkit.parse(read_toml(path)[0])

    @property
    def machine(self) -> Machine:
        return checked(self._document.unwrap(), Machine, self._path)

    @property
    def text(self) -> str:
        return tomlkit.dumps(self._document)

    def save(self, path: Path) -> Path | None:
        """Gives the name under which an earlier file is kept."""
        checked(self._document.unwrap(), Machine, self._path)
        backup = None
        if path.is_file():
            backup = next(one for n in count(1) if not (one := path.with_name(f"{path.name}.{n}.bak")).exists())
            try:
                write_whole(backup, [path.read_bytes()], durable=True)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        write_whole(path, [self.text.encode()], durable=True)
        return backup

    def set(self, key: str, value: Any) -> None:
        table: Any = self._document
        *parents, name = key.split(".")
        for parent in parents:
            table = table[_as_written(table, parent)]
        table[_as_written(table, name)] = _tidy(value)

    def set_bed(self, size_mm: tuple[float, float], x_direction: str, y_direction: str) -> None:
        """The origin goes to the corner that both axes lead away from."""
        origin_mm = [0.0, 0.0]
        for axis, end in map(_DIRECTIONS_OUT_OF.__getitem__, (x_direction, y_direction)):
            origin_mm[axis] = end * size_mm[axis]
        values = {
            "work_area_mm": size_mm,
            "origin_mm": origin_mm,
            "x_direction": x_direction,
            "y_direction": y_direction,
        }
        for name, value in values.items():
            self.set(f"rig.{name}", value)


def _as_written(table: Any, name: str) -> str:
    return next((str(key) for key in table if plain(key) == name), name)


def _tidy(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_tidy(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
