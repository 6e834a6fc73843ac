"""The sources that users can name, a curve or a design, and how each is laid out on a machine.

A source needs no machine until then, so what brings one along is imported late: `analyze` starts without it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from trochplot.core.errors import InputError, Misfit, Option, Remedy, Words, quoted, shortened, suggest
from trochplot.core.files import named_file, shipped
from trochplot.core.ink import Pen, read_colour
from trochplot.core.sheet import Box, Sheet
from trochplot.core.spec import Given, Spec, as_given, read_by, refuse_rest
from trochplot.core.text import one_line
from trochplot.core.units import plain, read_length_mm
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.figure import Figure, check_above_zero, refuse_two_scales
from trochplot.drawing.kinds import KINDS, WORDY_KINDS, read_figure
from trochplot.drawing.layout import bounds_of
from trochplot.drawing.motif import SIZE
from trochplot.drawing.wheel_series import WheelSeries
from trochplot.geometry.roulettes.pen_place import pen_at_distance
from trochplot.geometry.roulettes.roulette import Wheel

if TYPE_CHECKING:
    from trochplot.app.setup import Setup
    from trochplot.drawing.design import Design


class Layout(NamedTuple):
    """A drawing before its strokes are ordered, with sentences on whatever was chosen for the user."""

    drawing: Drawing
    remarks: tuple[str, ...] = ()
    keeps_order: bool = False  # and each stroke's direction


class Scale(NamedTuple):
    """The option by which advice may make a drawing larger or smaller."""

    option: Option
    value_mm: float  # as it is, or at most


@dataclass(frozen=True)
class SourceSpec(Spec, ABC):
    """What to draw, on whatever machine."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def lay_out(self, setup: Setup) -> Layout:
        """Places it on the paper just as that is named, without turning it."""

    def scale(self, sheet: Sheet) -> Scale | None:
        return None

    def remedies(self) -> Iterable[Remedy]:
        """What else may make this kind of drawing fit, the best first."""
        return ()


def _read_notes_pen(value: object, name: Words) -> Pen | None:
    return Pen(shortened(plain(str(value))), read_colour(value)) if value else None


def _marked(lay_out: Callable[[Box | None], Drawing], setup: Setup) -> Drawing:
    from trochplot.placement.marking import with_room_for_marks

    return with_room_for_marks(lay_out, setup.machine) if setup.marks else lay_out(None)


@dataclass(frozen=True)
class CurveSpec(SourceSpec):
    """One figure."""

    figure: Figure
    show_colour: Pen | None = read_by(_read_notes_pen)  # the second pen, for its annotations

    @property
    def title(self) -> str:
        return one_line(str(self.figure.motif))

    def notes_pen(self, pen: Pen) -> Pen | None:
        return self.show_colour and replace(self.show_colour, width_mm=pen.width_mm)

    def lay_out(self, setup: Setup) -> Layout:
        from trochplot.placement.sizing import within_reach

        def lay_out(within: Box | None) -> Drawing:
            sheet = replace(setup.sheet, usable=within or setup.sheet.usable)
            return within_reach(self.figure, setup.machine, sheet, self.notes_pen(setup.machine.pen.style))

        return Layout(_marked(lay_out, setup))

    def scale(self, sheet: Sheet) -> Scale | None:
        value_mm = self.figure.wheel_radius_mm or self.figure.size_mm or max(sheet.width_mm, sheet.height_mm)
        return None if self.figure.fit else Scale(self.figure.scale_option, value_mm)

    def remedies(self) -> Iterator[Remedy]:
        if isinstance(motif := (figure := self.figure).motif, WheelSeries) and motif.has_fixed_pen:
            pen_r = 0.8
            with suppress(InputError):  # without a scale, the curve has no shape to keep
                pen_r = round(curve.pen_r, 4) if isinstance(curve := figure.off_paper()[0].curve, Wheel) else pen_r
            pen, no_scale = pen_at_distance(pen_r), (" and no ", Option(figure.scale_option.field)) * figure.has_scale
            words = "scale the pen with the curve, by ", Option("pen", pen.label), no_scale
            yield Remedy(words, {"pen": pen, "size_mm": None, "wheel_radius_mm": None})


