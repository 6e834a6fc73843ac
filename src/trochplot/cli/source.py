"""The words and options that name a drawing, shared by every command that takes one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli import options
from trochplot.cli.options import optional
from trochplot.cli.work import Setup, Work
from trochplot.core.colour import parse_colour
from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.files import names_a_file, shipped
from trochplot.core.units import parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.core.sheet import Box
    from trochplot.drawing.design import Design
    from trochplot.drawing.drawing import Drawing
    from trochplot.drawing.figure import Figure
    from trochplot.drawing.toy import GearSet

SOURCE_HELP = """\b
SOURCE is one of:
  KIND RATIO  epi (the wheel rolls outside a fixed wheel), hypo (inside it) or peri (around it),
              with the ratio fixed/rolling: 7/2, 7:2, 96/60 or 3.5
  ortho       a wheel on a straight line
  involute    a straight line on a circle
  DESIGN      a TOML file, or a name from `trochplot designs`
Lengths are mm, unless they end in cm or in."""

_CURVE = [
    click.argument("words", nargs=-1, required=True, metavar="SOURCE"),
    click.option(
        "--pen",
        metavar="WHERE",
        help="The pen's place on the wheel: ball, cusp, transition:N, centre, 0.8r (wheel radii), 12.5mm, "
        "or the toy's hole:N.  [default: cusp]",
    ),
    click.option("--size", metavar="MM", help="Diameter of the outer circle; for ortho, the width."),
    click.option("--wheel-radius", metavar="MM", help="Radius of the rolling wheel, or of an involute's base circle."),
    options.rotate_option,
    click.option("--turns", metavar="N", help="Only so many turns of the carrier; for ortho, arches."),
    click.option("--gear-set", type=Path, metavar="FILE", help="Your own toy's rings and wheels, for hole:N."),
]
_ON_PAPER = [
    options.at_option,
    click.option(
        "--show",
        multiple=True,
        metavar="WHAT",
        help="Add any of: mechanism, circles, features, construction, normals, curvature, evolute, twin, caption. "
        "Separate them with commas.",
    ),
    click.option("--show-colour", "--show-color", metavar="COLOUR", help="Draw those with a second pen."),
    click.option("--caption", metavar="TEXT", help="Write this under the curve."),
    click.option("--marks", is_flag=True, help="Add registration marks in the corners, for `trochplot verify`."),
    options.paper_option,
    click.option("--only-pen", metavar="NAME|N", help="Only what this pen draws, of a drawing with several."),
    options.pen_speed_option,
    options.machine_option,
    options.arms_option,
]
_FOR_WORDS = "pen", "size", "wheel_radius", "rotate", "turns", "gear_set", "at", "show", "show_colour", "caption"


@dataclass(frozen=True, kw_only=True)
class Source(Setup):
    """The words and options as typed."""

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
    kept_design: Design | None = None  # from a journal, in place of the file that the words name

    @cached_property
    def design(self) -> Design | None:
        if self.kept_design or (path := self._design_path()) is None:
            return self.kept_design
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
        return Figure(series, size_mm, wheel_mm, options.point_mm(self.at), parse_show(self.show), self.caption)

    def work(self) -> Work:
        from trochplot.motion.marking import with_room_for_marks

        drawing, marks = with_room_for_marks(self._lay_out, self.machine) if self.marks else (self._lay_out(), None)
        drawing = drawing if self.only_pen is None else drawing.only(self.only_pen)
        return Work(self._title(), drawing.with_marks(marks) if marks else drawing, self)

    def _title(self) -> str:
        if self.design:
            return self.design.title
        series = self.figure.series
        return str(series.rolling) + (f", pen {series.pen.strip().lower()}" if series.rolling != "involute" else "")

    def _lay_out(self, within: Box | None = None) -> Drawing:
        from trochplot.core.ink import PenStyle
        from trochplot.motion.sizing import within_reach

        pen = self.machine.pen.style
        if self.design:
            return self.design.on(self.sheet, pen, within)
        notes_pen = PenStyle("notes", parse_colour(self.show_colour), pen.width_mm) if self.show_colour else None
        sheet = replace(self.sheet, usable=within) if within else self.sheet
        return within_reach(self.figure, self.machine, sheet, notes_pen)

    def _design_path(self) -> Path | None:
        from trochplot.geometry.gear import KIND_NAMES

        word, designs = self.words[0], shipped("designs")
        if len(self.words) > 1 or word.strip().lower() in KIND_NAMES:
            return None
        if word.lower() in designs or names_a_file(word):
            return designs.get(word.lower(), Path(word))
        advice = suggest(word, [*KIND_NAMES, *designs])
        advice = advice if advice.endswith("?") else "try epi 7/2, or a name from `trochplot designs`."
        raise InputError(f"{quoted(word)} is neither a kind of curve nor a design; {advice}")


takes_curve = options.gathered(Source, *_CURVE)
takes_source = options.gathered(Source, *_CURVE, *_ON_PAPER)
takes_source_to_encode = options.gathered(Source, *_CURVE, *_ON_PAPER, options.tolerance_option)
