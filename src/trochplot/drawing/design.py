"""Design files: several figures on one sheet, each with its pen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from trochplot.core.colour import parse_colour
from trochplot.core.errors import InputError, about, blaming, quoted, suggest
from trochplot.core.ink import DEFAULT_COLOUR, PenStyle
from trochplot.core.schema import (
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
from trochplot.drawing.annotate import parse_show
from trochplot.drawing.drawing import MAX_STROKES, Drawing, Layer
from trochplot.drawing.figure import Figure
from trochplot.drawing.gears import GearFigure
from trochplot.drawing.layout import Art, Site
from trochplot.drawing.series import Repeat, Series, parse_rolling
from trochplot.drawing.toy import GearSet
from trochplot.geometry.shapes import Placed

_MOST_ENTRIES = 200
_USUAL_MARGIN_MM = 5.0


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Word = Annotated[str, BeforeValidator(_as_text)]
Text = Annotated[str, Field(max_length=lettering.MAX_TEXT)]
Whole = Annotated[int, Field(strict=True)]


class PenTable(Section):
    colour: Annotated[str, parsed(parse_colour)] = DEFAULT_COLOUR
    width_mm: PenWidth | None = None  # None for the machine's


class RepeatTable(Section):
    count: Annotated[int, Field(strict=True, ge=1, le=1000)]
    rotate_deg: Number = 0.0
    scale: Annotated[float, Field(strict=True, ge=0.5, le=1.5)] = 1.0
    move_mm: Pair = (0.0, 0.0)
    pen_step: Word | None = None
    pen_to: Word | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.pen_step is not None and self.pen_to is not None:
            raise KeyProblem("pen_to", "and pen_step both step the pen; give only one of them.")
        if self.count > 1 and not (
            self.rotate_deg or self.scale != 1 or any(self.move_mm) or self.pen_step or self.pen_to
        ):
            raise KeyProblem("count", "would draw one curve over itself; add a step, like rotate_deg or pen_step.")
        return self


class _Entry(Section):
    at_mm: Pair | None = None
    rotate_deg: Number = 0.0
    drawn_with: str | None = None  # None for the first pen
    show_with: str | None = None  # for annotations; None for the same pen

    @property
    def centre_mm(self) -> complex | None:
        return None if self.at_mm is None else complex(*self.at_mm)


class CurveTable(_Entry):
    kind: str
    ratio: Word | None = None
    pen: Word = "cusp"
    size_mm: Positive | None = None
    wheel_radius_mm: Positive | None = None
    turns: Positive | None = None
    show: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    caption: Text | None = None
    repeat: RepeatTable = RepeatTable(count=1)

    def figure(self, gear_set: Path | GearSet | None) -> Figure:
        repeat = Repeat(**self.repeat.model_dump())
        series = Series(parse_rolling(self.kind, self.ratio), self.pen, self.turns, self.rotate_deg, repeat, gear_set)
        return Figure(series, self.size_mm, self.wheel_radius_mm, self.centre_mm, parse_show(self.show), self.caption)


class GearTable(_Entry):
    teeth: Annotated[tuple[Whole, ...], BeforeValidator(_as_list)]
    module_mm: Positive | None = None
    flanks: Literal["involute", "cycloidal"] = "involute"
    beta_deg: Number | None = None
    pressure_angle_deg: Number | None = None
    rolling_radius_mm: Positive | None = None
    plain: Switch = False

    def art(self, usable: Box) -> Art:
        cycloidal, angles = self.flanks == "cycloidal", (self.beta_deg, self.pressure_angle_deg)
        place = self.rotate_deg, self.centre_mm
        return GearFigure(
            self.teeth, self.module_mm, cycloidal, *angles, self.rolling_radius_mm, *place, self.plain
        ).art(usable)


class TextTable(_Entry):
    text: Text
    height_mm: Annotated[Positive, Field(ge=0.5)] = 4.0

    def art(self, usable: Box) -> Art:
        with about("text"):
            if not (letters := lettering.letter(self.text, 0, self.height_mm)):
                raise InputError("There is nothing to write; give it some text, or remove it.")
        site = Site(usable, self.centre_mm)
        art = Art(tuple(Placed(one, 0, math.radians(self.rotate_deg)) for one in letters))
        if not site.holds(art):
            raise site.refusal(art, "lower its height_mm")
        return art.moved(site.centre_mm)


Entry = CurveTable | GearTable | TextTable


class DesignFile(Document):
    title: Text = ""
    paper: PaperSize | None = None  # None for the machine's
    margin_mm: NotNegative | None = None
    gear_set: str | None = None
    pens: Annotated[dict[str, PenTable], Field(max_length=20)] = Field(default_factory=dict)
    curves: Annotated[tuple[CurveTable, ...], Field(max_length=_MOST_ENTRIES)] = ()
    gears: Annotated[tuple[GearTable, ...], Field(max_length=_MOST_ENTRIES)] = ()
    texts: Annotated[tuple[TextTable, ...], Field(max_length=_MOST_ENTRIES)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [name.lower() for name in self.pens]
        if not self.entries():
            raise KeyProblem("curves", "is missing; add a [[curves]] table with a kind and a ratio.")
        copies = sum(curve.repeat.count for curve in self.curves)
        letters = sum(len("".join(one.text.split())) for one in self.texts)
        if copies + letters > MAX_STROKES:  # known without laying any of them out
            text = f"has {max(copies, letters):,} {'copies' if copies > letters else 'letters'}"
            raise KeyProblem(
                "curves" if copies > letters else "texts", f"{text}; a drawing may have {MAX_STROKES:,} strokes."
            )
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
        """By their places in the file, like curves[1]."""
        tables: dict[str, Sequence[Entry]] = {"curves": self.curves, "gears": self.gears, "texts": self.texts}
        return {f"{key}[{n}]": entry for key, table in tables.items() for n, entry in enumerate(table, 1)}


@dataclass(frozen=True)
class Design:
    path: Path
    file: DesignFile
    kept_gear_set: GearSet | None = None  # in place of the one that the file names

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(path, load(path, DesignFile))

    @property
    def title(self) -> str:
        return self.file.title or self.path.stem

    def figures(self, check: Callable[[Figure], object]) -> list[Figure]:
        """Its rolling curves. What the check refuses is named by its place in the file."""
        figures = []
        for place, entry in self.file.entries().items():
            if isinstance(entry, CurveTable):
                with blaming(self.path, place):
                    figures.append(entry.figure(self.gear_set))
                    check(figures[-1])
        return figures

    def on(self, sheet: Sheet, pen: PenStyle, within: Box | None = None) -> Drawing:
        """The sheet and the pen are the machine's, for a design that brings none. within narrows the usable paper."""
        if self.file.paper:
            margin_mm = self.file.margin_mm
            sheet = Sheet.with_margin(*self.file.paper, _USUAL_MARGIN_MM if margin_mm is None else margin_mm)
        pens = {
            name.lower(): PenStyle(name, table.colour, table.width_mm or pen.width_mm)
            for name, table in self.file.pens.items()
        } or {"": pen}
        parts = [Layer(style, ()) for style in pens.values()]  # to keep the pens' order
        for place, entry in self.file.entries().items():
            with blaming(self.path, place):
                art = (entry.figure(self.gear_set) if isinstance(entry, CurveTable) else entry).art(
                    within or sheet.usable
                )
            name = entry.drawn_with or next(iter(pens))
            parts += art.layers(pens[name.lower()], pens[(entry.show_with or name).lower()])
            if sum(len(part.curves) for part in parts) > MAX_STROKES:  # refused below, without laying out the rest
                break
        with blaming(self.path):
            return Drawing.of(sheet, parts)

    @property
    def gear_set(self) -> Path | GearSet | None:
        return self.kept_gear_set or (None if self.file.gear_set is None else self.path.parent / self.file.gear_set)
