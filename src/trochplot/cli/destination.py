"""Where a command's sheet goes: to a plotter, a picture or a file of G-code."""

from dataclasses import dataclass
from pathlib import Path

from trochplot.cli.export import save_gcode, save_preview, tell_arms
from trochplot.cli.output import PictureFile
from trochplot.core.files import checked_format
from trochplot.work.work import Work


@dataclass(frozen=True, kw_only=True)
class Destination:
    output: Path | None
    dpi: int
    draw: bool = False
    port_name: str | None
    yes: bool

    @property
    def is_given(self) -> bool:
        return self.draw or self.port_name is not None or self.output is not None

    def is_gcode_file(self) -> bool:
        return self.output is not None and checked_format(self.output, ".svg", ".png", ".gcode") == ".gcode"

    def deliver(self, work: Work) -> None:
        if self.draw or self.port_name is not None:
            self._draw(work)
        elif self.is_gcode_file():
            save_gcode(work.gcode(), self.output)
            tell_arms(work)
        elif self.output:
            save_preview(work, self.output, self.dpi)

    def _draw(self, work: Work) -> None:
        from trochplot.cli.person import Person
        from trochplot.work.plotting import plot

        picture = PictureFile(self.output, self.dpi, work.drawing.sheet) if self.output else None
        ink = plot(work, self.port_name, Person(self.yes))
        if picture:
            picture.save(ink())
