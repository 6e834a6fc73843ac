"""A spur gear or a meshing pair on paper, with the circles and lines that explain it."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from trochplot.core.errors import InputError, Misfit, Remedy, Words, quoted
from trochplot.core.sheet import Box
from trochplot.core.spec import Spec, as_given, read_by
from trochplot.core.units import decimal, read_length_mm, read_number, read_point_mm
from trochplot.drawing import caption
from trochplot.drawing.layout import MIN_SIZE_MM, FigureCurves, Scalable, Site, rounded_down, text_height_mm
from trochplot.drawing.sketch import Sketch, around
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import circle, line
from trochplot.geometry.curves.transforms import Placed, Spinning
from trochplot.geometry.gears.spur import DEFAULT_BETA_DEG, CycloidalGear, InvoluteGear, Pair, SpurGear

_ROLLING_MODULES = 3  # gives radial flanks at 12 teeth, the classical basis of an interchangeable set


def _read_teeth(value: Iterable[str | int], name: Words) -> tuple[int, ...]:
    texts = [one for one in value if isinstance(one, str)]
    counts = re.split(r"[\s,/:]+", " ".join(texts).strip())
    if texts and not all(re.fullmatch("[0-9]{1,6}", count) for count in counts):
        raise InputError((name, f" {quoted(','.join(texts))} is not a count"), "write it like 12, or 12,30 for a pair")
    return tuple(map(int, counts if texts else value))


@dataclass(frozen=True)
class GearFigure(Spec):
    """One spur gear or two, as a user asks for them."""

    teeth: tuple[int, ...] = read_by(_read_teeth, ())  # one count, or two for a pair
    module_mm: float | None = read_by(read_length_mm)  # None to fit the paper
    flanks: Literal["involute", "cycloidal"] = read_by(as_given, "involute")
    beta_deg: float | None = read_by(read_number)
    pressure_angle_deg: float | None = read_by(read_number)  # another way to give β
    rolling_radius_mm: float | None = read_by(read_length_mm)
    rotate_deg: float = read_by(read_number, 0.0)
    at_mm: complex | None = read_by(read_point_mm)
    plain: bool = read_by(as_given, False)  # outlines only
    is_animated: bool = False  # then the outlines are left to the animation

    def __post_init__(self) -> None:
        angles = [angle for angle in (self.beta_deg, self.pressure_angle_deg) if angle is not None]
        if len(self.teeth) not in (1, 2):
            raise InputError(f"{len(self.teeth)} tooth counts were given; give one for a gear, or two for a pair.")
        if len(angles) == 2 and not math.isclose(sum(angles), 90):
            raise InputError("β and the pressure angle must add up to 90°; give only one of them.")
        if angles and self.flanks == "cycloidal":
            raise InputError("Cycloidal flanks have no fixed pressure angle; give a rolling radius instead.")
        if self.rolling_radius_mm is not None and not (self.flanks == "cycloidal" and self.module_mm is not None):
            raise InputError("A rolling radius is for cycloidal flanks of a given module; give those too.")

    def gears(self, module_mm: float) -> list[SpurGear]:
        if self.flanks == "cycloidal":
            usual_mm = module_mm * min(_ROLLING_MODULES, min(self.teeth) / 4)
            rolling_mm = usual_mm if self.rolling_radius_mm is None else self.rolling_radius_mm
            # The smaller gear allows the fewest radii, so it is checked first.
            by_teeth = {teeth: CycloidalGear(module_mm, teeth, rolling_mm) for teeth in sorted(self.teeth)}
            return [by_teeth[teeth] for teeth in self.teeth]
        beta_deg = DEFAULT_BETA_DEG if self.pressure_angle_deg is None else 90 - self.pressure_angle_deg
        return [InvoluteGear(module_mm, n, beta_deg if self.beta_deg is None else self.beta_deg) for n in self.teeth]

    def module_on(self, usable: Box) -> float:
        """The module that was asked for, else the largest round one that fits."""
        return self._largest_module_mm(Site(usable, self.at_mm)) if self.module_mm is None else self.module_mm

    def art(self, usable: Box) -> FigureCurves:
        site, module_mm = Site(usable, self.at_mm), self.module_on(usable)
        if 0 < module_mm < MIN_SIZE_MM:
            cause = f"A module of {module_mm:g} mm is too fine to draw"
            if self.module_mm is None:
                raise Misfit(f"{cause}, and no larger one fits", site.more_room)
            raise Misfit(cause, Remedy(f"use a module of at least {MIN_SIZE_MM}", {"module_mm": MIN_SIZE_MM}))
        if not site.holds(art := self._art(module_mm, site)):
            raise site.refusal(art.box, lambda: self._smaller(site))
        return art.moved(site.centre_mm)

    def scalable(self, usable: Box) -> Scalable:
        """The figure at any multiple of the size that it has in that box, though it need not fit there."""
        site, module_mm, rolling_mm = Site(usable, self.at_mm), self.module_on(usable), self.rolling_radius_mm

        def art(factor: float) -> FigureCurves:
            figure = replace(self, rolling_radius_mm=rolling_mm and factor * rolling_mm)
            return figure._art(factor * module_mm, site.scaled(factor))

        return Scalable(site.centre_mm, MIN_SIZE_MM / module_mm, art)

    def _smaller(self, site: Site) -> Remedy | None:
        if (module_mm := self._largest_module_mm(site)) < MIN_SIZE_MM:
            return None
        also = "" if self.rolling_radius_mm is None else ", and leave out the rolling radius"
        options = {"module_mm": module_mm, "rolling_radius_mm": None}
        return Remedy(f"use a module of {module_mm:g} or less{also}", options)

    def _largest_module_mm(self, site: Site) -> float:
        fitted = replace(self, module_mm=None, rolling_radius_mm=None, is_animated=False)
        start_mm = 2 * max(site.room_mm) / (sum(map(abs, self.teeth)) + 2)
        largest_mm, _ = site.largest(lambda module_mm: fitted._art(rounded_down(module_mm, 2), site), start_mm)
        return rounded_down(largest_mm, 2)

    def _art(self, module_mm: float, site: Site) -> FigureCurves:
        gears, rotation_rad = self.gears(module_mm), math.radians(self.rotate_deg)
        # The figure's centre is midway between its left and right tips.
        pitch_point = gears[0].pitch_radius_mm - (gears[1].pitch_radius_mm if gears[1:] else 0)
        outlines = Pair(*gears).outlines() if gears[1:] else (Placed(gears[0].outline, -pitch_point),)
        centres = [pitch_point + outline.centre_mm.real for outline in outlines]
        laid = [Placed(outline, pitch_point) for outline in outlines] if gears[1:] else [gears[0].outline]
        lines = tuple(Placed(outline, 0, rotation_rad) for outline in laid)
        notes = () if self.plain else self._notes(gears, centres, pitch_point, lines, site)
        if not self.is_animated:
            return FigureCurves(lines, notes)
        spinning = tuple(
            Spinning(one.curve, cmath.rect(x_mm, rotation_rad), one.rotation_rad + rotation_rad, sense * gear.pitch_rad)
            for one, x_mm, gear, sense in zip(outlines, centres, gears, (1, -1), strict=False)
        )
        return FigureCurves(tuple(circle(one.centre_mm, module_mm / 4) for one in spinning), notes, spinning)

    def _notes(
        self, gears: list[SpurGear], centres: list[float], pitch_point: float, lines: Sequence[Curve], site: Site
    ) -> tuple[Curve, ...]:
        rotation_rad = math.radians(self.rotate_deg)
        sketch = Sketch(rotation_rad, text_height_mm(2 * sum(gear.tip_radius_mm for gear in gears)))
        for gear, centre in zip(gears, centres, strict=True):
            sketch.mark(centre, "plus", 1.5)
            sketch.dashed(circle(centre, gear.pitch_radius_mm))
            if isinstance(gear, InvoluteGear):
                sketch.dashed(circle(centre, gear.base_radius_mm), dash_mm=1.6)
        largest, centre = max(zip(gears, centres, strict=True), key=lambda one: one[0].teeth)
        sketch.label("pitch circle", around(centre, largest.pitch_radius_mm), leader=True)
        if isinstance(largest, InvoluteGear):
            sketch.label("base circle", around(centre, largest.base_radius_mm), leader=True)
        if gears[1:]:
            sketch.add(line(*centres))
            _contact_path(gears, pitch_point, sketch)
        notes = sketch.finish(lines)
        top_mm = caption.below([*lines, *notes], sketch.text_mm)
        return (*notes, *caption.paragraph(_caption_text(gears), top_mm, sketch.text_mm, site.text_width_mm)[0])


def _contact_path(gears: list[SpurGear], pitch_point: float, sketch: Sketch) -> None:
    """Draws the path on which the teeth touch: the generating line, or the two rolling circles."""
    first, second = gears
    if isinstance(first, InvoluteGear):
        way = cmath.rect(1, math.radians(first.beta_deg))
        touches = [pitch_point + way * way.real * r for r in (-first.pitch_radius_mm, second.pitch_radius_mm)]
        ends = [touch + side * 3 * first.module_mm * way for touch, side in zip(touches, (-1, 1), strict=True)]
        sketch.add(line(*ends))
        for touch in touches:
            sketch.mark(touch)
        sketch.label("generating line", ends, leader=True)
    elif isinstance(first, CycloidalGear):
        radius_mm = first.rolling_radius_mm
        sketch.add(*(circle(pitch_point + side * radius_mm, radius_mm) for side in (-1, 1)))
        sketch.label("rolling circle", around(pitch_point + radius_mm, radius_mm), leader=True)


def _caption_text(gears: list[SpurGear]) -> str:
    first = gears[0]
    teeth = " and ".join(str(gear.teeth) for gear in gears)
    flanks = f"Involute, β\u00a0=\u00a0{first.beta_deg:g}°" if isinstance(first, InvoluteGear) else "Cycloidal"
    return f"{flanks}, {teeth} teeth, module\u00a0{decimal(first.module_mm, 3)}\u00a0mm"
