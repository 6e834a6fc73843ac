"""A SOURCE: the words and options that name a curve or a design."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from trochplot.app.advice import ScaleOption
from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.core.colour import parse_colour
from trochplot.core.errors import InputError, Misfit, Remedy, quoted, shortened, suggest
from trochplot.core.files import named_file, shipped
from trochplot.core.sheet import Box
from trochplot.core.text import one_line
from trochplot.core.units import decimal, optional, parse_length_mm, parse_number, parse_point_mm, plain

if TYPE_CHECKING:
    from trochplot.core.ink import Pen
    from trochplot.drawing.composition import Composition
    from trochplot.drawing.design import Design
    from trochplot.drawing.drawing import Drawing
    from trochplot.drawing.figure import Figure
    from trochplot.drawing.gear_set import GearSet

_FOR_WORDS = "pen", "wheel_radius", "rotate", "turns", "gear_set", "at", "show", "show_colour", "caption"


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
    fit: bool = False
    shrink: bool = False  # like fit, but never to a larger size or out of reach; chosen for a built-in design
    kept_design: Design | None = None  # already read, in place of the file that the words name

    @cached_property
    def design(self) -> Design | None:
        design = self.kept_design
        if not design:
            if (path := self._design_path()) is None:
                return None
            from trochplot.drawing.design import Design

            design = Design.load(path)
        for name in _FOR_WORDS:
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
        wheel_mm = optional(parse_length_mm, self.wheel_radius, "--wheel-radius")
        centre_mm = optional(parse_point_mm, self.at, "--at")
        return Figure(series, self.size_mm, wheel_mm, centre_mm, parse_show(self.show), self.caption)

    def laid_out(self) -> PreparedDrawing:
        """A built-in design that does not suit the machine is fitted to it, alike for each of its pens."""
        if not (self.design and self.design.is_built_in) or self.size is not None or self.fit or self.shrink:
            return self._as_asked()
        whole = self if self.only_pen is None else self.changed(only_pen=None)
        with suppress(Misfit):
            if self.paper is None and self._suits_machine(prepared := whole._as_asked()):
                return prepared if whole is self else self._as_asked()
        return self.changed(shrink=True)._as_asked()

    @property
    def scale_option(self) -> ScaleOption | None:
        if self.design:
            return ScaleOption("size", "use --size", size_mm) if (size_mm := self.size_mm) else None
        if wheel_mm := self.figure.wheel_radius_mm:
            return ScaleOption("wheel_radius", "use a wheel radius of", wheel_mm)
        most_mm = max(self.sheet.width_mm, self.sheet.height_mm)
        return None if self.fit else ScaleOption("size", "use a size of", self.size_mm or most_mm)

    def own_remedies(self) -> Iterator[Remedy]:
        from trochplot.geometry.roulettes.roulette import Wheel

        if self.design:
            yield Remedy("use --fit instead" if self.size else "add --fit", {"fit": True, "size": None})
        elif self.figure.series.has_pen_in_mm:
            pen = "0.8r"
            with suppress(InputError):  # without a scale, the curve has no shape to keep
                curve = self.figure.off_paper()[0].curve
                pen = f"{decimal(curve.pen_r, 4)}r" if isinstance(curve, Wheel) else pen
            given = "--wheel-radius" if self.wheel_radius else "--size" if self.size else None
            words = f"scale the pen with the curve, by --pen {pen}" + f" and no {given}" * bool(given)
            yield Remedy(words, {"pen": pen, "size": None, "wheel_radius": None})

    def changed(self, **options: Any) -> Self:
        return super().changed(kept_design=self.design, **options)

    @property
    def size_mm(self) -> float | None:
        self.check_scale()
        return optional(parse_length_mm, self.size, "--size")

    def check_scale(self) -> None:
        if self.fit and (self.size or self.wheel_radius):
            raise InputError("--fit and a size or a wheel radius both set the scale; give only one of them.")
        if self.size is not None and (size_mm := parse_length_mm(self.size, "--size")) <= 0:
            raise InputError(f"The size must be above 0, not {size_mm:g}; leave it out for the usual size.")

    @property
    def title(self) -> str:
        if self.design:
            return one_line(self.design.title)
        series = self.figure.series
        return one_line(str(series.rolling) + f", pen {plain(series.pen)}" * (series.rolling != "involute"))

    def notes_pen(self, pen: Pen) -> Pen | None:
        colour = self.show_colour
        return replace(pen, colour=parse_colour(colour), name=shortened(plain(colour))) if colour else None

    def _as_asked(self) -> PreparedDrawing:
        from trochplot.placement.marking import with_room_for_marks

        drawing, marks = with_room_for_marks(self._lay_out, self.machine) if self.marks else (self._lay_out(), None)
        remarks = self._remarks_on(drawing)
        drawing = drawing if self.only_pen is None else drawing.only(self.only_pen)
        return PreparedDrawing(self.title, drawing.with_marks(marks) if marks else drawing, self, remarks)

    def _remarks_on(self, drawing: Drawing) -> tuple[str, ...]:
        from trochplot.drawing.layout import bounds_of

        if not self.shrink:
            return ()
        box = bounds_of(drawing.curves)
        return (f"The design is fitted to this machine and its paper, at {box.width_mm:.0f} × {box.height_mm:.0f} mm.",)

    def _suits_machine(self, prepared: PreparedDrawing) -> bool:
        """Whether all its ink is on the machine's own paper, and within its reach."""
        from trochplot.drawing.layout import bounds_of

        paper, drawing = Box(0, 0, *self.machine.paper.size_mm), prepared.drawing
        return (paper.holds(drawing.sheet.usable) or paper.holds(bounds_of(drawing.curves))) and prepared.is_in_reach

    def _lay_out(self, within: Box | None = None) -> Drawing:
        from trochplot.placement.sizing import within_reach

        if self.design:
            return self._lay_out_design(self.design, within)
        sheet = replace(self.sheet, usable=within) if within else self.sheet
        return within_reach(self.figure, self.machine, sheet, self.notes_pen(self.machine.pen.style))

    def _lay_out_design(self, design: Design, within: Box | None) -> Drawing:
        from trochplot.placement import fitting

        size_mm, pen, sheet = self.size_mm, self.machine.pen.style, self.sheet
        if not (size_mm or self.fit or self.shrink):
            if not (self.paper and design.file.paper):
                return design.on(sheet, pen, within)
            if design.file.fills_any_paper:
                return replace(design, file=design.file.model_copy(update={"paper": None})).on(sheet, pen, within)
        usable = self.machine.with_paper(sheet).sheet.usable if self.shrink else sheet.usable
        composition, sheet = self._composition, replace(sheet, usable=within or usable)
        if size_mm:
            return fitting.at_size(composition, sheet, size_mm)
        if self.fit or self.shrink:
            return fitting.fitted(composition, sheet, self.machine, may_grow=self.fit)
        return fitting.moved_onto(composition, sheet)

    @cached_property
    def _composition(self) -> Composition:
        assert self.design
        return self.design.composition(self.sheet, self.machine.pen.style)

    def _design_path(self) -> Path | None:
        from trochplot.geometry.roulettes.gear import KIND_NAMES

        word, designs = self.words[0], shipped("designs")
        if len(self.words) > 1 or plain(word) in KIND_NAMES:
            return None
        if path := named_file(word, designs):
            return path
        advice = suggest(word, [*KIND_NAMES, *designs], "try epi 7/2, or a name from `trochplot designs`.")
        raise InputError(f"{quoted(word)} is neither a kind of curve nor a design; {advice}")
