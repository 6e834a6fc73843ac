"""A rolling curve as a user asks for it: its scale, its place on the paper and its annotations."""

import math
from dataclasses import dataclass, replace

from trochplot.core.errors import InputError, Misfit, Remedy, about
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.core.units import decimal
from trochplot.drawing import caption
from trochplot.drawing.annotate import annotate
from trochplot.drawing.drawing import MAX_LINE_MM, Drawing, too_much_line
from trochplot.drawing.layout import MIN_SIZE_MM, Art, Scalable, Site, rounded_down, text_height_mm
from trochplot.drawing.lettering import MAX_TEXT
from trochplot.drawing.series import Series
from trochplot.drawing.sketch import Sketch
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.roulette import Roulette

_RETREATS = 1, 0.99, 0.97, 0.9


@dataclass(frozen=True)
class Figure:
    """With neither size_mm nor wheel_radius_mm, it is as large as fits. Annotations go on the first copy."""

    series: Series
    size_mm: float | None = None
    wheel_radius_mm: float | None = None
    centre_mm: complex | None = None  # None for the middle of the sheet's usable part
    show: frozenset[str] = frozenset()
    caption: str | None = None  # replaces the words that "caption" in show would write

    def __post_init__(self) -> None:
        if self.size_mm is not None and self.wheel_radius_mm is not None:
            raise InputError("A size and a wheel radius both set the scale; give only one of them.")
        if len(self.caption or "") > MAX_TEXT:
            raise InputError(f"The caption has {len(self.caption or ''):,} characters; keep it to {MAX_TEXT}.")
        for name, value in (("size", self.size_mm), ("wheel radius", self.wheel_radius_mm)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} must be above 0, not {value:g}; leave it out to fit the paper.")

    def on(self, sheet: Sheet, pen: Pen | None = None, notes_pen: Pen | None = None) -> Drawing:
        return self.art(sheet.usable).drawing(sheet, pen or Pen(), notes_pen)

    @property
    def has_scale(self) -> bool:
        return self.size_mm is not None or self.wheel_radius_mm is not None

    def check(self) -> None:
        """As far as that goes before the paper is known."""
        if self.has_scale or not self.series.has_pen_in_mm:
            self.off_paper()

    def off_paper(self) -> list[Placed[Roulette]]:
        """Its curves about the origin. With no scale given the wheel's radius is 1, so lengths read as wheel radii."""
        if not self.has_scale and self.series.has_pen_in_mm:
            raise InputError(
                "A pen distance in mm needs a scale; give a size or a wheel radius, or write it like 0.8r."
            )
        return self.series.curves(self._given_wheel_mm or 1.0)

    def art(self, usable: Box) -> Art:
        """Refuses a figure that is too small, too long, or not all inside the box."""
        site = Site(usable, self.centre_mm)
        wheel_mm = self._given_wheel_mm
        if wheel_mm is None:
            size_mm, art = self._largest(site)
            wheel_mm = self.series.wheel_radius_mm(size_mm)
        elif not site.holds(art := self._art(wheel_mm, site)):
            with about("size_mm" if self.size_mm else "wheel_radius_mm"):
                raise site.refusal(art.box, lambda: self._smaller(site))

        sizes_mm = [copy.curve.size_mm for copy in self.series.curves(wheel_mm)]
        if min(sizes_mm) < MIN_SIZE_MM * (1 - 1e-9):
            what = "smallest copy" if sizes_mm[1:] else "curve"
            raise Misfit(f"The {what} is only {min(sizes_mm):.2g} mm across", f"make it at least {MIN_SIZE_MM} mm")
        if (length_mm := sum(line.length_mm for line in art.lines)) > MAX_LINE_MM:
            raise InputError(f"{self.series.rolling} {too_much_line(length_mm)}; {self._shorter(max(sizes_mm))}.")
        return art.moved(site.centre_mm)

    def scalable(self, usable: Box) -> Scalable:
        """Its own size is the one that it has in that box, though it need not fit there."""
        site = Site(usable, self.centre_mm)
        wheel_mm = self._given_wheel_mm or self.series.wheel_radius_mm(self._largest(site)[0])
        smallest_mm = min(copy.curve.size_mm for copy in self.series.curves(wheel_mm))
        return Scalable(
            site.centre_mm,
            MIN_SIZE_MM / smallest_mm,
            lambda factor: self.scaled(factor)._art(factor * wheel_mm, site.scaled(factor)),
        )

    def scaled(self, factor: float) -> "Figure":
        """With every length that it was given multiplied. Its place stays."""
        size_mm, wheel_mm = (one and factor * one for one in (self.size_mm, self.wheel_radius_mm))
        series = replace(self.series, mm_scale=factor * self.series.mm_scale)
        return replace(self, series=series, size_mm=size_mm, wheel_radius_mm=wheel_mm)

    @property
    def _given_wheel_mm(self) -> float | None:
        return self.series.wheel_radius_mm(self.size_mm) if self.size_mm else self.wheel_radius_mm

    def _largest(self, site: Site) -> tuple[float, Art]:
        # A round figure's outer circle stays on the paper, so that turning it changes nothing.
        start_mm = 2 * (math.hypot(*site.room_mm) if self.series.rolling == "ortho" else min(site.room_mm))
        return site.largest(
            lambda size_mm: self._art(self.series.wheel_radius_mm(size_mm), site), start_mm, self.series.least_size_mm
        )

    def _art(self, wheel_mm: float, site: Site) -> Art:
        copies = self.series.curves(wheel_mm)
        first, notes = copies[0], list[Curve]()
        if self.show or self.caption:
            sketch = Sketch(first.rotation_rad, text_height_mm(first.curve.size_mm))
            annotate(first.curve, self.show, sketch)
            notes = sketch.finish(copies)
            if self.caption or self.show & {"caption", "features"}:
                top_mm = caption.below([*copies, *notes], sketch.text_mm)
                notes += self._words(first.curve, top_mm, sketch.text_mm, site.text_width_mm)
        return Art(tuple(copies), tuple(notes), (first,))

    @about("caption")
    def _words(self, curve: Roulette, top_mm: complex, height_mm: float, width_mm: float) -> list[Curve]:
        text, has_legend = self.caption, "features" in self.show
        if text is None and "caption" in self.show:
            text = caption.describe(curve) + ("" if has_legend else "\n" + caption.in_words(features.counts(curve)))
        curves, top_mm = caption.paragraph(text, top_mm, height_mm, width_mm) if text else ([], top_mm)
        return curves + (caption.legend(curve, top_mm, height_mm, width_mm) if has_legend else [])

    def _smaller(self, site: Site) -> Remedy | None:
        """For a figure that does not fit."""
        largest_mm, series = self._largest(site)[0], self.series
        for share in _RETREATS:  # once the scale is rounded, labels may settle elsewhere
            if self.wheel_radius_mm:
                option, value_mm = "wheel_radius", rounded_down(series.wheel_radius_mm(share * largest_mm))
                wheel_mm = value_mm
            else:
                option, value_mm = "size", rounded_down(share * largest_mm)
                wheel_mm = series.wheel_radius_mm(value_mm)
            if site.holds(self._art(wheel_mm, site)):
                written = decimal(value_mm, 12)
                return Remedy(f"use a {option.replace('_', ' ')} of {written} or less", {option: written})
        return None

    def _shorter(self, size_mm: float) -> str:
        """Advice for a figure with too much line."""
        rolling = self.series.rolling
        for gear in rolling.simpler() if isinstance(rolling, Gear) else ():
            try:
                series = replace(self.series, rolling=gear)
                curves = series.curves(self.wheel_radius_mm or series.wheel_radius_mm(size_mm))
            except InputError:  # that gear lacks the pen's circle, or so many turns
                continue
            if sum(curve.length_mm for curve in curves) <= MAX_LINE_MM:
                return f"try {gear}, or draw fewer turns"
        return "make it smaller, or draw fewer turns"
