"""A SOURCE: the words and options that name a curve or a design."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from trochplot.core.colour import parse_colour
from trochplot.core.errors import InputError, quoted, shortened, suggest
from trochplot.core.files import named_file, shipped
from trochplot.core.units import optional, parse_length_mm, parse_number, parse_point_mm, plain
from trochplot.work.work import Request, Work

if TYPE_CHECKING:
    from trochplot.core.ink import PenStyle
    from trochplot.core.sheet import Box
    from trochplot.drawing.design import Design
    from trochplot.drawing.drawing import Drawing
    from trochplot.drawing.figure import Figure
    from trochplot.drawing.toy import GearSet

_FOR_WORDS = "pen", "size", "wheel_radius", "rotate", "turns", "gear_set", "at", "show", "show_colour", "caption"


@dataclass(frozen=True, kw_only=True)
class SourceRequest(Request):
    words: tuple[str, ...]
    pen: str | None = None
    size: str | None = None
    wheel_radius: str | None = None
    rotate: str | None = None
    turns: str | None = None
    gear_set: Path | GearSet | None = None
    at: str | None = None
    show: tuple[str, ...] = ()
    show_colour: str | None = None
    caption: str | None = None
    only_pen: str | None = None
    marks: bool = False
    kept_design: Design | None = None  # already read, in place of the file that the words name

    @cached_property
    def design(self) -> Design | None:
        design = self.kept_design
        if not design:
            if (path := self._design_path()) is None:
                return None
            from trochplot.drawing.design import Design

            design = Design.load(path)
        for name in (*_FOR_WORDS, *(["paper"] if design.file.paper else [])):
            if getattr(self, name):
                raise InputError(f"--{name.replace('_', '-')} does not apply to a design; set that in its file.")
        return design

    @cached_property
    def figure(self) -> Figure:
        from trochplot.drawing.annotate import parse_show
        from trochplot.drawing.figure import Figure
        from trochplot.drawing.series import Series, parse_rolling

        kind, ratio, *extra = *self.words, None
        if len(extra) > 1:
            raise InputError(f"{quoted(self.words[2])} is one word too many; write the ratio without spaces, like 7/2.")
        series = Series(
            parse_rolling(str(kind), ratio),
            "cusp" if self.pen is None else self.pen,
            optional(parse_number, self.turns, "--turns"),
            optional(parse_number, self.rotate, "--rotate") or 0.0,
            gear_set=self.gear_set,
        )
        size_mm = optional(parse_length_mm, self.size, "--size")
        wheel_mm = optional(parse_length_mm, self.wheel_radius, "--wheel-radius")
        centre_mm = optional(parse_point_mm, self.at, "--at")
        return Figure(series, size_mm, wheel_mm, centre_mm, parse_show(self.show), self.caption)

    def work(self) -> Work:
        from trochplot.motion.marking import with_room_for_marks

        drawing, marks = with_room_for_marks(self._lay_out, self.machine) if self.marks else (self._lay_out(), None)
        drawing = drawing if self.only_pen is None else drawing.only(self.only_pen)
        return Work(self.title, drawing.with_marks(marks) if marks else drawing, self)

    @property
    def title(self) -> str:
        if self.design:
            return self.design.title
        series = self.figure.series
        return str(series.rolling) + (f", pen {plain(series.pen)}" if series.rolling != "involute" else "")

    def notes_pen(self, pen: PenStyle) -> PenStyle | None:
        colour = self.show_colour
        return replace(pen, colour=parse_colour(colour), name=shortened(plain(colour))) if colour else None

    def _lay_out(self, within: Box | None = None) -> Drawing:
        from trochplot.motion.sizing import within_reach

        pen = self.machine.pen.style
        if self.design:
            return self.design.on(self.sheet, pen, within)
        sheet = replace(self.sheet, usable=within) if within else self.sheet
        return within_reach(self.figure, self.machine, sheet, self.notes_pen(pen))

    def _design_path(self) -> Path | None:
        from trochplot.geometry.gear import KIND_NAMES

        word, designs = self.words[0], shipped("designs")
        if len(self.words) > 1 or plain(word) in KIND_NAMES:
            return None
        if path := named_file(word, designs):
            return path
        advice = suggest(word, [*KIND_NAMES, *designs], "try epi 7/2, or a name from `trochplot designs`.")
        raise InputError(f"{quoted(word)} is neither a kind of curve nor a design; {advice}")
