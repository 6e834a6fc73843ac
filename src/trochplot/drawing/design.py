"""Design files: several figures on one sheet, each with its pen."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from trochplot.core.errors import InputError, Remedy, about, blaming, quoted, suggest
from trochplot.core.files import shipped
from trochplot.core.ink import DEFAULT_COLOUR, Pen, read_colour
from trochplot.core.schema import (
    ONE_OR_MORE,
    Document,
    KeyProblem,
    NotNegative,
    Number,
    Pair,
    PaperSize,
    PenWidth,
    Positive,
    Section,
    Switch,
    load,
    parsed,
)
from trochplot.core.sheet import Box, Sheet
from trochplot.core.units import plain
from trochplot.drawing import lettering
from trochplot.drawing.composition import Composition, PenPair, layers_of
from trochplot.drawing.drawing import MAX_STROKES, Drawing
from trochplot.drawing.figure import Figure
from trochplot.drawing.gear_set import GearSet
from trochplot.drawing.gears import GearFigure
from trochplot.drawing.kinds import read_figure
from trochplot.drawing.layout import FigureCurves, Scalable, Site, rounded_down
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.gear import KIND_NAMES

_MAX_ENTRIES = 200
_USUAL_MARGIN_MM = 5.0
_MIN_TEXT_MM = 0.5
_AFTER_KIND = {"ratio": None, "arms": "epicycles", "track": "roll"}  # the keys for a command's words after the kind

Made = TypeVar("Made")


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Word = Annotated[str, BeforeValidator(_as_text)]
Text = Annotated[str, Field(max_length=lettering.MAX_TEXT)]
Whole = Annotated[int, Field(strict=True)]


class PenTable(Section):
    """A design's [pens.NAME] table: one physical pen."""

    colour: Annotated[str, parsed(read_colour)] = DEFAULT_COLOUR
    width_mm: PenWidth | None = None  # None for the machine's


class RepeatTable(Section):
    """A curve's repeat table: the number of copies, and the steps from each to the next."""

    count: Annotated[int, Field(strict=True, ge=1, le=1000)]
    rotate_deg: Number = 0.0
    scale: Annotated[float, Field(strict=True, ge=0.5, le=1.5)] = 1.0
    move_mm: Pair = (0.0, 0.0)
    pen_step: Word | None = None
    pen_to: Word | None = None
    offset_step_mm: Number = 0.0

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if self.pen_step is not None and self.pen_to is not None:
            raise KeyProblem("pen_to", "and pen_step both step the pen; give only one of them.")
        has_step = self.rotate_deg or self.scale != 1 or any(self.move_mm) or self.offset_step_mm
        if self.count > 1 and not (has_step or self.pen_step or self.pen_to):
            raise KeyProblem("count", "would draw one curve over itself; add a step, like rotate_deg or pen_step.")
        return self


class _Entry(Section):
    at_mm: Pair | None = None
    rotate_deg: Number = 0.0
    drawn_with: str | None = None  # None for the first pen
    show_with: str | None = None  # for annotations; None for the same pen

    def given(self) -> dict[str, Any]:
        """The keys that the file gives for the figure, as its spec reads them."""
        return self.model_dump(exclude_unset=True, exclude={"drawn_with", "show_with", "kind", *_AFTER_KIND})


class CurveTable(_Entry):
    """A design's [[curves]] table: one curve, with its repeats and annotations."""

    kind: str
    ratio: Word | None = None
    arms: Annotated[tuple[Any, ...], ONE_OR_MORE] | None = None
    wheels: tuple[Any, ...] | None = None
    track: Any = None
    pen: Word = "cusp"
    size_mm: Positive | None = None
    wheel_radius_mm: Positive | None = None
    turns: Positive | None = None
    fit: Switch = False
    lobes: Whole | None = None
    inside: Switch = False
    laps: Positive | None = None
    pen_to: Word | None = None
    twist_deg: Number = 0.0
    scale_to: Positive = 1.0
    offset_mm: Number = 0.0
    trim: Switch = False
    show: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    caption: Text | None = None
    repeat: RepeatTable = RepeatTable(count=1)

    def figure(self, gear_set: Path | GearSet | None) -> Figure:
        given = self.given() | ({"gear_set": gear_set} if plain(self.kind) in KIND_NAMES else {})
        words = {key: value for key in _AFTER_KIND if (value := getattr(self, key)) is not None}
        own = next((key for key in reversed(words) if _AFTER_KIND[key] in (None, plain(self.kind))), "ratio")
        return read_figure(self.kind, words.pop(own, None), given | words)