@dataclass(frozen=True)
class DesignSpec(SourceSpec):
    """A design, at its own size or another."""

    design: Design
    size_mm: float | None = read_by(read_length_mm)  # the greater of its ink's width and height
    fit: bool = read_by(as_given, False)
    is_animated: bool = False

    def __post_init__(self) -> None:
        refuse_two_scales(self.fit, self.size_mm is not None)
        check_above_zero(SIZE, self.size_mm, "leave it out for the usual size")

    @property
    def title(self) -> str:
        return one_line(self.design.title)

    def lay_out(self, setup: Setup) -> Layout:
        """A built-in design that does not suit the machine shrinks to it, alike for each of its pens."""
        from trochplot.motion.reach import trouble_reaching

        if not self.design.is_built_in or self.size_mm or self.fit:
            return Layout(self._placed(setup, shrink=False))
        with suppress(Misfit):
            if setup.paper is None:
                paper, drawing = Box(0, 0, *setup.machine.paper.size_mm), self._placed(setup, shrink=False)
                is_on_paper = paper.holds(drawing.sheet.usable) or paper.holds(bounds_of(drawing.curves))
                if is_on_paper and not trouble_reaching(drawing, setup.machine):
                    return Layout(drawing)
        box = bounds_of((drawing := self._placed(setup, shrink=True)).unmarked().curves)
        size = f"{box.width_mm:.0f} × {box.height_mm:.0f} mm"
        return Layout(drawing, (f"The design is fitted to this machine and its paper, at {size}.",))

    def scale(self, sheet: Sheet) -> Scale | None:
        return Scale(Option("size_mm"), self.size_mm) if self.size_mm else None

    def remedies(self) -> Iterator[Remedy]:
        fit = Option("fit", True)
        yield Remedy(("use ", fit, " instead") if self.size_mm else ("add ", fit), {"fit": True, "size_mm": None})

    def _placed(self, setup: Setup, shrink: bool) -> Drawing:
        """The design on its paper. To shrink is like to fit, but never to a larger size or out of reach."""
        from trochplot.placement import fitting

        design, pen, sheet = replace(self.design, is_animated=self.is_animated), setup.machine.pen.style, setup.sheet
        if not (self.size_mm or self.fit or shrink):
            if setup.paper and design.file.paper and design.fills_any_paper:
                design = replace(design, file=design.file.model_copy(update={"paper": None}))
            if not (setup.paper and design.file.paper):
                return _marked(partial(design.on, sheet, pen), setup)
        composition = design.composition(sheet, pen)
        usable = setup.machine.with_paper(sheet).sheet.usable if shrink else sheet.usable

        def lay_out(within: Box | None) -> Drawing:
            room = replace(sheet, usable=within or usable)
            if self.size_mm:
                return fitting.at_size(composition, room, self.size_mm)
            if self.fit or shrink:
                return fitting.fitted(composition, room, setup.machine, may_grow=self.fit)
            return fitting.moved_onto(composition, room)

        return _marked(lay_out, setup)


def usual_sheet() -> Sheet:
    """The paper of the user's own machine, for a design that has none and is not being drawn."""
    from trochplot.machine.catalogue import load_machine

    return load_machine().sheet


def read_curve(kind: object, ratio: object, given: Given) -> CurveSpec:
    own = {"show_colour": given.pop("show_colour", None)}
    return CurveSpec.read(own, figure=read_figure(kind, ratio, given))


def read_source(words: Sequence[str], given: Given) -> CurveSpec | DesignSpec:
    """The source that a command's words name: a kind of curve with any ratio, or a design."""
    if plain(words[0]) in WORDY_KINDS:
        return read_curve(words[0], " ".join(words[1:]) or None, given)
    if len(words) > 2:
        raise InputError(f"{quoted(words[2])} is one word too many", "write the ratio without spaces, like 7/2")
    if len(words) > 1 or plain(words[0]) in KINDS:
        return read_curve(words[0], words[1] if words[1:] else None, given)
    if not (path := named_file(words[0], designs := shipped("designs"))):
        advice = suggest(words[0], [*KINDS, *designs], "try epi 7/2, or a name from `trochplot designs`.")
        raise InputError(f"{quoted(words[0])} is neither a kind of curve nor a design; {advice}")
    from trochplot.drawing.design import Design

    spec = DesignSpec.read(given, design=Design.load(path))
    refuse_rest(given, "a design", "set that in its file")
    return spec
