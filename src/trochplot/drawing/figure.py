"""A curve as a user asks for it: its scale, its place on the paper and its annotations."""

import math
from dataclasses import dataclass, replace
from typing import Any

from trochplot.core.errors import InputError, Misfit, Option, Remedy, about
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.core.spec import Spec, as_given, read_by, refuse_rest
from trochplot.core.units import decimal, read_length_mm, read_point_mm, read_string
from trochplot.drawing import caption
from trochplot.drawing.annotate import MOVING, annotate, counts_of, read_show
from trochplot.drawing.drawing import MAX_LINE_MM, Drawing
from trochplot.drawing.layout import MIN_SIZE_MM, FigureCurves, Scalable, Site, rounded_down, text_height_mm
from trochplot.drawing.lettering import MAX_TEXT
from trochplot.drawing.motif import SIZE, WHEEL_RADIUS, Motif
from trochplot.drawing.sketch import Sketch
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms.links import TwinMotion
from trochplot.geometry.roulettes.roulette import Roulette
from trochplot.geometry.roulettes.trochoid import Trochoid

_BACKOFF_FACTORS = 1, 0.99, 0.97, 0.9


@dataclass(frozen=True)
class Figure(Spec):
    """A motif with a scale, a place and annotations, which go on its first copy. With no scale, it fills the paper."""

    motif: Motif
    size_mm: float | None = read_by(read_length_mm)
    wheel_radius_mm: float | None = read_by(read_length_mm)
    at_mm: complex | None = read_by(read_point_mm)  # its centre; None for the middle of the sheet's usable part
    show: frozenset[str] = read_by(read_show, frozenset())
    caption: str | None = read_by(read_string)  # replaces the words that "caption" in show would write
    fit: bool = read_by(as_given, False)  # fill the paper, even if the motif has a size of its own
    is_animated: bool = False  # then its mechanisms are left to the animation

    def __post_init__(self) -> None:
        if self.size_mm is not None and self.wheel_radius_mm is not None:
            raise InputError(("A ", SIZE, " and a ", WHEEL_RADIUS, " both set the scale"), "give only one of them")
        refuse_two_scales(self.fit, self.size_mm is not None or self.wheel_radius_mm is not None)
        if len(self.caption or "") > MAX_TEXT:
            raise InputError(f"The caption has {len(self.caption or ''):,} characters", f"keep it to {MAX_TEXT}")
        check_above_zero(SIZE, self.size_mm, "leave it out for the usual size")
        check_above_zero(WHEEL_RADIUS, self.wheel_radius_mm, "leave it out to fit the paper")
        if self.wheel_radius_mm is not None and not self.motif.has_wheel:
            refuse_rest({"wheel_radius_mm": self.wheel_radius_mm}, str(self.motif), "leave it out")
        if self.show and not self.motif.has_mechanism:
            refuse_rest({"show": tuple(self.show)}, str(self.motif), "leave it out")

    def on(self, sheet: Sheet, pen: Pen | None = None, notes_pen: Pen | None = None) -> Drawing:
        return self.art(sheet.usable).drawing(sheet, pen or Pen(), notes_pen)

    @property
    def has_scale(self) -> bool:
        return bool(self.size_mm or self.wheel_radius_mm or (self.motif.own_unit_mm and not self.fit))

    @property
    def scale_option(self) -> Option:
        """The option by which advice changes its scale."""
        return WHEEL_RADIUS if self.wheel_radius_mm else SIZE

    def check(self) -> None:
        """Refuses a figure that could not be drawn on any paper."""
        if self.has_scale or not self.motif.has_fixed_lengths:
            self.off_paper()

    def off_paper(self) -> list[Placed[Any]]:
        """Its curves about the origin. With no scale given its unit is 1, so lengths read as wheel radii."""
        if not self.has_scale and self.motif.has_fixed_lengths:
            raise self.motif.needs_scale()
        return self.motif.curves(self._given_unit_mm or 1.0)

    def unit_on(self, usable: Box) -> float:
        """The motif's unit: the one that was asked for, or else the largest that fits the box."""
        return self._given_unit_mm or self._largest(Site(usable, self.at_mm))[0]

    def art(self, usable: Box) -> FigureCurves:
        """Lays the figure out, or refuses one that is too small, too long, or not all inside the box."""
        site, unit_mm = Site(usable, self.at_mm), self._given_unit_mm
        self.motif.refuse_excess(unit_mm, min(site.room_mm))
        if unit_mm is None:
            unit_mm, art = self._largest(site)
        elif not site.holds(art := self._art(unit_mm, site)):
            with about(self.scale_option.field):
                raise site.refusal(art.box, lambda: self._smaller(site))
        sizes_mm = self.motif.sizes_mm(unit_mm)
        if min(sizes_mm) < MIN_SIZE_MM * (1 - 1e-9):
            what = "smallest copy" if sizes_mm[1:] else "curve"
            raise Misfit(f"The {what} is only {min(sizes_mm):.2g} mm across", f"make it at least {MIN_SIZE_MM} mm")
        if (length_mm := sum(line.length_mm for line in art.lines)) > MAX_LINE_MM:
            raise self.motif.too_long(length_mm, max(sizes_mm), self.wheel_radius_mm)
        return art.moved(site.centre_mm)

    def scalable(self, usable: Box) -> Scalable:
        """The figure at any multiple of the size that it has in that box, though it need not fit there."""
        site, unit_mm = Site(usable, self.at_mm), self.unit_on(usable)
        return Scalable(
            site.centre_mm,
            MIN_SIZE_MM / min(self.motif.sizes_mm(unit_mm)),
            lambda factor: self.scaled(factor)._art(factor * unit_mm, site.scaled(factor)),
        )

    def scaled(self, factor: float) -> "Figure":
        """The figure with every length that it was given multiplied. Its place stays."""
        size_mm, wheel_mm = (one and factor * one for one in (self.size_mm, self.wheel_radius_mm))
        return replace(self, motif=self.motif.scaled(factor), size_mm=size_mm, wheel_radius_mm=wheel_mm)

    @property
    def _given_unit_mm(self) -> float | None:
        if self.size_mm:
            return self.motif.unit_mm(self.size_mm)
        return self.wheel_radius_mm or (None if self.fit else self.motif.own_unit_mm)

    def _largest(self, site: Site) -> tuple[float, FigureCurves]:
        """The largest unit that fits, and the art at that unit."""
        # A round figure's outer circle stays on the paper, so that turning it changes nothing.
        motif = self.motif
        start_mm = 2 * (min(site.room_mm) if motif.is_round else math.hypot(*site.room_mm))
        size_mm, art = site.largest(lambda mm: self._art(motif.trial_unit_mm(mm), site), start_mm, motif.least_size_mm)
        return motif.trial_unit_mm(size_mm), art

    def _art(self, unit_mm: float, site: Site) -> FigureCurves:
        copies = self.motif.curves(unit_mm)
        first, notes = copies[0], list[Curve]()
        subjects: list[Placed[Curve]] = [first] * self.motif.has_mechanism
        if self.show or self.caption:
            sketch = Sketch(first.rotation_rad, text_height_mm(self.motif.sizes_mm(unit_mm)[0]))
            moving = self.show & MOVING if self.is_animated else frozenset()
            annotate(first.curve, self.show, sketch, moving)
            if "twin" in moving and isinstance(first.curve, Trochoid):
                subjects.append(replace(first, curve=TwinMotion.of(first.curve)))
            notes = sketch.finish(copies)
            if self.caption or self.show & {"caption", "features"}:
                top_mm = caption.below([*copies, *notes], sketch.text_mm)
                notes += self._caption_curves(first.curve, top_mm, sketch.text_mm, site.text_width_mm)
        return FigureCurves(tuple(copies), tuple(notes), tuple(subjects))

    @about("caption")
    def _caption_curves(self, curve: Curve, top_mm: complex, height_mm: float, width_mm: float) -> list[Curve]:
        text, has_legend = self.caption, "features" in self.show
        if text is None and "caption" in self.show:
            text = str(self.motif)
            if isinstance(curve, Roulette):
                text = caption.describe(curve) + ("" if has_legend else "\n" + caption.in_words(counts_of(curve)))
        curves, top_mm = caption.paragraph(text, top_mm, height_mm, width_mm) if text else ([], top_mm)
        return curves + (caption.legend(counts_of(curve), top_mm, height_mm, width_mm) if has_legend else [])

    def _smaller(self, site: Site) -> Remedy | None:
        """Advice for a figure that does not fit."""
        largest_mm, option = max(self.motif.sizes_mm(self._largest(site)[0])), self.scale_option
        for share in _BACKOFF_FACTORS:  # once the scale is rounded, labels may settle elsewhere
            size_mm = share * largest_mm
            value_mm = rounded_down(self.motif.unit_mm(size_mm) if self.wheel_radius_mm else size_mm)
            if site.holds(self._art(value_mm if self.wheel_radius_mm else self.motif.unit_mm(value_mm), site)):
                return Remedy(("use a ", option, f" of {decimal(value_mm, 12)} or less"), {option.field: value_mm})
        return None


def refuse_two_scales(fit: bool, has_scale: bool) -> None:
    if fit and has_scale:
        cause = Option("fit"), " and a ", SIZE, " or a ", WHEEL_RADIUS, " both set the scale"
        raise InputError(cause, "give only one of them")


def check_above_zero(option: Option, value: float | None, remedy: str) -> None:
    if value is not None and not 0 < value < math.inf:
        with about(option.field):
            raise InputError(("The ", option, f" must be above 0, not {value:g}"), remedy)