class GearTable(_Entry):
    """A design's [[gears]] table: a spur gear or a meshing pair."""

    teeth: Annotated[tuple[Whole, ...], ONE_OR_MORE]
    module_mm: Positive | None = None
    flanks: Literal["involute", "cycloidal"] = "involute"
    beta_deg: Number | None = None
    pressure_angle_deg: Number | None = None
    rolling_radius_mm: Positive | None = None
    plain: Switch = False

    def figure(self, gear_set: Path | GearSet | None) -> GearFigure:
        return GearFigure.read(self.given())


class TextTable(_Entry):
    """A design's [[texts]] table: centred lines of lettering."""

    text: Text
    height_mm: Annotated[Positive, Field(ge=_MIN_TEXT_MM)] = 4.0

    def figure(self, gear_set: Path | GearSet | None) -> Self:
        return self

    def art(self, usable: Box) -> FigureCurves:
        site, art = self._site(usable), self._art(1)
        if site.holds(art):
            return art.moved(site.centre_mm)
        height_mm = rounded_down(site.factor_to_fit(art) * self.height_mm, 3)
        lower = Remedy(f"lower its height_mm to {height_mm:g} or less") if height_mm >= _MIN_TEXT_MM else None
        raise site.refusal(art.box, lambda: lower)

    def scalable(self, usable: Box) -> Scalable:
        return Scalable(self._site(usable).centre_mm, _MIN_TEXT_MM / self.height_mm, self._art)

    def _site(self, usable: Box) -> Site:
        return Site(usable, None if self.at_mm is None else complex(*self.at_mm))

    @about("text")
    def _art(self, factor: float) -> FigureCurves:
        if not (letters := lettering.letter(self.text, 0, factor * self.height_mm)):
            raise InputError("There is nothing to write; give it some text, or remove it.")
        return FigureCurves(tuple(Placed(one, 0, math.radians(self.rotate_deg)) for one in letters))


Entry = CurveTable | GearTable | TextTable
_AnyFigure = Figure | GearFigure | TextTable


class DesignFile(Document):
    """The checked contents of a design file: its paper, pens, curves, gears and texts."""

    title: Text = ""
    paper: PaperSize | None = None  # None for the machine's
    margin_mm: NotNegative | None = None
    gear_set: str | None = None
    pens: Annotated[dict[str, PenTable], Field(max_length=20)] = Field(default_factory=dict)
    curves: Annotated[tuple[CurveTable, ...], Field(max_length=_MAX_ENTRIES)] = ()
    gears: Annotated[tuple[GearTable, ...], Field(max_length=_MAX_ENTRIES)] = ()
    texts: Annotated[tuple[TextTable, ...], Field(max_length=_MAX_ENTRIES)] = ()

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        names = [name.lower() for name in self.pens]
        if not self.entries():
            raise KeyProblem("curves", "is missing; add a [[curves]] table with a kind and a ratio.")
        copies = sum(curve.repeat.count for curve in self.curves)
        letters = sum(len("".join(one.text.split())) for one in self.texts)
        if copies + letters > MAX_STROKES:  # known without laying any of them out
            key, most = ("curves", f"{copies:,} copies") if copies > letters else ("texts", f"{letters:,} letters")
            raise KeyProblem(key, f"has {most}; a drawing may have {MAX_STROKES:,} strokes.")
        if self.margin_mm is not None and not (self.paper and 2 * self.margin_mm < min(self.paper)):
            raise KeyProblem("margin_mm", "needs a paper that is larger than its margins; give one, or remove it.")
        if len(set(names)) < len(names) or not all(name.strip() and name.isprintable() for name in names):
            raise KeyProblem("pens", "needs a plain, different name for each pen; rename them.")
        for place, entry in self.entries().items():
            if isinstance(entry, CurveTable) and plain(entry.pen) in set(names) - {"ball", "cusp", "centre"}:
                raise KeyProblem(f"{place}.pen", "is the place on the wheel; to choose a pen, use drawn_with.")
            for key, name in (("drawn_with", entry.drawn_with), ("show_with", entry.show_with)):
                if name is not None and name.lower() not in names:
                    advice = suggest(name, names) if names else "add a [pens.NAME] table for it."
                    raise KeyProblem(f"{place}.{key}", f"is {quoted(name)}, which is not one of the pens; {advice}")
        return self

    def entries(self) -> dict[str, Entry]:
        """Its curves, gears and texts, by their places in the file, like curves[1]."""
        tables: dict[str, Sequence[Entry]] = {"curves": self.curves, "gears": self.gears, "texts": self.texts}
        return {f"{key}[{n}]": entry for key, table in tables.items() for n, entry in enumerate(table, 1)}


