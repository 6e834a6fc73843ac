"""Where a command's sheet goes: to a plotter, a picture or a file of G-code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trochplot.cli.export import remarked, save_gcode, save_preview, tell_arms
from trochplot.cli.output import PictureFile
from trochplot.core.files import GCODE_SUFFIXES, writer_for

if TYPE_CHECKING:
    from trochplot.app.prepared import PreparedDrawing


@dataclass(frozen=True, kw_only=True)
class Destination:
    """The options that say where a sheet goes."""

    output: Path | None
    dpi: int
    draw: bool = False
    port_name: str | None
    yes: bool

    @property
    def is_given(self) -> bool:
        return self._is_plotter or self.output is not None

    @property
    def moves_a_pen(self) -> bool:
        """Whether it is a plotter or a G-code file, rather than a picture."""
        return self._is_plotter or self.is_gcode_file()

    @property
    def _is_plotter(self) -> bool:
        return self.draw or self.port_name is not None

    def is_gcode_file(self) -> bool:
        return self.output is not None and writer_for(self.output, _writers()) is _save_gcode

    def deliver(self, prepared: PreparedDrawing) -> None:
        remarked(prepared)
        if self._is_plotter:
            self._draw(prepared)
        elif self.output:
            writer_for(self.output, _writers())(prepared, self.output, self.dpi)

    def _draw(self, prepared: PreparedDrawing) -> None:
        from trochplot.app.plotting import plot
        from trochplot.cli.person import Person

        picture = PictureFile(self.output, self.dpi, prepared.drawing.sheet) if self.output else None
        ink = plot(prepared, self.port_name, Person(self.yes))
        if picture:
            picture.save(ink())


def read_destination(given: dict[str, Any]) -> Destination:
    return Destination(**given)


def _writers() -> dict[str, Callable[[PreparedDrawing, Path, int], None]]:
    """What writes a drawing to a file, by its suffix. Each takes the resolution too."""
    from trochplot.render.ink import PICTURE_FORMATS

    return dict.fromkeys(PICTURE_FORMATS, save_preview) | dict.fromkeys(GCODE_SUFFIXES, _save_gcode)


def _save_gcode(prepared: PreparedDrawing, path: Path, dpi: int) -> None:
    save_gcode(prepared.gcode(), path)
    tell_arms(prepared)
