"""The motif of a wheel on any track, and the words for tracks."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

from trochplot.core.errors import InputError, Option, Words, about, quoted, suggest
from trochplot.core.spec import Given, as_given, read_by
from trochplot.core.units import decimal, plain, read_length_mm, read_number
from trochplot.drawing.layout import MIN_SIZE_MM, rounded_down
from trochplot.drawing.motif import WHEEL_RADIUS
from trochplot.drawing.series import Series, check_normals, pen_on_wheel_mm
from trochplot.geometry.curves.curve import Curve, bounds
from trochplot.geometry.curves.symmetry import symmetry
from trochplot.geometry.curves.transforms import Placed, Transformed
from trochplot.geometry.mechanisms import tracks
from trochplot.geometry.mechanisms.rolled import Rolled, Track
from trochplot.geometry.roulettes.pen_place import PenDistance

FORMS = "ellipse:160x100", "rect:160x100:15", "polygon:5", "circle:120"
MAX_SIDES = 100
MAX_TRACK_TURNS = 200  # of the fastest part of a track's own mechanism
NOMINAL_MM = 100.0  # the size of a track that was given none

_LOBES = Option("lobes")
_USUAL_LOBES = 20
_MOST_LOBES = 2000
_SIZE_RANGE_MM = MIN_SIZE_MM, 1e5
_EFFORT = 10
_SAME_LINE_MM = 0.01


class TrackSpec(NamedTuple):
    """A closed curve to roll on."""

    title: str
    curve: Curve
    has_size: bool = True


def read_shape(value: object) -> TrackSpec:
    """The track that a word like rect:160x100:15 names."""
    title = plain(str(value))
    name, *parts = re.split(r"\s*:\s*|\s+", re.sub(r"\s*([x×])\s*", r"\1", title))
    name = {"rectangle": "rect"}.get(name, name)
    match name, parts:
        case "circle", [size]:
            return TrackSpec(title, tracks.ellipse(size_mm := _size_mm(size), size_mm))
        case "ellipse", [size]:
            return TrackSpec(title, tracks.ellipse(*_sides_mm(size)))
        case "rect", [size, *corner] if len(corner) < 2:
            sides_mm = _sides_mm(size)
            return TrackSpec(title, tracks.rectangle(*sides_mm, _corner_mm(corner, min(sides_mm) / 2)))
        case "polygon", [count, *more] if len(more) < 3:
            sides = _whole(count, "A polygon's number of sides", 3, MAX_SIDES)
            size_mm = _size_mm(more[0]) if more else NOMINAL_MM
            corner_mm = _corner_mm(more[1:], size_mm / 2 * math.cos(math.pi / sides))
            return TrackSpec(title, tracks.polygon(sides, size_mm, corner_mm), bool(more))
    forms = {form.split(":")[0]: form for form in FORMS}
    if name in forms:
        raise InputError(f"{quoted(str(value))} is not a whole track", f"write it like {forms[name]}")
    other = f"use {', '.join(FORMS)}, or a curve like hypo 5/1 0.4r."
    raise InputError(f"{quoted(str(value))} is not a track; {suggest(name, forms, other)}")


def _sides_mm(text: str) -> tuple[float, float]:
    if len(sides := re.split("[x×]", text)) != 2:
        raise InputError(f"{quoted(text)} is not a width and a height", "write it like 160x100")
    return _size_mm(sides[0]), _size_mm(sides[1])


def _size_mm(value: object) -> float:
    least_mm, most_mm = _SIZE_RANGE_MM
    if not least_mm <= (size_mm := read_length_mm(value, "The track's size")) <= most_mm:
        raise InputError(f"A track cannot be {size_mm:g} mm across", f"use {least_mm:g} to {most_mm:,.0f} mm")
    return size_mm


def _corner_mm(words: list[str], most_mm: float) -> float:
    if not 0 <= (corner_mm := read_length_mm(words[0], "The corners' radius") if words else 0.0) <= most_mm:
        raise InputError(
            f"Its corners cannot have a radius of {corner_mm:g} mm", f"use 0 to {rounded_down(most_mm):g} mm"
        )
    return corner_mm


def _whole(value: object, name: Words, least: int, most: int) -> int:
    if (number := read_number(value, name)) % 1 or not least <= number <= most:
        raise InputError((name, f" cannot be {number:g}"), f"use a whole number from {least} to {most:,}")
    return int(number)


def _read_lobes(value: object, name: Words) -> int:
    return _whole(value, name, 1, _MOST_LOBES)


@dataclass(frozen=True)
class TrackSeries(Series):
    """A wheel on a track. The unit multiplies the track."""

    track: TrackSpec
    inside: bool = read_by(as_given, False)
    lobes: int | None = read_by(_read_lobes)  # in one circuit, which then closes
    roller_mm: float | None = None  # instead: the wheel's radius, which here does not set the scale

    @classmethod
    def read(cls, given: Given, **typed: Any) -> Self:
        if (radius := given.pop("wheel_radius_mm", None)) is not None:
            with about("wheel_radius_mm"):
                typed["roller_mm"] = read_length_mm(radius, Option("wheel_radius_mm"))
                if typed["roller_mm"] <= 0:
                    raise InputError(("The ", WHEEL_RADIUS, " must be above 0"), ("give that, or ", _LOBES))
        return super().read(given, **typed)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lobes and self.roller_mm:
            raise InputError((_LOBES, " and a ", WHEEL_RADIUS, " both choose the wheel"), "give only one of them")
        if self._track_turns > MAX_TRACK_TURNS:
            cause = f"{self.track.title} is too intricate to roll on"
            raise InputError(cause, f"use a track whose fastest part turns at most {MAX_TRACK_TURNS} times")
        check_normals(self.track.curve)
        if not self.roller_mm:
            self._check_turns(self.lobes or _USUAL_LOBES, ("use fewer ", _LOBES))
            if self._repeats_laps:
                raise self.drift.retraced()

    def __str__(self) -> str:
        wheel = f"a wheel of {self.roller_mm:g} mm" if self.roller_mm else f"{self._closing[0]} lobes"
        pen = f", pen {self.pen.label}" if self.pen else ""
        return f"roll {'in' if self.inside else 'on'} {self.track.title}, {wheel}{pen}{self._title_end}"

    @property
    def own_unit_mm(self) -> float | None:
        return self.mm_scale if self.track.has_size else None

    @property
    def has_fixed_lengths(self) -> bool:
        return super().has_fixed_lengths or bool(self.roller_mm)

    @property
    def least_size_mm(self) -> float:
        wheel_mm = self.mm_scale * (self.roller_mm or 0)
        return 2 * max(0, self._pen_distances[0].on_wheel_mm(wheel_mm) + (-wheel_mm if self.inside else wheel_mm))

    def trial_unit_mm(self, size_mm: float) -> float:
        if size_mm <= self.least_size_mm:
            raise self._no_room(0, size_mm)
        return (size_mm - self.least_size_mm) / self._track_size_mm

    def _keeps_shape(self, n: int) -> bool:
        return super()._keeps_shape(n) and not self.roller_mm

    def _ample_unit_mm(self, size_mm: float) -> float:
        return self.trial_unit_mm(size_mm + 2 * self.mm_scale * (self.roller_mm or 0) * self.inside)

    def _no_room(self, n: int, size_mm: float) -> InputError:
        cause = f"The wheel and the pen leave no room for the track in a curve {size_mm:g} mm across"
        return InputError(cause, "make them smaller, or the curve larger")

    def _mechanism(self, unit_mm: float, scale: float, pen: PenDistance, growth: PenDistance) -> Placed[Any]:
        factor = scale * unit_mm
        wheel_mm = self.mm_scale * self.roller_mm if self.roller_mm else unit_mm * self._closing[1]
        track = self._track if factor == 1 else Track(Transformed(self.track.curve, factor, 1j * factor), self.inside)
        if self.roller_mm:
            self._check_roller(track, scale * wheel_mm, unit_mm)
        lengths_mm = wheel_mm, pen_on_wheel_mm(pen, wheel_mm), growth.on_wheel_mm(wheel_mm)
        wheel_mm, pen_mm, growth_mm = (scale * one for one in lengths_mm)
        return Placed(Rolled(track, wheel_mm, pen_mm, growth_mm, self.drift.laps or 1))

    @cached_property
    def _track(self) -> Track:
        return Track(self.track.curve, self.inside)

    @cached_property
    def _track_size_mm(self) -> float:
        return bounds(self.track.curve).longer_side_mm

    @cached_property
    def _track_turns(self) -> float:
        return self.track.curve.knots(1).size / math.tau

    @cached_property
    def _closing(self) -> tuple[int, float]:
        """The lobes, and the radius of the wheel that makes them on the unscaled track."""
        lobes = self.lobes or self._usual_lobes()
        if (wheel_mm := self._track.closing_wheel_mm(lobes)) is not None:
            return lobes, wheel_mm
        largest = f", whose radius is {rounded_down(self._largest_mm):g} mm," * self.track.has_size
        with about("lobes"):
            raise InputError(
                f"The wheel for {lobes} lobe{'s' * (lobes > 1)} is too large for {self._where}",
                (f"the largest that fits{largest} needs ", Option("lobes", self._fewest_lobes()), " or more"),
            )

    def _usual_lobes(self) -> int:
        """A pleasing number of lobes that fit, and keep the track's symmetry."""
        step = symmetry(self.track.curve).rotations or 1
        fewest = _USUAL_LOBES if self._track.closing_wheel_mm(_USUAL_LOBES) else self._fewest_lobes()
        return step * math.ceil(fewest / step)

    def _fewest_lobes(self) -> int:
        return math.ceil((self._track.lobes(self._largest_mm) or 0) - 1e-4)

    @cached_property
    def _largest_mm(self) -> float:
        if (largest_mm := self._track.largest_wheel_mm()) < self.track.curve.length_mm / math.tau / _MOST_LOBES:
            remedy = "roll on its other side, or choose a track with no cusp, like hypo 5/1 0.4r"
            raise InputError(f"No wheel is small enough for {self._where}", remedy)
        return largest_mm

    @property
    def _where(self) -> str:
        return f"the tightest bend {'inside' if self.inside else 'outside'} {self.track.title}"

    @about("wheel_radius_mm")
    def _check_roller(self, track: Track, wheel_mm: float, unit_mm: float) -> None:
        self._check_turns(track.curve.length_mm / math.tau / wheel_mm, "use a larger wheel")
        if (lobes := track.lobes(wheel_mm)) is None:
            largest = decimal(rounded_down(self._largest_mm * (1 + 1e-9) * unit_mm / self.mm_scale), 12)
            cause = f"A wheel of {self.roller_mm:g} mm is too large for {self._where}"
            raise InputError(cause, ("the largest ", WHEEL_RADIUS, f" that fits is {largest}"))
        if self._repeats_laps:
            closing = Fraction(lobes).limit_denominator(math.ceil(self.drift.laps or 1) - 1)
            if abs(lobes - closing) * closing.denominator * math.tau * wheel_mm < _SAME_LINE_MM:
                raise self.drift.retraced(closing.denominator)

    def _check_turns(self, lobes: float, simpler: Words) -> None:
        self._check_effort(f"a roll on {self.track.title}", lobes + self._track_turns, _EFFORT, simpler)