@dataclass(frozen=True)
class Design:
    """A design file with its path, ready to be laid out on a sheet."""

    path: Path
    file: DesignFile
    kept_gear_set: GearSet | None = None  # in place of the one that the file names
    is_built_in: bool = False
    is_animated: bool = False

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(path, load(path, DesignFile), is_built_in=path in shipped("designs").values())

    @property
    def title(self) -> str:
        return self.file.title or self.path.stem

    @property
    def fills_any_paper(self) -> bool:
        """Whether it leaves the size and the place of every entry to the paper."""
        return (
            all(
                one.at_mm is None and not (one.has_scale if isinstance(one, Figure) else one.module_mm)
                for one in self._figures.values()
                if not isinstance(one, TextTable)
            )
            and not self.file.texts
        )

    def figures(self, check: Callable[[Figure], object]) -> list[Figure]:
        """Its rolling curves. What the check refuses is named by its place in the file."""
        figures = {place: figure for place, figure in self._figures.items() if isinstance(figure, Figure)}
        for place, figure in figures.items():
            with blaming(self.path, place):
                check(figure)
        return list(figures.values())

    def own_sheet(self, machine_sheet: Sheet) -> Sheet:
        """The paper that its places are measured on: the one that it names, or else the machine's."""
        if not self.file.paper:
            return machine_sheet
        margin_mm = self.file.margin_mm
        return Sheet.with_margin(*self.file.paper, _USUAL_MARGIN_MM if margin_mm is None else margin_mm)

    def on(self, sheet: Sheet, pen: Pen, within: Box | None = None) -> Drawing:
        """Lays it out. The machine's sheet and pen serve a design that brings none; within narrows the usable paper."""
        sheet = self.own_sheet(sheet)
        layers = layers_of(self._pens(pen).values(), self._each(lambda one: one.art(within or sheet.usable), pen))
        with blaming(self.path):
            return Drawing.of(sheet, layers)

    def composition(self, sheet: Sheet, pen: Pen) -> Composition:
        """The design as `on` would lay it out, ready to be scaled and moved."""
        usable = self.own_sheet(sheet).usable

        def checked(figure: _AnyFigure) -> Scalable:
            """The figure made scalable, and tried once here, where a refusal can name its place in the file."""
            (scalable := figure.scalable(usable)).art(1)
            return scalable

        return Composition(tuple(self._pens(pen).values()), tuple(self._each(checked, pen)), usable.middle_mm)

    @cached_property
    def _figures(self) -> dict[str, _AnyFigure]:
        """The entries as specs, by their places in the file."""
        figures: dict[str, _AnyFigure] = {}
        for place, entry in self.file.entries().items():
            with blaming(self.path, place):
                figure = entry.figure(self.gear_set)
            figures[place] = figure if isinstance(figure, TextTable) else figure.changed(is_animated=self.is_animated)
        return figures

    def _pens(self, machine_pen: Pen) -> dict[str, Pen]:
        return {
            name.lower(): Pen(name, table.colour, table.width_mm or machine_pen.width_mm)
            for name, table in self.file.pens.items()
        } or {"": machine_pen}

    def _each(self, make: Callable[[_AnyFigure], Made], pen: Pen) -> Iterator[tuple[Made, PenPair]]:
        pens, figures = self._pens(pen), self._figures
        for place, entry in self.file.entries().items():
            with blaming(self.path, place):
                made = make(figures[place])
            name = entry.drawn_with or next(iter(pens))
            yield made, (pens[name.lower()], pens[(entry.show_with or name).lower()])

    @property
    def gear_set(self) -> Path | GearSet | None:
        return self.kept_gear_set or (None if self.file.gear_set is None else self.path.parent / self.file.gear_set)
