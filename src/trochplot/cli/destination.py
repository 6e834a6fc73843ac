"""Where a command's sheet goes: to a plotter, a picture or a file of G-code."""

from dataclasses import dataclass
from pathlib import Path

from trochplot.app.prepared import PreparedDrawing
from trochplot.cli.export import remarked, save_gcode, save_preview, tell_arms
from trochplot.cli.output import PictureFile
from trochplot.core.files import GCODE_SUFFIXES, checked_format


@dataclass(frozen=True, kw_only=True)
class Destination:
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
        return (
            self.output is not None and checked_format(self.output, ".svg", ".png", *GCODE_SUFFIXES) in GCODE_SUFFIXES
        )

    def deliver(self, prepared: PreparedDrawing) -> None:
        remarked(prepared)
        if self._is_plotter:
            self._draw(prepared)
        elif self.is_gcode_file():
            save_gcode(prepared.gcode(), self.output)
            tell_arms(prepared)
        elif self.output:
            save_preview(prepared, self.output, self.dpi)

    def _draw(self, prepared: PreparedDrawing) -> None:
        from trochplot.app.plotting import plot
        from trochplot.cli.person import Person

        picture = PictureFile(self.output, self.dpi, prepared.drawing.sheet) if self.output else None
        ink = plot(prepared, self.port_name, Person(self.yes))
        if picture:
            picture.save(ink())
