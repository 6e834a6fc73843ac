"""Changes a profile's text, and keeps its comments."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from trochplot.core.errors import InputError
from trochplot.core.files import write_whole
from trochplot.core.schema import checked
from trochplot.core.toml import read_toml
from trochplot.core.units import plain
from trochplot.machine.catalogue import built_in
from trochplot.machine.profile import Machine

# The paper's axis that each runs along, and whether it runs backwards.
_DIRECTIONS = {"right": (0, False), "left": (0, True), "up": (1, False), "down": (1, True)}


class ProfileDraft:
    """A profile that is being edited, as a TOML document that keeps its comments."""

    def __init__(self, path: Path) -> None:
        self._path, self._document = path, tomlkit.parse(read_toml(path)[0])

    @property
    def machine(self) -> Machine:
        return checked(self._document.unwrap(), Machine, self._path)

    @property
    def is_built_in(self) -> bool:
        """Whether it began as a profile that comes with the program."""
        return self._path in built_in().values()

    @property
    def text(self) -> str:
        return tomlkit.dumps(self._document)

    def save(self, path: Path) -> Path | None:
        """Checks and writes the profile. An earlier file is kept as a backup, whose path is returned."""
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
        table[_as_written(table, name)] = _for_toml(value)

    def set_table(self, name: str, values: dict[str, Any]) -> None:
        """Gives a table just these keys. One that it has already keeps its place and its comment."""
        table = self._document.setdefault(_as_written(self._document, name), tomlkit.table())
        for key in [key for key in table if plain(key) not in values]:
            del table[key]
        for key, value in values.items():
            self.set(f"{name}.{key}", value)

    def take_lift(self, other: "ProfileDraft") -> None:
        """Replaces the pen's table with another profile's, but for what describes the pen itself."""
        pen, kept = self.machine.pen, ("width_mm", "max_speed_mm_s")
        self._document[_as_written(self._document, "pen")] = other._document["pen"]
        table: Any = self._document[_as_written(self._document, "pen")]
        for name in kept:
            table.pop(name, None)
        table.update(pen.model_dump(include=set(kept), exclude_unset=True))

    def set_bed(self, travel_mm: Sequence[tuple[float, float]], x_direction: str, y_direction: str) -> None:
        """Sets a plotter's work area and origin from the two ends of X and of Y, and the ways in which those run.

        The sheet keeps its place from the origin, so that a job's commands stay the same. If that would take it off the
        bed, or the axes run another way now, it keeps its place on the bed.
        """
        before, size_mm, origin_mm = self.machine, [0.0, 0.0], [0.0, 0.0]
        for (low, high), direction in zip(travel_mm, (x_direction, y_direction), strict=True):
            side, is_backwards = _DIRECTIONS[direction]
            size_mm[side] = round(high - low, 3)
            origin_mm[side] = min(max(round(high if is_backwards else -low, 3), 0), size_mm[side])
        paper, old_corner_mm = before.paper, np.array(before.paper.corner_mm or (0.0, 0.0))
        corner_mm = (old_corner_mm + origin_mm - before.value_of("rig.origin_mm")).round(3)
        middle_mm = corner_mm + np.divide(paper.size_mm, 2)
        is_turned = x_direction != before.value_of("rig.x_direction")
        is_turned |= y_direction != before.value_of("rig.y_direction")
        if is_turned or (middle_mm < 0).any() or (middle_mm > size_mm).any():
            corner_mm = np.clip(old_corner_mm, -np.divide(paper.size_mm, 4), np.divide(size_mm, 2))
        if paper.margin_mm > (most_mm := min(size_mm) / 5):  # or a very small bed would have no room left
            self.set("paper.margin_mm", round(most_mm / 2, 1))
        self.set("rig.work_area_mm", size_mm)
        self.set("rig.origin_mm", origin_mm)
        self.set("rig.x_direction", x_direction)
        self.set("rig.y_direction", y_direction)
        if (corner_mm != old_corner_mm).any():
            self.set("paper.corner_mm", corner_mm.tolist())


def _as_written(table: Any, name: str) -> str:
    return next((str(key) for key in table if plain(key) == name), name)


def _for_toml(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
